/* The life cycle of the engine. */
#include "babel/babel.h"

#include "babel/ext/diversity.h"
#include "babel/iface.h"
#include "babel/input/neighbour.h"
#include "babel/input/packet.h"
#include "babel/journal.h"
#include "babel/resume.h"
#include "babel/route/request.h"
#include "babel/route/selection.h"
#include "babel/route/triggered.h"
#include "babel/route/update.h"
#include "babel/send/probe.h"
#include "babel/show/dependents.h"
#include "babel/show/describe.h"
#include "babel/show/explain.h"
#include "babel/table/expiry.h"
#include "babel/table/seqno.h"

#define EUI64_UNIVERSAL (UINT64_C(0x02) << 56)
#define EUI64_GROUP (UINT64_C(0x01) << 56)

static uint64_t choose_router_id(struct babel *babel)
{
    const uint8_t *mac = engine_unique_mac(&babel->engine);
    uint64_t id = babel->settings->router_id;

    if (!id && mac && !babel->settings->random_id)
        id = router_id_from_mac(mac) ^ EUI64_UNIVERSAL;
    while (!id)
        id = random_u64(babel->engine.random) & ~(EUI64_UNIVERSAL | EUI64_GROUP);
    return id;
}

static void start(struct engine *engine)
{
    struct babel *babel = babel_of(engine);

    babel->settings = engine->settings;
    babel->router_id = choose_router_id(babel);
    babel->packet_log = LOG_LIMIT(5);
    babel->on_expiry = babel_dest_age;
    list_init(&babel->ifaces);
    pool_init(&babel->routes, sizeof(struct babel_route), SIZE_MAX);
    pool_init(&babel->sources, sizeof(struct babel_source), SIZE_MAX);
    babel_requests_init(babel);
    babel_repeats_init(babel);
    babel_diversity_init(babel);
}

/* The state file is read only now, since the daemon that we replace may have been using it. */
static void begin(struct engine *engine)
{
    struct babel *babel = babel_of(engine);

    babel_seqno_load(babel);
    babel_journal_identity(babel);
    engine->router_id = babel->router_id;
}

static void reconfigure(struct engine *engine)
{
    babel_of(engine)->settings = engine->settings;
}

static void stop(struct engine *engine)
{
    if (engine->has_begun)
        babel_seqno_save(babel_of(engine));
}

static void destroy(struct engine *engine)
{
    struct babel *babel = babel_of(engine);

    babel_repeats_clear(babel);
    babel_requests_clear(babel);
    babel_expiry_clear(babel);
    babel_diversity_clear(babel);
    pool_clear(&babel->routes);
    pool_clear(&babel->sources);
}

static struct transport transport(const void *given)
{
    const struct babel_settings *settings = given;

    return (struct transport){ .port = (uint16_t)settings->port, .group = settings->group };
}

static const struct key_set *iface_keys(const struct iface *iface)
{
    return &babel_iface_of(iface)->auth.keys;
}

const struct engine_ops babel_engine = {
    .name = "babel",
    .state_name = "", /* babeld's own file */
    .counts_crossings = true,
    .preference = 10,
    .resume = UNLESS_COMPACT(&babel_resume_ops),
    .trial = {
        .wire_parameters = "type wired",
        .radio_parameters = "type wireless",
        .channel_parameter = "channel",
        .plain_config = "default sparse-updates false",
        /* RFC 8966 2.7, and routers that have lost their feasibility distances or seqno. */
        .permitted_loops = { [LOOP_SEVERAL_ORIGINS] = true, [LOOP_AFTER_REBOOT] = true, [LOOP_AFTER_TWO_REBOOTS] = true },
        .reboot_window_us = SECONDS(96), /* the hold time, with default timers */
    },
    .limits = babel_limits,
    .options = babel_options,
    .iface_options = babel_iface_options,
    .advise = UNLESS_COMPACT(babel_advise),
    .settings_size = sizeof(struct babel_settings),
    .iface_settings_size = sizeof(struct babel_iface_settings),
    .size = sizeof(struct babel),
    .iface_size = sizeof(struct babel_iface),
    .neighbour_size = sizeof(struct babel_neighbour),
    .dest_size = sizeof(struct babel_dest),

    .start = start,
    .begin = begin,
    .reconfigure = UNLESS_COMPACT(reconfigure),
    .refilter = UNLESS_COMPACT(babel_refilter),
    .stop = stop,
    .destroy = destroy,
    .transport = transport,
    .iface_obstacle = babel_iface_obstacle,
    .iface_keys = UNLESS_COMPACT(iface_keys),
    .iface_up = babel_iface_up,
    .iface_changed = babel_iface_changed,
    .forwarding_changed = UNLESS_COMPACT(babel_forwarding_changed),
    .drain_changed = UNLESS_COMPACT(babel_drain_changed),
    .find_dependents = UNLESS_COMPACT(babel_find_dependents),
    .iface_reconfigured = UNLESS_COMPACT(babel_iface_reconfigured),
    .iface_leaving = babel_iface_leaving,
    .iface_down = babel_iface_down,
    .datagram_received = babel_datagram_received,
    .probe = babel_probe,
    .liveness_changed = babel_liveness_changed,
    .neighbour_lost = babel_neighbour_lost,
    .offer = babel_offer,
    .dest_settled = babel_dest_settled,
    .describe = UNLESS_COMPACT(babel_describe),
    .describe_iface = UNLESS_COMPACT(babel_describe_iface),
    .describe_neighbour = UNLESS_COMPACT(babel_describe_neighbour),
    .describe_routes = UNLESS_COMPACT(babel_describe_routes),
    .explain_routes = UNLESS_COMPACT(babel_explain_routes),
    .neighbour_fault = UNLESS_COMPACT(babel_neighbour_fault),
};
