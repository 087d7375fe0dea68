#include <assert.h>
#include <errno.h>
#include <stdlib.h>

#include "common/sim/sim.h"

#define PROTOCOL_STATIC 4

struct attached_prefix {
    struct list link;
    struct prefix prefix;
};

void sim_tables_init(struct sim_node *node)
{
    const struct prefix own[] = { prefix_of_host(&node->ipv4), prefix_of_host(&node->ipv6) };

    hash_init(&node->tables.routes, struct sim_route, link, prefix, 0);
    list_init(&node->tables.attached);
    for (size_t i = 0; i < COUNT_OF(own); i++)
        loop_check_add_origin(node, &own[i]);
}

void sim_tables_clear(struct sim_node *node)
{
    hash_clear(&node->tables.routes, free);
    list_for_each_safe(attached, &node->tables.attached, struct attached_prefix, link)
        free(attached);
}

const struct sim_route *sim_find_route(const struct sim_node *node, const struct prefix *prefix)
{
    return hash_find(&node->tables.routes, prefix);
}

void sim_tables_change(struct sim_node *node, struct route_change *change)
{
    struct sim_tables *tables = &node->tables;
    struct sim_route *route = hash_find(&tables->routes, &change->prefix);
    uint32_t *count = &tables->count_by_length[change->prefix.addr.family][change->prefix.length];

    /* The node must know exactly what it has written. */
    assert(route ? change->from && memcmp(change->from, &route->target, sizeof route->target) == 0
                 : !change->from);
    if (change->to && change->to->kind == TARGET_UNICAST &&
        prefix_covers(&tables->refused, &change->prefix)) {
        change->error = EINVAL;
        return;
    }
    if (route) {
        hash_remove(&tables->routes, route);
        free(route);
        --*count;
    }
    if (change->to) {
        route = sim_alloc(sizeof *route);
        *route = (struct sim_route){ .prefix = change->prefix, .target = *change->to };
        hash_insert(&tables->routes, route);
        ++*count;
    }
    loop_check_after_change(node, &change->prefix);
}

void sim_tables_wipe(struct sim_node *node)
{
    hash_clear(&node->tables.routes, free);
    memset(node->tables.count_by_length, 0, sizeof node->tables.count_by_length);
    for (enum family family = FAMILY_IPV4; family < FAMILY_COUNT; family++)
        loop_check_after_change(node, &(struct prefix){ .addr.family = family });
}

static struct kernel_route static_route(const struct prefix *prefix)
{
    return (
        struct kernel_route){ .prefix = *prefix, .protocol = PROTOCOL_STATIC, .table = MAIN_TABLE };
}

void sim_tables_report(struct sim_node *node)
{
    list_for_each(attached, &node->tables.attached, struct attached_prefix, link) {
        struct kernel_route route = static_route(&attached->prefix);
        export_report(node->node, &route);
    }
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

static const struct sim_route *longest_match(const struct sim_node *node, uint32_t table,
                                             const struct addr *addr)
{
    for (unsigned length = family_bits(addr->family) + 1; length-- > 0;) {
        if (!node->tables.count_by_length[addr->family][length])
            continue;
        struct prefix prefix = prefix_of(addr, length);
        const struct sim_route *route = sim_find_route(node, &prefix);
        if (route && route->target.table == table)
            return route;
    }
    return NULL;
}

static bool ends_here(const struct sim_node *node, const struct addr *addr,
                      const struct sim_route *rival)
{
    if (addr_equal(addr, &node->ipv4) || addr_equal(addr, &node->ipv6))
        return true;
    list_for_each(attached, &node->tables.attached, struct attached_prefix, link) {
        if (prefix_contains(&attached->prefix, addr) &&
            (!rival || attached->prefix.length >= rival->prefix.length))
            return true;
    }
    return false;
}

static const struct sim_link *link_to(const struct sim_node *node,
                                      const struct route_target *target)
{
    list_for_each(port, &node->ports, struct sim_port, link) {
        if (port->device.index != target->ifindex)
            continue;
        list_for_each(link, &port->links, struct sim_link, link) {
            if (sim_port_has_address(link->to, &target->gateway))
                return link;
        }
    }
    return NULL;
}

struct sim_step sim_forward(const struct sim_node *node, const struct addr *destination)
{
    if (!node->node)
        return (struct sim_step){ SIM_NO_ROUTE };

    const struct sim_route *route = longest_match(node, MAIN_TABLE, destination);
    if (ends_here(node, destination, route))
        return (struct sim_step){ SIM_DELIVERED };
    if (route && route->target.kind == TARGET_UNREACHABLE)
        return (struct sim_step){ SIM_REFUSED };

    const struct sim_link *link = route ? link_to(node, &route->target) : NULL;
    return (struct sim_step){ link ? SIM_FORWARDED : SIM_NO_ROUTE, link };
}
