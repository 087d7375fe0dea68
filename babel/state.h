/* The engine's data (RFC 8966 3.2), which all its files share. */
#pragma once

#include "babel/link/loss.h"
#include "babel/send/ranges.h"
#include "babel/settings.h"
#include "babel/wire/decode.h"
#include "babel/wire/encode.h"
#include "common/auth/auth.h"
#include "common/base/idmap.h"

#define BABEL_MAX_SOURCES_PER_PREFIX 256
/* Routes that the `in` filter denies are stored only so that `dvmeshctl` can explain them. */
#define BABEL_MAX_FILTERED_ROUTES 10000

/*
 * Added to the cost of a link that has stopped answering probes. Any other path then wins, and
 * traffic that has none stays on the link, which may only be slow.
 */
#define LAST_RESORT_COST 8192

/* A poor link may be the only one, so its cost must leave room for the rest of a path. */
#define MAX_ETX_COST 16384

/* The interval in a stopping router's last Hellos: so short that neighbours time it out at once. */
#define GOODBYE_INTERVAL_CS 10

#define REPEAT_GAP_US MILLISECONDS(100)

/* An urgent update is sent at once, and repeated REPEAT_GAP_US apart (RFC 8966 3.7.2). */
enum repeat_stage { REPEAT_WAITING, REPEAT_EVERYWHERE, REPEAT_IF_LOSSY, REPEAT_STAGES };

struct babel {
    struct engine engine;
    const struct babel_settings *settings;
    uint64_t router_id;
    uint16_t seqno;
    uint16_t reserved_seqno;        /* what the state file holds */
    uint16_t seqno_block;           /* how many seqnos that write reserved */
    uint64_t last_run_forgotten_us; /* when other routers no longer have our last run's seqno */
    bool has_resumed;
    uint64_t longest_hold_us; /* the longest hold time that any interface has had */

    struct list ifaces; /* those that are up */
    size_t iface_count;
    struct pool routes, sources;
    size_t filtered_routes;
    struct hash requests;
    struct expiry_block **expiry_blocks;
    size_t expiry_block_count;
    void (*on_expiry)(struct babel *, struct dest *); /* the handler of the blocks' timers */
    struct idset repeats[REPEAT_STAGES];
    struct timer repeat_timer;
    struct hash route_channels; /* for the routes that have any */
    size_t sender_count;

    uint64_t repairs_sent;
    uint64_t verdicts[VERDICT_COUNT];
    struct log_limit packet_log;
};

/* A packet being filled for one destination. */
struct outbox {
    struct babel_iface *iface;
    struct addr destination;
    bool has_hello;
    bool is_probe; /* or its answer. These are frequent, so they go without a Summary */
    struct number_range covered; /* the numbers of the updates in this packet */
    size_t last_tlv_bytes;
    struct encoder encoder; /* has no buffer while empty */
    struct timer timer;
};

/* The neighbours that are configured by address, sorted. */
struct peer_list {
    struct addr *addrs;
    size_t count;
};

enum priority {
    PRIORITY_URGENT, /* a retraction, a failure, a new origin or a seqno that was asked for */
    PRIORITY_NEW_ROUTE,
    PRIORITY_METRIC, /* the metric has changed significantly */
    PRIORITY_MINOR,
    PRIORITY_COUNT
};

/* The prefixes that wait to be announced on a link. */
struct update_queue {
    struct idset ids;
    uint32_t position;
    uint64_t due_us;
    uint64_t oldest_us, pass_began_us; /* oldest_us bounds how long any prefix has waited */
};

struct sent_summary {
    uint32_t epoch; /* 0 while updates are not numbered */
    uint32_t latest;
    /* The number and time of the latest retraction, and the prefixes that are still retracted. */
    uint32_t retracted;
    uint64_t retracted_us;
    struct idset retracted_ids;
    struct log_entry *log; /* the prefix that each number stood for, in order */
    uint32_t log_count, log_capacity;
    bool log_has_repeats;
    struct list requesters;  /* neighbours that wait for repairs */
    uint64_t repairs_due_us; /* when the next repair is due, ignoring the airtime budget */
    uint8_t repeats_left;
    struct timer repeat_timer;
};

/* Flow control: the updates sent since the current window began. */
struct window {
    uint32_t updates;
    uint64_t began_us;
    struct timer timer; /* armed while we wait for Acknowledgments */
};

struct babel_iface {
    struct list link;
    struct babel *babel;
    struct iface *shared;
    struct link_params params;
    struct link_auth auth;
    struct peer_list peers;
    struct outbox outbox;
    size_t backlog_bytes;

    uint16_t hello_seqno;
    bool has_resumed, has_sent_hello;
    uint8_t early_hellos, hellos_since_ihus;
    struct ratelimit early_hello_rate;
    struct timer hello_timer, extra_hello_timer;

