#include <assert.h>
#include <errno.h>
#include <stdlib.h>

#include "common/sim/sim.h"

#define PROTOCOL_STATIC 4

/* Of no family, since both have it. */
static const struct policy_rule main_rule = { .priority = 32766, .table = MAIN_TABLE };

struct attached_prefix {
    struct list link;
    struct prefix prefix;
};

struct sourced_route {
    struct list link;
    struct prefix source;
    struct sim_route route;
};

static bool set_rules(struct host *host, const struct policy_rule *rules, size_t count,
                      struct error *error)
{
    struct sim_node *node = sim_node_of(host);
    struct sim_tables *tables = &node->tables;
    struct policy_rule *sorted = sim_alloc((count + 1) * sizeof *sorted);
    const bool had_ipv6_rules = tables->has_ipv6_rules;

    tables->has_ipv6_rules = false;
    sorted[0] = main_rule;
    for (size_t i = 0; i < count; i++) {
        size_t at = i + 1;
        for (; at > 0 && sorted[at - 1].priority > rules[i].priority; at--)
            sorted[at] = sorted[at - 1];
        sorted[at] = rules[i];
        tables->has_ipv6_rules |= rules[i].family == FAMILY_IPV6;
    }
    free(tables->rules);
    tables->rules = sorted;
    tables->rule_count = count + 1;
    loop_check_after_change(node, &(struct prefix){ .addr.family = FAMILY_IPV4 });
    if (had_ipv6_rules || tables->has_ipv6_rules)
        loop_check_after_change(node, &(struct prefix){ .addr.family = FAMILY_IPV6 });
    return true;
}

static bool look_up(struct host *host, const struct addr *addr, struct route_target *found)
{
    struct sim_step step = sim_forward_from(sim_node_of(host), (struct sim_ingress){ 0 }, addr);

    *found = step.route ? step.route->target : (struct route_target){ .table = MAIN_TABLE };
    return step.fate != SIM_REFUSED && step.fate != SIM_NO_ROUTE;
}

static void change_routes(struct host *host, struct route_change *changes, size_t count);

static void report_again(struct timer *timer)
{
    sim_tables_report(container_of(timer, struct sim_node, tables.recheck));
}

static void recheck_routes(struct host *host)
{
    timer_within(&sim_node_of(host)->tables.recheck, 0);
}

void sim_tables_init(struct sim_node *node)
{
    const struct prefix own[] = { prefix_of_host(&node->ipv4), prefix_of_host(&node->ipv6) };

    node->host.set_rules = set_rules;
    node->host.look_up = look_up;
    node->host.change_routes = change_routes;
    hash_init(&node->tables.routes, struct sim_route, link, key, 0);
    node->host.recheck_routes = recheck_routes;
    timer_init(&node->tables.recheck, node->host.timers, report_again);
    list_init(&node->tables.sourced_routes);
    list_init(&node->tables.attached);
    for (size_t i = 0; i < COUNT_OF(own); i++)
        loop_check_add_origin(node, &own[i]);
}

void sim_tables_clear(struct sim_node *node)
{
    free(node->tables.rules);
    hash_clear(&node->tables.routes, free);
    list_for_each_safe(attached, &node->tables.attached, struct attached_prefix, link)
        free(attached);
}

static struct sim_route_key key_for(const struct prefix *prefix, const struct route_target *target)
{
    return (struct sim_route_key){ target->table, *prefix,
                                   target->metric > UINT32_MAX - 2 ? (uint16_t)target->metric
                                                                   : target->metric > 0 };
}

/* Of those with this prefix in the table, the one with the lowest metric. */
const struct sim_route *sim_find_route(const struct sim_node *node, uint32_t table,
                                       const struct prefix *prefix)
{
    static const uint32_t metrics[] = { 0, 1, UINT32_MAX - 1, UINT32_MAX };
    const struct sim_route *route = NULL;

    for (size_t i = 0; !route && i < COUNT_OF(metrics); i++) {
        struct sim_route_key key =
            key_for(prefix, &(struct route_target){ .table = table, .metric = metrics[i] });
        route = hash_find(&node->tables.routes, &key);
    }
    return route;
}

static struct sim_link *link_to(const struct sim_node *node, struct target_hop hop)
{
    list_for_each(port, &node->ports, struct sim_port, link) {
        if (port->device.index == hop.ifindex)
            return sim_link_to(port, hop.gateway);
    }
    return NULL;
}

static struct sim_route route_for(const struct sim_node *node, const struct route_change *change)
{
    return (struct sim_route){ .key = key_for(&change->prefix, change->to),
                               .target = *change->to,
                               .next_hop = link_to(node, target_hop(change->to, 0)) };
}

