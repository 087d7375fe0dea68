/* The prefix table without a kernel: packets follow the engine's offers once they have settled. */
#include "common/library/router.h"

/* A larger table would overflow its counts. */
#define MOST_PREFIXES UINT16_MAX

/* An entry says only which of these it is, and for its next hop the engine is asked. */
static const struct route_target forwarded = { .kind = TARGET_UNICAST },
                                 unreachable = { .kind = TARGET_UNREACHABLE };

static void settle(struct dvmesh *mesh, struct dest *dest)
{
    struct engine *engine = mesh->engine;
    struct fib *fib = &mesh->node.fib;

    idset_remove(&fib->pending, dest->id);
    dest_install_now(engine, dest);
    if (!engine->ops->dest_settled(engine, dest) && !dest_is_in_kernel(engine, dest) &&
        !dest->is_exported && !dest_is_pending(engine, dest))
        dest_remove(&mesh->node.dests, dest);
}

static void settle_pending(struct timer *timer)
{
    struct node *node = container_of(timer, struct node, fib.work);

    idset_for_each(id, &node->fib.pending)
        settle(mesh_of(node), dest_at(&node->dests, id));
}

void routes_init(struct dvmesh *mesh)
{
    timer_init(&mesh->node.fib.work, &mesh->timers, settle_pending);
}

void dest_install_now(struct engine *engine, struct dest *dest)
{
    const struct route_target **installed = &dest->installed[engine_layer(engine)];
    struct route_offer offer = { 0 };

    *installed = NULL;
    if (!dest->is_exported && !engine_forwards_data(engine) &&
        engine->ops->offer(engine, dest, &offer))
        *installed = offer.iface ? &forwarded : &unreachable;
}

void dest_changed(struct engine *engine, struct dest *dest)
{
    idset_add(&engine->node->fib.pending, dest->id);
    timer_within(&engine->node->fib.work, 0);
}

static struct dest *find_or_add(struct node *node, const struct prefix *prefix, size_t limit)
{
    struct dest *dest = dest_find(&node->dests, prefix);

    if (dest)
        return dest;
    if (dest_count(&node->dests) < limit && memory_has_reserve(RESERVE_AFTER_LASTING) &&
        idset_reserve(&node->fib.pending, node->dests.id_count))
        dest = dest_add(&node->dests, prefix, NULL);
    if (dest)
        dest_changed(mesh_of(node)->engine, dest);
    else
        node_no_room(node, LIMIT_PREFIXES, dest_count(&node->dests), prefix_text(prefix).text);
    return dest;
}

struct dest *dest_claim(struct engine *engine, const struct prefix *prefix,
                        const struct prefix *source)
{
    if (source && source->length)
        return NULL;
    return find_or_add(engine->node, prefix,
                       MIN(node_limit(engine->node, LIMIT_PREFIXES), MOST_PREFIXES));
}

/* A proactive engine announces each address of ours. */
void routes_set_own(struct dvmesh *mesh, const struct addr *addr, bool is_own)
{
    const struct prefix host = prefix_of_host(addr);
    struct dest *dest = mesh->engine->ops->on_demand || prefix_is_martian(&host)
                            ? NULL
                            : find_or_add(&mesh->node, &host, MOST_PREFIXES);

    if (!dest)
        return;
    dest->is_exported = is_own;
    dest_changed(mesh->engine, dest);
}

enum dvmesh_verdict routes_find(const struct dvmesh *mesh, const struct addr *destination,
                                struct addr *gateway)
{
    const struct engine *engine = mesh->engine;
    const struct dest *dest = dest_match(engine->dests, destination);
    struct route_offer offer = { 0 };

    while (dest && !dest_is_in_kernel(engine, dest))
        dest = dest_parent(engine->dests, dest);
    if (!dest)
        return DVMESH_NOT_OURS;
    if (!dest_follows(engine, dest) || !engine->ops->offer(engine, dest, &offer) || !offer.iface)
        return DVMESH_UNREACHABLE;
    *gateway = offer.gateway;
    return DVMESH_FORWARD;
}

bool dest_is_pending(const struct engine *engine, const struct dest *dest)
{
    return idset_has(&engine->node->fib.pending, dest->id);
}

bool dest_follows(const struct engine *engine, const struct dest *dest)
{
    return dest->installed[engine_layer(engine)] == &forwarded;
}

bool dest_is_relayed(const struct engine *engine, const struct dest *dest)
{
    return dest_follows(engine, dest);
}

bool dest_is_in_kernel(const struct engine *engine, const struct dest *dest)
{
    return dest->installed[engine_layer(engine)];
}

uint16_t dest_export_metric(const struct engine *engine, const struct dest *dest)
{
    return dest->is_exported ? 0 : METRIC_INFINITY;
}
