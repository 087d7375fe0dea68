#include "common/node/settings/iface_rules.h"

#include <fnmatch.h>

#include "common/base/text.h"

bool iface_is_pattern(const char *text)
{
    const char *bracket = strchr(text, '[');

    return strpbrk(text, "*?") || (bracket && strchr(bracket, ']'));
}

bool iface_pattern_matches(const char *pattern, const char *name)
{
    return strcmp(pattern, name) == 0 ||
           (iface_is_pattern(pattern) && fnmatch(pattern, name, 0) == 0);
}

static bool parse_device_name(const struct config_option *option, const char *text, void *field,
                              struct error *expected)
{
    if (!text[0] || !text_copy(memset(field, 0, DEVICE_NAME_SIZE), DEVICE_NAME_SIZE, text))
        return fail(expected, "a device name of 1 to %d bytes", DEVICE_NAME_SIZE - 1);
    return true;
}

const struct config_type config_device_name = { .parse = parse_device_name, .quotable = true };

static bool parse_pattern(const struct config_option *option, const char *text, void *field,
                          struct error *expected)
{
    memset(field, 0, IFACE_PATTERN_SIZE);
    if (!iface_is_pattern(text))
        return config_device_name.parse(option, text, field, expected);
    return text_copy(field, IFACE_PATTERN_SIZE, text) ||
           fail(expected, "a pattern of at most %d bytes", IFACE_PATTERN_SIZE - 1);
}

const struct config_type config_iface_pattern = { .parse = parse_pattern, .quotable = true };

void iface_rules_init(struct iface_rules *rules)
{
    list_init(&rules->defaults);
    list_init(&rules->named);
    list_init(&rules->patterns);
    hash_init(&rules->by_name, struct iface_rule, name_link, name, 0);
}

static void clear_parameters(struct list *parameters)
{
    list_for_each_safe(parameter, parameters, struct iface_parameter, link)
        dvmesh_free(parameter);
    list_init(parameters);
}

static void free_rule(void *rule)
{
    clear_parameters(&((struct iface_rule *)rule)->parameters);
    dvmesh_free(rule);
}

void iface_rules_clear(struct iface_rules *rules)
{
    clear_parameters(&rules->defaults);
    hash_clear(&rules->by_name, free_rule);
}

static struct iface_rule *find(const struct iface_rules *rules, const char *name)
{
    char key[IFACE_PATTERN_SIZE] = "";

    return text_copy(key, sizeof key, name) ? hash_find(&rules->by_name, key) : NULL;
}

struct iface_rule *iface_rules_add(struct iface_rules *rules, const char *name, const char *origin)
{
    struct iface_rule *rule = find(rules, name);

    if (!rule) {
        rule = rules->by_name.count < MAX_IFACES ? dvmesh_alloc(sizeof *rule) : NULL;
        if (!rule)
            return NULL;
        text_copy(rule->name, sizeof rule->name, name);
        list_init(&rule->parameters);
        list_append(iface_is_pattern(name) ? &rules->patterns : &rules->named, &rule->link);
        hash_insert(&rules->by_name, rule);
    }
    rule->origin = origin;
    rule->excludes = false;
    return rule;
}

bool iface_rules_remove(struct iface_rules *rules, const char *name)
{
    struct iface_rule *rule = find(rules, name);

    if (rule ? rule->excludes : iface_is_pattern(name) || !iface_rules_choose(rules, name))
        return false;
    if (rule) {
        list_remove(&rule->link);
        hash_remove(&rules->by_name, rule);
        free_rule(rule);
    }
    if (iface_is_pattern(name) || !iface_rules_choose(rules, name))
        return true;
    rule = iface_rules_add(rules, name, NULL);
    if (rule)
        rule->excludes = true;
    return rule;
}

static bool append_parameter(struct list *parameters, const struct iface_parameter *place,
                             const char *value)
{
    size_t size = strlen(value) + 1;
    struct iface_parameter *parameter = dvmesh_alloc(sizeof *parameter + size);

    if (!parameter)
        return false;
    *parameter = *place;
    memcpy(parameter->value, value, size);
    list_append(parameters, &parameter->link);
    return true;
}

bool iface_parameters_add(struct list *parameters, const struct iface_parameter *place,
                          const char *value, bool cumulative)
{
    size_t count = 0;

    list_for_each_safe(earlier, parameters, struct iface_parameter, link) {
        if (strcmp(earlier->name, place->name) != 0 ||
            (cumulative && strcmp(earlier->value, value) != 0)) {
            count++;
            continue;
        }
        list_remove(&earlier->link);
        dvmesh_free(earlier);
    }
    return count < MAX_IFACE_PARAMETERS && append_parameter(parameters, place, value);
}

static bool copy_parameters(struct list *to, const struct list *from, const char *origin)
{
    list_for_each(parameter, from, struct iface_parameter, link) {
        if ((!origin || parameter->origin == origin) &&
            !append_parameter(to, parameter, parameter->value))
            return false;
    }
    return true;
}

bool iface_rules_copy(struct iface_rules *to, const struct iface_rules *from, const char *origin)
{
    iface_rules_for_each(rule, from) {
        if (origin && rule->origin != origin)
            continue;

        struct iface_rule *copy = iface_rules_add(to, rule->name, rule->origin);
        if (!copy || !copy_parameters(&copy->parameters, &rule->parameters, origin))
            return false;
        copy->excludes = rule->excludes;
    }
    return copy_parameters(&to->defaults, &from->defaults, origin);
}

enum iface_choice iface_rules_choose(const struct iface_rules *rules, const char *name)
{
    const struct iface_rule *own = iface_is_pattern(name) ? NULL : find(rules, name);

    if (own)
        return own->excludes ? IFACE_NOT_CHOSEN : IFACE_BY_NAME;
    list_for_each(pattern, &rules->patterns, struct iface_rule, link) {
        if (iface_pattern_matches(pattern->name, name))
            return IFACE_BY_PATTERN;
    }
    return IFACE_NOT_CHOSEN;
}

static void visit_each(const struct list *parameters, parameter_visitor *visit, void *context)
{
    list_for_each(parameter, parameters, struct iface_parameter, link)
        visit(context, parameter);
}

void iface_rules_visit(const struct iface_rules *rules, const char *name, parameter_visitor *visit,
                       void *context)
{
    const struct iface_rule *own = find(rules, name);

    visit_each(&rules->defaults, visit, context);
    list_for_each(pattern, &rules->patterns, struct iface_rule, link) {
        if (pattern != own && iface_pattern_matches(pattern->name, name))
            visit_each(&pattern->parameters, visit, context);
    }
    if (own)
        visit_each(&own->parameters, visit, context);
}

struct application {
    const struct config_option *table;
    void *settings;
};

/* Values were checked when they were read. */
static void apply(void *context, const struct iface_parameter *parameter)
{
    const struct application *application = context;
    const struct config_option *option = option_find(application->table, parameter->name);
    struct error unused;

    if (option && !option->cumulative)
        option_set(option, application->settings, parameter->value, &unused);
}

void iface_rules_apply(const struct iface_rules *rules, const char *name,
                       const struct config_option *table, void *settings)
{
    iface_rules_visit(rules, name, apply, &(struct application){ table, settings });
}

struct iface_rule *iface_rules_next(const struct iface_rules *rules, const struct iface_rule *rule)
{
    struct list *link = rule ? rule->link.next : rules->named.next;

    if (link == &rules->named)
        link = rules->patterns.next;
    return list_item(&rules->patterns, link, offsetof(struct iface_rule, link));
}
