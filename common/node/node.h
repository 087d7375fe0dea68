/* One router: its engines and the tables that they share. Hosts drive it; engines never see it. */
#pragma once

#include "common/base/idmap.h"
#include "common/node/history.h"
#include "common/node/input/device_reports.h"
#include "common/node/input/drain.h"
#include "common/node/input/iface.h"
#include "common/node/input/iface_set.h"
#include "common/node/journal.h"
#include "common/node/link/names.h"
#include "common/node/link/neighbour.h"
#include "common/node/link/peers.h"
#include "common/node/observer.h"
#include "common/node/on_demand/cloud.h"
#include "common/node/rib/allowed_ips.h"
#include "common/node/rib/exit.h"
#include "common/node/rib/fib.h"
#include "common/node/rib/placement.h"
#include "common/node/rib/redistribute.h"
#include "common/node/rib/selection.h"
#include "common/node/rib/uplink.h"
#include "common/node/rib/uplink_check.h"
#include "common/node/settings/settings.h"

enum node_phase { NODE_CREATED, NODE_RUNNING, NODE_STOPPED };

struct node {
    struct host *host;
    const struct node_settings *settings;
    enum node_phase phase;
    uint64_t started_us;

    struct list devices;
    struct hash devices_by_index, neighbours;
    uint32_t last_neighbour_serial;
    uint64_t lost_neighbours;
    struct dest_table dests;
    struct fib fib;
    struct cloud cloud;
    struct history history;

    uint64_t refusals[LIMIT_COUNT], refused_ifaces, failed_links, memory_shortages;
    struct timer catch_up; /* runs after a shortage of memory */
    struct log_limit neighbour_log, limit_log;
    struct list engines; /* those that have ever had an interface */

#if !DVMESH_COMPACT
    struct list ifaces;
    struct hash ifaces_by_name;
    struct idmap xroutes;  /* by prefix id: the list of the host's own addresses and routes */
    struct idset exported; /* the ids that may have one */
    struct cache names, skipped;
    struct allowed_ips allowed_ips;
    struct uplink uplink;
    struct uplink_check uplink_checks[FAMILY_COUNT];
    enum exit_kind exits[FAMILY_COUNT];
    bool has_backbone; /* an interface runs a proactive engine */
    struct drain drain;
    struct journal journal;

    struct observer_set observers;
    struct status *status; /* NULL unless it is shared, or somebody is looking at the mesh */
    struct peers peers;
    struct {
        uint64_t sent, answered, relayed, refused;
        uint32_t serial; /* of the last walk or trace */
    } status_counters;
#endif
};

/* The host and the settings must outlive the node. */
struct node *node_create(struct host *host, const struct node_settings *settings);
/* A route that an earlier daemon left. Returns false if the host should remove it. */
bool node_adopt_route(struct node *node, const struct prefix *prefix, const struct prefix *source,
                      struct route_target target);
/* Call it once the host has reported its devices and routes, before any timer has run. */
bool node_start(struct node *node, struct error *error);
/*
 * Applies all of the settings or none. On success the earlier ones may be freed. Unless
 * `is_reload`, the filters and the table numbers must be unchanged.
 */
bool node_reconfigure(struct node *node, const struct node_settings *settings, bool is_reload,
                      struct error *error);
/* A stop that leaves everything for the next daemon. Only node_destroy() may follow. */
void node_hand_over(struct node *node);
/* A clean stop is these two, with no timer run in between. The second removes our routes. */
void node_say_goodbye(struct node *node);
void node_stop(struct node *node);
/* Sends nothing and leaves the kernel as it is, just as a crash would. */
void node_destroy(struct node *node);
void node_receive(struct node *node, const struct datagram *datagram);

#define for_each_engine(item, node) list_for_each(item, &(node)->engines, struct engine, link)

/* By its index in the settings. NULL if it has never had an interface. */
static inline struct engine *node_engine(const struct node *node, size_t index)
{
    for_each_engine(engine, node) {
        if (engine->index == index)
            return engine;
    }
    return NULL;
}

/* That of the first engine that has one, or 0. */
static inline uint64_t node_router_id(const struct node *node)
{
    for_each_engine(engine, node) {
        if (engine->router_id)
            return engine->router_id;
    }
    return 0;
}

static inline enum layer engine_layer(const struct engine *engine)
{
    return engine->ops->on_demand ? LAYER_CLOUD : LAYER_BACKBONE;
}

static inline bool engine_is_configured(const struct engine *engine)
{
    return settings_use_engine(engine->node->settings, engine->index);
}

static inline uint64_t node_now_us(const struct node *node)
{
    return node->host->timers->now_us;
}

#define node_log_limited(node, level, limit, ...)                                                  \
    log_limited((node)->host->log, level, limit, node_now_us(node), __VA_ARGS__)