    struct idset announced; /* the prefixes for which a neighbour here may hold our route */
    struct update_queue queues[PRIORITY_COUNT];
    struct list waiting_neighbours;
    uint64_t unicast_due_us;
    uint32_t dump_position; /* IDSET_END between dumps */
    bool dump_again, dump_wanted, dump_is_late;
    struct ratelimit dump_rate;
    struct timer dump_timer, burst_timer;
    uint64_t next_burst_us;
    uint64_t drained_us;         /* when its drain last changed */
    uint64_t neighbour_added_us; /* when a neighbour last appeared */
    struct window window;
    struct sent_summary summary;
    bool is_sparse;         /* no neighbour needs the periodic update */
    bool is_point_to_point; /* it has had only one neighbour in this epoch */
};

/* One kind of Hello, multicast or unicast, from one neighbour. */
struct hello_stream {
    struct babel_neighbour *neighbour;
    struct reception *history;
    uint16_t expected_seqno;
    uint16_t interval_cs; /* 0 until a scheduled Hello arrives */
    uint16_t missed;      /* Hello timeouts since the last Hello arrived */
    uint16_t allowance;   /* Hellos that we may have missed while restarting */
    struct timer timer;
};

struct refresh {
    uint64_t heard_us;
    uint32_t latest, retracted;
    uint16_t interval_cs; /* 0 if no refresh is waiting */
};

struct received_summary {
    uint32_t epoch; /* 0 if the neighbour does not number its updates */
    uint32_t latest;
    uint32_t checked; /* no update up to this number retracted a route that we still have */
    struct range_set missing;
    uint8_t unanswered;
    uint64_t asked_us;
    struct refresh waiting; /* a refresh that takes effect once retractions are repaired */
    uint32_t expires_ds;    /* when the routes that Summaries refresh expire */
    struct timer request_timer, overdue_timer;
};

/* How a neighbour's routes through us are refreshed. Its first Hello shows which it needs. */
enum refresh_kind { REFRESH_UNKNOWN, REFRESH_BY_UPDATES, REFRESH_BY_SUMMARY };

enum request_kind { OWN_SEQNO_REQUEST, FORWARDED_SEQNO_REQUEST, ROUTE_REQUEST, REQUEST_KINDS };

struct next_hop {
    struct addr addr;
    uint32_t users;
};

struct babel_neighbour {
    struct neighbour *shared;
    struct babel_iface *iface;
    struct hello_stream multicast, unicast;
    uint16_t rxcost, txcost, cost;
    uint16_t airtime_penalty; /* the part of the cost that is for a slow link */
    struct loss_estimate loss;
    bool last_hello_was_in_run; /* the Hello before it had also arrived */
    uint64_t loss_score_began_us;
    uint8_t loss_score; /* above 0 while it loses more Hellos than collisions would explain */
    uint8_t hellos_wanted, hellos_asked_for; /* per interval: by the neighbour, and by us */
    uint16_t advertised_rxcost;              /* in our last IHU */
    uint16_t hello_seqno;                    /* of our Unicast Hellos */
    bool table_requested;
    uint64_t drain_asked_us; /* when we last asked for its table to see if it has moved */
    bool has_said_goodbye;
    struct prefix twin_prefix;     /* it announces this under our router-id, though we do not */
    bool lost_updates;             /* we had no room for some, and must request its table again */
    uint16_t table_request_opaque; /* of the Acknowledgment Request sent with that request */
    bool ack_pending;              /* flow control is waiting for this neighbour */
    bool has_acknowledged;         /* ever */
    uint8_t ack_timeouts;          /* in a row */
    struct echo echo;              /* the timestamps to echo in our next IHU */
    uint64_t damping_us, damped_until_us;
    struct timer ihu_timer;
    uint64_t ihu_grace_us; /* how much longer contention may keep the last IHU */
    struct idset routes;   /* the ids of the prefixes that it has a route for */
    struct idset returned; /* our own that it announces back, by a path that is not drained */
    uint32_t selected_count;
    struct idmap route_index; /* by prefix id, for routes beyond MAX_LIST_WALK in their list */
    struct next_hop *next_hops;
    uint16_t next_hop_count;
    struct outbox outbox;
    struct idset unsent_requests[REQUEST_KINDS];
    struct list backlog;
    struct list waiting_link;
    bool is_waiting;
    enum refresh_kind refresh;
    struct received_summary summary;
    struct range_set repairs_wanted; /* the updates that it has asked us to send again */
    struct list requester_link;
};

/* Times in the per-route tables are in tenths of a second, which lets them fit in 32 bits. */
#define DECISECOND_US MILLISECONDS(100)

struct babel_route {
    struct babel_route *next;
    struct babel_neighbour *neighbour;
    uint64_t router_id;
    uint32_t expires_ds;
    uint32_t metric_changed_ds;
    uint16_t seqno, advertised_metric, interval_cs;
    uint16_t filter_metric;
    uint16_t metric;
    uint16_t smoothed_metric; /* as it was when the metric last changed */
    uint16_t next_hop_index;
    bool selected : 1;
    bool denied : 1;             /* by the install filter, or for its source prefix */
    bool is_kept_unfeasible : 1; /* it stays selected, although its last update was unfeasible */
    bool is_numbered : 1;        /* the neighbour's Summaries refresh it */
    bool was_finite : 1;
    bool is_smoothed : 1; /* hysteresis applies: its metric changed after its first second */
    bool seqno_requested : 1;
    bool update_requested : 1;
    bool is_stale : 1; /* its update is overdue, so the journal records its expiry */
    bool has_channels : 1;
    bool owns_entry : 1;   /* it is in the kernel, or the unreachable route that replaced it is */
    bool was_notified : 1; /* observers have been told of it */
    bool needs_notify : 1; /* it has changed since */
};

