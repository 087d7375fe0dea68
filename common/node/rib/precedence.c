#include "common/node/rib/precedence.h"

#include <errno.h>

#include "common/node/node.h"
#include "common/node/rib/default_copy.h"

bool precedence_needs(const struct node *node, const struct kernel_route *route)
{
    const struct dest *dest = dest_find_from(&node->dests, &route->prefix, &route->source);
    const bool is_default = route->prefix.length == 0 && route->source.length == 0;

    return node->has_backbone &&
           (is_default || (dest && (route->linkdown || dest->error[LAYER_BACKBONE] == EEXIST))) &&
           settings_export_to(node->settings, route->table);
}

static bool operator_sets_metrics(const struct routing_settings *routing)
{
    return routing->kernel_priority != OPTION_UNSET || routing->reflect_kernel_metric ||
           routing->allow_duplicates != OPTION_UNSET;
}

uint32_t precedence_metric(const struct node *node, const struct dest *dest, uint32_t table,
                           uint32_t configured)
{
    if (dest->prefix.length || dest->has_source || table != MAIN_TABLE ||
        operator_sets_metrics(&node->settings->routing))
        return configured;

    /*
     * We go ahead of a blackhole or dead default route, unless it has the kernel's default metric.
     */
    const struct kernel_route *own = export_kernel_route(node, dest, table);
    const uint32_t plain = kernel_metric(dest->prefix.addr.family, &(struct route_target){ 0 });
    return own && !own->forwards && own->metric > plain ? MIN(own->metric - 1, DEFAULT_ROUTE_METRIC)
                                                        : DEFAULT_ROUTE_METRIC;
}

/* The own route that the kernel uses in place of `learnt`, or NULL. */
static const struct kernel_route *route_ahead(const struct node *node, const struct dest *dest,
                                              const struct route_target *learnt)
{
    const struct kernel_route *own = export_kernel_route(node, dest, learnt->table);

    return own && own->metric <= kernel_metric(dest->prefix.addr.family, learnt) ? own : NULL;
}

/* The kernel goes on using a route whose link has lost carrier, unless it is told not to. */
void precedence_settle(struct node *node, const struct dest *dest)
{
    const struct route_target *learnt = dest->installed[LAYER_BACKBONE];
    const struct kernel_route *own =
        learnt && learnt->kind == TARGET_UNICAST ? route_ahead(node, dest, learnt) : NULL;

    if (own && own->linkdown && node->host->ignore_linkdown)
        node->host->ignore_linkdown(node->host, dest->prefix.addr.family, own->ifindex);
}

/* Whether the route's gateway may be a mesh neighbour, which would send the packets back. */
static bool may_lead_into_mesh(const struct node *node, const struct kernel_route *route)
{
    const struct device *device = device_find(node, route->ifindex);

    return addr_is_set(&route->gateway) && device && device->iface;
}

bool dest_is_relayed(const struct engine *engine, const struct dest *dest)
{
    const enum layer layer = engine_layer(engine);
    const struct kernel_route *own;
    struct route_target refused;

    if (default_is_copied(engine->node, dest))
        return offered_target(engine->node, dest, layer, &refused) &&
               refused.engine == engine->index;
    if (dest_follows(engine, dest)) {
        own = route_ahead(engine->node, dest, dest->installed[layer]);
        return !own || own->forwards;
    }
    if (dest->error[layer] != EEXIST || !offered_target(engine->node, dest, layer, &refused) ||
        refused.kind != TARGET_UNICAST || refused.engine != engine->index)
        return false;
    /* A default route counts even on a mesh interface, since an uplink often shares that wire. */
    own = route_ahead(engine->node, dest, &refused);
    return own && own->forwards &&
           (dest->prefix.length == 0 || !may_lead_into_mesh(engine->node, own));
}
