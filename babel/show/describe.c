#include "babel/show/describe.h"

#include <stdio.h>

#include "babel/ext/delay.h"
#include "babel/ext/diversity.h"
#include "babel/table/next_hop.h"
#include "babel/table/route.h"

static size_t backlog_bytes(const struct babel *babel)
{
    size_t bytes = 0;

    list_for_each(iface, &babel->ifaces, struct babel_iface, link)
        bytes += iface->backlog_bytes;
    return bytes;
}

void babel_describe(const struct engine *engine, struct record_sink *sink)
{
    const struct babel *babel = babel_of(engine);

    record_text(sink, "babel.router_id", router_id_text(babel->router_id).text);
    record_number(sink, "babel.seqno", babel->seqno);
    record_number(sink, "babel.routes", babel->routes.count);
    record_number(sink, "babel.sources", babel->sources.count);
    record_number(sink, "babel.pending_requests", babel->requests.count);
    record_number(sink, "babel.senders", babel->sender_count);
    record_number(sink, "babel.backlog_bytes", backlog_bytes(babel));
    record_number(sink, "babel.repairs_sent", babel->repairs_sent);
    for (enum verdict verdict = 0; verdict < VERDICT_COUNT; verdict++)
        record_number(sink, babel_verdict_texts[verdict].counter, babel->verdicts[verdict]);
}

void babel_describe_iface(const struct engine *engine, const struct iface *iface,
                          struct record_sink *sink)
{
    const struct babel_iface *state = babel_iface_of(iface);
    const struct link_params *params = &state->params;

    record_text(sink, "type", babel_link_type_name(params->type));
    record_number(sink, "rxcost", params->rxcost);
    record_number(sink, "hello_interval_ms", params->hello_cs * UINT64_C(10));
    record_number(sink, "update_interval_ms", params->update_cs * UINT64_C(10));
    record_flag(sink, "sparse_updates", state->is_sparse);
    record_flag(sink, "link_quality", params->link_quality);
    record_flag(sink, "split_horizon", params->split_horizon);
    record_flag(sink, "unicast", params->unicast);
    record_flag(sink, "timestamps", params->timestamps);
    record_number(sink, "channel", params->channel);
    record_number(sink, "configured_neighbours", state->peers.count);
    link_auth_describe(&state->auth, iface, sink);
}

static void record_history(struct record_sink *sink, const char *key,
                           const struct reception *history)
{
    char text[sizeof "ffff"];

    snprintf(text, sizeof text, "%04x", history->bits);
    record_text(sink, key, text);
}

void babel_describe_neighbour(const struct engine *engine, const struct neighbour *shared,
                              struct record_sink *sink)
{
    const struct babel_neighbour *neighbour = babel_neighbour_of(shared);

    record_history(sink, "reach", &shared->multicast);
    record_history(sink, "ureach", &shared->unicast);
    record_number(sink, "etx", neighbour_etx(shared));
    record_number(sink, "rxcost", neighbour->rxcost);
    record_number(sink, "txcost", neighbour->txcost);
    record_number(sink, "rttcost", babel_delay_penalty(neighbour));
    record_number(sink, "airtime_cost", neighbour->airtime_penalty);
    record_number(sink, "cost", neighbour->cost);
    record_number(sink, "routes", neighbour->routes.count);
    if (addr_is_set(&neighbour->twin_prefix.addr))
        record_text(sink, "under_our_router_id", prefix_text(&neighbour->twin_prefix).text);
}

static const char *why_unusable(const struct babel_route *route)
{
    if (route->advertised_metric == BABEL_INFINITY)
        return "retracted";
    if (route->metric == BABEL_INFINITY)
        return "unreachable";
    return route->denied ? "denied" : "unfeasible";
}

static void record_time_left(struct record_sink *sink, const struct babel *babel,
                             uint32_t deadline_ds)
{
    uint64_t deadline_us = deadline_ds * DECISECOND_US;

    record_number(sink, "expires_ms",
                  (deadline_us - MIN(deadline_us, babel_now_us(babel))) / MILLISECONDS(1));
}

/* The time since the route was last refreshed. */
static uint64_t age_us(const struct babel *babel, const struct babel_route *route)
{
    uint64_t renewed_now_us = babel_now_us(babel) + validity_us(route->interval_cs);

    return renewed_now_us - MIN(renewed_now_us, route_expires_ds(route) * DECISECOND_US);
}

static void record_channels(struct record_sink *sink, const struct channel_list *list)
{
    char text[MAX_CHANNELS * sizeof "255,"] = "";

    for (size_t i = 0, used = 0; i < list->count; i++)
        used += (size_t)snprintf(text + used, sizeof text - used, "%s%u", i ? "," : "",
                                 list->channels[i]);
    record_text(sink, "channels", text);
}

void babel_describe_route(const struct babel *babel, const struct dest *dest,
                          const struct babel_route *route, struct record_sink *sink)
{
    const struct babel_dest *state = babel_dest_of(babel, dest);
    const struct neighbour *neighbour = route->neighbour->shared;
    struct route_summary summary = {
        .iface = neighbour->iface,
        .via = *route_next_hop(route),
        .metric = route->metric,
        .valid = babel_route_is_usable(state, route),
        .selected = route->selected,
        .invalid_because = why_unusable(route),
        .origin = route->router_id,
    };

    describe_route(&babel->engine, dest, &summary, sink);
    record_number(sink, "handle", (uint64_t)neighbour->serial << 24 | dest->id);
    record_flag(sink, "owns_kernel_entry", route->owns_entry);
    record_addr(sink, "neighbour", &neighbour->key.addr);
    record_text(sink, "router_id", router_id_text(route->router_id).text);
    record_number(sink, "seqno", route->seqno);
    record_number(sink, "advertised_metric", route->advertised_metric);
    record_number(sink, "smoothed_metric", babel_route_smoothed_metric(babel, route));
    record_flag(sink, "feasible", babel_route_is_feasible(state, route));
    record_number(sink, "age_s", age_us(babel, route) / SECONDS(1));
    record_time_left(sink, babel, route_expires_ds(route));
    if (babel->settings->diversity == DIVERSITY_WHOLE_PATH) {
        struct channel_list channels = babel_diversity_channels(babel, route);
        record_channels(sink, &channels);
    }
    sink->end(sink);
}

void babel_describe_routes(const struct engine *engine, const struct dest *dest,
                           struct record_sink *sink)
{
    const struct babel *babel = babel_of(engine);
    const struct babel_dest *state = babel_dest_of(babel, dest);

    for_each_route(route, state) {
        if (!route_is_filtered(route))
            babel_describe_route(babel, dest, route, sink);
    }
    if (state->held_unreachable && !dest->is_exported) {
        describe_route(
            engine, dest,
            &(struct route_summary){ .metric = BABEL_INFINITY, .invalid_because = "held" }, sink);
        record_time_left(sink, babel, state->hold_until_ds);
        sink->end(sink);
    }
}
