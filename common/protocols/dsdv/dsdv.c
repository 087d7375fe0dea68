/*
 * Destination-Sequenced Distance-Vector routing (Perkins and Bhagwat, SIGCOMM 1994). This file has
 * the options, and the life cycle of the engine and its interfaces.
 */
#include "common/protocols/dsdv/input.h"
#include "common/protocols/dsdv/output.h"
#include "common/protocols/dsdv/route.h"
#include "common/protocols/dsdv/show.h"

#define PARAMETER(word, kind, field) OPTION(word, kind, struct dsdv_iface_settings, field)

static const struct config_option iface_options[] = {
    { PARAMETER("update-interval", config_thousandths, update_interval_ms), .min = 100,
      .max = 655350, .default_text = "15", HELP("Seconds between full dumps.") },
    { NULL },
};

static void start(struct engine *engine)
{
    list_init(&dsdv_of(engine)->ifaces);
}

static void stop(struct engine *engine)
{
    /* There is nothing to save, and each interface has said goodbye. */
}

static void destroy(struct engine *engine)
{
    dsdv_routes_clear(dsdv_of(engine));
}

static struct transport transport(const void *settings)
{
    return (struct transport){ DSDV_PORT, ipv6_manet_routers };
}

static const char *iface_obstacle(const struct engine *engine, const struct iface *iface)
{
    return addr_is_set(&iface->link_local) ? NULL : "it has no IPv6 link-local address";
}

/*
 * Sends a full dump, and plans the next one. Jitter keeps neighbours' dumps apart (RFC 5148). A
 * period that is running is never prolonged, or frequent reloads would stop our sequence numbers.
 */
static void begin_period(struct dsdv_iface *iface)
{
    struct dsdv *dsdv = iface->dsdv;
    const uint16_t interval_cs = update_interval_cs(iface->shared);
    const uint64_t interval_us = CENTISECONDS(interval_cs);

    dsdv->longest_lifetime_us = MAX(dsdv->longest_lifetime_us, lifetime_for(interval_cs));
    dsdv_dump_soon(iface);
    timer_within(&iface->period,
                 random_between(dsdv->engine.random, interval_us * 9 / 10, interval_us));
}

/* With several interfaces, our sequence numbers still rise about once in each interval. */
static void end_period(struct timer *timer)
{
    struct dsdv_iface *iface = container_of(timer, struct dsdv_iface, period);
    struct dsdv *dsdv = iface->dsdv;

    if (dsdv_now_us(dsdv) - dsdv->seqnos_raised_us >= update_interval_us(iface->shared) * 9 / 10)
        dsdv_raise_own_seqnos(dsdv);
    begin_period(iface);
}

static void iface_up(struct engine *engine, struct iface *shared)
{
    struct dsdv_iface *iface = dsdv_iface_of(shared);

    iface->dsdv = dsdv_of(engine);
    iface->shared = shared;
    iface->instance = (uint32_t)random_u64(engine->random);
    list_append(&iface->dsdv->ifaces, &iface->link);
    timer_init(&iface->period, engine->timers, end_period);
    dsdv_output_start(iface);
    begin_period(iface);
}

static void iface_changed(struct engine *engine, struct iface *shared)
{
    begin_period(dsdv_iface_of(shared));
}

static void forwarding_changed(struct engine *engine, struct iface *shared, enum family family)
{
    dsdv_dump_soon(dsdv_iface_of(shared));
}

static void iface_leaving(struct engine *engine, struct iface *shared)
{
    dsdv_send_empty(dsdv_iface_of(shared), DSDV_GOODBYE, &ipv6_manet_routers);
}

static void iface_down(struct engine *engine, struct iface *shared)
{
    struct dsdv_iface *iface = dsdv_iface_of(shared);

    timer_stop(&iface->period);
    dsdv_output_stop(iface);
    list_remove(&iface->link);
}

static const struct trial_counter trial_counters[] = {
    { "dsdv.sent.full_dump", "full_dumps" },
    { "dsdv.sent.incremental", "incremental_updates" },
    { NULL },
};

const struct engine_ops dsdv_engine = {
    .name = "dsdv",
    .preference = 20,
    /* A router that has lost its table can take a route that still leads through itself. */
    .trial = { .counters = trial_counters,
               .permitted_loops = { [LOOP_AFTER_REBOOT] = true },
               .reboot_window_us = SECONDS(53) /* a route's lifetime, by default */ },
    .iface_options = iface_options,
    .iface_settings_size = sizeof(struct dsdv_iface_settings),
    .size = sizeof(struct dsdv),
    .iface_size = sizeof(struct dsdv_iface),
    .neighbour_size = sizeof(struct dsdv_neighbour),
    .dest_size = sizeof(struct dsdv_route),

    .start = start,
    .stop = stop,
    .destroy = destroy,
    .transport = transport,
    .iface_obstacle = iface_obstacle,
    .iface_up = iface_up,
    .iface_changed = iface_changed,
    .forwarding_changed = forwarding_changed,
    .iface_reconfigured = iface_changed,
    .iface_leaving = iface_leaving,
    .iface_down = iface_down,
    .datagram_received = dsdv_datagram_received,
    .probe = dsdv_probe,
    .liveness_changed = dsdv_liveness_changed,
    .neighbour_lost = dsdv_neighbour_lost,
    .offer = dsdv_offer,
    .dest_settled = dsdv_dest_settled,
    .describe = dsdv_describe,
    .describe_iface = dsdv_describe_iface,
    .describe_neighbour = dsdv_describe_neighbour,
    .describe_routes = dsdv_describe_routes,
    .explain_routes = dsdv_explain_routes,
    .neighbour_fault = dsdv_neighbour_fault,
};
