#include "babel/route/selection.h"

#include "babel/ext/delay.h"
#include "babel/route/request.h"
#include "babel/send/announce.h"
#include "babel/show/notify.h"
#include "babel/table/expiry.h"
#include "babel/table/hold.h"
#include "babel/table/next_hop.h"
#include "babel/table/route.h"

#define RECHECK_US SECONDS(1)
#define UNSMOOTHED_DS 10
#define ASKED_WHEN_STARVING 2
#define MAX_METRIC_MARGIN ((1 << METRIC_MARGIN_BITS) - 1)

/* Returns whether the metric changed. */
static bool update_metric(const struct babel *babel, struct babel_route *route)
{
    uint16_t metric =
        metric_add(route->advertised_metric + route->filter_metric, route->neighbour->cost);
    uint32_t now_ds = babel_now_ds(babel);

    if (metric == route->metric)
        return false;
    /* A new route's metric is not smoothed in its first second, while the network converges. */
    route->is_smoothed = route->was_finite &&
                         (route->is_smoothed || now_ds - route->metric_changed_ds >= UNSMOOTHED_DS);
    if (!route->is_smoothed || rise_is_failure(route->metric, metric))
        route->smoothed_metric = metric;
    else if (route->metric == BABEL_INFINITY) /* a route that returns starts at twice its metric */
        route->smoothed_metric = metric_add(metric, metric);
    else /* and never exceeds that */
        route->smoothed_metric =
            MIN(babel_route_smoothed_metric(babel, route), metric_add(metric, metric));
    if (route->is_smoothed || !route->was_finite)
        route->metric_changed_ds = now_ds;
    route->metric = metric;
    route->was_finite = route->needs_notify = true;
    return true;
}

/*
 * Only the neighbours with the best routes are asked, since asking all can congest a dense radio
 * network. The others are asked when a better route is retracted, or the request is resent.
 */
static bool is_first_to_ask(const struct babel *babel, const struct dest *dest,
                            const struct babel_route *route)
{
    const struct babel_dest *state = babel_dest_of(babel, dest);
    unsigned places = babel_route_would_end_starvation(state, route) ? ASKED_WHEN_STARVING : 1;
    bool wins_ties = true;

    for (const struct babel_route *other = state->routes; other && places; other = other->next) {
        wins_ties &= other != route;
        places -= other->metric < route->metric + wins_ties &&
                  babel_route_needs_seqno(babel, dest, other);
    }
    return places || route->is_kept_unfeasible;
}

static struct babel_route *best_route(const struct babel *babel, const struct babel_dest *state)
{
    struct babel_route *current = selected_route(state);

    if (current && !babel_route_is_usable(state, current))
        current = NULL;

    struct babel_route *best = current;
    for_each_route(route, state) {
        if ((!best || route->metric < best->metric) && babel_route_is_usable(state, route) &&
            babel_route_displaces(babel, route, current))
            best = route;
    }
    return best;
}

static void move_to_front(struct babel_dest *state, struct babel_route *route)
{
    struct babel_route **at = &state->routes;

    while (*at != route)
        at = &(*at)->next;
    *at = route->next;
    route->next = state->routes;
    state->routes = route;
}

static void switch_route(struct babel *babel, struct dest *dest, struct babel_route *from,
                         struct babel_route *to)
{
    struct babel_dest *state = babel_dest_of(babel, dest);

    dest_changed(&babel->engine, dest);
    state->has_unsaved_change = true;
    if (from && to && babel_route_is_usable(state, from))
        babel_delay_note_displaced(from->neighbour);
    if (from) {
        from->selected = from->is_kept_unfeasible = false;
        from->neighbour->selected_count--;
    }
    if (!to) {
        babel_hold_after_loss(babel, dest, babel_hold_time_us(from->neighbour->iface));
        return;
    }
    to->selected = true;
    to->neighbour->selected_count++;
    move_to_front(state, to);
    babel_hold_end(state);
    if (from && from->neighbour->iface != to->neighbour->iface)
        babel_announce_iface_switch(from->neighbour->iface, to->neighbour->iface, dest);
}

static void set_metric_margin(struct babel_dest *state, int metric_margin)
{
    const unsigned capped = MIN(MAX(metric_margin, 0), MAX_METRIC_MARGIN);

    state->metric_margin = capped & MAX_METRIC_MARGIN;
}

/* An equal metric does not displace the selected route, so it leaves a margin of 1. */
static void narrow_metric_margin(struct babel_dest *state, const struct babel_route *other)
{
    set_metric_margin(state, MIN(state->metric_margin, other->metric - state->routes->metric + 1));
}

void babel_select_route(struct babel *babel, struct dest *dest)
{
    struct babel_dest *state = babel_dest_of(babel, dest);

    for_each_route(route, state) {
        if (update_metric(babel, route) && route->selected)
            dest_changed(&babel->engine, dest);
    }

    struct babel_route *best = best_route(babel, state);
    if (best != selected_route(state))
        switch_route(babel, dest, selected_route(state), best);
    if (best)
        babel_requests_answered_by(babel, dest, best);
    babel_notify_routes(babel, dest);

    set_metric_margin(state, best ? MAX_METRIC_MARGIN : 0);
    for_each_route(route, state) {
        if (route->is_kept_unfeasible && !route->is_numbered)
            set_metric_margin(state, 0);
        else if (route != best)
            narrow_metric_margin(state, route);
        if (babel_route_needs_seqno(babel, dest, route) && is_first_to_ask(babel, dest, route))
            babel_request_seqno(babel, dest, route);
        else if (best && route->metric < best->metric &&
                 !route->denied) /* held back by hysteresis */
            babel_expiry_wake(babel, dest, babel_deadline_ds(babel, RECHECK_US));
    }
}

static bool stays_behind(struct babel *babel, struct babel_dest *state, struct babel_route *route)
{
    update_metric(babel, route);
    narrow_metric_margin(state, route);
    return route->metric >= state->routes->metric;
}

static bool stays_ahead(struct babel *babel, struct dest *dest, struct babel_route *route)
{
    struct babel_dest *state = babel_dest_of(babel, dest);
    const uint16_t old_metric = route->metric;

    if (update_metric(babel, route))
        dest_changed(&babel->engine, dest);
    if (state->metric_margin)
        set_metric_margin(state, state->metric_margin + old_metric - route->metric);
    if (!state->metric_margin || !babel_route_is_usable(state, route))
        return false;
    babel_requests_answered_by(babel, dest, route);
    return true;
}

/* Most changes do not affect the selection, so avoid scanning what may be hundreds of routes. */
void babel_reconsider_route(struct babel *babel, struct dest *dest, struct babel_route *route)
{
    struct babel_dest *state = babel_dest_of(babel, dest);

    if (selected_route(state) && (!route->is_kept_unfeasible || route->is_numbered) &&
        (route->selected ? stays_ahead(babel, dest, route) : stays_behind(babel, state, route)))
        babel_notify_route(babel, dest, route);
    else
        babel_select_route(babel, dest);
}

bool babel_offer(const struct engine *engine, const struct dest *dest, struct route_offer *offer)
{
    const struct babel_dest *state = dest_state(engine, dest);
    const struct babel_route *route = selected_route(state);

    if (!route)
        return state->held_unreachable;
    *offer = (struct route_offer){
        .iface = route->neighbour->iface->shared,
        .gateway = *route_next_hop(route),
        .metric = route->metric,
        .crossings = (uint8_t)(route->metric / CROSSING_METRIC),
        .origin = route->router_id,
    };
    return true;
}
