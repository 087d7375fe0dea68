/* The life cycle of the engine and of its interfaces. */
#include "aodv/aodv.h"

#include "aodv/catalogue.h"
#include "aodv/discovery/demand.h"
#include "aodv/discovery/discovery.h"
#include "aodv/discovery/drain.h"
#include "aodv/discovery/failover.h"
#include "aodv/discovery/rreq.h"
#include "aodv/discovery/rreq_queue.h"
#include "aodv/input.h"
#include "aodv/journal.h"
#include "aodv/output.h"
#include "aodv/resume.h"
#include "aodv/seqno.h"
#include "aodv/show/describe.h"
#include "aodv/show/explain.h"
#include "aodv/table/isolation.h"
#include "aodv/table/link.h"
#include "aodv/table/rerr.h"
#include "aodv/table/route.h"
#include "aodv/table/use.h"

static void begin_service(struct aodv *aodv)
{
    aodv->is_serving = true;
    aodv_journal_own_state(aodv);
    engine_set_service(&aodv->engine, aodv->settings.relay ? CLOUD_RELAYING : CLOUD_LEAF);
    list_for_each(route, &aodv->routes, struct aodv_route, link)
        dest_changed(&aodv->engine, route->dest);
    aodv_rreq_queue_resume(aodv);
    aodv_variants_begin(aodv);
}

static void end_reboot_wait(struct timer *timer)
{
    struct aodv *aodv = container_of(timer, struct aodv, reboot_wait);

    log_info(aodv->engine.log, "aodv: the wait is over");
    begin_service(aodv);
}

static void set_rate(struct window *window, uint32_t limit)
{
    window->limit = limit;
    window->oldest %= limit;
}

static void reconfigure(struct engine *engine)
{
    struct aodv *aodv = aodv_of(engine);

    aodv->settings = aodv_settings_complete(engine->settings);
    set_rate(&aodv->rreq_window, aodv->settings.rreq_ratelimit);
    set_rate(&aodv->proxy_window, (aodv->settings.rreq_ratelimit + 1) / 2);
    set_rate(&aodv->rerr_window, aodv->settings.rerr_ratelimit);
    if (aodv->is_serving)
        engine_set_service(engine, aodv->settings.relay ? CLOUD_RELAYING : CLOUD_LEAF);
}

static void start(struct engine *engine)
{
    struct aodv *aodv = aodv_of(engine);
    const struct variant_ops *part;

    reconfigure(engine);
    aodv->started_us = aodv_now_us(aodv);
    aodv->packet_log = LOG_LIMIT(5);
    aodv->wait_log = LOG_LIMIT(1);
    aodv->discovery_log = LOG_LIMIT(10);
    list_init(&aodv->ifaces);
    list_init(&aodv->routes);
    timer_init(&aodv->reboot_wait, engine->timers, end_reboot_wait);
    aodv_rreq_init(aodv);
    aodv_rerr_init(aodv);
    aodv_discoveries_init(aodv);
    aodv_use_init(aodv);
    aodv_isolation_init(aodv);
    for (size_t position = 0; (part = aodv_catalogue_next(aodv->settings.variants, &position));)
        aodv_variant_add(aodv, part);
    aodv_variants_start(aodv);
}

static void begin(struct engine *engine)
{
    struct aodv *aodv = aodv_of(engine);

    aodv_own_seqno_restore(aodv);
    if (aodv->is_serving || aodv->settings.reboot_wait_ms == 0) {
        begin_service(aodv);
        return;
    }
    log_info(engine->log, "aodv: waiting %g s, until no neighbour can still route through us",
             aodv->settings.reboot_wait_ms / 1000.0);
    aodv->wait_limit_us = aodv_after_ms(aodv, 2 * (uint64_t)aodv->settings.reboot_wait_ms);
    timer_in(&aodv->reboot_wait, MILLISECONDS(aodv->settings.reboot_wait_ms));
}

/* Send RERRs as we stop, so that precursors look for new routes without waiting for a timeout. */
static void stop(struct engine *engine)
{
    struct aodv *aodv = aodv_of(engine);

    list_for_each(route, &aodv->routes, struct aodv_route, link) {
        if (route->state != ROUTE_INVALID)
            aodv_route_invalidate(route, NULL, "we are stopping");
        aodv_rerr_report(route);
    }
    aodv_rerr_flush(aodv);
}

