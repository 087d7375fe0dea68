/* The engine's data, which all its files share. */
#pragma once

#include "common/base/packet_queue.h"
#include "common/base/ratelimit.h"
#include "common/engine/packet.h"
#include "common/protocols/dsr/wire.h"

/* The names are those of RFC 4728 section 9. */
struct dsr_settings {
    uint32_t discovery_hop_limit, broadcast_jitter_ms, route_cache_timeout_ms;
    uint32_t send_buffer_timeout_ms, request_period_ms, max_request_period_ms;
    uint32_t nonprop_request_timeout_ms, rexmt_buffer_size, maint_holdoff_time_ms;
    uint32_t max_maint_rexmt, grat_reply_holdoff_ms;
    bool has_link_maxlife, sends_cached_replies, overhears;
};

enum { LIMIT_LINKS, LIMIT_REQUESTS, LIMIT_DISCOVERIES, LIMIT_DELAYED };

enum dsr_message {
    MESSAGE_REQUEST,
    MESSAGE_REPLY,
    MESSAGE_ERROR,
    MESSAGE_ACK_REQUEST,
    MESSAGE_ACK,
    MESSAGE_DATA,
    DSR_MESSAGES
};

enum dsr_drop {
    DROP_MALFORMED,
    DROP_UNKNOWN_OPTION,
    DROP_NOT_FOR_US,
    DROP_NO_ROUTE,
    DROP_TTL,
    DROP_TOO_BIG,
    DSR_DROPS
};

struct dsr_counters {
    uint64_t sent[DSR_MESSAGES], received[DSR_MESSAGES], dropped[DSR_DROPS];
    uint64_t searches, searches_failed, links_broken, salvaged, fragmented;
    uint64_t cached_replies, gratuitous_replies, header_bytes;
};

/* A link cache, with the tree of the shortest routes through it. */
struct route_cache {
    struct hash nodes, links;
    struct list all_nodes;
    bool tree_is_stale;
};

#define MAX_PIGGYBACKED_ERRORS 4

struct dsr {
    struct engine engine;
    struct list ifaces; /* those that are up */
    struct route_cache cache;
    struct timer review;       /* runs after the cache has changed */
    struct idset destinations; /* that we have sent to, and have a route to */

    struct list discoveries;
    struct hash discoveries_by_target;
    struct ratelimit own_request_rate, proxy_request_rate;
    uint16_t last_request_id, last_fragment_id;
    /* The last Route Errors about our own routes. They go out with our requests (3.4.4). */
    struct recent_error {
        struct dsr_error error;
        uint64_t at_us;
    } errors[MAX_PIGGYBACKED_ERRORS];

    /* What we have lately done, and will not do again yet. */
    struct cache requests_seen, errors_sent, gratuitous_replies_sent;
    struct packet_queue delayed;  /* by jitter */
    struct packet_queue stranded; /* whose next hop has just been found unreachable */
    struct timer salvage;

    struct dsr_counters counters;
};

struct dsr_iface {
    struct list link;
    struct iface *shared;
};

struct dsr_neighbour {
    struct neighbour *shared;
    struct timer expiry;

    /* Route Maintenance. */
    struct packet_queue maintenance_buffer;
    struct timer maintenance;
    uint64_t heard_us, sent_us, confirmed_us, acked_us; /* each is 0 for never */
    uint64_t awaited_since_us; /* of a confirmation; 0 if none is awaited */
    bool awaits_ack;           /* the link layer's will not do */
    bool has_link_layer_acks;
    uint32_t driver_failures, lost_frames; /* ever, and since the last confirmation */
    uint16_t ack_request_id, acked_id;
    uint64_t ack_requested_us;

    uint64_t blacklisted_us;          /* 0 unless it is on the blacklist (4.6) */
    struct packet_queue held_request; /* at most one, while the link is tested */
};

/* A destination's entry. Its route is read from the cache. */
struct dsr_route {
    uint64_t digest; /* of the route that monitors know of, or 0 */
};

static inline struct dsr *dsr_of(const struct engine *engine)
{
    return (struct dsr *)engine;
}

static inline const struct dsr_settings *settings_of(const struct dsr *dsr)
{
    return dsr->engine.settings;
}

static inline struct dsr_iface *dsr_iface_of(const struct iface *iface)
{
    return (struct dsr_iface *)iface->state;
}

static inline struct dsr_neighbour *dsr_neighbour_of(const struct neighbour *neighbour)
{
    return (struct dsr_neighbour *)neighbour->state;
}

static inline uint64_t dsr_now_us(const struct dsr *dsr)
{
    return engine_now_us(&dsr->engine);
}

static inline bool dsr_owns(const struct dsr *dsr, uint32_t number)
{
    const struct addr addr = dsr_addr_of(number);

    return engine_owns_address(&dsr->engine, &addr);
}

static inline uint32_t iface_number(const struct iface *iface)
{
    return dsr_number_of(&iface->ipv4);
}

static inline bool iface_works(const struct iface *iface)
{
    return iface->up && iface->carrier;
}

/* Whether we stand in for an address outside the DSR network. */
static inline bool dsr_is_exit_for(const struct dsr *dsr, uint32_t number)
{
    const struct addr addr = dsr_addr_of(number);
    const enum address_place place = engine_place_of(&dsr->engine, &addr);

    return place == PLACE_EXIT || place == PLACE_SUBNET;
}
