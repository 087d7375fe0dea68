#include "common/node/settings/filter.h"

void filters_init(struct filters *filters)
{
    filters->rule_count = 0;
    filters->names_engine = false;
    for (size_t i = 0; i < FILTER_LIST_COUNT; i++)
        list_init(&filters->lists[i]);
}

void filters_clear(struct filters *filters)
{
    for (size_t i = 0; i < FILTER_LIST_COUNT; i++) {
        list_for_each_safe(rule, &filters->lists[i], struct filter_rule, link)
            dvmesh_free(rule);
    }
    filters_init(filters);
}

bool filters_append(struct filters *filters, enum filter_list list, const struct filter_rule *rule)
{
    struct filter_rule *copy =
        filters->rule_count < MAX_FILTER_RULES ? dvmesh_alloc(sizeof *copy) : NULL;

    if (!copy)
        return false;
    *copy = *rule;
    list_append(&filters->lists[list], &copy->link);
    filters->rule_count++;
    filters->names_engine |= rule->protocol >= PROTOCOL_ENGINE;
    return true;
}

bool filters_copy(struct filters *to, const struct filters *from)
{
    for (enum filter_list list = 0; list < FILTER_LIST_COUNT; list++) {
        list_for_each(rule, &from->lists[list], struct filter_rule, link) {
            if (!filters_append(to, list, rule))
                return false;
        }
    }
    return true;
}

static bool selects(const struct prefix_selector *selector, const struct prefix *prefix)
{
    if (addr_is_set(&selector->within.addr) && !prefix_covers(&selector->within, prefix))
        return false;
    return prefix->length >= selector->min_length && prefix->length <= selector->max_length;
}

static bool matches(const struct filter_rule *rule, const struct filter_subject *subject)
{
    const struct prefix any_source = { .addr.family = subject->prefix->addr.family };
    const struct prefix *source =
        subject->source && subject->source->length ? subject->source : &any_source;

    if (rule->family && rule->family != subject->prefix->addr.family)
        return false;
    if (!selects(&rule->destination, subject->prefix) || !selects(&rule->source, source))
        return false;
    if (rule->iface[0] && !(subject->iface && iface_pattern_matches(rule->iface, subject->iface)))
        return false;
    if (addr_is_set(&rule->neighbour) &&
        !(subject->neighbour && addr_equal(&rule->neighbour, subject->neighbour)))
        return false;
    if (rule->origin && rule->origin != subject->origin)
        return false;
    if (rule->protocol)
        return rule->protocol == subject->protocol;
    /* Any rule can deny another engine's route, but only one that names the engine allows it. */
    if (subject->protocol >= PROTOCOL_ENGINE)
        return rule->action.metric == METRIC_INFINITY;
    return subject->protocol != PROTOCOL_LOCAL && subject->protocol != PROTOCOL_BOOT;
}

const struct filter_action *filter_apply(const struct filters *filters, enum filter_list list,
                                         const struct filter_subject *subject)
{
    static const struct filter_action allow = { .metric = 0 }, deny = { .metric = METRIC_INFINITY };

    list_for_each(rule, &filters->lists[list], struct filter_rule, link) {
        if (matches(rule, subject))
            return &rule->action;
    }
    return list == FILTER_REDISTRIBUTE && subject->protocol != PROTOCOL_LOCAL ? &deny : &allow;
}