static void destroy(struct engine *engine)
{
    struct aodv *aodv = aodv_of(engine);

    timer_stop(&aodv->reboot_wait);
    timer_stop(&aodv->tick);
    timer_stop(&aodv->isolation.timer);
    aodv_variants_clear(aodv);
    aodv_discoveries_clear(aodv);
    aodv_rerr_clear(aodv);
    aodv_rreq_clear(aodv);
    aodv_routes_clear(aodv);
}

static struct transport transport(const void *settings)
{
    const struct aodv_settings *given = settings;
    struct transport transport = { AODV_PORT, *aodv_everyone(FAMILY_IPV4),
                                   *aodv_everyone(FAMILY_IPV6) };
    const struct variant_ops *part;

    for (size_t position = 0; (part = aodv_catalogue_next(given->variants, &position));)
        transport.overhears |= part->overhears;
    return transport;
}

static const char *iface_obstacle(const struct engine *engine, const struct iface *iface)
{
    if (addr_is_set(&iface->ipv4))
        return NULL;
    if (!engine_serves_family(engine, FAMILY_IPV6))
        return "it has no IPv4 address";
    if (iface->mtu_bytes < IPV6_LEAST_MTU_BYTES)
        return "it has no IPv4 address, and its MTU is under the 1280 that IPv6 needs";
    return addr_is_set(&iface->link_local) ? NULL : "it has no IPv4 address, and no link-local one";
}

static const struct key_set *iface_keys(const struct iface *iface)
{
    return &aodv_iface_of(iface)->auth.link.keys;
}

static void iface_up(struct engine *engine, struct iface *shared)
{
    struct aodv *aodv = aodv_of(engine);
    struct aodv_iface *iface = aodv_iface_of(shared);

    iface->shared = shared;
    list_append(&aodv->ifaces, &iface->link);
    aodv_auth_start(iface, aodv_handle_datagram);
    aodv_auth_configure(iface);
    if (aodv_variants_hello_need(aodv, shared) == HELLOS_ALWAYS)
        aodv_use_watch(aodv);
}

static void iface_reconfigured(struct engine *engine, struct iface *shared)
{
    aodv_auth_configure(aodv_iface_of(shared));
}

/*
 * With forwarding off, the kernel drops transit packets without telling us, so send the RERRs now.
 */
static void forwarding_changed(struct engine *engine, struct iface *shared, enum family family)
{
    struct aodv *aodv = aodv_of(engine);

    if (!shared->forwarding_is_off[family])
        return;
    list_for_each(route, &aodv->routes, struct aodv_route, link) {
        if (route->state == ROUTE_INVALID || route->dest->prefix.addr.family != family)
            continue;
        aodv_route_invalidate(route, NULL, "forwarding is off");
        aodv_rerr_report(route);
        aodv_rerr_no_route(aodv, &route->dest->prefix.addr, NULL);
    }
    aodv_rerr_flush(aodv);
}

static void iface_down(struct engine *engine, struct iface *shared)
{
    aodv_auth_stop(aodv_iface_of(shared));
    list_remove(&aodv_iface_of(shared)->link);
}

static void group_packet(struct engine *engine, const struct ip_packet *packet)
{
    variants_call(aodv_of(engine), group_packet, packet);
}

static void passed_firewall(struct engine *engine, const struct ip_packet *packet, uint64_t tag)
{
    variants_call(aodv_of(engine), passed_firewall, packet, tag);
}

static bool dest_settled(struct engine *engine, struct dest *dest)
{
    if (!aodv_route_of(engine, dest))
        return false;
    aodv_discoveries_settle(aodv_of(engine), &dest->prefix);
    return true;
}

/*
 * The set of addresses that we reach outside the cloud has changed. Invalidate each route that now
 * points to the wrong side.
 */
static void places_changed(struct engine *engine)
{
    struct aodv *aodv = aodv_of(engine);

    list_for_each(route, &aodv->routes, struct aodv_route, link) {
        /* Our routes would override the path through the border that now serves the cloud. */
        if (route->state != ROUTE_INVALID && engine_yields_to_other_border(engine)) {
            aodv_route_invalidate(route, NULL, "no neighbour answers us");
            aodv_rerr_report(route);
        }
        if (route->state == ROUTE_INVALID || !prefix_is_host(&route->dest->prefix))
            continue;

        enum address_place place = engine_place_of(engine, &route->dest->prefix.addr);
        if (place == (route->state == ROUTE_EXIT ? PLACE_EXIT : PLACE_CLOUD))
            continue;
        aodv_route_invalidate(route, NULL,
                              route->state == ROUTE_EXIT ? "our exit to it went"
                                                         : "we now reach it another way");
        aodv_rerr_report(route);
    }
    aodv_discoveries_settle(aodv, &(struct prefix){ .addr.family = FAMILY_IPV4 });
    aodv_discoveries_settle(aodv, &(struct prefix){ .addr.family = FAMILY_IPV6 });
}

