#include "common/protocols/olsr/tuple.h"

/* Each look for expired tuples goes through all of them, so it is not made more often than this. */
#define EXPIRY_GAP_US MILLISECONDS(250)
#define CALCULATION_GAP_US MILLISECONDS(100)
#define COST_CALCULATION_GAP_US SECONDS(1)

void olsr_calculate_soon(struct olsr *olsr, bool only_costs)
{
    const uint64_t gap_us = only_costs ? COST_CALCULATION_GAP_US : CALCULATION_GAP_US;

    timer_by(&olsr->calculation, MAX(olsr->calculated_us + gap_us, olsr_now_us(olsr)));
}

struct olsr_router *olsr_router_claim(struct olsr *olsr, const struct addr *addr)
{
    struct olsr_router *router = hash_find(&olsr->routers, addr);

    if (!router) {
        if (!(router = engine_alloc(&olsr->engine, sizeof *router, "an OLSR router")))
            return NULL;
        router->addr = *addr;
        router->serial = ++olsr->serials;
        list_init(&router->links);
        for (size_t kind = 0; kind < TUPLE_KINDS; kind++)
            list_init(&router->tuples[kind]);
        hash_insert(&olsr->routers, router);
    }
    router->uses++;
    return router;
}

void olsr_router_release(struct olsr *olsr, struct olsr_router *router)
{
    if (--router->uses)
        return;
    hash_remove(&olsr->routers, router);
    dvmesh_free(router);
}

struct olsr_tuple *olsr_tuple_find(const struct olsr *olsr, const struct olsr_router *originator,
                                   enum tuple_kind kind, const struct prefix *subject)
{
    return hash_find(&olsr->tuples,
                     &(struct tuple_key){ originator->addr, *subject, (uint8_t)kind });
}

static struct olsr_tuple *add_tuple(struct olsr *olsr, struct olsr_router *originator,
                                    enum tuple_kind kind, const struct prefix *subject)
{
    static const char what[] = "an OLSR tuple";
    struct olsr_tuple *tuple =
        engine_has_room(&olsr->engine, LIMIT_TUPLES, olsr->tuples.count, what)
            ? engine_alloc(&olsr->engine, sizeof *tuple, what)
            : NULL;

    if (!tuple || (kind != NETWORK_ASSOCIATION &&
                   !(tuple->target = olsr_router_claim(olsr, &subject->addr)))) {
        dvmesh_free(tuple);
        return NULL;
    }
    tuple->key = (struct tuple_key){ originator->addr, *subject, (uint8_t)kind };
    tuple->originator = originator;
    originator->uses++;
    list_append(&originator->tuples[kind], &tuple->link);
    hash_insert(&olsr->tuples, tuple);
    return tuple;
}

void olsr_tuple_record(struct olsr *olsr, struct olsr_router *originator, enum tuple_kind kind,
                       const struct prefix *subject, uint32_t cost, uint64_t expires_us)
{
    struct olsr_tuple *tuple = olsr_tuple_find(olsr, originator, kind, subject);
    const bool is_new = !tuple;

    if (is_new && !(tuple = add_tuple(olsr, originator, kind, subject)))
        return;
    if (is_new || tuple->cost != cost)
        olsr_calculate_soon(olsr, !is_new && cost != INFINITE_COST);
    if (kind == INTERFACE_ASSOCIATION && tuple->target != originator)
        tuple->target->main = originator;
    tuple->cost = cost;
    tuple->expires_us = expires_us;
    timer_by(&olsr->expiry, expires_us);
}

void olsr_tuple_remove(struct olsr *olsr, struct olsr_tuple *tuple)
{
    if (tuple->key.kind == INTERFACE_ASSOCIATION && tuple->target->main == tuple->originator)
        tuple->target->main = NULL;
    if (tuple->target)
        olsr_router_release(olsr, tuple->target);
    list_remove(&tuple->link);
    hash_remove(&olsr->tuples, tuple);
    olsr_router_release(olsr, tuple->originator);
    dvmesh_free(tuple);
    olsr_calculate_soon(olsr, false);
}

void olsr_tuples_remove(struct olsr *olsr, struct olsr_router *originator, enum tuple_kind kind,
                        uint64_t by_us)
{
    list_for_each_safe(tuple, &originator->tuples[kind], struct olsr_tuple, link) {
        if (tuple->expires_us <= by_us)
            olsr_tuple_remove(olsr, tuple);
    }
}

static void remove_expired(struct timer *timer)
{
    struct olsr *olsr = container_of(timer, struct olsr, expiry);
    const uint64_t now_us = olsr_now_us(olsr);

    for (struct olsr_tuple *tuple = hash_next(&olsr->tuples, NULL), *next; tuple; tuple = next) {
        next = hash_next(&olsr->tuples, tuple);
        if (tuple->expires_us <= now_us)
            olsr_tuple_remove(olsr, tuple);
        else
            timer_by(timer, MAX(tuple->expires_us, now_us + EXPIRY_GAP_US));
    }
}

void olsr_tuples_start(struct olsr *olsr)
{
    hash_init(&olsr->routers, struct olsr_router, hash_link, addr, random_u64(olsr->engine.random));
    hash_init(&olsr->tuples, struct olsr_tuple, hash_link, key, random_u64(olsr->engine.random));
    timer_init(&olsr->expiry, olsr->engine.timers, remove_expired);
}

void olsr_tuples_clear(struct olsr *olsr)
{
    timer_stop(&olsr->expiry);
    hash_clear(&olsr->tuples, dvmesh_free);
    hash_clear(&olsr->routers, dvmesh_free);
}
