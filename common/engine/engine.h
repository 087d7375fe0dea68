/*
 * How a routing protocol registers with the node, and what every engine gets from it: time,
 * randomness, memory and the log. The headers in this folder, common/auth/auth.h and common/base
 * are all that an engine may include.
 *
 * An engine does no I/O, reads no clock and has no globals. It keeps its state in memory that the
 * node allocates beside each interface, neighbour and prefix.
 */
#pragma once

#include "common/base/cache.h"
#include "common/base/log.h"
#include "common/base/memory.h"
#include "common/base/option.h"
#include "common/base/random.h"
#include "common/base/record.h"
#include "common/base/timer.h"
#include "common/engine/link.h"
#include "common/engine/route.h"
#include "common/engine/show.h"
#include "common/engine/state.h"

struct cloud_settings;

/* The first member of each engine's own structure. The node fills it in. */
struct engine {
    const struct engine_ops *ops;
    const void *settings;
    const uint32_t *limits; /* indexed as in `ops->limits` */
    const struct filters *filters;
    const struct keyring *keyring;
    struct timers *timers;
    struct random *random;
    struct logger *log;
    struct dest_table *dests;
    bool has_begun;
    bool takes_routes;  /* from other engines, by some `redistribute` rule */
    uint64_t router_id; /* the engine sets it, if its protocol has one */

    /* The rest is private to the node. */
    struct node *node;
    struct list link;
    uint8_t index;
    uint64_t *refusals; /* at each limit */
    struct dest_slot dest_slot;
};

/* The forwarding loops that a protocol may admit to. The simulator fails on any other. */
enum loop_kind {
    LOOP_FORBIDDEN,
    LOOP_SEVERAL_ORIGINS,   /* several routers originate the prefix */
    LOOP_AFTER_REBOOT,      /* through a router that has just lost its state */
    LOOP_AFTER_TWO_REBOOTS, /* the originator has just lost its sequence number twice */
    LOOP_TRANSIENT,         /* routers have not yet heard of the same change */
    LOOP_KINDS,
};

/* A counter of the engine's status that a trial sums over all nodes. */
struct trial_counter {
    const char *in_status, *in_results;
};

/* The rows for an engine whose packets wait in the node's send buffer. */
#define SEND_BUFFER_TRIAL_COUNTERS                                                                 \
    { "cloud.discoveries.count", "discoveries" },                                                  \
    {                                                                                              \
        "cloud.discoveries.total_ms", "discovery_ms"                                               \
    }

/* What the simulator and the lab need to know about a protocol. All of it is optional. */
struct trial_info {
    /* The interface parameters for a wire and for a radio, and the one that takes a channel. */
    const char *wire_parameters, *radio_parameters, *channel_parameter;
    /* Configuration lines that turn off this engine's own additions to its specification. */
    const char *plain_config;
    /* The values of `variant_option`, until it returns NULL. Each can be run as a protocol. */
    const char *(*variant)(size_t index);
    const char *variant_option;
    const struct trial_counter *counters; /* ends with an empty row */
    const uint8_t *data_types; /* the first byte of each message that carries data; ends with 0 */
    bool permitted_loops[LOOP_KINDS];
    uint64_t reboot_window_us; /* for how long after a reboot a loop can be due to it */
};

/* A row of `limits`. `counter` is the field under "over_limit" that counts refusals. */
#define LIMIT_OPTION(word, counter, index, least, most, usual)                                     \
    .name = (word), .type = &config_number, .offset = (index) * sizeof(uint32_t), .min = (least),  \
    .max = (most), .default_text = #usual,                                                         \
    .refusal_counter = UNLESS_COMPACT("over_limit." counter)

struct engine_ops {
    const char *name;
    const char *state_name; /* tells its state file from other engines'; NULL if it has none */
    uint8_t preference;     /* between engines that offer one prefix, the lower wins */
    bool counts_crossings;  /* so it can exchange routes with another engine that does */
    const struct on_demand_ops *on_demand; /* NULL for a proactive engine; see packet.h */
    const struct resume_ops *resume;       /* NULL if it always starts cold */
    struct trial_info trial;

    /* Option tables. A keyword that several engines have sets all of them. */
    const struct config_option *options, *iface_options;
    const struct config_option *limits; /* row n has the index n */
    /* Optional. Checks the settings as a whole. `cloud` is NULL unless it routes on demand here. */
    bool (*check)(const void *settings, const struct cloud_settings *cloud, bool is_border,
                  struct settings_fault *);
    /* Optional. Warns of settings that do nothing on one of its interfaces. */
    void (*advise)(const void *settings, const void *iface_settings, struct advice *);

    /* The node allocates these, zeroed. */
    size_t settings_size, iface_settings_size;
    size_t size, iface_size, neighbour_size, dest_size;

    /* The node makes and starts an engine only once the configuration gives it an interface. */
    void (*start)(struct engine *);
    /* Optional. Follows start(), once the journal is restored. */
    void (*begin)(struct engine *);
    /* Optional. Its settings, filters and keyring have been replaced, and may differ. */
    void (*reconfigure)(struct engine *);
    /* Optional. Follows a reload, once its interfaces are in order: filters may have changed. */
    void (*refilter)(struct engine *);
    /* Tells the neighbours and saves state. Interfaces go down next. */
    void (*stop)(struct engine *);
    /* Releases memory, and sends nothing. All interfaces are down. */
    void (*destroy)(struct engine *);

