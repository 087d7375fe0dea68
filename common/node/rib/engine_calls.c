/* The functions of common/engine/route.h that need more than the prefix table. */
#include "common/node/node.h"

bool engine_can_route_v4_via_v6(const struct engine *engine)
{
    return !engine->node->host->lacks_v4_via_v6;
}

bool engine_can_route_by_source(const struct engine *engine, enum family family)
{
    return family == FAMILY_IPV6 && engine->node->settings->routing.ipv6_subtrees;
}

/* `max-prefixes` applies only here, so that neighbours cannot crowd out the host's own prefixes. */
struct dest *dest_claim(struct engine *engine, const struct prefix *prefix,
                        const struct prefix *source)
{
    struct node *node = engine->node;

    if (dest_count(&node->dests) < node_limit(node, LIMIT_PREFIXES) ||
        dest_find_from(&node->dests, prefix, source))
        return fib_claim(&node->fib, prefix, source);
    node_over_limit(node, LIMIT_PREFIXES, prefix_text(prefix).text);
    return NULL;
}

void dest_changed(struct engine *engine, struct dest *dest)
{
    fib_review(&engine->node->fib, dest);
}

void dest_install_now(struct engine *engine, struct dest *dest)
{
    fib_write_now(&engine->node->fib, dest);
}

bool dest_is_pending(const struct engine *engine, const struct dest *dest)
{
    return idset_has(&engine->node->fib.pending, dest->id);
}

bool dest_follows(const struct engine *engine, const struct dest *dest)
{
    const struct route_target *target = dest->installed[engine_layer(engine)];

    if (engine_forwards_data(engine))
        return engine->ops->offer(engine, dest, &(struct route_offer){ 0 });
    return target && target->kind == TARGET_UNICAST && target->engine == engine->index;
}

bool dest_is_in_kernel(const struct engine *engine, const struct dest *dest)
{
    return dest->installed[engine_layer(engine)];
}

bool dest_is_refused(const struct engine *engine, const struct dest *dest)
{
    return dest->error[engine_layer(engine)];
}

uint16_t dest_export_metric(const struct engine *engine, const struct dest *dest)
{
    return export_best_metric(engine->node, dest);
}
