#include "babel/show/explain.h"

#include <stdio.h>

#include "babel/ext/delay.h"
#include "babel/ext/source_specific.h"
#include "babel/table/next_hop.h"
#include "babel/table/route.h"
#include "babel/table/source.h"

const char *babel_neighbour_fault(const struct neighbour *shared)
{
    const struct babel_neighbour *neighbour = babel_neighbour_of(shared);

    if (neighbour->cost != BABEL_INFINITY && !liveness_has_failed(shared))
        return NULL;
    if (neighbour->cost != BABEL_INFINITY)
        return shared->heard_us > liveness_unanswered_since_us(shared)
                   ? "our packets do not reach it"
                   : "it does not answer our probes";
    if (neighbour->has_said_goodbye)
        return "it has stopped, or no longer routes on this link";
    if (neighbour->rxcost == BABEL_INFINITY)
        return "its Hellos do not reach us";
    if (neighbour->txcost != BABEL_INFINITY)
        return "the link costs too much";
    return timer_is_armed(&neighbour->ihu_timer) ? "our Hellos do not reach it"
                                                 : "it has not confirmed our Hellos";
}

static void print_filter(char *out, size_t size, const struct babel *babel, const struct dest *dest,
                         const struct babel_route *route, enum filter_list list)
{
    const struct filter_action *action = babel_route_filter(
        babel, list, &dest->prefix, dest_source(dest), route->neighbour, route->router_id);

    snprintf(out, size, "the '%s' rule at %s:%u denies it", list == FILTER_IN ? "in" : "install",
             action->file, action->line);
}

static void print_reason(char *out, size_t size, const struct babel *babel, const struct dest *dest,
                         const struct babel_route *route)
{
    const struct babel_dest *state = babel_dest_of(babel, dest);
    const struct babel_route *best = selected_route(state);
    const struct babel_source *source = babel_source_find(state, route->router_id);

    if (route->advertised_metric == BABEL_INFINITY)
        snprintf(out, size, "it was retracted, or has expired");
    else if (!source_is_routable(babel, dest))
        snprintf(out, size, "routing by source needs IPv6, and 'ipv6-subtrees true'");
    else if (route_is_filtered(route) || route->denied)
        print_filter(out, size, babel, dest, route,
                     route_is_filtered(route) ? FILTER_IN : FILTER_INSTALL);
    else if (route->neighbour->cost == BABEL_INFINITY)
        snprintf(out, size, "the link is not usable, since %s",
                 babel_neighbour_fault(route->neighbour->shared));
    else if (route->metric == BABEL_INFINITY)
        snprintf(out, size, "its metric adds up to infinity");
    else if (!babel_route_is_feasible(state, route))
        snprintf(out, size,
                 "it is unfeasible, and could loop: it offers metric %u at seqno %u, and we have "
                 "announced %u at seqno %u%s",
                 route->advertised_metric, route->seqno, source->metric, source->seqno,
                 babel_route_needs_seqno(babel, dest, route) ? ". A new seqno has been requested"
                                                             : "");
    else if (best && route->metric < best->metric)
        snprintf(out, size, "its metric of %u is better, but has not been so for long enough",
                 route->metric);
    else
        snprintf(out, size, "its metric of %u is %s", route->metric,
                 best && route->metric == best->metric ? "no better" : "worse");
}

void babel_explain_routes(const struct engine *engine, const struct dest *dest,
                          struct record_sink *sink)
{
    const struct babel *babel = babel_of(engine);
    const struct babel_dest *state = babel_dest_of(babel, dest);
    const struct route_text name = dest_text(dest);
    char reason[384];

    for_each_route(route, state) {
        const struct named_text via =
            named_addr(route->neighbour->iface->shared, route_next_hop(route));
        const char *iface = route->neighbour->iface->shared->name;
        if (!route->selected) {
            print_reason(reason, sizeof reason, babel, dest, route);
            explain(sink, "Babel turned down %s via %s on %s: %s.", name.text, via.text, iface,
                    reason);
            continue;
        }
        explain(sink,
                "Babel chose %s via %s on %s, from router %s. Its metric of %u is the neighbour's "
                "%u, %u for the link and %u from filters.",
                name.text, via.text, iface, named_router(engine, route->router_id).text,
                route->metric, route->advertised_metric, route->neighbour->cost,
                route->filter_metric);
        if (route->neighbour->airtime_penalty)
            explain(sink, "Of the link's cost, %u is for its throughput of %.1f Mbit/s.",
                    route->neighbour->airtime_penalty,
                    route->neighbour->shared->throughput_kbits / 1000.0);
        if (babel_delay_penalty(route->neighbour))
            explain(sink, "Of the link's cost, %u is for its round-trip time of %.1f ms.",
                    babel_delay_penalty(route->neighbour),
                    route->neighbour->shared->rtt_us / 1000.0);
        if (!dest_follows(engine, dest) && !dest_is_refused(engine, dest))
            explain(sink,
                    "That route is not in the kernel, because this node serves the prefix itself.");
    }
    if (state->held_unreachable && !dest->is_exported)
        explain(sink,
                "%s has lost its route and is on hold for %u s more, since a shorter prefix could "
                "lead its packets back here.",
                name.text,
                (state->hold_until_ds - MIN(state->hold_until_ds, babel_now_ds(babel))) / 10);
}
