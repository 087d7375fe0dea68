/*
 * An engine's routes: the one prefix table, the offers that go to the kernel, and the filters.
 *
 * A route reaches the kernel in three steps. The engine calls dest_changed(). Later, the node
 * collects every engine's offer() and installs the winner. Then it calls dest_settled(), and only
 * from then on may the engine advertise the route.
 */
#pragma once

#include "common/base/addr.h"
#include "common/base/hash.h"
#include "common/base/idset.h"
#include "common/base/pool.h"

#define METRIC_INFINITY 0xffff
#define MAX_OTHER_HOPS 2
/* What each crossing from another protocol adds to the metric with which a route is originated. */
#define CROSSING_METRIC 4096
#define MAX_CROSSINGS 7

struct engine;
struct filters;
struct iface;
struct neighbour;

/* Proactive and on-demand routes go in different kernel tables, so a prefix can have both. */
enum layer { LAYER_BACKBONE, LAYER_CLOUD, LAYER_COUNT };

/* An entry of the prefix table. dest_state() gives an engine's own state for it. */
struct dest {
    struct hash_link link;
    /* This and `error` are private to the node. */
    const struct route_target *installed[LAYER_COUNT]; /* what the kernel has from us */

    uint32_t id : 30;         /* small and reused, so that sets of entries can be bitmaps */
    uint32_t has_source : 1;  /* it is only for packets from some prefix (RFC 9079) */
    uint32_t is_exported : 1; /* it is an address or a route of the host's own, and is announced */
    struct prefix prefix;
    uint8_t error[LAYER_COUNT]; /* errno, if the kernel refused the best offer */
};

#if DVMESH_COMPACT
typedef uint16_t prefix_count;
#else
typedef uint32_t prefix_count;
#endif

struct dest_table {
    struct hash by_prefix;                /* entries with no source */
    struct hash by_source, source_groups; /* the others, and their lists by prefix */
    struct dest **by_id;
    uint32_t id_count, id_capacity;
    struct idset free_ids;
    struct pool pool, sourced_pool;
    prefix_count ipv4_by_length[32 + 1], ipv6_by_length[ADDR_MAX_BITS + 1];
};

static inline bool dest_table_has_length(const struct dest_table *table, enum family family,
                                         unsigned length)
{
    return length <= family_bits(family) &&
           (family == FAMILY_IPV4 ? table->ipv4_by_length : table->ipv6_by_length)[length];
}

#define DEST_CHUNK_ENTRIES 64

/*
 * Where one engine keeps its state for each prefix. An engine that runs from the start has it right
 * after the entry, which saves a cache miss. One that a reload adds has it in chunks, by id.
 */
struct dest_slot {
    size_t offset; /* from the entry; 0 if the chunks are used */
    size_t size;
    char **chunks;
    uint32_t chunk_count;
};

static inline void *dest_slot_state(const struct dest_slot *slot, const struct dest *dest)
{
    if (slot->offset)
        return (char *)dest + slot->offset;
    return slot->chunks[dest->id / DEST_CHUNK_ENTRIES] + dest->id % DEST_CHUNK_ENTRIES * slot->size;
}

/* For an entry that has no source, a `source` is NULL or has the length 0. */
struct dest *dest_find(const struct dest_table *table, const struct prefix *prefix);
struct dest *dest_find_from(const struct dest_table *table, const struct prefix *prefix,
                            const struct prefix *source);
const struct prefix *dest_source(const struct dest *dest);
struct route_text dest_text(const struct dest *dest);
/* The prefix's next entry, beginning with the one that has no source. NULL gives the first. */
struct dest *dest_next_source(const struct dest_table *table, const struct prefix *prefix,
                              const struct dest *after);
/* The longest entry with no source that contains `addr` and is shorter than `length`, or NULL. */
struct dest *dest_match_below(const struct dest_table *table, const struct addr *addr,
                              unsigned length);
/* The entry with the lowest id that is at least `id`, or NULL. A walk can be paused at any id. */
struct dest *dest_from(const struct dest_table *table, uint32_t id);

#define dest_for_each(item, table)                                                                 \
    for (struct dest *item = dest_from(table, 0); item; item = dest_from(table, item->id + 1))
#define dest_for_each_source(item, table, prefix)                                                  \
    for (struct dest *item = dest_next_source(table, prefix, NULL); item;                          \
         item = dest_next_source(table, prefix, item))

static inline bool dest_is_default(const struct dest *dest)
{
    return dest->prefix.length == 0 && !dest->has_source;
}

