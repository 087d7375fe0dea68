/* The life cycle of the engine. */
#include "babel/babel.h"

#include <stdio.h>
#include <stdlib.h>

#include "babel/announce.h"
#include "babel/describe.h"
#include "babel/expiry.h"
#include "babel/explain.h"
#include "babel/ext/diversity.h"
#include "babel/iface.h"
#include "babel/input.h"
#include "babel/neighbour.h"
#include "babel/request.h"
#include "babel/selection.h"

#define STATE_NAME ""
#define EUI64_UNIVERSAL (UINT64_C(0x02) << 56)
#define EUI64_GROUP (UINT64_C(0x01) << 56)

static struct babel *babel_of(struct engine *engine)
{
    return container_of(engine, struct babel, engine);
}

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

/* The saved number is erased: after a crash it could be behind the one that neighbours know. */
static uint16_t restore_seqno(struct engine *engine)
{
    char text[64], *end;

    if (!engine_load_state(engine, STATE_NAME, text, sizeof text))
        return (uint16_t)random_u64(engine->random);
    engine_save_state(engine, STATE_NAME, NULL);

    unsigned long seqno = strtoul(text, &end, 10);
    if (end != text && seqno <= UINT16_MAX && !end[strspn(end, " \t\r\n")])
        return (uint16_t)(seqno + 1);
    log_warning(engine->log, "the state file holds no sequence number, so a random one is used");
    return (uint16_t)random_u64(engine->random);
}

static void start(struct engine *engine)
{
    struct babel *babel = babel_of(engine);

    babel->settings = engine->settings;
    babel->router_id = choose_router_id(babel);
    /* The state file may be another daemon's, if this one runs no Babel. */
    babel->seqno = engine_is_configured(engine) ? restore_seqno(engine) : 0;
    babel->packet_log = LOG_LIMIT(5);
    babel->limit_log = LOG_LIMIT(3);
    list_init(&babel->ifaces);
    pool_init(&babel->routes, sizeof(struct babel_route), BABEL_MAX_ROUTES);
    pool_init(&babel->sources, sizeof(struct babel_source), BABEL_MAX_SOURCES);
    requests_init(babel);
    announce_init(babel);
    diversity_init(babel);
    log_debug(engine->log, "router-id %s, seqno %u", router_id_text(babel->router_id).text,
              babel->seqno);
}

static void reconfigure(struct engine *engine)
{
    babel_of(engine)->settings = engine->settings;
}

static void stop(struct engine *engine)
{
    struct babel *babel = babel_of(engine);
    char text[sizeof "65535\n"];

    snprintf(text, sizeof text, "%u\n", babel->seqno);
    if (engine_is_configured(engine))
        engine_save_state(engine, STATE_NAME, text);
}

static void destroy(struct engine *engine)
{
    struct babel *babel = babel_of(engine);

    announce_clear(babel);
    requests_clear(babel);
    expiry_clear(babel);
    diversity_clear(babel);
    pool_clear(&babel->routes);
    pool_clear(&babel->sources);
}

static struct transport transport(const struct engine *engine)
{
    const struct babel_settings *settings = engine->settings;

    return (struct transport){ .port = (uint16_t)settings->port, .group = settings->group };
}

const struct engine_ops babel_engine = {
    .name = "babel",
    .preference = 10,
    .options = babel_options,
    .iface_options = babel_iface_options,
    .advise = babel_advise,
    .settings_size = sizeof(struct babel_settings),
    .iface_settings_size = sizeof(struct babel_iface_settings),
    .size = sizeof(struct babel),
    .iface_size = sizeof(struct babel_iface),
    .neighbour_size = sizeof(struct babel_neighbour),
    .dest_size = sizeof(struct babel_dest),

    .start = start,
    .reconfigure = reconfigure,
    .stop = stop,
    .destroy = destroy,
    .transport = transport,
    .iface_obstacle = babel_iface_obstacle,
    .iface_up = babel_iface_up,
    .iface_changed = babel_iface_changed,
    .iface_reconfigured = babel_iface_reconfigured,
    .iface_leaving = babel_iface_leaving,
    .iface_down = babel_iface_down,
    .datagram_received = babel_datagram_received,
    .neighbour_lost = babel_neighbour_lost,
    .offer = babel_offer,
    .dest_settled = babel_dest_settled,
    .describe = babel_describe,
    .describe_iface = babel_describe_iface,
    .describe_neighbour = babel_describe_neighbour,
    .describe_routes = babel_describe_routes,
    .explain_routes = babel_explain_routes,
    .neighbour_fault = babel_neighbour_fault,
};
