#include "common/node/node.h"
#include "common/node/rib/default_copy.h"
#include "common/node/rib/placement.h"
#include "common/node/rib/precedence.h"
#include "common/node/rib/source_copy.h"

/* A usable route comes first, then the fewest crossings, and then the engine's preference. */
static uint32_t rank_of(const struct engine *engine, const struct route_offer *offer)
{
    return (uint32_t)!offer->iface << 16 | (uint32_t)offer->crossings << 8 |
           engine->ops->preference;
}

static const struct engine *best_offer(const struct node *node, const struct dest *dest,
                                       enum layer layer, struct route_offer *best)
{
    const struct engine *winner = NULL;

    for_each_engine(engine, node) {
        struct route_offer offer = { 0 };
        if (engine_layer(engine) != layer || !engine->ops->offer(engine, dest, &offer))
            continue;
        if (!winner || rank_of(engine, &offer) < rank_of(winner, best)) {
            winner = engine;
            *best = offer;
        }
    }
    return winner;
}

bool unreachable_target(const struct node *node, const struct dest *dest, enum layer layer,
                        uint32_t table, struct route_target *target)
{
    *target = (struct route_target){ .kind = TARGET_UNREACHABLE,
                                     .table = table,
                                     .metric = UNREACHABLE_KERNEL_METRIC };
    cloud_trap_unreachable(&node->cloud, &dest->prefix, layer, target);
    /* A default route needs none, since its packets have no shorter prefix to follow. */
    return dest->prefix.length > 0 || dest->has_source;
}

/* Returns all but the table, the metric and the preferred source. */
static struct route_target unicast_target(const struct engine *engine,
                                          const struct route_offer *offer)
{
    struct route_target target = {
        .kind = TARGET_UNICAST,
        .engine = engine->index,
        .ifindex = offer->iface->index,
        .gateway = offer->gateway,
    };

    for (size_t i = 0; i < MAX_OTHER_HOPS && offer->others[i].iface; i++) {
        const struct target_hop hop = { offer->others[i].iface->index, &offer->others[i].gateway };
        if (!target_has_hop(&target, hop))
            target_add_hop(&target, hop);
    }
    return target;
}

static bool cloud_target(const struct engine *engine, const struct dest *dest,
                         const struct route_offer *offer, struct route_target *target)
{
    *target = offer->iface ? unicast_target(engine, offer) : (struct route_target){ 0 };
    cloud_place_route(&engine->node->cloud, &dest->prefix, target);
    return offer->iface ||
           unreachable_target(engine->node, dest, LAYER_CLOUD, target->table, target);
}

static bool backbone_target(const struct engine *engine, const struct dest *dest,
                            const struct route_offer *offer, struct route_target *target)
{
    const struct node *node = engine->node;
    const struct routing_settings *routing = &node->settings->routing;
    const struct route_target *installed = dest->installed[LAYER_BACKBONE];
    const enum backbone_use use = border_backbone_use(&node->cloud, dest);
    /* In the main table, the radio's own subnet would hide the route through another border. */
    uint32_t table =
        use == BACKBONE_NORMAL ? routing->export_table : cloud_table(&node->cloud, TABLE_INSIDE);

    if (use == BACKBONE_IGNORED || export_excludes_learnt(node, dest))
        return false;
    if (use == BACKBONE_BLOCKED)
        return unreachable_target(node, dest, LAYER_BACKBONE, table, target);
    /* It belongs in the table of the route that it replaces, unless a reload has given that up. */
    if (!offer->iface && installed)
        return unreachable_target(
            node, dest, LAYER_BACKBONE,
            settings_export_to(node->settings, installed->table) ? installed->table : table,
            target);

    const struct filter_subject subject = { &dest->prefix, offer->iface ? offer->iface->name : NULL,
                                            .origin = offer->origin, .source = dest_source(dest) };
    const struct filter_action *action =
        filter_apply(&node->settings->filters, FILTER_INSTALL, &subject);
    const uint32_t metric = option_or(routing->kernel_priority, 0) +
                            (routing->reflect_kernel_metric ? offer->metric : 0);
    if (action->metric == METRIC_INFINITY)
        return false;
    if (action->table && use == BACKBONE_NORMAL)
        table = action->table;
    if (!offer->iface || (routing->reflect_kernel_metric && metric >= METRIC_INFINITY))
        return unreachable_target(node, dest, LAYER_BACKBONE, table, target);
    *target = unicast_target(engine, offer);
    target->table = table;
    target->metric = use == BACKBONE_NORMAL ? precedence_metric(node, dest, table, metric)
                                            : border_fallback_metric(&dest->prefix, metric);
    target->preferred_source = action->preferred_source;
    return true;
}

bool offered_target(const struct node *node, const struct dest *dest, enum layer layer,
                    struct route_target *target)
{
    struct route_offer offer = { 0 };
    const bool is_open =
        node->phase == NODE_RUNNING &&
        (layer != LAYER_CLOUD || (node->cloud.engine && !engine_forwards_data(node->cloud.engine)));
    const struct engine *engine = is_open ? best_offer(node, dest, layer, &offer) : NULL;

    return engine &&
           (layer == LAYER_CLOUD ? cloud_target : backbone_target)(engine, dest, &offer, target);
}

bool select_target(const struct node *node, const struct dest *dest, enum layer layer,
                   struct route_target *target)
{
    if (offered_target(node, dest, layer, target))
        return true;
    return layer == LAYER_BACKBONE &&
           (dest->has_source ? source_copy_target : default_copy_target)(node, dest, target);
}

bool look_up_route(const struct node *node, const struct addr *addr, struct route_target *found)
{
    struct engine *engine = node->cloud.engine;
    struct route_offer offer = { 0 };

    if (!node->host->look_up(node->host, addr, found))
        return false;
    found->engine = NO_ENGINE;
    if (engine && found->ifindex == node->cloud.trap_index && engine_forwards_data(engine) &&
        engine->ops->on_demand->find_next_hop(engine, addr, &offer))
        *found = unicast_target(engine, &offer);
    return true;
}
