/*
 * Optimized Link State Routing (RFC 3626), as two engines: `olsr` counts hops, and `olsr-etx` is
 * olsrd's form with link quality. This file has the life cycle of the engine and its interfaces.
 */
#include "common/protocols/olsr/generate.h"
#include "common/protocols/olsr/input.h"
#include "common/protocols/olsr/link.h"
#include "common/protocols/olsr/mpr.h"
#include "common/protocols/olsr/output.h"
#include "common/protocols/olsr/route.h"
#include "common/protocols/olsr/settings.h"
#include "common/protocols/olsr/show.h"
#include "common/protocols/olsr/tuple.h"

static void calculate(struct timer *timer)
{
    struct olsr *olsr = container_of(timer, struct olsr, calculation);

    olsr->calculated_us = olsr_now_us(olsr);
    olsr_select_mprs(olsr);
    olsr_calculate_routes(olsr);
    olsr_announce_changes(olsr);
}

static void start(struct engine *engine)
{
    struct olsr *olsr = olsr_of(engine);

    list_init(&olsr->ifaces);
    list_init(&olsr->neighbours);
    timer_init(&olsr->calculation, engine->timers, calculate);
    olsr_tuples_start(olsr);
    olsr_input_start(olsr);
    olsr_tcs_start(olsr);
}

static void stop(struct engine *engine)
{
    /* There is nothing to save, and each interface says goodbye. */
}

static void destroy(struct engine *engine)
{
    struct olsr *olsr = olsr_of(engine);

    timer_stop(&olsr->calculation);
    timer_stop(&olsr->tcs.timer);
    olsr_tuples_clear(olsr);
    cache_clear(&olsr->duplicates);
    idset_clear(&olsr->routed);
    idset_clear(&olsr->own);
}

/* Announces what this node originates in HNA messages, unless an `out` rule denies it. */
static void follow_export(struct olsr *olsr, const struct dest *dest)
{
    const uint16_t metric =
        dest->has_source ? METRIC_INFINITY : dest_origination_metric(&olsr->engine, dest);
    const bool is_own =
        metric != METRIC_INFINITY &&
        olsr_filter_allows(olsr, FILTER_OUT, &(struct filter_subject){ &dest->prefix });
    const uint8_t crossings =
        (uint8_t)(is_own && !dest->is_exported ? metric / CROSSING_METRIC : 0);
    struct olsr_route *route = olsr_route_of(&olsr->engine, dest);

    if (is_own == idset_has(&olsr->own, dest->id) && crossings == route->announced_crossings)
        return;
    route->announced_crossings = crossings;
    if (!is_own) {
        idset_remove(&olsr->own, dest->id);
        olsr_withdraw_network(olsr, &dest->prefix);
    } else if (idset_add(&olsr->own, dest->id)) {
        olsr_trigger_tc(olsr);
    } else {
        engine_lacked_memory(&olsr->engine, dest_text(dest).text);
    }
}

static bool dest_settled(struct engine *engine, struct dest *dest)
{
    struct olsr *olsr = olsr_of(engine);

    follow_export(olsr, dest);
    olsr_notify(engine, dest);
    return idset_has(&olsr->routed, dest->id) || idset_has(&olsr->own, dest->id);
}

static void refilter(struct engine *engine)
{
    dest_for_each(dest, engine->dests)
        follow_export(olsr_of(engine), dest);
    olsr_calculate_soon(olsr_of(engine), false);
}

static struct transport transport(const void *settings)
{
    return (struct transport){ OLSR_PORT, ipv4_broadcast, ipv6_manet_routers };
}

static const char *iface_obstacle(const struct engine *engine, const struct iface *iface)
{
    if (addr_is_set(&iface->ipv4) || addr_is_set(&iface->ipv6))
        return NULL;
    return "it has no IPv4 address, and no IPv6 address other than a link-local one";
}

/* The whole mesh knows us by our main address, so we keep it for as long as the host has it. */
static void choose_main_addresses(struct olsr *olsr)
{
    for_each_family(family) {
        struct addr *main = &olsr->origins[family].main;
        if (!engine_owns_address(&olsr->engine, main))
            *main = (struct addr){ 0 };
        list_for_each(iface, &olsr->ifaces, struct olsr_iface, link) {
            if (!addr_is_set(main))
                *main = iface->addrs[family];
        }
    }
}