static void change_plain_route(struct sim_node *node, const struct route_change *change)
{
    struct sim_tables *tables = &node->tables;

    if (change->from) {
        struct sim_route_key key = key_for(&change->prefix, change->from);
        struct sim_route *old = hash_find(&tables->routes, &key);
        /* The node must know exactly what it has written. */
        assert(old && targets_are_alike(change->prefix.addr.family, change->from, &old->target));
        hash_remove(&tables->routes, old);
        free(old);
    }
    if (change->to) {
        struct sim_route *route = sim_alloc(sizeof *route);
        *route = route_for(node, change);
        assert(!hash_find(&tables->routes, &route->key));
        hash_insert(&tables->routes, route);
    }
}

static void change_sourced_route(struct sim_node *node, const struct route_change *change)
{
    struct sim_tables *tables = &node->tables;

    list_for_each_safe(old, &tables->sourced_routes, struct sourced_route, link) {
        if (!prefix_equal(&old->route.key.prefix, &change->prefix) ||
            !prefix_equal(&old->source, &change->source))
            continue;
        assert(change->from && targets_are_alike(FAMILY_IPV6, change->from, &old->route.target));
        list_remove(&old->link);
        free(old);
    }
    if (change->to) {
        struct sourced_route *route = sim_alloc(sizeof *route);
        route->source = change->source;
        route->route = route_for(node, change);
        list_append(&tables->sourced_routes, &route->link);
    }
}

static bool is_unicast(const struct route_target *target)
{
    return target && target->kind == TARGET_UNICAST;
}

static void change_route(struct sim_node *node, struct route_change *change)
{
    struct sim_tables *tables = &node->tables;

    if (is_unicast(change->to) && prefix_covers(&tables->refused, &change->prefix)) {
        change->error = EINVAL;
        return;
    }
    (change->source.length ? change_sourced_route : change_plain_route)(node, change);
    tables->unicast_count += is_unicast(change->to) - is_unicast(change->from);
    tables->count_by_length[change->prefix.addr.family][change->prefix.length] +=
        (uint32_t)((change->to != NULL) - (change->from != NULL));
    loop_check_after_change(node, &change->prefix);
}

static void change_routes(struct host *host, struct route_change *changes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        change_route(sim_node_of(host), &changes[i]);
}

void sim_tables_wipe(struct sim_node *node)
{
    hash_clear(&node->tables.routes, free);
    list_for_each_safe(route, &node->tables.sourced_routes, struct sourced_route, link)
        free(route);
    list_init(&node->tables.sourced_routes);
    node->tables.unicast_count = 0;
    memset(node->tables.count_by_length, 0, sizeof node->tables.count_by_length);
    set_rules(&node->host, NULL, 0, NULL);
    loop_check_after_change(node, &(struct prefix){ .addr.family = FAMILY_IPV6 });
}

static struct kernel_route static_route(const struct prefix *prefix)
{
    return (struct kernel_route){
        .prefix = *prefix, .protocol = PROTOCOL_STATIC, .table = MAIN_TABLE, .forwards = true
    };
}

void sim_tables_report(struct sim_node *node)
{
    list_for_each(attached, &node->tables.attached, struct attached_prefix, link) {
        struct kernel_route route = static_route(&attached->prefix);
        export_report(node->node, &route);
    }
}

struct leftovers {
    struct route_change *removals;
    struct route_target *targets;
    size_t count;
};

static void offer(struct sim_node *node, const struct sim_route *route, const struct prefix *source,
                  struct leftovers *refused)
{
    if (node_adopt_route(node->node, &route->key.prefix, source, route->target))
        return;
    refused->targets[refused->count] = route->target;
    refused->removals[refused->count] =
        (struct route_change){ route->key.prefix, &refused->targets[refused->count], NULL,
                               *source };
    refused->count++;
}

void sim_tables_offer_leftovers(struct sim_node *node)
{
    const struct hash *routes = &node->tables.routes;
    size_t most = routes->count + 1;

    list_for_each(entry, &node->tables.sourced_routes, struct sourced_route, link)
        most++;

    struct leftovers refused = { sim_alloc(most * sizeof *refused.removals),
                                 sim_alloc(most * sizeof *refused.targets) };
    for (const struct sim_route *route = NULL; (route = hash_next(routes, route));)
        offer(node, route, &(struct prefix){ 0 }, &refused);
    list_for_each(entry, &node->tables.sourced_routes, struct sourced_route, link)
        offer(node, &entry->route, &entry->source, &refused);
    change_routes(&node->host, refused.removals, refused.count);
    free(refused.removals);
    free(refused.targets);
    if (!node->node->cloud.engine)
        set_rules(&node->host, NULL, 0, NULL);
}

void sim_attach(struct sim_node *node, const struct prefix *prefix)
{
    struct attached_prefix *attached = sim_alloc(sizeof *attached);
    struct kernel_route route = static_route(prefix);

    attached->prefix = *prefix;
    list_append(&node->tables.attached, &attached->link);
    loop_check_add_origin(node, prefix);
    if (node->node)
        export_report(node->node, &route);
    loop_check_after_change(node, prefix);
}

