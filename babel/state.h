/* The engine's data (RFC 8966 3.2), which all its files share. */
#pragma once

#include "babel/settings.h"
#include "babel/wire/decode.h"
#include "babel/wire/encode.h"
#include "common/base/idmap.h"
#include "common/node/link_auth.h"

#define BABEL_MAX_SOURCES_PER_PREFIX 256
/* Routes that the `in` filter denies are kept only so that we can say so. */
#define BABEL_MAX_FILTERED_ROUTES 10000

/*
 * Added to the cost of a link that has stopped answering probes. Any other path then wins, and
 * traffic that has none stays on the link, which may only be slow.
 */
#define LAST_RESORT_COST 8192

/* An urgent update is sent at once and then at each later stage. */
enum repeat_stage { REPEAT_WAITING, REPEAT_EVERYWHERE, REPEAT_IF_LOSSY, REPEAT_STAGES };

struct babel {
    struct engine engine;
    const struct babel_settings *settings;
    uint64_t router_id;
    uint16_t seqno;
    bool has_resumed;
    uint64_t longest_hold_us; /* of any interface so far */

    struct list ifaces; /* those that are up */
    size_t iface_count;
    struct pool routes, sources;
    size_t filtered_routes;
    struct hash requests;
    struct expiry_block **expiry_blocks;
    size_t expiry_block_count;
    struct idset repeats[REPEAT_STAGES];
    struct timer repeat_timer;
    struct hash route_channels; /* for the routes that have any */
    size_t sender_count;

    uint64_t verdicts[VERDICT_COUNT];
    struct log_limit packet_log;
};

/* A packet being filled for one destination. */
struct outbox {
    struct babel_iface *iface;
    struct addr destination;
    bool has_hello;
    bool is_urgent;         /* so it must not wait behind others */
    struct encoder encoder; /* has no buffer while empty */
    struct timer timer;
};

/* The neighbours that are configured by address, in order. */
struct peer_list {
    struct addr *addrs;
    size_t count;
};

/* The prefixes that have changed lately, in two generations. */
struct recent_changes {
    struct idset young, old;
    uint8_t rounds;       /* since the generations last moved up */
    uint8_t full_rounds;  /* since a neighbour last lacked everything */
    uint64_t full_due_us; /* when the whole table must be sent in any case */
    uint64_t send_errors; /* as of the last round */
};

struct sparse {
    bool is_on;
    uint64_t newcomer_us, restless_since_us;
    uint64_t promised_until_us;
};

/* What neighbours must acknowledge before we may forget that we announced it. */
struct lapses {
    struct idset ids; /* not yet handed to the neighbours */
    struct timer timer;
    uint64_t relevant_until_us; /* to a neighbour that we do not know yet */
};

/* The updates since we last asked for an acknowledgment, or had no need to. */
struct window {
    uint32_t updates;
    uint64_t began_us;
    struct timer timer; /* armed while we wait for the answers */
};

struct babel_iface {
    struct list link;
    struct babel *babel;
    struct iface *shared;
    struct link_params params;
    struct link_auth auth;
    struct peer_list peers;
    struct outbox outbox;
    struct list backlog;
    size_t backlog_bytes;
    struct timer backlog_timer;

    uint16_t hello_seqno;
    bool has_resumed, has_greeted;
    uint8_t early_hellos, hellos_since_ihus;
    struct ratelimit early_hello_rate;
    struct timer hello_timer;

    /* Sets of prefix ids. */
    struct idset announced; /* a neighbour here may hold our route */
    struct idset triggered;
    uint32_t dump_position; /* IDSET_END between dumps */
    bool dump_is_full, dump_again, dump_wanted;
    struct ratelimit dump_rate;
    struct timer dump_timer, burst_timer;
    uint64_t next_burst_us;
    struct window window;
    struct sparse sparse;
    struct recent_changes recent;
    struct lapses lapses;
};

