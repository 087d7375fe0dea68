/*
 * `interface` and `default`. Parameters are checked as they are read but applied at the end,
 * when all the defaults and the interface's engine are known.
 */
#include <stdlib.h>

#include "common/base/text.h"
#include "common/config/statements.h"
#include "common/config/suggest.h"

#define PROTOCOL_WORD "protocol"

struct parameter {
    struct list link;
    const char *name;
    const char *origin;
    unsigned line;
    char value[];
};

struct iface_draft {
    struct list link;
    struct iface_config config;
    struct list parameters;
};

static const struct config_option name_option = { "interface", &config_device_name };

struct protocol_option {
    struct config_option option;
    const char *names[MAX_ENGINES + 1];
};

static const struct config_option *protocol_option(const struct config *config,
                                                   struct protocol_option *storage)
{
    *storage = (struct protocol_option){ .option = { PROTOCOL_WORD, &config_choice,
                                                     .choices = storage->names } };
    for (size_t i = 0; i < config->node.engine_count; i++)
        storage->names[i] = config->node.engines[i].ops->name;
    return &storage->option;
}

static const struct config_option *find_parameter(const struct config *config, const char *word,
                                                  struct protocol_option *storage,
                                                  struct error *error)
{
    struct suggestion suggestion = { .word = word };

    if (strcmp(word, PROTOCOL_WORD) == 0)
        return protocol_option(config, storage);
    for (size_t i = 0; i < config->node.engine_count; i++) {
        const struct config_option *option =
            option_find(config->node.engines[i].ops->iface_options, word);
        if (option)
            return option;
    }
    suggest_word(&suggestion, PROTOCOL_WORD);
    for (size_t i = 0; i < config->node.engine_count; i++)
        suggest_options(&suggestion, config->node.engines[i].ops->iface_options);
    fail_unknown(&suggestion, "interface parameter",
                 "one such as protocol, type, rxcost or hello-interval", error);
    return NULL;
}

static bool parse_parameters(struct config *config, struct lexer *lexer, struct list *parameters)
{
    for (const char *word; (word = lex_word(lexer));) {
        struct protocol_option storage;
        const struct config_option *option = find_parameter(config, word, &storage, lexer->error);
        if (!option || !lex_value(lexer, option, NULL))
            return false;
        if (option->type == &config_key_id && !key_is_defined(config, lexer->word))
            return fail(lexer->error, "unknown key '%s': expected the id of an earlier 'key' line",
                        lexer->word);
        if (option->inert)
            note_no_effect(config, option->name, option->inert);
        note_place(config, option->name);

        size_t size = strlen(lexer->word) + 1;
        struct parameter *parameter = malloc(sizeof *parameter + size);
        if (!parameter)
            return fail(lexer->error, "out of memory");
        *parameter = (struct parameter){ .name = option->name,
                                         .origin = config->origin,
                                         .line = config->line };
        memcpy(parameter->value, lexer->word, size);
        list_append(parameters, &parameter->link);
    }
    return !lexer->failed;
}

static struct iface_draft *draft_named(struct config *config, const char *name, struct error *error)
{
    size_t count = 0;

    list_for_each(draft, &config->iface_drafts, struct iface_draft, link) {
        if (strcmp(draft->config.name, name) == 0)
            return draft;
        count++;
    }

    struct iface_draft *draft = count < MAX_IFACES ? calloc(1, sizeof *draft) : NULL;
    if (!draft) {
        fail(error, "no room for '%s': expected at most %d interfaces", name, MAX_IFACES);
        return NULL;
    }
    text_copy(draft->config.name, sizeof draft->config.name, name);
    list_init(&draft->parameters);
    list_append(&config->iface_drafts, &draft->link);
    return draft;
}

bool parse_interface(struct config *config, struct lexer *lexer)
{
    struct iface_draft *draft = lex_value(lexer, &name_option, NULL)
                                    ? draft_named(config, lexer->word, lexer->error)
                                    : NULL;

    return draft && parse_parameters(config, lexer, &draft->parameters);
}

bool parse_default(struct config *config, struct lexer *lexer)
{
    return parse_parameters(config, lexer, &config->default_parameters);
}

bool config_add_iface(struct config *config, const char *name, struct error *error)
{
    return option_set(&name_option, NULL, name, error) && draft_named(config, name, error);
}

static bool apply(const struct list *parameters, const struct config_option *table, void *settings,
                  struct error *error)
{
    list_for_each(parameter, parameters, struct parameter, link) {
        const struct config_option *option = option_find(table, parameter->name);
        if (option && !option_set(option, settings, parameter->value, error))
            return fail_within(error, "%s:%u", parameter->origin, parameter->line);
    }
    return true;
}

static bool apply_all(struct config *config, const struct iface_draft *draft,
                      const struct config_option *table, void *settings, struct error *error)
{
    return apply(&config->default_parameters, table, settings, error) &&
           apply(&draft->parameters, table, settings, error);
}

static void note_foreign_parameters(struct config *config, const struct iface_draft *draft,
                                    const struct engine_ops *ops)
{
    list_for_each(parameter, &draft->parameters, struct parameter, link) {
        if (strcmp(parameter->name, PROTOCOL_WORD) == 0 ||
            option_find(ops->iface_options, parameter->name))
            continue;
        config->origin = parameter->origin;
        config->line = parameter->line;
        note_no_effect(config, parameter->name, "the interface runs another protocol");
    }
}

static bool finish_draft(struct config *config, struct iface_draft *draft, struct error *error)
{
    struct iface_config *iface = &draft->config;
    struct protocol_option storage;
    const struct config_option protocol[] = { *protocol_option(config, &storage), { NULL } };

    if (!apply_all(config, draft, protocol, &iface->engine, error))
        return false;

    const struct engine_ops *ops = config->node.engines[iface->engine].ops;
    iface->settings = calloc(1, MAX(ops->iface_settings_size, 1));
    if (!iface->settings)
        return fail(error, "out of memory");
    option_set_defaults(ops->iface_options, iface->settings);
    note_foreign_parameters(config, draft, ops);
    list_append(&config->node.ifaces, &iface->link);
    return apply_all(config, draft, ops->iface_options, iface->settings, error);
}

bool iface_drafts_finish(struct config *config, struct error *error)
{
    list_for_each(draft, &config->iface_drafts, struct iface_draft, link) {
        if (!finish_draft(config, draft, error))
            return false;
    }
    return true;
}

static void free_parameters(struct list *parameters)
{
    list_for_each_safe(parameter, parameters, struct parameter, link)
        free(parameter);
}

void iface_drafts_clear(struct config *config)
{
    list_for_each_safe(draft, &config->iface_drafts, struct iface_draft, link) {
        free_parameters(&draft->parameters);
        free(draft->config.settings);
        free(draft);
    }
    free_parameters(&config->default_parameters);
}
