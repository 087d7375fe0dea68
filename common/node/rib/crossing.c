#include "common/node/rib/crossing.h"

#include "common/node/node.h"

/* The engine whose route the kernel has, or NULL. */
static const struct engine *followed_engine(const struct node *node, const struct dest *dest)
{
    const struct route_target *installed = dest->installed[LAYER_BACKBONE];

    return installed && installed->kind == TARGET_UNICAST ? node_engine(node, installed->engine)
                                                          : NULL;
}

/*
 * Nothing is passed to an engine that has a route with no more crossings. OLSR sends a packet to
 * the nearest router that announces its prefix, so all of those must have the same count.
 */
uint16_t dest_crossing_metric(const struct engine *engine, const struct dest *dest)
{
    const struct engine *source = followed_engine(engine->node, dest);
    struct route_offer route = { 0 }, own = { 0 };

    if (!source || source == engine || !engine->ops->counts_crossings ||
        !source->ops->offer(source, dest, &route) || !route.iface ||
        route.crossings >= MAX_CROSSINGS || !dest_is_relayed(source, dest) ||
        (engine->ops->offer(engine, dest, &own) && own.iface && own.crossings <= route.crossings))
        return METRIC_INFINITY;

    const struct filter_subject subject = { &dest->prefix, route.iface->name,
                                            .protocol = PROTOCOL_ENGINE + source->index,
                                            .source = dest_source(dest) };
    const uint16_t metric = filter_apply(engine->filters, FILTER_REDISTRIBUTE, &subject)->metric;
    if (metric == METRIC_INFINITY)
        return metric;
    return (uint16_t)((route.crossings + 1) * CROSSING_METRIC + MIN(metric, CROSSING_METRIC - 1));
}

void crossing_explain(const struct node *node, const struct dest *dest, struct record_sink *sink)
{
    for_each_engine(engine, node) {
        const uint16_t metric = dest_origination_metric(engine, dest);
        if (metric != METRIC_INFINITY && !dest->is_exported)
            explain(sink, "This node passes the route from %s on to %s, as its crossing number %u.",
                    followed_engine(node, dest)->ops->name, engine->ops->name,
                    metric / CROSSING_METRIC);
    }
}
