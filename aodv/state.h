/* The engine's data, which all its files share. */
#pragma once

#include "aodv/auth/auth.h"
#include "aodv/settings.h"
#include "aodv/wire/message.h"

#define MAX_PRECURSORS CAPACITY(8, 1)
/* Room for the state of any variants that combine. */
#define VARIANT_BYTES CAPACITY(12288, 8)
#define VARIANT_NEIGHBOUR_BYTES CAPACITY(192, 8)

/* At most `limit` events in any second, which a token bucket cannot promise. */
struct window {
    uint32_t limit, oldest;
    uint64_t at_us[MAX_RATELIMIT];
};

static inline uint64_t window_opens_us(const struct window *window)
{
    uint64_t oldest_us = window->at_us[window->oldest];

    /* The margin is for the time between our clock reading and the wire. */
    return oldest_us ? oldest_us + SECONDS(1) + MILLISECONDS(10) : 0;
}

static inline void window_record(struct window *window, uint64_t now_us)
{
    window->at_us[window->oldest] = now_us;
    window->oldest = (window->oldest + 1) % window->limit;
}

enum aodv_counter {
    SENT_RREQ,
    SENT_RREP,
    SENT_RERR,
    SENT_RREP_ACK,
    SENT_HELLO,
    RECEIVED_RREQ,
    RECEIVED_RREP,
    RECEIVED_RERR,
    RECEIVED_RREP_ACK,
    RECEIVED_HELLO,
    DISCOVERIES_BEGUN,
    DISCOVERIES_FAILED,
    REPAIRS_BEGUN,
    LINKS_BROKEN,
    AODV_COUNTERS,
};

#define SCAN_BUCKETS CAPACITY(1024, 16)

/* Running discoveries, counted by a hash of the sender and each port. */
struct port_counts {
    uint64_t good_until_us, good_until_discoveries;
    uint8_t by_source[SCAN_BUCKETS], by_destination[SCAN_BUCKETS];
};

struct isolation {
    uint8_t unanswered; /* requests since any neighbour last showed that it hears us */
    uint64_t since_us;
    struct timer timer;
};

struct aodv {
    struct engine engine;
    struct aodv_settings settings;
    struct list ifaces; /* those that are up */

    uint64_t started_us;
    uint32_t seqno, reserved_seqno, rreq_id, first_rreq_id;
    struct addr twin; /* an address of ours that another node was heard to use */
    uint64_t twin_heard_us;
    uint64_t reserve_again_us;    /* NEVER once the file has been written */
    bool has_resumed, is_serving; /* the reboot wait is over, in this run or the last */
    struct timer reboot_wait;
    uint64_t wait_limit_us; /* packets cannot prolong the wait past this */
    struct addr wait_prolonged_by;

    struct list routes;
    size_t route_count, valid_count, subnet_count;
    struct cache seen_requests, refused_requests;

    struct hash discoveries;
    struct list running_discoveries, failed_discoveries;
    struct timer rreq_queue_timer;
    struct port_counts port_counts;
    struct isolation isolation;

    struct hash pending_errors;
    struct list error_queue;
    struct timer error_timer;

    uint64_t use_read_us, active_until_us[FAMILY_COUNT];
    struct timer tick;

    uint64_t counters[AODV_COUNTERS], wire_faults[WIRE_FAULT_COUNT];
    struct aodv_auth_totals auth_totals;
    struct log_limit packet_log, discovery_log, wait_log;
    struct window rreq_window, proxy_window, rerr_window;

    struct variant *variants;
    size_t variant_route_bytes;
    uint64_t variant_state[VARIANT_BYTES / sizeof(uint64_t)];
};

struct aodv_iface {
    struct list link;
    struct iface *shared;
    uint64_t broadcast_us[FAMILY_COUNT]; /* our last broadcast, which counts as a Hello */
    struct aodv_auth auth;
};

struct shortcut {
    uint64_t since_us, heard_us; /* start and end of a run with no Hello lost, or 0 */
    uint8_t failures;            /* lost Hellos and unanswered probes */
    struct addr destination;     /* set while a probe is out */
};

struct aodv_neighbour {
    struct aodv *aodv;
    struct neighbour *shared;
    struct list routes; /* the valid ones through it */

    uint64_t confirmed_us;  /* the link last proved to work both ways */
    uint64_t used_until_us; /* until then, we count as sending data to it */
    uint64_t hello_us;      /* its last Hello; 0 if we are not expecting more */
    uint32_t hello_interval_ms;
    uint64_t blacklisted_until_us, last_probe_us;
    struct shortcut shortcut;
    enum drain_kind drain; /* as its last Hello said */