static void iface_changed(struct engine *engine, struct iface *shared)
{
    struct olsr_iface *iface = olsr_iface_of(shared);

    iface->addrs[FAMILY_IPV4] = shared->ipv4;
    iface->addrs[FAMILY_IPV6] = shared->ipv6;
    choose_main_addresses(iface->olsr);
    olsr_trigger_hellos(iface->olsr);
    olsr_trigger_tc(iface->olsr);
}

static void iface_up(struct engine *engine, struct iface *shared)
{
    struct olsr_iface *iface = olsr_iface_of(shared);

    iface->olsr = olsr_of(engine);
    iface->shared = shared;
    iface->bit = UINT64_C(1) << shared->index % 64;
    list_append(&iface->olsr->ifaces, &iface->link);
    olsr_output_start(iface);
    olsr_hellos_start(iface);
    iface_changed(engine, shared);
}

static void forwarding_changed(struct engine *engine, struct iface *shared, enum family family)
{
    iface_changed(engine, shared);
}

static void iface_leaving(struct engine *engine, struct iface *shared)
{
    olsr_send_goodbye(olsr_iface_of(shared));
}

static void iface_down(struct engine *engine, struct iface *shared)
{
    struct olsr_iface *iface = olsr_iface_of(shared);

    timer_stop(&iface->hellos.timer);
    olsr_output_stop(iface);
    list_remove(&iface->link);
    choose_main_addresses(iface->olsr);
}

static const struct trial_counter trial_counters[] = {
    { "olsr.sent.hello", "hellos" },
    { "olsr.sent.tc", "topology_controls" },
    { "olsr.sent.forwarded", "forwarded_messages" },
    { NULL },
};

static const struct trial_counter etx_trial_counters[] = {
    { "olsr-etx.sent.hello", "hellos" },
    { "olsr-etx.sent.tc", "topology_controls" },
    { "olsr-etx.sent.forwarded", "forwarded_messages" },
    { NULL },
};

#define SHARED_OPS(counted)                                                                        \
    .counts_crossings = true,                                                                      \
    .trial = { .counters = (counted),                                                              \
               .plain_config = "olsr-triggered false",                                             \
               .permitted_loops = { [LOOP_TRANSIENT] = true } },                                   \
    .iface_options = olsr_iface_options, .settings_size = sizeof(struct olsr_settings),            \
    .iface_settings_size = sizeof(struct olsr_iface_settings), .size = sizeof(struct olsr),        \
    .iface_size = sizeof(struct olsr_iface), .neighbour_size = sizeof(struct olsr_link),           \
    .dest_size = sizeof(struct olsr_route), .start = start, .refilter = refilter, .stop = stop,    \
    .destroy = destroy, .transport = transport, .iface_obstacle = iface_obstacle,                  \
    .iface_up = iface_up, .iface_changed = iface_changed,                                          \
    .forwarding_changed = forwarding_changed, .iface_reconfigured = iface_changed,                 \
    .iface_leaving = iface_leaving, .iface_down = iface_down,                                      \
    .datagram_received = olsr_datagram_received, .probe = olsr_probe,                              \
    .liveness_changed = olsr_liveness_changed, .neighbour_lost = olsr_neighbour_lost,              \
    .offer = olsr_offer, .dest_settled = dest_settled, .describe = olsr_describe,                  \
    .describe_iface = olsr_describe_iface, .describe_neighbour = olsr_describe_neighbour,          \
    .describe_routes = olsr_describe_routes, .explain_routes = olsr_explain_routes,                \
    .neighbour_fault = olsr_neighbour_fault

const struct engine_ops olsr_engine = {
    .name = "olsr",
    .preference = 16,
    .options = olsr_options,
    .limits = olsr_limits,
    SHARED_OPS(trial_counters),
};

const struct engine_ops olsr_etx_engine = {
    .name = "olsr-etx",
    .preference = 15,
    .options = olsr_etx_options,
    .limits = olsr_etx_limits,
    SHARED_OPS(etx_trial_counters),
};