/* A feasibility distance. */
struct babel_source {
    struct babel_source *next;
    uint64_t router_id;
    uint32_t expires_ds;
    uint16_t seqno, metric;
};

#define METRIC_MARGIN_BITS 10

struct babel_dest {
    struct babel_route *routes; /* the selected one is first */
    struct babel_source *sources;
    /* What our last triggered update advertised. The router-id is 0 after a retraction. */
    uint64_t advertised_router_id;
    uint32_t hold_until_ds; /* 0 unless recently retracted */
    uint16_t advertised_metric;
    /* While the selected route's metric rises by less than this, selection need not run. */
    uint16_t metric_margin : METRIC_MARGIN_BITS;
    bool has_forwarded_request : 1; /* ever */
    bool was_originated : 1;        /* by us, ever */
    bool held_unreachable : 1;      /* an unreachable route is installed for the hold time */
    bool update_deferred : 1;
    bool is_saved : 1, has_unsaved_change : 1;
};

static inline struct babel *babel_of(const struct engine *engine)
{
    return (struct babel *)engine;
}

static inline struct babel_iface *babel_iface_of(const struct iface *iface)
{
    return (struct babel_iface *)iface->state;
}

static inline struct babel_neighbour *babel_neighbour_of(const struct neighbour *neighbour)
{
    return (struct babel_neighbour *)neighbour->state;
}

/* The link's first neighbour after NULL, and NULL after its last. */
static inline struct babel_neighbour *next_neighbour(const struct babel_iface *iface,
                                                     const struct babel_neighbour *previous)
{
    const struct list *head = &iface->shared->neighbours;
    struct list *link = previous ? previous->shared->link.next : head->next;

    return link == head ? NULL : babel_neighbour_of(container_of(link, struct neighbour, link));
}

#define for_each_neighbour(item, iface)                                                            \
    for (struct babel_neighbour *item = NULL; (item = next_neighbour(iface, item));)
#define for_each_route(item, state)                                                                \
    for (struct babel_route *item = (state)->routes; item; item = item->next)

static inline struct babel_dest *babel_dest_of(const struct babel *babel, const struct dest *dest)
{
    return dest_state(&babel->engine, dest);
}

static inline struct babel_route *selected_route(const struct babel_dest *state)
{
    return state->routes && state->routes->selected ? state->routes : NULL;
}

static inline uint64_t babel_now_us(const struct babel *babel)
{
    return engine_now_us(&babel->engine);
}

static inline uint32_t babel_now_ds(const struct babel *babel)
{
    return (uint32_t)(babel_now_us(babel) / DECISECOND_US);
}

/* Rounds up, so that nothing expires early. */
static inline uint32_t babel_deadline_ds(const struct babel *babel, uint64_t delay_us)
{
    return (uint32_t)((babel_now_us(babel) + delay_us + DECISECOND_US - 1) / DECISECOND_US);
}

/* For the next seconds, the host reads the link's packets at once. */
static inline void babel_expect_urgent_input(const struct babel_iface *iface)
{
    if (iface->shared->input_may_wait_us)
        iface->shared->input_may_wait_us = babel_now_us(iface->babel) + SECONDS(4);
}

/* RFC 8966 Appendix B: an IHU or an update is good for 3.5 of its intervals. */
static inline uint64_t validity_us(uint16_t interval_cs)
{
    return CENTISECONDS(interval_cs) * 7 / 2;
}

/* Whether a metric has risen so far that a link on the path must have failed. */
static inline bool rise_is_failure(uint16_t before, uint16_t after)
{
    return after - before > LAST_RESORT_COST / 2;
}

static inline bool babel_has_room(const struct babel *babel, enum babel_limit limit, size_t count)
{
    return count < babel->engine.limits[limit];
}

/* idset_add(), with a failure counted. */
static inline bool babel_add_id(struct babel *babel, struct idset *set, uint32_t id)
{
    if (idset_add(set, id))
        return true;
    engine_lacked_memory(&babel->engine, "a set of prefixes");
    return false;
}

/* array_resize(), with a failure counted. */
static inline void *babel_resize(struct babel *babel, void *array, size_t count, size_t size,
                                 const char *what)
{
    void *resized = array_resize(array, count, size);

    if (!resized)
        engine_lacked_memory(&babel->engine, what);
    return resized;
}

#define babel_log_limited(babel, limit, ...)                                                       \
    log_limited((babel)->engine.log, LEVEL_WARNING, &(babel)->limit, babel_now_us(babel),          \
                __VA_ARGS__)
