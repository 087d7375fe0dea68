#include <assert.h>
#include <errno.h>
#include <stdlib.h>

#include "common/sim/sim.h"

#define PROTOCOL_STATIC 4

/* The kernel's own rule for the main table. It applies to both families. */
static const struct policy_rule main_rule = { .priority = 32766, .table = MAIN_TABLE };

struct attached_prefix {
    struct list link;
    struct prefix prefix;
};

struct sourced_route {
    struct list link;
    struct prefix prefix, source;
    const struct sim_route *route;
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

static void note_next_hop_change(struct host *host, const struct prefix *prefix)
{
    loop_check_after_change(sim_node_of(host), prefix);
}

void sim_tables_init(struct sim_node *node)
{
    const struct prefix own[] = { prefix_of_host(&node->ipv4), prefix_of_host(&node->ipv6) };

    node->host.set_rules = set_rules;
    node->host.note_next_hop_change = note_next_hop_change;
    node->host.look_up = look_up;
    node->host.change_routes = change_routes;
    sim_routes_init(&node->tables.routes, &node->sim->route_numbers);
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
    sim_routes_clear(&node->tables.routes);
    list_for_each_safe(attached, &node->tables.attached, struct attached_prefix, link)
        free(attached);
}

/* Of those with this prefix in the table, the one with the lowest metric. */
const struct sim_route *sim_find_route(const struct sim_node *node, uint32_t table,
                                       const struct prefix *prefix)
{
    return sim_routes_find(&node->tables.routes, table, prefix);
}

static struct sim_link *link_to(const struct sim_node *node, struct target_hop hop)
{
    list_for_each(port, &node->ports, struct sim_port, link) {
        if (port->device.index == hop.ifindex)
            return sim_link_to(port, hop.gateway);
    }
    return NULL;
}

static bool knows_next_hop(const struct sim_route *route)
{
    return route->next_hop && sim_port_has_address(route->next_hop->to, &route->target.gateway);
}

static const struct sim_route *route_for(struct sim_node *node, const struct route_target *target)
{
    struct sim_route *route = sim_routes_share(&node->tables.routes, target);

    if (target->kind == TARGET_UNICAST && !knows_next_hop(route))
        route->next_hop = link_to(node, target_hop(target, 0));
    return route;
}

static void change_plain_route(struct sim_node *node, const struct route_change *change)
{
    if (change->from)
        sim_routes_remove(&node->tables.routes, &change->prefix, change->from);
    if (change->to)
        sim_routes_add(&node->tables.routes, &change->prefix, route_for(node, change->to));
}

static void change_sourced_route(struct sim_node *node, const struct route_change *change)
{
    struct sim_tables *tables = &node->tables;

    list_for_each_safe(old, &tables->sourced_routes, struct sourced_route, link) {
        if (!prefix_equal(&old->prefix, &change->prefix) ||
            !prefix_equal(&old->source, &change->source))
            continue;
        assert(change->from && targets_are_alike(FAMILY_IPV6, change->from, &old->route->target));
        list_remove(&old->link);
        free(old);
    }
    if (change->to) {
        struct sourced_route *route = sim_alloc(sizeof *route);
        route->prefix = change->prefix;
        route->source = change->source;
        route->route = route_for(node, change->to);
        list_append(&tables->sourced_routes, &route->link);
    }
}

static bool is_unicast(const struct route_target *target)
{
    return target && target->kind == TARGET_UNICAST;
}

static void note_change(struct sim *sim, const struct route_change *change)
{
    if (is_unicast(change->from) && is_unicast(change->to))
        settling_note_next_hop(&sim->settling, sim->timers.now_us);
    else if (is_unicast(change->to))
        settling_note_gain(&sim->settling, sim->timers.now_us);
    else if (is_unicast(change->from))
        settling_note_losses(&sim->settling, 1, sim->timers.now_us);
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
    note_change(node->sim, change);
    loop_check_after_change(node, &change->prefix);
}

static void change_routes(struct host *host, struct route_change *changes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        change_route(sim_node_of(host), &changes[i]);
}

void sim_tables_wipe(struct sim_node *node)
{
    settling_note_losses(&node->sim->settling, node->tables.unicast_count,
                         node->sim->timers.now_us);
    sim_routes_clear(&node->tables.routes);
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
    struct sim_node *node;
    struct route_change *removals;
    size_t count;
};

static void offer(struct leftovers *refused, const struct prefix *prefix,
                  const struct prefix *source, const struct sim_route *route)
{
    if (!node_adopt_route(refused->node->node, prefix, source, route->target))
        refused->removals[refused->count++] =
            (struct route_change){ *prefix, &route->target, NULL, *source };
}

static void offer_plain(void *refused, const struct prefix *prefix, const struct sim_route *route)
{
    offer(refused, prefix, &(struct prefix){ 0 }, route);
}

void sim_tables_offer_leftovers(struct sim_node *node)
{
    size_t most = node->tables.routes.count + 1;

    list_for_each(entry, &node->tables.sourced_routes, struct sourced_route, link)
        most++;

    struct leftovers refused = { node, sim_alloc(most * sizeof *refused.removals) };
    sim_routes_visit(&node->tables.routes, offer_plain, &refused);
    list_for_each(entry, &node->tables.sourced_routes, struct sourced_route, link)
        offer(&refused, &entry->prefix, &entry->source, entry->route);
    change_routes(&node->host, refused.removals, refused.count);
    free(refused.removals);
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
        if (entry->route->target.table != table || !prefix_equal(&entry->prefix, prefix))
            continue;
        hidden = prefix->length > 0;
        if (prefix_contains(&entry->source, &source) &&
            (!best || entry->source.length > best->source.length))
            best = entry;
    }
    return best ? best->route : hidden ? NULL : sim_find_route(node, table, prefix);
}