/* One kind of Hello, multicast or unicast, from one neighbour. */
struct hello_stream {
    struct babel_neighbour *neighbour;
    struct reception *history;
    uint16_t expected_seqno;
    uint16_t interval_cs; /* 0 until it promises one */
    uint16_t excused;     /* the Hellos that may have come while we were restarting */
    struct timer timer;
};

/* The lapses that one neighbour has yet to acknowledge. */
struct debt {
    struct idset unsent, sent;
    uint64_t due_us; /* if it is total, when we may ask again */
    uint16_t opaque;
    bool is_total; /* it must forget all our routes, and cannot use the link until it has */
    struct timer timer;
};

struct next_hop {
    struct addr addr;
    uint32_t users;
};

struct babel_neighbour {
    struct neighbour *shared;
    struct babel_iface *iface;
    struct hello_stream multicast, unicast;
    uint16_t rxcost, txcost, cost;
    uint16_t least_txcost; /* so far */
    uint16_t hello_seqno;  /* of our Unicast Hellos */
    bool table_requested;
    bool lost_updates;     /* and its next full one may be far off */
    uint16_t table_opaque; /* of our last request for it */
    bool is_awaited;       /* by the link's window */
    bool has_acknowledged; /* ever */
    uint8_t timeouts;      /* of the window, in a row */
    struct echo echo;      /* for our next IHU */
    uint64_t damping_us, damped_until_us;
    struct timer ihu_timer;
    struct idset routes;    /* the ids of the prefixes that it has a route for */
    struct idmap shortcuts; /* to those that were found far down their prefix's list */
    struct next_hop *next_hops;
    uint16_t next_hop_count;
    struct outbox outbox;
    struct debt debt;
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
    bool denied : 1;  /* by the install filter, or for its source prefix */
    bool is_kept : 1; /* it stays selected, although its last update was unfeasible */
    bool was_finite : 1;
    bool has_history : 1; /* its metric has changed since its first second */
    bool asked_for_seqno : 1;
    bool asked_for_update : 1;
    bool is_dated : 1; /* it is not being refreshed, so the journal needs its expiry */
    bool has_channels : 1;
    bool owns_entry : 1; /* the kernel has it, or the hold that followed its retraction */
    bool is_listed : 1;  /* observers know of it */
    bool has_news : 1;   /* for them */
};

/* A feasibility distance. */
struct babel_source {
    struct babel_source *next;
    uint64_t router_id;
    uint32_t expires_ds;
    uint16_t seqno, metric;
};

#define LEAD_BITS 11

struct babel_dest {
    struct babel_route *routes; /* the selected one is first */
    struct babel_source *sources;
    /* The last change that was worth a triggered update. The id is 0 after a retraction. */
    uint64_t told_router_id;
    uint32_t hold_until_ds; /* 0 unless recently retracted */
    uint16_t told_metric;
    /* The selected route's metric may rise by less than this, and no other needs looking at. */
    uint16_t lead : LEAD_BITS;
    bool has_forwarded_request : 1; /* ever */
    bool hold_blocks : 1;           /* the hold keeps packets off shorter prefixes */
    bool update_owed : 1;
    bool is_saved : 1, has_unsaved_change : 1;
};

static inline struct babel_iface *babel_iface_of(const struct iface *iface)
{
    return (struct babel_iface *)iface->state;
}

static inline struct babel_neighbour *babel_neighbour_of(const struct neighbour *neighbour)
{
    return (struct babel_neighbour *)neighbour->state;
}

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

/* Never early. */
static inline uint32_t babel_deadline_ds(const struct babel *babel, uint64_t delay_us)
{
    return (uint32_t)((babel_now_us(babel) + delay_us + DECISECOND_US - 1) / DECISECOND_US);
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

static inline bool babel_has_room(const struct babel *babel, enum limit limit, size_t count)
{
    return count < node_limit(babel->engine.node, limit);
}

#define babel_log_limited(babel, limit, ...)                                                       \
    log_limited((babel)->engine.log, LEVEL_WARNING, &(babel)->limit, babel_now_us(babel),          \
                __VA_ARGS__)
