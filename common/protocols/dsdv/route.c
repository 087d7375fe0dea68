#include "common/protocols/dsdv/route.h"

#include "common/protocols/dsdv/output.h"
#include "common/protocols/dsdv/show.h"

/* The newest sample counts for one part in this many of the average settling time. */
#define SETTLING_WEIGHT 4

static void set_timer(struct dsdv_route *route)
{
    if (route->state == DSDV_OWN)
        timer_stop(&route->timer);
    else
        timer_at(&route->timer, route->advertise_us ? MIN(route->advertise_us, route->expires_us)
                                                    : route->expires_us);
}

static void set_next_hop(struct dsdv_route *route, struct dsdv_neighbour *next_hop)
{
    if (route->next_hop)
        list_remove(&route->neighbour_link);
    route->next_hop = next_hop;
    if (next_hop)
        list_append(&next_hop->routes, &route->neighbour_link);
}

/* We keep it for twice as long as a neighbour would keep our route, to allow for slow queues. */
static void break_route(struct dsdv_route *route, struct dsdv_distance distance)
{
    route->state = DSDV_BROKEN;
    route->current = distance_broken(distance);
    route->advertise_us = 0;
    route->expires_us = dsdv_now_us(route->dsdv) + 2 * route->dsdv->longest_lifetime_us;
    set_next_hop(route, NULL);
    set_timer(route);
    dest_changed(&route->dsdv->engine, route->dest);
}

static void time_out(struct timer *timer)
{
    struct dsdv_route *route = container_of(timer, struct dsdv_route, timer);

    if (route->expires_us > dsdv_now_us(route->dsdv)) {
        timer_at(timer, route->expires_us); /* the settling time is over */
    } else if (route->state == DSDV_VALID) {
        break_route(route, route->current);
    } else {
        dsdv_notify(route, CHANGE_REMOVED);
        route->dsdv->route_count--;
        route->state = DSDV_NO_ROUTE;
        route->is_advertised = false;
    }
    dest_changed(&route->dsdv->engine, route->dest);
}

static void create(struct dsdv *dsdv, struct dest *dest)
{
    struct dsdv_route *route = dsdv_route_of(&dsdv->engine, dest);

    *route = (struct dsdv_route){ dsdv, dest };
    timer_init(&route->timer, dsdv->engine.timers, time_out);
    dsdv->route_count++;
}

static void set_advertised(struct dsdv_route *route, struct dsdv_distance distance)
{
    const bool is_significant =
        !route->is_advertised || distance.metric != route->advertised.metric;

    route->advertised = distance;
    route->is_advertised = true;
    route->advertise_us = 0;
    dsdv_advertise(route, is_significant);
}

static void raise_own_seqno(struct dsdv_route *route)
{
    route->current.seqno = route->highest_seqno = (route->highest_seqno | 1) + 1;
    set_advertised(route, route->current);
}

/*
 * We answer a broken route to ourselves only with the next periodic number, as in the paper. But if
 * we have restarted, the mesh ignores us until we pass the number that we used before.
 */
static void learn_of_own(struct dsdv_route *route, struct dsdv_distance heard)
{
    if (!seqno_is_newer(heard.seqno, route->highest_seqno))
        return;
    route->highest_seqno = heard.seqno;
    if (heard.metric == METRIC_INFINITY &&
        (route->is_new || heard.seqno != route->current.seqno + 1)) {
        raise_own_seqno(route);
        dsdv_advertise(route, true);
    }
}

/*
 * Only the next hop can break a route. The paper lets anyone's odd number do so, which would take
 * down every route to the prefix, whether or not it uses the broken link.
 */
static void learn_broken(struct dsdv_route *route, struct dsdv_neighbour *from,
                         struct dsdv_distance heard)
{
    if (route->next_hop == from && seqno_is_newer(heard.seqno, route->current.seqno))
        break_route(route, heard);
    else if (route->state == DSDV_VALID && seqno_is_newer(route->advertised.seqno, heard.seqno))
        dsdv_advertise(route, true);
}

