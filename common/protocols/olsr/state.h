/*
 * The engine's data, which all its files share. IPv4 and IPv6 are separate OLSR networks. They use
 * the same tables, where no link joins them.
 */
#pragma once

#include "common/engine/engine.h"
#include "common/protocols/olsr/wire.h"

#define INFINITE_COST UINT32_MAX
/* The UDP payload of an IPv4 packet on Ethernet. */
#define MAX_PACKET_BYTES 1472

extern const struct engine_ops olsr_engine, olsr_etx_engine;

enum olsr_limit { LIMIT_TUPLES, LIMIT_DUPLICATES };

struct olsr_settings {
    uint32_t tc_interval_ms, willingness, tc_redundancy, mpr_coverage;
    bool has_hysteresis, has_fish_eye, sends_triggered;
};

struct olsr_iface_settings {
    uint32_t hello_interval_ms;
};

enum tuple_kind { TWO_HOP, TOPOLOGY, INTERFACE_ASSOCIATION, NETWORK_ASSOCIATION, TUPLE_KINDS };

/* What one router has said of one address or network (RFC 3626 sections 4 and 12.2). */
struct olsr_tuple {
    struct hash_link hash_link;
    struct tuple_key {
        struct addr originator;
        struct prefix subject;
        uint8_t kind;
    } key;
    struct list link; /* in the originator's list for its kind */
    struct olsr_router *originator;
    struct olsr_router *target; /* NULL for a network */
    uint32_t cost;              /* for a network, its crossings */
    uint64_t expires_us;
    bool is_chosen; /* while MPRs are selected */
};

/* An address that a link or a tuple names. It is a main address unless `main` is set. */
struct olsr_router {
    struct hash_link hash_link;
    struct addr addr;
    uint32_t uses; /* by links and tuples */
    uint32_t serial;
    struct olsr_router *main;
    struct list tuples[TUPLE_KINDS];
    uint16_t ansn;

    /* The neighbour tuple, while it has links. */
    struct list links, neighbour_link;
    uint8_t willingness;
    bool is_mpr;

    /* While MPRs are selected, for a 2-hop neighbour. */
    struct {
        uint32_t candidates, mprs; /* how many of each reach it */
        uint64_t visit;
        struct olsr_tuple *best;
        uint32_t best_cost;
    } cover;

    /* The shortest path, if `search` is the engine's latest. */
    struct {
        uint64_t search;
        struct list queue_link;
        struct olsr_link *first_link;
        uint32_t cost;
        uint16_t hops;
    } path;
};

/* The link tuple (sections 4.2.1 and 14.1). Each time is 0 once it has passed. */
struct olsr_link {
    struct neighbour *shared;
    struct olsr_router *router;
    struct list router_link;
    struct timer timer;
    uint64_t symmetric_until_us, heard_until_us, lost_until_us, expires_us;
    uint64_t selector_until_us; /* it has chosen us as an MPR */

    uint16_t next_seqno;
    uint16_t overdue_hellos; /* that have been counted as lost since its last packet */
    uint64_t htime_us, hello_due_us;
    double hysteresis;
    bool is_pending;

    double received, sent; /* its packets, with older ones counting for less */
    uint64_t counted_us;
    struct olsr_quality quality; /* as we advertise it */

    struct addr probed_at; /* unset unless it answers probes */
    bool has_failed, is_next_hop;
};

/* What we originate in one address family. */
struct olsr_origin {
    struct addr main; /* unset while no interface has an address of the family */
    uint16_t seqno, ansn;
    uint64_t advertised_digest; /* of the advertised neighbour set; 0 if that is empty */
    uint64_t tc_valid_until_us; /* of the last TC that was not empty */
};

/* Messages that wait to go out together. */
struct olsr_packet {
    struct olsr_iface *iface;
    struct timer timer;
    struct writer out;
    uint16_t seqno;
    uint8_t bytes[MAX_PACKET_BYTES];
};

/* A message that is sent periodically, and sooner after a change (RFC 5148). */
struct olsr_schedule {
    struct timer timer;
    uint64_t sent_us;
    uint32_t count;
    bool is_triggered;
};

struct olsr_iface {
    struct list link;
    struct olsr *olsr;
    struct iface *shared;
    uint64_t bit; /* stands for it in a duplicate tuple */
    struct addr addrs[FAMILY_COUNT];
    struct olsr_schedule hellos;
    struct olsr_packet packets[FAMILY_COUNT - FAMILY_IPV4];
};

