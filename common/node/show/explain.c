#include "common/node/show/explain.h"

#include "common/node/node.h"
#include "common/node/on_demand/show.h"
#include "common/node/rib/crossing.h"
#include "common/node/rib/skipped.h"

static bool is_ours(const struct node *node, const struct addr *addr,
                    const struct route_target *found)
{
    if (found->engine != NO_ENGINE)
        return true;
    for (const struct dest *dest = dest_match(&node->dests, addr); dest;
         dest = dest_parent(&node->dests, dest)) {
        for (enum layer layer = 0; layer < LAYER_COUNT; layer++) {
            const struct route_target *ours = dest->installed[layer];
            if (ours && ours->table == found->table && target_has_hop(ours, target_hop(found, 0)))
                return true;
        }
    }
    return false;
}

static void explain_kernel(const struct node *node, const struct addr *addr,
                           struct record_sink *sink)
{
    const struct named_text name = node_named_addr(node, 0, addr);
    struct route_target found;

    if (!look_up_route(node, addr, &found)) {
        explain(sink, "Packets for %s are refused: the kernel has no usable route.", name.text);
        return;
    }
    if (node->cloud.engine && found.ifindex == node->cloud.trap_index) {
        explain(sink, "There is no route to %s at present, so its packets come to dvmesh.",
                name.text);
        return;
    }

    const struct device *device = device_find(node, found.ifindex);
    if (found.engine != NO_ENGINE) {
        explain(sink, "Packets for %s come to dvmesh, which sends them to %s on %s.", name.text,
                node_named_addr(node, found.ifindex, &found.gateway).text, device->info.name);
        return;
    }
    explain(sink, "Packets for %s go %s%s on %s, by %s in table %u.", name.text,
            addr_is_set(&found.gateway) ? "to " : "straight to it",
            addr_is_set(&found.gateway) ? node_named_addr(node, found.ifindex, &found.gateway).text
                                        : "",
            device ? device->info.name : "an unknown device",
            is_ours(node, addr, &found) ? "a route of ours" : "a route that is not ours",
            found.table);
    for (size_t i = 0; i < found.other_count; i++) {
        device = device_find(node, found.other_ifindexes[i]);
        explain(sink, "Some flows go to %s on %s instead.",
                node_named_addr(node, found.other_ifindexes[i], &found.other_gateways[i]).text,
                device ? device->info.name : "an unknown device");
    }
}

static void explain_prefix(const struct node *node, const struct dest *dest,
                           struct record_sink *sink)
{
    struct route_text name = dest_text(dest);

    if (dest->is_exported)
        explain(sink, "This node announces %s itself, with metric %u.", name.text,
                export_best_metric(node, dest));
    for_each_engine(engine, node) {
        if (engine->ops->explain_routes)
            engine->ops->explain_routes(engine, dest, sink);
    }
    crossing_explain(node, dest, sink);
    for (enum layer layer = 0; layer < LAYER_COUNT; layer++) {
        if (dest->error[layer])
            explain(sink, "The kernel refused our route to %s: %s.", name.text,
                    strerror(dest->error[layer]));
    }
}

/* Returns whether a route of ours, or an export, covers the address for packets from anywhere. */
static bool explain_prefixes(const struct node *node, const struct addr *addr, bool *any_known,
                             struct record_sink *sink)
{
    for (unsigned length = family_bits(addr->family) + 1; length-- > 0;) {
        const struct prefix prefix = prefix_of(addr, length);
        const struct dest *plain = dest_find(&node->dests, &prefix);
        dest_for_each_source(dest, &node->dests, &prefix) {
            explain_prefix(node, dest, sink);
            *any_known = true;
        }
        if (!plain)
            continue;

        const struct route_target *backbone = plain->installed[LAYER_BACKBONE],
                                  *cloud = plain->installed[LAYER_CLOUD];
        if (backbone || cloud || plain->is_exported)
            return (backbone && backbone->kind == TARGET_UNICAST) ||
                   (cloud && cloud->kind == TARGET_UNICAST) || plain->is_exported;
    }
    return false;
}

/* Says nothing if a route that is at least as specific is announced, or has been learnt. */
static void explain_skipped(const struct node *node, const struct addr *addr,
                            struct record_sink *sink)
{
    const struct kernel_route *route = skipped_match(node, addr);

    if (!route)
        return;
    for (const struct dest *dest = dest_match(&node->dests, addr);
         dest && dest->prefix.length >= route->prefix.length;
         dest = dest_parent(&node->dests, dest)) {
        if (dest->is_exported ||
            (dest->installed[LAYER_BACKBONE] && dest->prefix.length > route->prefix.length))
            return;
    }
    export_explain_skipped(node, route, sink);
}

static void explain_links(const struct node *node, struct record_sink *sink)
{
    list_for_each(iface, &node->ifaces, struct iface, link) {
        const struct engine *engine = iface->engine;
        if (!iface->up)
            explain(sink, "Interface %s is down: %s.", iface->name, iface->obstacle);
        else if (!iface->carrier)
            explain(sink, "Interface %s has no carrier.", iface->name);
        else if (list_is_empty(&iface->neighbours))
            explain(sink, "No neighbour has %sbeen heard on %s.",
                    engine->ops->on_demand ? "lately " : "", iface->name);
        list_for_each(neighbour, &iface->neighbours, struct neighbour, link) {
            const char *fault = engine->ops->neighbour_fault(neighbour);
            if (fault)
                explain(sink, "The link to %s on %s is not used: %s.",
                        named_addr(iface, &neighbour->key.addr).text, iface->name, fault);
        }
    }
}

const char *explain_reach(const struct node *node, const struct addr *addr)
{
    struct route_target found;

    if (devices_have_address(node, addr))
        return "local";
    if (cloud_carries_group(&node->cloud, addr))
        return "group";
    if (addr_is_martian(addr))
        return "unroutable";
    if (!look_up_route(node, addr, &found) ||
        (node->cloud.engine && found.ifindex == node->cloud.trap_index))
        return "none";
    return is_ours(node, addr, &found) ? "ours" : "foreign";
}

void explain_address(const struct node *node, const struct addr *addr, struct record_sink *sink)
{
    if (devices_have_address(node, addr)) {
        explain(sink, "%s is an address of this node.", addr_text(addr).text);
        explain_skipped(node, addr, sink);
        return;
    }
    if (cloud_carries_group(&node->cloud, addr)) {
        explain(sink, "%s is a group that the cloud carries: see 'dvmeshctl groups'.",
                addr_text(addr).text);
        return;
    }
    if (addr_is_martian(addr)) {
        explain(sink, "%s is not a routable unicast address.", addr_text(addr).text);
        return;
    }
    explain_kernel(node, addr, sink);

    struct route_target found;
    bool any_known = false;
    const bool routed = explain_prefixes(node, addr, &any_known, sink) ||
                        (look_up_route(node, addr, &found) && found.engine != NO_ENGINE);
    explain_skipped(node, addr, sink);
    if (cloud_has_family(&node->cloud, addr->family))
        cloud_explain(&node->cloud, addr, sink);
    else if (node->cloud.engine && !routed)
        explain(sink, "No packet starts a search for it: the cloud has no IPv6 '%s-prefix'.",
                node->cloud.engine->ops->name);
    if (routed)
        return;
    if (node->has_backbone && !any_known)
        explain(sink, "No neighbour has announced a prefix that contains it.");
    explain_links(node, sink);
}
