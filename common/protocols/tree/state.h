/*
 * The engine's data, which all its files share.
 *
 * One invariant rules out loops among parents: a node's distance only ever gets better, and it
 * takes a parent only if that has a better one. A parent that restarts has lost its children, and
 * takes nothing from them until they join again.
 */
#pragma once

#include "common/base/packet_queue.h"
#include "common/protocols/tree/settings.h"
#include "common/protocols/tree/wire.h"

/* A join or a report is repeated after this long without a reply. */
#define RETRY_US MILLISECONDS(100)
/* A node with no children sends one beacon in this many intervals. */
#define IDLE_INTERVALS 5
#define FRESH_INTERVALS 3

enum tree_drop { DROP_MALFORMED, DROP_STRANGER, DROP_NO_ROUTE, DROP_WAITED, TREE_DROPS };

/* Our link to our parent. */
struct association {
    struct tree_neighbour *parent; /* NULL for none */
    uint32_t id;
    uint16_t sent, allowed; /* counters of upward packets */

    /* The prefixes of our subtree that have changed: since the last report, and in it. */
    struct idset unreported, unacknowledged;
    bool has_lost_change; /* for lack of memory, so we must join anew */
    uint32_t serial;
    unsigned tries; /* of the last report, which is unanswered; else 0 */
    struct timer timer;
};

/* A join that has not been answered yet. We stay with any parent that we have meanwhile. */
struct join {
    struct tree_neighbour *candidate; /* NULL for none */
    uint32_t id;
    unsigned tries;
    struct timer timer;
};

/* A packet that waits for a window. */
struct upward_packet {
    struct queued_packet queued;
    uint8_t ttl; /* with which it is to leave */
};

struct tree {
    struct engine engine;
    struct list ifaces; /* those that are up */
    struct list neighbours;
    uint32_t instance;
    struct dest *default_route;

    bool is_root, is_connected;
    struct tree_root root; /* or our vote, as in struct tree_status */
    uint8_t vote_hops, rank;
    struct tree_distance distance;
    uint32_t highest_seqno;
    bool holds_seqno; /* so that a better parent becomes feasible */
    uint64_t disconnected_us, elected_at_us, listen_until_us, rank_due_us;
    uint64_t joined_us;
    uint64_t move_at_us; /* when we leave our parent for a better one; 0 if there is none */
    bool is_serving;
    bool lacks_own_prefix; /* there was no room for it in the table */

    struct association association;
    struct join join;
    struct list children;
    unsigned child_count;
    struct packet_queue upward;

    struct timer review, beacon;
    struct tree_status advertised;
    bool is_beacon_wanted;

    uint64_t sent[TREE_TYPES], received[TREE_TYPES], dropped[TREE_DROPS];
    uint64_t parent_changes, elections_won, window_waits;
    struct log_limit log_limit;
};

struct tree_iface {
    struct list link;
    struct iface *shared;
};

/* A neighbour's link to us, while it is our child. */
struct child {
    struct list link;
    uint32_t association; /* 0 if it is no child */
    uint32_t serial;      /* of its last report */
    uint16_t received, allowed;
    uint64_t confirm_by_us; /* until then it may still name its old parent */
    struct idset subtree;
};

struct tree_neighbour {
    struct list link;
    struct tree *tree;
    struct neighbour *shared;
    struct tree_status status;
    uint64_t status_us; /* when that came; 0 if the link has failed since */
    uint64_t beacon_us, avoid_until_us;
    int signal_dbm;  /* smoothed; 0 if unknown */
    unsigned probes; /* since it was last heard */
    struct timer silence;
    struct child child;
};

/* A prefix of our subtree. Several children may report it for a while, after a node has moved. */
struct tree_route {
    struct tree_neighbour *child; /* the one that added it last */
    bool is_own;
};

static inline struct tree *tree_of(const struct engine *engine)
{
    return container_of(engine, struct tree, engine);
}

static inline const struct tree_settings *tree_settings_of(const struct tree *tree)
{
    return tree->engine.settings;
}

static inline struct tree_iface *tree_iface_of(const struct iface *iface)
{
    return (struct tree_iface *)iface->state;
}

static inline struct tree_neighbour *tree_neighbour_of(const struct neighbour *neighbour)
{
    return (struct tree_neighbour *)neighbour->state;
}

static inline struct tree_route *tree_route_of(const struct tree *tree, const struct dest *dest)
{
    return dest_state(&tree->engine, dest);
}

static inline uint64_t tree_now_us(const struct tree *tree)
{
    return engine_now_us(&tree->engine);
}

static inline uint64_t beacon_interval_us(const struct tree *tree)
{
    return MILLISECONDS(tree_settings_of(tree)->beacon_interval_ms);
}

static inline bool is_parent(const struct tree_neighbour *neighbour)
{
    return neighbour->tree->association.parent == neighbour;
}

static inline bool is_child(const struct tree_neighbour *neighbour)
{
    return neighbour->child.association;
}

/* Whether its status is recent enough to act on. */
static inline bool is_fresh(const struct tree_neighbour *neighbour)
{
    return neighbour->status_us &&
           tree_now_us(neighbour->tree) - neighbour->status_us <
               FRESH_INTERVALS * MILLISECONDS(neighbour->status.interval_ms);
}

/* It has said that it has a root, since we lost ours. */
static inline bool shows_working_tree(const struct tree_neighbour *neighbour)
{
    return neighbour->status.is_connected &&
           neighbour->status_us > neighbour->tree->disconnected_us;
}

static inline bool is_in_subtree(const struct tree_route *route)
{
    return route->is_own || route->child;
}

static inline bool has_room_for_child(const struct tree *tree)
{
    const struct tree_settings *settings = tree_settings_of(tree);

    return tree->is_connected && tree->distance.layer < settings->max_layers &&
           tree->child_count < settings->max_children;
}

/* Anything is better than none. A root's rank may change, which does not make it another root. */
static inline bool root_is_better(const struct tree_root *a, const struct tree_root *b)
{
    if (!addr_is_set(&a->addr) || addr_equal(&a->addr, &b->addr))
        return false;
    return !addr_is_set(&b->addr) || a->rank > b->rank ||
           (a->rank == b->rank && memcmp(&a->addr, &b->addr, sizeof a->addr) < 0);
}

/* The delay lets news gather, and keeps neighbours from sending at the same moment (RFC 5148). */
static inline void review_soon(struct tree *tree)
{
    const uint64_t most_us = beacon_interval_us(tree) / 5;

    if (tree->review.deadline_us > tree_now_us(tree) + most_us)
        timer_in(&tree->review, random_between(tree->engine.random, most_us / 8, most_us));
}

#define for_each_tree_neighbour(item, tree)                                                        \
    list_for_each(item, &(tree)->neighbours, struct tree_neighbour, link)
#define for_each_child(item, tree)                                                                 \
    list_for_each_safe(item, &(tree)->children, struct tree_neighbour, child.link)
#define tree_log(tree, ...)                                                                        \
    log_limited((tree)->engine.log, LEVEL_INFO, &(tree)->log_limit, tree_now_us(tree), __VA_ARGS__)
