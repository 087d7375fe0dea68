#include "aodv/discovery/drain.h"

#include "aodv/discovery/discovery.h"
#include "aodv/table/route.h"
#include "aodv/table/use.h"

/* So that any other path answers first. */
#define HOLD_US MILLISECONDS(200)
/* Each try floods the cloud, so they get rarer while there is no other path. */
#define FIRST_RETRY_S 2
#define LAST_RETRY_S 64

static void move_routes(struct aodv_neighbour *neighbour)
{
    struct aodv *aodv = neighbour->aodv;
    const uint64_t now_us = aodv_now_us(aodv);
    const uint32_t now_s = (uint32_t)(now_us / SECONDS(1));

    aodv_use_read_since(aodv, now_us);
    list_for_each_safe(route, &neighbour->routes, struct aodv_route, neighbour_link) {
        if (!route_is_drained(route) || route->used_until_us <= now_us ||
            route->drain_retry_s > now_s)
            continue;
        if (now_s - route->drain_retry_s > FIRST_RETRY_S)
            route->drain_gap_s = 0; /* that was an earlier drain */
        route->drain_gap_s = MIN(MAX(2 * route->drain_gap_s, FIRST_RETRY_S), LAST_RETRY_S);
        route->drain_retry_s = now_s + route->drain_gap_s;
        aodv_discovery_repair_valid(route, MAX(aodv->settings.net_diameter - 1, 1));
    }
}

void aodv_drain_heard_hello(struct aodv_neighbour *from, const struct message *hello)
{
    struct cursor body = aodv_extension_find(hello->extensions, EXTENSION_DRAIN);
    const uint8_t kind = get_u8(&body);

    from->drain = (enum drain_kind)MIN(kind, DRAIN_LINK);
    if (from->drain || link_is_drained(from))
        move_routes(from);
}

void aodv_drain_changed(struct engine *engine, struct iface *shared)
{
    aodv_send_hellos_now(aodv_of(engine), shared);
    list_for_each(neighbour, &shared->neighbours, struct neighbour, link)
        move_routes(aodv_neighbour_of(neighbour));
}

const char *aodv_drain_admit(struct request *request)
{
    const struct aodv *aodv = request->from->aodv;
    const enum drain_kind drain = request->from->shared->iface->drain;

    if (!drain ||
        (drain == DRAIN_TRANSIT && engine_owns_address(&aodv->engine, &request->rreq.destination)))
        return NULL;
    /* Its hop count includes the hop to us. */
    if (!is_widest_ring(aodv, request->ttl, request->rreq.hop_count - 1u))
        return "discarded: we are drained, and there may be another path";
    request->hold_us = MAX(request->hold_us, HOLD_US);
    return NULL;
}

struct search {
    struct iface *iface;
    enum drain_kind kind;
    uint64_t since_us;
    dependent_visitor *visit;
    void *context;
    struct idset visited;
};

static void consider_use(void *context, const struct route_use *use)
{
    struct search *search = context;
    const struct engine *engine = search->iface->engine;
    const struct aodv_route *route =
        aodv_route_lookup_valid(aodv_of(search->iface->engine), &use->destination);
    const bool is_transit = !engine_owns_address(engine, &use->source) &&
                            !engine_owns_address(engine, &use->destination);
    const bool crosses = use->arrived_on ? use->arrived_on == search->iface->index
                                         : route && route->next_hop->shared->iface == search->iface;

    if (!crosses || use->at_us < search->since_us || addr_is_martian(&use->destination) ||
        (search->kind == DRAIN_TRANSIT && !is_transit))
        return;
    /* A relayed flow is seen twice, as it arrives and as it leaves. */
    if (route && idset_has(&search->visited, route->dest->id))
        return;
    if (route)
        idset_add(&search->visited, route->dest->id);
    search->visit(search->context,
                  &(struct dependent){ search->iface, NULL, prefix_of_host(&use->destination) });
}

void aodv_find_dependents(struct iface *shared, enum drain_kind kind, uint64_t lately_us,
                          dependent_visitor *visit, void *context)
{
    const uint64_t now_us = engine_now_us(shared->engine);
    struct search search = { shared, kind, now_us - MIN(now_us, lately_us), visit, context };

    engine_read_use(shared->engine, consider_use, &search);
    idset_clear(&search.visited);
}
