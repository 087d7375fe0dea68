/*
 * Dynamic Source Routing (RFC 4728), without flow state. The kernel has no DSR, so all data passes
 * through this engine. This file has the life cycle of the engine and its interfaces.
 */
#include "common/protocols/dsr/cache.h"
#include "common/protocols/dsr/discovery.h"
#include "common/protocols/dsr/forward.h"
#include "common/protocols/dsr/input.h"
#include "common/protocols/dsr/maintenance.h"
#include "common/protocols/dsr/output.h"
#include "common/protocols/dsr/settings.h"
#include "common/protocols/dsr/show.h"

/* As many Route Errors as fit in the smallest packet that every IPv4 link carries. */
#define ERRORS_PER_GOODBYE 32

static void review(struct timer *timer)
{
    struct dsr *dsr = container_of(timer, struct dsr, review);

    dsr_discoveries_review(dsr);
    dsr_destinations_review(dsr);
}

static void start(struct engine *engine)
{
    struct dsr *dsr = dsr_of(engine);

    list_init(&dsr->ifaces);
    timer_init(&dsr->review, engine->timers, review);
    dsr_cache_init(dsr);
    dsr_output_init(dsr);
    dsr_forwarding_init(dsr);
    dsr_discoveries_init(dsr);
}

/* Each packet carries its route, so a node that has lost its state can relay at once. */
static void begin(struct engine *engine)
{
    engine_set_service(engine, CLOUD_RELAYING);
}

static void stop(struct engine *engine)
{
    /* There is nothing to save, and each interface has said goodbye. */
}

static void destroy(struct engine *engine)
{
    struct dsr *dsr = dsr_of(engine);

    dsr_discoveries_clear(dsr);
    dsr_forwarding_clear(dsr);
    dsr_output_clear(dsr);
    dsr_cache_clear(dsr);
    idset_clear(&dsr->destinations);
    timer_stop(&dsr->review);
}

static struct transport transport(const void *settings)
{
    return (struct transport){ .group = ipv4_broadcast,
                               .overhears = ((const struct dsr_settings *)settings)->overhears,
                               .ip_protocol = DSR_PROTOCOL };
}

static const char *iface_obstacle(const struct engine *engine, const struct iface *iface)
{
    return addr_is_set(&iface->ipv4) && !addr_is_martian(&iface->ipv4) ? NULL
                                                                       : "it has no IPv4 address";
}

static void iface_changed(struct engine *engine, struct iface *shared)
{
    dsr_cache_changed(dsr_of(engine));
}

static void iface_up(struct engine *engine, struct iface *shared)
{
    struct dsr_iface *iface = dsr_iface_of(shared);

    iface->shared = shared;
    list_append(&dsr_of(engine)->ifaces, &iface->link);
    iface_changed(engine, shared);
}

static void say_goodbye(struct iface *iface, struct writer *errors)
{
    struct dsr_packet packet =
        dsr_message(iface_number(iface), DSR_BROADCAST, cursor_written(errors));

    packet.ttl = 1;
    if (errors->used)
        dsr_send(iface, DSR_BROADCAST, &packet);
    errors->used = 0;
}

/* Reports each neighbour's link to us as broken, so that it need not wait for a timeout. */
static void iface_leaving(struct engine *engine, struct iface *iface)
{
    uint8_t bytes[ERRORS_PER_GOODBYE * DSR_ERROR_BYTES];
    struct writer errors = writer_over(bytes, sizeof bytes);

    list_for_each(neighbour, &iface->neighbours, struct neighbour, link) {
        const uint32_t number = dsr_number_of(&neighbour->key.addr);
        dsr_put_error(&errors, &(struct dsr_error){ NODE_UNREACHABLE, 0, number, number,
                                                    iface_number(iface) });
        if (errors.used == errors.capacity)
            say_goodbye(iface, &errors);
    }
    say_goodbye(iface, &errors);
}

static void iface_down(struct engine *engine, struct iface *shared)
{
    list_remove(&dsr_iface_of(shared)->link);
    iface_changed(engine, shared);
}

static const struct on_demand_ops on_demand = {
    .cloud_options = dsr_cloud_options,
    .find_next_hop = dsr_find_next_hop,
    .route_needed = dsr_route_needed,
    .datagram_overheard = dsr_datagram_overheard,
    .discover = dsr_discover,
    .discovery_state = dsr_discovery_state,
    .explain_discovery = dsr_explain_discovery,
};

static const struct trial_counter trial_counters[] = {
    { "dsr.searches", "searches" },
    { "dsr.searches_failed", "searches_failed" },
    { "dsr.salvaged", "local_repairs" },
    { "dsr.sent.request", "route_requests" },
    { "dsr.sent.reply", "route_replies" },
    { "dsr.sent.error", "route_errors" },
    { "dsr.sent.ack", "acknowledgments" },
    SEND_BUFFER_TRIAL_COUNTERS,
    { NULL },
};

const struct engine_ops dsr_engine = {
    .name = "dsr",
    .on_demand = &on_demand,
    .trial = { .counters = trial_counters },
    .options = dsr_options,
    .limits = dsr_limits,
    .check = dsr_settings_check,
    .settings_size = sizeof(struct dsr_settings),
    .size = sizeof(struct dsr),
    .iface_size = sizeof(struct dsr_iface),
    .neighbour_size = sizeof(struct dsr_neighbour),
    .dest_size = sizeof(struct dsr_route),

    .start = start,
    .begin = begin,
    .stop = stop,
    .destroy = destroy,
    .transport = transport,
    .iface_obstacle = iface_obstacle,
    .iface_up = iface_up,
    .iface_changed = iface_changed,
    .iface_leaving = iface_leaving,
    .iface_down = iface_down,
    .datagram_received = dsr_datagram_received,
    .probe = dsr_probe,
    .liveness_changed = dsr_liveness_changed,
    .link_broken = dsr_link_broken,
    .neighbour_lost = dsr_neighbour_lost,
    .offer = dsr_offer,
    .dest_settled = dsr_dest_settled,
    .describe = dsr_describe,
    .describe_iface = dsr_describe_iface,
    .describe_neighbour = dsr_describe_neighbour,
    .describe_routes = dsr_describe_routes,
    .neighbour_fault = dsr_neighbour_fault,
};