    /* Interfaces and neighbours: see link.h. */
    struct transport (*transport)(const void *settings);
    /* Why the engine cannot use an interface whose device is up, or NULL. */
    const char *(*iface_obstacle)(const struct engine *, const struct iface *);
    /* The keys of an interface that is up. Without this, one that has a `key` stays down. */
    const struct key_set *(*iface_keys)(const struct iface *);
    void (*iface_up)(struct engine *, struct iface *);
    /* Optional. Its MTU, channel or an address changed, or its carrier returned. */
    void (*iface_changed)(struct engine *, struct iface *);
    /* Optional. The kernel has stopped or resumed forwarding what arrives on it. */
    void (*forwarding_changed)(struct engine *, struct iface *, enum family);
    /* Optional. Its `drain` has changed. Traffic with another path must move there, with no loss.
     */
    void (*drain_changed)(struct engine *, struct iface *);
    /* With drain_changed(). What has yet to move, by neighbour. Data counts for `lately_us`. */
    void (*find_dependents)(struct iface *, enum drain_kind, uint64_t lately_us,
                            dependent_visitor *, void *context);
    /* Optional. Follows reconfigure(), for each interface that is up and stays. */
    void (*iface_reconfigured)(struct engine *, struct iface *);
    /* Optional. We are about to take it down, and it can still send. */
    void (*iface_leaving)(struct engine *, struct iface *);
    /* The interface may be freed on return. */
    void (*iface_down)(struct engine *, struct iface *);
    void (*datagram_received)(struct engine *, const struct datagram *);
    /*
     * Optional; without it there is no fast failover. Sends the neighbour a message that it must
     * answer at once. Returns false if the link is of no use anyway.
     */
    bool (*probe)(struct engine *, struct neighbour *);
    /* With probe(). The answer of liveness_has_failed() has changed. */
    void (*liveness_changed)(struct engine *, struct neighbour *);
    /*
     * The neighbour has answered none of the probes of liveness_verify(). An on-demand engine also
     * gets this if the data for a failed link keeps its route requests from leaving.
     */
    void (*link_broken)(struct engine *, struct neighbour *);
    /* Optional. ARP or neighbour discovery has confirmed the link both ways, or given up on it. */
    void (*link_probed)(struct engine *, struct neighbour *, bool confirmed);
    /* The entry is freed on return. */
    void (*neighbour_lost)(struct engine *, struct neighbour *);

    /* Routes: see route.h. */
    bool (*offer)(const struct engine *, const struct dest *, struct route_offer *);
    /* Returns whether the engine still keeps state in the entry. */
    bool (*dest_settled)(struct engine *, struct dest *);

    /* What an operator sees: see show.h. The first three add fields to the node's records. */
    void (*describe)(const struct engine *, struct record_sink *);
    void (*describe_iface)(const struct engine *, const struct iface *, struct record_sink *);
    void (*describe_neighbour)(const struct engine *, const struct neighbour *,
                               struct record_sink *);
    /* One record for each route, begun with describe_route() and ended by the engine. */
    void (*describe_routes)(const struct engine *, const struct dest *, struct record_sink *);
    /* A sentence for each route, made with explain(). Optional with explain_discovery(). */
    void (*explain_routes)(const struct engine *, const struct dest *, struct record_sink *);
    /* Why the link is not used, or NULL. */
    const char *(*neighbour_fault)(const struct neighbour *);
};

static inline uint64_t engine_now_us(const struct engine *engine)
{
    return engine->timers->now_us;
}

/* The engine's `dest_size` bytes for one prefix. */
static inline void *dest_state(const struct engine *engine, const struct dest *dest)
{
    return dest_slot_state(&engine->dest_slot, dest);
}

/* The metric with which the engine announces the prefix as its own, or METRIC_INFINITY. */
static inline uint16_t dest_origination_metric(const struct engine *engine, const struct dest *dest)
{
    if (dest->is_exported)
        return dest_export_metric(engine, dest);
    return engine->takes_routes ? dest_crossing_metric(engine, dest) : METRIC_INFINITY;
}

static inline bool dest_is_originated(const struct engine *engine, const struct dest *dest)
{
    return dest_origination_metric(engine, dest) != METRIC_INFINITY;
}

/* Bytes that nobody can guess. Fails early in a boot, while the system has too little entropy. */
bool engine_draw_secret(struct engine *engine, void *bytes, size_t size);

/*
 * Memory and limits. Each of these counts and logs a refusal, and `what` names the thing that was
 * refused. A table at its limit refuses what is new, and keeps what it has.
 */

/* Zeroed memory for dvmesh_free(), or NULL. */
void *engine_alloc(struct engine *engine, size_t size, const char *what);
/* cache_add(), with a failure counted. */
void *engine_cache_add(struct engine *engine, struct cache *cache, const void *key,
                       const char *what);
/* For an allocation that failed elsewhere, as in a pool or a set. */
void engine_lacked_memory(struct engine *engine, const char *what);
/* Whether a table that holds `count` is under its limit. */
bool engine_has_room(struct engine *engine, unsigned limit, size_t count, const char *what);
/* A table that holds `count` could not grow, whether for its limit or for lack of memory. */
void engine_no_room(struct engine *engine, unsigned limit, size_t count, const char *what);
/* A refusal at a smaller bound, `share`, that is counted with the limit. */
void engine_over_share(struct engine *engine, unsigned limit, const char *what, uint32_t share);