struct olsr_route {
    struct olsr_path {
        struct olsr_link *link; /* NULL for no route */
        uint32_t cost;
        uint16_t hops;
        struct addr originator;
    } current, best;
    /* The fewest of any router that announces it, for `current` and `best`, and our own. */
    uint8_t crossings, best_crossings, announced_crossings;
    bool is_shown; /* monitors know of it */
};

enum olsr_counted { COUNT_HELLO, COUNT_TC, COUNT_MID, COUNT_HNA, COUNT_OTHER, COUNTED_TYPES };

struct olsr {
    struct engine engine;
    struct list ifaces; /* those that are up */
    uint32_t serials;
    struct olsr_origin origins[FAMILY_COUNT];
    struct olsr_schedule tcs;
    uint32_t far_tcs_left;
    uint64_t associations_due_us;
    uint64_t mpr_digest;

    struct hash routers, tuples;
    struct list neighbours;
    struct cache duplicates;
    struct timer expiry, calculation;
    uint64_t calculated_us;
    uint64_t visits, searches;
    struct idset routed, own; /* prefixes */
    bool has_warned_of_metric;

    struct {
        uint64_t sent[COUNTED_TYPES], received[COUNTED_TYPES];
        uint64_t forwarded, calculations;
        uint64_t malformed, from_elsewhere, other_form, not_symmetric, congested;
    } counters;
};

#define for_each_family(family)                                                                    \
    for (enum family family = FAMILY_IPV4; (family) < FAMILY_COUNT; (family)++)
#define olsr_for_each_neighbour(item, olsr)                                                        \
    list_for_each(item, &(olsr)->neighbours, struct olsr_router, neighbour_link)
#define olsr_for_each_link(item, router)                                                           \
    list_for_each(item, &(router)->links, struct olsr_link, router_link)
#define olsr_for_each_tuple(item, router, kind)                                                    \
    list_for_each(item, &(router)->tuples[kind], struct olsr_tuple, link)

static inline struct olsr *olsr_of(struct engine *engine)
{
    return container_of(engine, struct olsr, engine);
}

static inline struct olsr_iface *olsr_iface_of(const struct iface *iface)
{
    return (struct olsr_iface *)iface->state;
}

static inline struct olsr_link *olsr_link_of(const struct neighbour *neighbour)
{
    return (struct olsr_link *)neighbour->state;
}

static inline struct olsr_route *olsr_route_of(const struct engine *engine, const struct dest *dest)
{
    return dest_state(engine, dest);
}

static inline const struct olsr_settings *olsr_settings_of(const struct olsr *olsr)
{
    return olsr->engine.settings;
}

static inline uint64_t olsr_now_us(const struct olsr *olsr)
{
    return engine_now_us(&olsr->engine);
}

static inline bool olsr_uses_etx(const struct olsr *olsr)
{
    return olsr->engine.ops == &olsr_etx_engine;
}

static inline uint8_t olsr_hello_type(const struct olsr *olsr)
{
    return olsr_uses_etx(olsr) ? OLSR_LQ_HELLO : OLSR_HELLO;
}

static inline uint8_t olsr_tc_type(const struct olsr *olsr)
{
    return olsr_uses_etx(olsr) ? OLSR_LQ_TC : OLSR_TC;
}

static inline enum olsr_counted olsr_counted_as(uint8_t type)
{
    if (type == OLSR_LQ_HELLO || type == OLSR_LQ_TC)
        return type - OLSR_LQ_HELLO;
    return type >= OLSR_HELLO && type <= OLSR_HNA ? type - OLSR_HELLO : COUNT_OTHER;
}

static inline uint64_t olsr_hello_interval_us(const struct iface *iface)
{
    return MILLISECONDS(((const struct olsr_iface_settings *)iface->settings)->hello_interval_ms);
}

/* NEIGHB_HOLD_TIME. ETX has to keep lossy links in order to weigh them. */
static inline uint64_t olsr_link_hold_us(const struct iface *iface)
{
    return (iface->engine->ops == &olsr_etx_engine ? 10 : 3) * olsr_hello_interval_us(iface);
}

static inline struct olsr_router *olsr_main_of(struct olsr_router *router)
{
    return router->main ? router->main : router;
}

/* One for a hop, or the ETX. As in olsrd, a link is of no use below 10% in either direction. */
static inline uint32_t olsr_cost_of(const struct olsr *olsr, struct olsr_quality quality)
{
    if (!olsr_uses_etx(olsr))
        return 1;
    if (MIN(quality.received, quality.delivered) < PERFECT_QUALITY / 10)
        return INFINITE_COST;
    return (uint32_t)ETX_ONE * PERFECT_QUALITY * PERFECT_QUALITY /
           ((uint32_t)quality.received * quality.delivered);
}
