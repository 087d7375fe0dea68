/* Parses the statements `interface`, `default` and `flush interface`. */
#include <stdlib.h>

#include "common/config/statements.h"
#include "common/config/suggest.h"

static const struct config_option name_option = { "interface", &config_iface_pattern };

/*
 * Engines may share a keyword but accept different values. This finds the first option that accepts
 * the value.
 */
static const struct config_option *find_parameter(const struct config *config, const char *word,
                                                  const struct lexer *value,
                                                  struct protocol_option *storage)
{
    const struct config_option *first = NULL;
    struct suggestion suggestion = { .word = word };

    if (strcmp(word, PROTOCOL_WORD) == 0)
        return settings_protocol_option(&config->node, storage);
    for (size_t i = 0; i < config->node.engine_count; i++) {
        const struct config_option *option =
            option_find(config->node.engines[i].ops->iface_options, word);
        struct lexer ahead = *value;
        if (option && lex_value(&ahead, option, NULL))
            return option;
        first = first ? first : option;
    }
    if (first || (first = option_find(keyless_options, word)))
        return first;
    suggest_word(&suggestion, PROTOCOL_WORD);
    for (size_t i = 0; i < config->node.engine_count; i++)
        suggest_options(&suggestion, config->node.engines[i].ops->iface_options);
    fail_unknown(&suggestion, "interface parameter",
                 "one such as protocol, type, rxcost or hello-interval", value->error);
    return NULL;
}

static bool names_known_keys(const struct config *config, const char *ids, struct error *error)
{
    struct key_set unused;

    return keyring_select(&config->node.keyring, ids, &unused, error);
}

static bool parse_parameters(struct config *config, struct lexer *lexer, struct list *parameters)
{
    for (const char *word; (word = lex_word(lexer));) {
        struct protocol_option storage;
        const struct config_option *option = find_parameter(config, word, lexer, &storage);
        if (!option || !lex_value(lexer, option, NULL)) {
            if (!option || option == storage.table)
                mention_engines_left_out(config, lexer->error);
            return false;
        }
        if (option->type == &config_key_id && !names_known_keys(config, lexer->word, lexer->error))
            return false;
        note_place(config, option->name);

        struct iface_parameter place = { .name = option->name,
                                         .origin = config->origin,
                                         .line = config->line };
        /* "auto" leaves an earlier value in force. */
        if (!iface_parameters_add(parameters, &place, lexer->word,
                                  option->cumulative || option_is_auto(lexer->word)))
            return fail_no_room(lexer->error, "no room for '%s': expected at most %d parameters",
                                option->name, MAX_IFACE_PARAMETERS);
    }
    return !lexer->failed;
}

static struct iface_rule *rule_for(struct config *config, const char *name, struct error *error)
{
    struct iface_rule *rule = iface_rules_add(&config->node.ifaces, name, config->origin);

    if (!rule)
        fail_no_room(error, "no room for '%s': expected at most %d interfaces", name, MAX_IFACES);
    return rule;
}

bool parse_interface(struct config *config, struct lexer *lexer)
{
    struct iface_rule *rule =
        lex_value(lexer, &name_option, NULL) ? rule_for(config, lexer->word, lexer->error) : NULL;

    return rule && parse_parameters(config, lexer, &rule->parameters);
}

bool parse_default(struct config *config, struct lexer *lexer)
{
    return parse_parameters(config, lexer, &config->node.ifaces.defaults);
}

bool parse_flush(struct config *config, struct lexer *lexer)
{
    const char *word = lex_word(lexer);
    char name[IFACE_PATTERN_SIZE];

    if (!word || strcmp(word, "interface") != 0)
        return fail(lexer->error, "incomplete 'flush': expected 'flush interface NAME'");
    if (!lex_value(lexer, &name_option, name) || !lex_end(lexer))
        return false;
    if (config->origin != config_socket_origin)
        note_no_effect(config, "flush", "it is for the control socket");
    else if (!iface_rules_remove(&config->node.ifaces, name))
        config->refusal = "No such interface";
    return true;
}

bool config_add_iface(struct config *config, const char *name, struct error *error)
{
    errno = 0;
    return option_set(&name_option, NULL, name, error) && rule_for(config, name, error);
}

struct review {
    struct config *config;
    const struct engine_ops *ops;
    struct error *error;
    bool ok;
};

/*
 * Parameters are checked again at the end, when the interface's engine is known. Also, a reload may
 * have removed a key that a statement from the control socket uses.
 */
static void check_parameter(void *context, const struct iface_parameter *parameter)
{
    struct review *review = context;
    const struct config_option *option = option_find(review->ops->iface_options, parameter->name);

    if (!review->ok || !option)
        return;
    if (!option_set(option, NULL, parameter->value, review->error) ||
        (option->type == &config_key_id &&
         !names_known_keys(review->config, parameter->value, review->error)))
        review->ok = fail_within(review->error, "%s:%u", parameter->origin, parameter->line);
}

static void note_foreign_parameters(struct config *config, const struct iface_rule *rule,
                                    const struct engine_ops *ops)
{
    list_for_each(parameter, &rule->parameters, struct iface_parameter, link) {
        if (strcmp(parameter->name, PROTOCOL_WORD) == 0 ||
            option_find(keyless_options, parameter->name) ||
            option_find(ops->iface_options, parameter->name))
            continue;
        config->origin = parameter->origin;
        config->line = parameter->line;
        note_no_effect(config, parameter->name, "the interface runs another protocol");
    }
}

static void collect_warnings(struct config *config, const struct iface_rule *rule)
{
    const struct engine_config *engine = &config->node.engines[rule->engine];
    void *settings = engine->ops->advise ? settings_for_iface(&config->node, rule->name) : NULL;

    if (settings)
        engine->ops->advise(engine->settings, settings, &config->advice);
    free(settings);
    if (settings_key_is_unusable(&config->node, rule->name))
        config->advice.give(&config->advice, keyless_options->name,
                            "keeps an interface down, since its protocol cannot authenticate");
}

bool iface_rules_finish(struct config *config, struct error *error)
{
    struct review review = { config, .error = error, .ok = true };

    iface_rules_for_each(rule, &config->node.ifaces) {
        rule->engine = settings_engine_for(&config->node, rule->name);
        review.ops = config->node.engines[rule->engine].ops;
        iface_rules_visit(&config->node.ifaces, rule->name, check_parameter, &review);
        note_foreign_parameters(config, rule, review.ops);
        collect_warnings(config, rule);
    }
    return review.ok;
}