static const struct on_demand_ops on_demand = {
    .cloud_options = aodv_cloud_options,
    .use_memory_us = aodv_use_memory_us,
    .route_used = aodv_route_used,
    .route_needed = aodv_route_needed,
    .address_needed = UNLESS_COMPACT(aodv_address_needed),
    .places_changed = UNLESS_COMPACT(places_changed),
    .datagram_overheard = UNLESS_COMPACT(aodv_datagram_overheard),
    .passed_firewall = UNLESS_COMPACT(passed_firewall),
    .carries_groups = UNLESS_COMPACT(aodv_carries_groups),
    .group_packet = UNLESS_COMPACT(group_packet),
    .describe_groups = UNLESS_COMPACT(aodv_describe_groups),
    .discover = UNLESS_COMPACT(aodv_discover),
    .discovery_state = UNLESS_COMPACT(aodv_discovery_state),
    .explain_discovery = UNLESS_COMPACT(aodv_explain_discovery),
};

static const struct trial_counter trial_counters[] = {
    { "aodv.searches", "searches" },
    { "aodv.searches_failed", "searches_failed" },
    { "aodv.local_repairs", "local_repairs" },
    { "aodv.qos.lost", "qos_losses" },
    { "aodv.sent.rreq", "route_requests" },
    { "aodv.sent.rrep", "route_replies" },
    { "aodv.sent.rerr", "route_errors" },
    { "aodv.sent.rrep_ack", "acknowledgments" },
    { "aodv.sent.hello", "hellos" },
    SEND_BUFFER_TRIAL_COUNTERS,
    { NULL },
};

const struct engine_ops aodv_engine = {
    .name = "aodv",
    .state_name = "aodv",
    .on_demand = &on_demand,
    .resume = UNLESS_COMPACT(&aodv_resume_ops),
    .trial = { .plain_config = "aodv-quick-discovery false",
               .variant = UNLESS_COMPACT(aodv_catalogue_name),
               .variant_option = "aodv-variant",
               .counters = UNLESS_COMPACT(trial_counters),
               .data_types = (const uint8_t[]){ AODV_DETOUR, AODV_GROUP_DATA, 0 } },
    .limits = aodv_limits,
    .options = aodv_options,
    .iface_options = UNLESS_COMPACT(aodv_iface_options),
    .check = aodv_settings_check,
    .advise = UNLESS_COMPACT(aodv_advise),
    .iface_settings_size = sizeof(struct aodv_iface_settings),
    .settings_size = sizeof(struct aodv_settings),
    .size = sizeof(struct aodv),
    .iface_size = sizeof(struct aodv_iface),
    .neighbour_size = sizeof(struct aodv_neighbour),
    .dest_size = sizeof(struct aodv_route *),

    .start = start,
    .begin = begin,
    .reconfigure = UNLESS_COMPACT(reconfigure),
    .stop = stop,
    .destroy = destroy,
    .transport = transport,
    .iface_obstacle = iface_obstacle,
    .iface_keys = UNLESS_COMPACT(iface_keys),
    .iface_up = iface_up,
    .forwarding_changed = UNLESS_COMPACT(forwarding_changed),
    .drain_changed = UNLESS_COMPACT(aodv_drain_changed),
    .find_dependents = UNLESS_COMPACT(aodv_find_dependents),
    .iface_reconfigured = UNLESS_COMPACT(iface_reconfigured),
    .iface_down = iface_down,
    .datagram_received = aodv_datagram_received,
    .probe = aodv_probe,
    .liveness_changed = aodv_liveness_changed,
    .link_broken = aodv_link_broken,
    .link_probed = UNLESS_COMPACT(aodv_link_probed),
    .neighbour_lost = aodv_neighbour_lost,
    .offer = aodv_offer,
    .dest_settled = dest_settled,
    .describe = UNLESS_COMPACT(aodv_describe),
    .describe_iface = UNLESS_COMPACT(aodv_describe_iface),
    .describe_neighbour = UNLESS_COMPACT(aodv_describe_neighbour),
    .describe_routes = UNLESS_COMPACT(aodv_describe_routes),
    .explain_routes = UNLESS_COMPACT(aodv_explain_routes),
    .neighbour_fault = UNLESS_COMPACT(aodv_neighbour_fault),
};
