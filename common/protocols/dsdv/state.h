/* The engine's data, which all its files share. */
#pragma once

#include "common/engine/engine.h"
#include "common/protocols/dsdv/wire.h"

struct dsdv_iface_settings {
    uint32_t update_interval_ms;
};

struct dsdv {
    struct engine engine;
    struct list ifaces; /* those that are up */
    struct idset own;   /* the prefixes that we originate */
    uint64_t seqnos_raised_us;
    uint64_t longest_lifetime_us; /* that we have ever let a neighbour give our routes */

    uint64_t route_count, links_broken;
    uint64_t sent[DSDV_TYPES], received[DSDV_TYPES], malformed, from_elsewhere;
};

struct dsdv_iface {
    struct list link;
    struct dsdv *dsdv;
    struct iface *shared;
    uint32_t instance;
    uint16_t serial;
    struct timer period, send_timer;

    /* Prefixes that have changed since they were last sent here. */
    struct idset significant; /* each of these calls for an incremental update */
    struct idset new_seqnos;  /* these only fill one up */

    /* The full dump. It lists the neighbours in the order of their serials, then the prefixes. */
    bool is_dumping, wants_dump;
    uint32_t last_listed_serial, next_dest_id;
    uint64_t dump_began_us;
};

struct dsdv_neighbour {
    struct neighbour *shared;
    uint32_t instance;
    uint16_t serial;
    uint64_t lifetime_us; /* of its routes, by the interval that it declares */
    /* A lifetime after its full dump last listed our instance. 0 while the link is not in use. */
    uint64_t symmetric_until_us;
    struct list routes;
    struct timer silence, failure;
};

/* A sequence number, and the metric that goes with it. */
struct dsdv_distance {
    uint32_t seqno;
    uint16_t metric;
};

enum dsdv_route_state { DSDV_NO_ROUTE, DSDV_VALID, DSDV_BROKEN, DSDV_OWN };

/* One prefix, in the paper's two tables: the one for forwarding, and the one to advertise. */
struct dsdv_route {
    struct dsdv *dsdv;
    struct dest *dest;
    enum dsdv_route_state state;
    struct dsdv_distance current, advertised;
    bool is_advertised;
    bool is_shown; /* monitors know of it */

    struct dsdv_neighbour *next_hop; /* while valid */
    struct list neighbour_link;
    uint64_t expires_us;
    struct timer timer;

    /* When the current sequence number first came, and when its best route did. */
    uint64_t first_heard_us, best_heard_us;
    uint64_t settling_time_us; /* the weighted average of the difference */
    uint64_t advertise_us;     /* until then a worse metric is kept back; else 0 */

    /* For our own prefix. */
    uint32_t highest_seqno; /* that anyone is known to use */
    bool is_new;            /* its sequence number has not yet been raised by the clock */
};

static inline struct dsdv *dsdv_of(struct engine *engine)
{
    return container_of(engine, struct dsdv, engine);
}

static inline struct dsdv_iface *dsdv_iface_of(const struct iface *iface)
{
    return (struct dsdv_iface *)iface->state;
}

static inline struct dsdv_neighbour *dsdv_neighbour_of(const struct neighbour *neighbour)
{
    return (struct dsdv_neighbour *)neighbour->state;
}

static inline struct dsdv_route *dsdv_route_of(const struct engine *engine, const struct dest *dest)
{
    return dest_state(engine, dest);
}

static inline uint64_t dsdv_now_us(const struct dsdv *dsdv)
{
    return engine_now_us(&dsdv->engine);
}

/* For a valid route. IPv4 goes by the neighbour's IPv6 address if it has no other. */
static inline const struct addr *gateway_of(const struct dsdv_route *route)
{
    const struct neighbour *neighbour = route->next_hop->shared;

    return route->dest->prefix.addr.family == FAMILY_IPV4 && addr_is_set(&neighbour->ipv4_next_hop)
               ? &neighbour->ipv4_next_hop
               : &neighbour->key.addr;
}

static inline uint16_t update_interval_cs(const struct iface *iface)
{
    const struct dsdv_iface_settings *settings = iface->settings;

    return (uint16_t)(settings->update_interval_ms / 10);
}

static inline uint64_t update_interval_us(const struct iface *iface)
{
    return CENTISECONDS(update_interval_cs(iface));
}

/* A route or a neighbour outlasts the loss of two full dumps in a row. */
static inline uint64_t lifetime_for(uint16_t interval_cs)
{
    return CENTISECONDS(interval_cs) * 7 / 2;
}

/* The paper's one rule: a newer sequence number wins, and for the same one a lower metric. */
static inline bool distance_is_better(struct dsdv_distance a, struct dsdv_distance b)
{
    return seqno_is_newer(a.seqno, b.seqno) || (a.seqno == b.seqno && a.metric < b.metric);
}

/* The odd number that follows outranks every route that has this one. */
static inline struct dsdv_distance distance_broken(struct dsdv_distance distance)
{
    return (struct dsdv_distance){ distance.seqno | 1, METRIC_INFINITY };
}