void sim_detach(struct sim_node *node, const struct prefix *prefix)
{
    struct kernel_route route = static_route(prefix);

    list_for_each_safe(attached, &node->tables.attached, struct attached_prefix, link) {
        if (prefix_equal(&attached->prefix, prefix)) {
            list_remove(&attached->link);
            free(attached);
        }
    }
    if (node->node)
        export_report_gone(node->node, &route);
    loop_check_after_change(node, prefix);
}

/* As in Linux, a source-specific route hides the plain one, unless that is a default route. */
static const struct sim_route *match_source(const struct sim_node *node, uint32_t table,
                                            const struct prefix *prefix, struct addr source)
{
    const struct sourced_route *best = NULL;
    bool hidden = false;

    source.family = FAMILY_IPV6;
    list_for_each(entry, &node->tables.sourced_routes, struct sourced_route, link) {
        if (entry->route.key.table != table || !prefix_equal(&entry->route.key.prefix, prefix))
            continue;
        hidden = prefix->length > 0;
        if (prefix_contains(&entry->source, &source) &&
            (!best || entry->source.length > best->source.length))
            best = entry;
    }
    return best ? &best->route : hidden ? NULL : sim_find_route(node, table, prefix);
}

static const struct sim_route *longest_match(const struct sim_node *node, uint32_t table,
                                             const struct addr *addr, const struct addr *source)
{
    for (unsigned length = family_bits(addr->family) + 1; length-- > 0;) {
        if (!node->tables.count_by_length[addr->family][length])
            continue;
        struct prefix prefix = prefix_of(addr, length);
        const struct sim_route *route = match_source(node, table, &prefix, *source);
        if (route)
            return route;
    }
    return NULL;
}

/* The longest attached prefix that contains the address, or NULL. */
static const struct prefix *attached_match(const struct sim_node *node, const struct addr *addr)
{
    const struct prefix *best = NULL;

    list_for_each(attached, &node->tables.attached, struct attached_prefix, link) {
        if (prefix_contains(&attached->prefix, addr) &&
            (!best || attached->prefix.length > best->length))
            best = &attached->prefix;
    }
    return best;
}

static struct sim_link *next_hop_of(const struct sim_node *node, const struct sim_route *route,
                                    uint32_t flow_hash)
{
    const size_t index = flow_hash % (route->target.other_count + 1u);

    return index == 0 && route->next_hop &&
                   sim_port_has_address(route->next_hop->to, &route->target.gateway)
               ? route->next_hop
               : link_to(node, target_hop(&route->target, index));
}

static bool selects(const struct policy_rule *rule, struct sim_ingress ingress, enum family family)
{
    return (!rule->family || rule->family == family) &&
           (!rule->mark || rule->mark == ingress.mark) &&
           (!rule->source.length || prefix_contains(&rule->source, &ingress.source)) &&
           (!rule->iif[0] ||
            strcmp(rule->iif, ingress.port ? ingress.port->device.name : POLICY_LOCAL_IIF) == 0);
}

/* Returns false if the lookup goes on to the next rule. */
static bool follow_rule(const struct sim_node *node, const struct policy_rule *rule,
                        const struct addr *addr, const struct sim_ingress *ingress,
                        struct sim_step *step)
{
    const struct sim_route *route = longest_match(node, rule->table, addr, &ingress->source);
    const struct prefix *attached = rule->table == MAIN_TABLE ? attached_match(node, addr) : NULL;

    if (attached && (!route || attached->length >= route->key.prefix.length)) {
        *step = (struct sim_step){ SIM_DELIVERED };
        return attached->length > 0 || !rule->skips_default;
    }
    if (!route || route->target.kind == TARGET_THROW ||
        (rule->skips_default && route->key.prefix.length == 0))
        return false;
    if (route->target.kind == TARGET_UNICAST)
        *step =
            (struct sim_step){ SIM_FORWARDED, route, next_hop_of(node, route, ingress->flow_hash) };
    else
        *step = (struct sim_step){ route->target.kind == TARGET_TRAP ? SIM_TRAPPED : SIM_REFUSED,
                                   route };
    return true;
}

struct sim_step sim_forward_from(const struct sim_node *node, struct sim_ingress ingress,
                                 const struct addr *destination)
{
    const bool has_rules = destination->family == FAMILY_IPV4 ? node->tables.rule_count > 0
                                                              : node->tables.has_ipv6_rules;
    const struct policy_rule *rules = has_rules ? node->tables.rules : &main_rule;
    struct sim_step step = { SIM_NO_ROUTE };

    if (!node->has_power)
        return step;
    if (addr_equal(destination, &node->ipv4) || addr_equal(destination, &node->ipv6))
        return (struct sim_step){ SIM_DELIVERED };
    for (size_t i = 0; i < (has_rules ? node->tables.rule_count : 1); i++) {
        if (selects(&rules[i], ingress, destination->family) &&
            follow_rule(node, &rules[i], destination, &ingress, &step))
            return step.fate == SIM_FORWARDED && !step.link
                       ? (struct sim_step){ SIM_NO_ROUTE, step.route }
                       : step;
    }
    return (struct sim_step){ SIM_NO_ROUTE };
}