static inline size_t dest_count(const struct dest_table *table)
{
    return table->by_prefix.count + table->by_source.count;
}

static inline struct dest *dest_at(const struct dest_table *table, uint32_t id)
{
    return id < table->id_count ? table->by_id[id] : NULL;
}

static inline struct dest *dest_match(const struct dest_table *table, const struct addr *addr)
{
    return dest_match_below(table, addr, family_bits(addr->family) + 1);
}

static inline struct dest *dest_parent(const struct dest_table *table, const struct dest *dest)
{
    return dest_match_below(table, &dest->prefix.addr, dest->prefix.length);
}

/* Brings into the CPU's cache what dest_follows() will read for a proactive engine. */
static inline void dest_prefetch_route(const struct dest *dest)
{
    prefetch(dest->installed[LAYER_BACKBONE]);
}

struct route_offer {
    /* NULL makes the prefix unreachable, so that its packets do not follow a shorter one. */
    const struct iface *iface;
    struct addr gateway;
    uint16_t metric;
    uint8_t crossings; /* from one proactive protocol to another, on the way from its origin */
    uint64_t origin;   /* a router-id, or 0 */
    /* Further next hops to spread flows over. Those that are not used have no interface. */
    struct {
        const struct iface *iface;
        struct addr gateway;
    } others[MAX_OTHER_HOPS];
};

/* Finds or adds an entry; NULL at the limit. It lasts while some dest_settled() returns true. */
struct dest *dest_claim(struct engine *engine, const struct prefix *prefix,
                        const struct prefix *source);
/* The engine's offer may have changed, or it has no more use for the entry. */
void dest_changed(struct engine *engine, struct dest *dest);
/* Writes a changed route at once, if a neighbour is about to rely on it. It settles as usual. */
void dest_install_now(struct engine *engine, struct dest *dest);
/* For the history: the neighbour has told an on-demand engine that its route is broken. */
void dest_report_error(struct dest *dest, const struct neighbour *from);
/* Whether dest_settled() is still to come. */
bool dest_is_pending(const struct engine *engine, const struct dest *dest);
/* Whether packets are forwarded by this engine's offer. */
bool dest_follows(const struct engine *engine, const struct dest *dest);
/* That, or it forwards by a route of the host's own that may stand in for the offer. */
bool dest_is_relayed(const struct engine *engine, const struct dest *dest);
/* Whether the kernel has a route from an engine of this kind, be it an unreachable one. */
bool dest_is_in_kernel(const struct engine *engine, const struct dest *dest);
/* Whether the kernel has refused the best offer from an engine of this kind. */
bool dest_is_refused(const struct engine *engine, const struct dest *dest);
/* The metric with which the host's own route or address is announced, or METRIC_INFINITY. */
uint16_t dest_export_metric(const struct engine *engine, const struct dest *dest);

/* The metric with which the engine announces another engine's route, or METRIC_INFINITY. */
uint16_t dest_crossing_metric(const struct engine *engine, const struct dest *dest);

/* The length of the longest subnet of the host's own that the prefix lies in, or -1. */
int engine_attached_length(const struct engine *engine, const struct prefix *prefix);
bool engine_can_route_v4_via_v6(const struct engine *engine);
/* If not, the engine must offer nothing for an entry of that family that has a source. */
bool engine_can_route_by_source(const struct engine *engine, enum family family);

/* An engine applies the first two lists, and the node the others. */
enum filter_list { FILTER_IN, FILTER_OUT, FILTER_REDISTRIBUTE, FILTER_INSTALL, FILTER_LIST_COUNT };

/* What the caller does not know of a route stays zero, and then no selector for it matches. */
struct filter_subject {
    const struct prefix *prefix;
    const char *iface;
    const struct addr *neighbour;
    uint64_t origin;
    uint16_t protocol;
    const struct prefix *source; /* NULL, or of length 0, for an ordinary route */
};

struct filter_action {
    uint16_t metric; /* to add; METRIC_INFINITY denies */
    uint32_t table;  /* 0 if not given */
    struct addr preferred_source;
    struct prefix source_prefix;
    const char *file; /* where the rule was written */
    unsigned line;
};

/* The action of the first rule that matches, or else the list's default. */
const struct filter_action *filter_apply(const struct filters *filters, enum filter_list list,
                                         const struct filter_subject *subject);

static inline uint16_t metric_add(uint32_t a, uint32_t b)
{
    return (uint16_t)MIN(a + b, METRIC_INFINITY);
}