    uint64_t suspected_us; /* when the last suspicion began */
    unsigned probes_sent;
    bool owes_ack; /* we sent it a RREP with the A flag */
    const char *suspicion;
    struct timer silence_timer;
    uint64_t variant_state[VARIANT_NEIGHBOUR_BYTES / sizeof(uint64_t)];
};

/*
 * Precursors are stored by address, since a neighbour may be deleted before the routes that it
 * uses.
 */
struct precursors {
    struct {
        uint32_t ifindex;
        struct addr addr;
    } items[MAX_PRECURSORS];
    uint8_t count;
    bool everyone;
};

enum route_state {
    ROUTE_INVALID,
    ROUTE_VALID,
    ROUTE_EXIT, /* we answer for a destination outside the cloud */
};

enum seqno_state {
    SEQNO_NONE,
    SEQNO_KNOWN,
    /*
     * Incremented when the route broke (RFC 3561 6.11). It goes into RREQs, but never into a RREP.
     */
    SEQNO_RAISED,
};

/* RFC 3561 6.2 */
struct aodv_route {
    struct list link, neighbour_link;
    struct aodv *aodv;
    struct dest *dest;
    struct aodv_neighbour *next_hop; /* while valid */
    uint32_t seqno;
    uint8_t state;       /* enum route_state */
    uint8_t seqno_state; /* enum seqno_state */
    uint8_t hop_count;
    uint8_t advertised_hops; /* lowest hop count advertised with this seqno, or 0 */
    struct precursors precursors;

    uint64_t expires_us; /* while invalid, when it is deleted */
    uint64_t used_until_us;
    uint32_t drain_retry_s, drain_gap_s; /* for moving it off a drained next hop */
    uint64_t repairable_until_us;        /* 0 unless its RERR waits for a local repair */
    struct timer timer;

    /* A compact build ends here, since it has no journal, shows nothing and runs no variant. */
    uint64_t changed_us;      /* 0 while it is being made */
    uint64_t saved_expiry_us; /* the expiry last written to the journal */
    uint32_t last_ifindex;
    struct addr last_next_hop;
    const char *invalid_because;
    uint64_t variant_state[];
};

static inline struct aodv *aodv_of(struct engine *engine)
{
    return container_of(engine, struct aodv, engine);
}

static inline struct aodv_iface *aodv_iface_of(const struct iface *iface)
{
    return (struct aodv_iface *)iface->state;
}

static inline struct aodv_neighbour *aodv_neighbour_of(const struct neighbour *neighbour)
{
    return (struct aodv_neighbour *)neighbour->state;
}

static inline struct aodv_route *aodv_route_of(const struct engine *engine, const struct dest *dest)
{
    return dest ? *(struct aodv_route **)dest_state(engine, dest) : NULL;
}

static inline const struct addr *neighbour_addr(const struct aodv_neighbour *neighbour)
{
    return &neighbour->shared->key.addr;
}

/*
 * Fast failover has declared the link failed. Its routes stay valid, but any other route is
 * preferred.
 */
static inline bool link_has_failed(const struct aodv_neighbour *neighbour)
{
    return liveness_has_failed(neighbour->shared);
}

static inline bool link_is_suspected(const struct aodv_neighbour *neighbour)
{
    return liveness_is_verifying(neighbour->shared);
}

static inline bool link_is_drained(const struct aodv_neighbour *neighbour)
{
    return neighbour->drain == DRAIN_LINK || neighbour->shared->iface->drain == DRAIN_LINK;
}

/* A drained node still takes the packets that are for itself. */
static inline bool route_is_drained(const struct aodv_route *route)
{
    return link_is_drained(route->next_hop) || (route->next_hop->drain && route->hop_count > 1);
}

static inline bool link_is_proven(const struct aodv_neighbour *neighbour)
{
    return neighbour->shared->usable && !link_has_failed(neighbour) && !link_is_drained(neighbour);
}

/* Whether a RREQ began with a TTL of NET_DIAMETER. */
static inline bool is_widest_ring(const struct aodv *aodv, unsigned ttl, unsigned hop_count)
{
    return ttl + hop_count >= aodv->settings.net_diameter;
}

static inline uint64_t aodv_now_us(const struct aodv *aodv)
{
    return engine_now_us(&aodv->engine);
}

static inline uint64_t aodv_after_ms(const struct aodv *aodv, uint64_t delay_ms)
{
    return aodv_now_us(aodv) + MILLISECONDS(delay_ms);
}

/* RFC 3561 6.13 */
static inline bool aodv_is_waiting(const struct aodv *aodv)
{
    return timer_is_armed(&aodv->reboot_wait);
}

#define aodv_log_limited(aodv, level, limit, ...)                                                  \
    log_limited((aodv)->engine.log, level, &(aodv)->limit, aodv_now_us(aodv), __VA_ARGS__)