/* Each new sequence number closes the measurement of how long the last one took to settle. */
static void measure_settling(struct dsdv_route *route, uint32_t seqno)
{
    const uint64_t now_us = dsdv_now_us(route->dsdv);

    if (route->state != DSDV_VALID || seqno != route->current.seqno) {
        const uint64_t sample_us = route->best_heard_us - route->first_heard_us;
        route->settling_time_us =
            (route->settling_time_us * (SETTLING_WEIGHT - 1) + sample_us) / SETTLING_WEIGHT;
        route->first_heard_us = now_us;
    }
    route->best_heard_us = now_us;
}

static void take_route(struct dsdv_route *route, struct dsdv_neighbour *from,
                       struct dsdv_distance distance)
{
    measure_settling(route, distance.seqno);
    /* A longer route is not yet advertised: a shorter one with this number tends to follow. */
    if (!route->is_advertised || distance.metric <= route->advertised.metric)
        route->advertise_us = 0;
    else if (!route->advertise_us)
        route->advertise_us = route->first_heard_us + 2 * route->settling_time_us;
    route->state = DSDV_VALID;
    route->current = distance;
    set_next_hop(route, from);
    dest_changed(&route->dsdv->engine, route->dest);
}

static struct dsdv_distance distance_through(const struct dsdv_neighbour *from,
                                             const struct dsdv_entry *entry)
{
    const struct neighbour *neighbour = from->shared;
    const struct engine *engine = neighbour->iface->engine;
    const struct filter_subject subject = { &entry->prefix, neighbour->iface->name,
                                            &neighbour->key.addr };
    const uint16_t added = filter_apply(engine->filters, FILTER_IN, &subject)->metric;
    const struct dsdv_distance distance = { entry->seqno, metric_add(entry->metric + 1u, added) };
    const bool lacks_next_hop = entry->prefix.addr.family == FAMILY_IPV4 &&
                                !addr_is_set(&neighbour->ipv4_next_hop) &&
                                !engine_can_route_v4_via_v6(engine);

    return distance.metric == METRIC_INFINITY || lacks_next_hop ? distance_broken(distance)
                                                                : distance;
}

void dsdv_route_learn(struct dsdv_neighbour *from, const struct dsdv_entry *entry)
{
    struct engine *engine = from->shared->iface->engine;
    const struct dsdv_distance heard = distance_through(from, entry);
    const bool is_broken = heard.metric == METRIC_INFINITY;

    if (prefix_is_martian(&entry->prefix))
        return;

    struct dest *dest = is_broken ? dest_find(engine->dests, &entry->prefix)
                                  : dest_claim(engine, &entry->prefix, NULL);
    if (!dest)
        return;

    struct dsdv_route *route = dsdv_route_of(engine, dest);
    if (route->state == DSDV_OWN) {
        learn_of_own(route, (struct dsdv_distance){ entry->seqno, entry->metric });
        return;
    }
    if (is_broken) {
        learn_broken(route, from, heard);
        return;
    }
    if (route->state == DSDV_NO_ROUTE)
        create(dsdv_of(engine), dest);
    if (route->state == DSDV_NO_ROUTE || distance_is_better(heard, route->current))
        take_route(route, from, heard);
    if (route->next_hop == from && heard.seqno == route->current.seqno) {
        route->expires_us = engine_now_us(engine) + from->lifetime_us;
        set_timer(route);
    }
}

void dsdv_routes_break(struct dsdv_neighbour *next_hop)
{
    list_for_each_safe(route, &next_hop->routes, struct dsdv_route, neighbour_link)
        break_route(route, route->current);
}

void dsdv_raise_own_seqnos(struct dsdv *dsdv)
{
    idset_for_each(id, &dsdv->own) {
        struct dsdv_route *route = dsdv_route_of(&dsdv->engine, dest_at(dsdv->engine.dests, id));
        route->is_new = false;
        raise_own_seqno(route);
    }
    dsdv->seqnos_raised_us = dsdv_now_us(dsdv);
}

