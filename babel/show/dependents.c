#include "babel/show/dependents.h"

#include "babel/send/announce.h"
#include "babel/send/request.h"
#include "babel/table/route.h"

/* A neighbour may first have to ask for a new seqno. */
#define REACTION_US MILLISECONDS(300)
#define ASKING_GAP_US SECONDS(2)

/* BIRD is slow to announce a new metric, so what it said before the drain proves nothing. */
static bool is_current(const struct babel_route *route)
{
    const struct babel_iface *iface = route->neighbour->iface;

    return route->is_numbered ||
           route->expires_ds * DECISECOND_US >=
               iface->drained_us + REACTION_US + validity_us(route->interval_cs);
}

static void ask_for_table(struct babel_neighbour *neighbour)
{
    const uint64_t now_us = babel_now_us(neighbour->iface->babel);

    if (neighbour->refresh == REFRESH_BY_SUMMARY ||
        now_us < neighbour->drain_asked_us + ASKING_GAP_US)
        return;
    if (neighbour->drain_asked_us < neighbour->iface->drained_us)
        idset_clear(&neighbour->returned);
    neighbour->drain_asked_us = now_us;
    babel_request_table(neighbour);
}

/* A route through us has a metric above the one that we announce, or is hidden by split horizon. */
static bool announces_other_path(struct babel_neighbour *neighbour, const struct dest *dest,
                                 uint16_t our_metric, enum drain_kind kind)
{
    const struct babel_route *route = babel_route_find(dest, neighbour);

    return (route && route->advertised_metric <= our_metric && is_current(route)) ||
           (kind == DRAIN_LINK && idset_has(&neighbour->returned, dest->id));
}

/* On a wire, a neighbour does not announce a path through a third router that we all hear. */
static bool has_other_path(struct babel_neighbour *neighbour, const struct dest *dest,
                           uint16_t our_metric, enum drain_kind kind)
{
    if (!neighbour->iface->params.split_horizon)
        return announces_other_path(neighbour, dest, our_metric, kind);
    for_each_neighbour(any, neighbour->iface) {
        if (announces_other_path(any, dest, our_metric, kind))
            return true;
    }
    return false;
}

static bool depends_on_us(struct babel_neighbour *neighbour, const struct dest *dest,
                          enum drain_kind kind)
{
    const struct babel_iface *iface = neighbour->iface;
    const struct babel_route *route = selected_route(babel_dest_of(iface->babel, dest));
    const uint16_t metric = babel_announced_metric(iface, dest);

    if (metric == BABEL_INFINITY || babel_announcement_is_hidden(iface, dest) ||
        (route && route->neighbour == neighbour && !dest->is_exported))
        return false;
    /* Whoever takes a node out knows that its own addresses go with it. */
    if (kind == DRAIN_TRANSIT && prefix_is_host(&dest->prefix) &&
        engine_owns_address(&iface->babel->engine, &dest->prefix.addr))
        return false;
    return !has_other_path(neighbour, dest, metric, kind);
}

void babel_find_dependents(struct iface *shared, enum drain_kind kind, uint64_t lately_us,
                           dependent_visitor *visit, void *context)
{
    const struct babel_iface *iface = babel_iface_of(shared);
    const struct dest_table *dests = shared->engine->dests;

    for_each_neighbour(neighbour, iface)
        ask_for_table(neighbour);
    for_each_neighbour(neighbour, iface) {
        if (neighbour->cost == BABEL_INFINITY)
            continue;
        dest_for_each(dest, dests) {
            if (depends_on_us(neighbour, dest, kind))
                visit(context, &(struct dependent){ shared, neighbour->shared, dest->prefix });
        }
    }
    if (kind != DRAIN_LINK)
        return;
    dest_for_each(dest, dests) {
        const struct babel_route *route = selected_route(babel_dest_of(iface->babel, dest));
        if (route && route->neighbour->iface == iface && !dest->is_exported)
            visit(context, &(struct dependent){ shared, NULL, dest->prefix });
    }
}