static const struct sim_route *longest_match(const struct sim_node *node, uint32_t table,
                                             const struct addr *addr, const struct addr *source,
                                             uint8_t *found_length)
{
    for (unsigned length = family_bits(addr->family) + 1; length-- > 0;) {
        if (!node->tables.count_by_length[addr->family][length])
            continue;
        struct prefix prefix = prefix_of(addr, length);
        const struct sim_route *route = match_source(node, table, &prefix, *source);
        if (route) {
            *found_length = prefix.length;
            return route;
        }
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

    return index == 0 && knows_next_hop(route) ? route->next_hop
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
    uint8_t length = 0;
    const struct sim_route *route =
        longest_match(node, rule->table, addr, &ingress->source, &length);
    const struct prefix *attached = rule->table == MAIN_TABLE ? attached_match(node, addr) : NULL;

    if (attached && (!route || attached->length >= length)) {
        *step = (struct sim_step){ SIM_DELIVERED };
        return attached->length > 0 || !rule->skips_default;
    }
    if (!route || route->target.kind == TARGET_THROW || (rule->skips_default && length == 0))
        return false;
    if (route->target.kind == TARGET_UNICAST)
        *step = (struct sim_step){ SIM_FORWARDED, route,
                                   next_hop_of(node, route, ingress->flow_hash), length };
    else
        *step = (struct sim_step){ route->target.kind == TARGET_TRAP ? SIM_TRAPPED : SIM_REFUSED,
                                   route, NULL, length };
    return true;
}

/*
 * A shortcut for the usual case in a large mesh: a host route that no rule can hide. Otherwise
 * NULL.
 */
static const struct sim_route *sure_route(const struct sim_node *node, const struct addr *addr)
{
    struct prefix host = { .length = (uint8_t)family_bits(addr->family) };

    if (!list_is_empty(&node->tables.attached) || !list_is_empty(&node->tables.sourced_routes))
        return NULL;
    host.addr = *addr;

    const struct sim_route *route = sim_find_route(node, MAIN_TABLE, &host);
    return route && is_unicast(&route->target) && !route->target.other_count &&
                   knows_next_hop(route)
               ? route
               : NULL;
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

    const size_t rule_count = has_rules ? node->tables.rule_count : 1;
    const struct sim_route *sure = rule_count == 1 ? sure_route(node, destination) : NULL;
    if (sure)
        return (struct sim_step){ SIM_FORWARDED, sure, sure->next_hop,
                                  (uint8_t)family_bits(destination->family) };
    for (size_t i = 0; i < rule_count; i++) {
        if (selects(&rules[i], ingress, destination->family) &&
            follow_rule(node, &rules[i], destination, &ingress, &step))
            return step.fate == SIM_FORWARDED && !step.link
                       ? (struct sim_step){ SIM_NO_ROUTE, step.route }
                       : step;
    }
    return (struct sim_step){ SIM_NO_ROUTE };
}