void dsdv_routes_clear(struct dsdv *dsdv)
{
    dest_for_each(dest, dsdv->engine.dests) {
        struct dsdv_route *route = dsdv_route_of(&dsdv->engine, dest);
        if (route->state != DSDV_NO_ROUTE)
            timer_stop(&route->timer);
    }
    idset_clear(&dsdv->own);
}

/*
 * The packets of a broken route could come back to us along a shorter prefix. They cannot if that
 * is one of our own subnets, and a host there would be cut off for nothing.
 */
static bool must_be_unreachable(const struct engine *engine, const struct dest *dest)
{
    const int attached_length = engine_attached_length(engine, &dest->prefix);
    const struct dest *parent = dest_parent(engine->dests, dest);

    return attached_length < 0 || (parent && parent->prefix.length > attached_length);
}

bool dsdv_offer(const struct engine *engine, const struct dest *dest, struct route_offer *offer)
{
    const struct dsdv_route *route = dsdv_route_of(engine, dest);

    if (route->state != DSDV_VALID)
        return route->state == DSDV_BROKEN && must_be_unreachable(engine, dest);
    offer->iface = route->next_hop->shared->iface;
    offer->gateway = *gateway_of(route);
    offer->metric = route->current.metric;
    return true;
}

/* Starts or stops originating the prefix. A new metric needs a new sequence number too. */
static void follow_export(struct dsdv *dsdv, struct dest *dest)
{
    struct dsdv_route *route = dsdv_route_of(&dsdv->engine, dest);
    const uint16_t metric =
        dest->has_source ? METRIC_INFINITY : dest_export_metric(&dsdv->engine, dest);

    if (metric == METRIC_INFINITY && route->state == DSDV_OWN) {
        idset_remove(&dsdv->own, dest->id);
        break_route(route, route->current);
    }
    if (metric == METRIC_INFINITY || (route->state == DSDV_OWN && route->current.metric == metric))
        return;
    if (!idset_add(&dsdv->own, dest->id)) {
        engine_lacked_memory(&dsdv->engine, dest_text(dest).text);
        return;
    }
    if (route->state == DSDV_NO_ROUTE)
        create(dsdv, dest);
    if (route->state != DSDV_OWN) {
        dsdv_notify(route, CHANGE_REMOVED);
        route->highest_seqno = route->current.seqno;
        route->is_new = true;
        dest_changed(&dsdv->engine, dest);
    }
    route->state = DSDV_OWN;
    route->current.metric = metric;
    set_next_hop(route, NULL);
    set_timer(route);
    raise_own_seqno(route);
}

/* We advertise only what the kernel forwards. What it no longer does, we advertise as broken. */
static void follow_kernel(struct dsdv_route *route)
{
    const bool is_relayed =
        route->state == DSDV_VALID && dest_is_relayed(&route->dsdv->engine, route->dest);
    const struct dsdv_distance wanted = is_relayed || route->state == DSDV_BROKEN
                                            ? route->current
                                            : distance_broken(route->advertised);

    if (is_relayed && route->advertise_us > dsdv_now_us(route->dsdv))
        return;
    route->advertise_us = 0;
    if (route->is_advertised ? distance_is_better(wanted, route->advertised) : is_relayed)
        set_advertised(route, wanted);
}

bool dsdv_dest_settled(struct engine *engine, struct dest *dest)
{
    struct dsdv_route *route = dsdv_route_of(engine, dest);

    follow_export(dsdv_of(engine), dest);
    /* A route that has changed again is advertised once that is installed too. */
    if ((route->state == DSDV_VALID || route->state == DSDV_BROKEN) &&
        !dest_is_pending(engine, dest)) {
        follow_kernel(route);
        dsdv_notify(route, route->is_shown ? CHANGE_ALTERED : CHANGE_ADDED);
    }
    return route->state != DSDV_NO_ROUTE;
}
