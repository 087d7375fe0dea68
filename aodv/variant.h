/*
 * The hooks through which a variant changes AODV. A name in `aodv-variant` stands for one or more
 * parts, and each part fills in a few hooks and leaves the rest NULL. No hook can break the
 * loop-freedom invariant in route.h, since only route.c writes to the table.
 */
#pragma once

#include "aodv/table/route.h"
#include "aodv/wire/extension.h"

/*
 * One copy of a RREQ. Either it was received, and its hop count includes the hop to us, or it is
 * our own and about to be sent.
 */
struct request {
    struct rreq rreq;
    uint8_t ttl;
    struct aodv_neighbour *from; /* NULL if it is our own */
    struct aodv_neighbour *to;   /* NULL for everyone */
    /*
     * For variants that rank paths by a metric: the cost so far, and how long to wait for a cheaper
     * copy.
     */
    uint32_t cost;
    uint64_t hold_us;
    struct extensions extensions;
};

enum remedy {
    REMEDY_NONE,
    REMEDY_SWITCHED, /* the route has another next hop */
    /* The route is invalid, but a detour carries its packets and no RERR is sent yet. */
    REMEDY_DETOUR,
};

enum hello_need { HELLOS_AS_USUAL, HELLOS_NEVER, HELLOS_ALWAYS };

struct variant_ops {
    /*
     * Bytes of zeroed state for the part (it begins with a struct variant), each route and each
     * neighbour.
     */
    size_t size, route_size, neighbour_size;
    bool overhears, carries_groups;

    void (*start)(struct variant *);
    /* The reboot wait is over, or was not needed. */
    void (*begin)(struct variant *);
    /* Frees memory and stops timers. It sends nothing. */
    void (*clear)(struct variant *);

    /* Sees each message first. Returns what became of it, or NULL to leave it to the engine. */
    const char *(*receive)(struct variant *, struct aodv_neighbour *from, const struct message *,
                           uint8_t ttl);
    void (*overhear)(struct variant *, struct aodv_neighbour *from, const struct message *);

    /* Requests. The two that return text give the reason for a refusal, or NULL. */
    void (*ask)(struct variant *, struct request *);
    const char *(*weigh)(struct variant *, struct request *); /* each copy */
    void (*duplicate)(struct variant *, const struct request *);
    /* Before we relay it, or answer from our table. */
    const char *(*admit)(struct variant *, struct request *);
    /*
     * We are the destination. Returns true if the part has sent the reply itself. Otherwise it may
     * add extensions to our RREP.
     */
    bool (*answer)(struct variant *, const struct request *, struct extensions *reply);
    /* Where to send a reply, in place of the next hop of `reverse`; or NULL. */
    struct aodv_neighbour *(*steer_reply)(struct variant *, struct aodv_route *reverse,
                                          const struct message *);

    /* Routes. */
    void (*learn)(struct variant *, struct aodv_route *, const struct route_update *, bool taken);
    /*
     * Whether to refuse the one-hop route that any message from a neighbour gives (RFC 3561 6.5).
     */
    bool (*avoids_direct_route)(struct variant *, struct aodv_neighbour *,
                                const struct addr *destination);
    void (*offer)(struct variant *, const struct aodv_route *, struct route_offer *);
    /* The route's next hop has failed. The route has not been invalidated yet. */
    enum remedy (*route_broke)(struct variant *, struct aodv_route *);
    /* Returns true if it has decided the packet's fate. */
    bool (*route_needed)(struct variant *, const struct route_need *, enum packet_fate *);
    /* After engine_pass_firewall(). */
    void (*passed_firewall)(struct variant *, const struct ip_packet *, uint64_t tag);
    void (*group_packet)(struct variant *, const struct ip_packet *);

    /* Links. */
    enum hello_need (*hello_need)(struct variant *, const struct iface *);
    void (*add_to_hello)(struct variant *, const struct iface *, enum family, struct extensions *);
    /* Returns true if it has recorded the Hello, and those lost, in the reception history. */
    bool (*count_hello)(struct variant *, struct aodv_neighbour *, struct cursor extensions);
    /*
     * Called before route_broke(). The neighbour may be freed afterwards, so keep no pointer to it.
     */
    void (*link_broke)(struct variant *, struct aodv_neighbour *);

    void (*describe)(struct variant *, struct record_sink *);
    void (*describe_route)(struct variant *, const struct aodv_route *, struct record_sink *);
    void (*describe_groups)(struct variant *, struct record_sink *);
    /* Called once with a NULL route, for facts about the address itself, and then for its route. */
    void (*explain)(struct variant *, const struct addr *, const struct aodv_route *,
                    struct record_sink *);
};

struct variant {
    const struct variant_ops *ops;
    struct aodv *aodv;
    struct variant *next;
    size_t route_offset, neighbour_offset;
    uint32_t missing_inputs; /* a bit for each missing input that has been logged */
};

#define for_each_variant_with(item, aodv, hook)                                                    \
    for (struct variant *item = UNLESS_COMPACT((aodv)->variants); item; item = item->next)         \
        if (item->ops->hook)

/* For a hook that returns nothing. */
#define variants_call(aodv, hook, ...)                                                             \
    for_each_variant_with(each, aodv, hook)                                                        \
    each->ops->hook(each, __VA_ARGS__)

static inline void *variant_route_state(const struct variant *variant,
                                        const struct aodv_route *route)
{
    return (char *)route->variant_state + variant->route_offset;
}

static inline void *variant_neighbour_state(const struct variant *variant,
                                            const struct aodv_neighbour *neighbour)
{
    return (char *)neighbour->variant_state + variant->neighbour_offset;
}

/* Gives the part its state. Add every part before any is started. */
void aodv_variant_add(struct aodv *aodv, const struct variant_ops *ops);
void aodv_variants_start(struct aodv *aodv);
void aodv_variants_begin(struct aodv *aodv);
void aodv_variants_clear(struct aodv *aodv);
/* NULL unless that part is in use. */
struct variant *aodv_variant_find(const struct aodv *aodv, const struct variant_ops *ops);

/* The first refusal, or NULL. */
const char *aodv_variants_weigh(struct aodv *aodv, struct request *request);
const char *aodv_variants_admit(struct aodv *aodv, struct request *request);
bool aodv_variants_answer(struct aodv *aodv, const struct request *request,
                          struct extensions *reply);
bool aodv_variants_avoid_direct_route(struct aodv_neighbour *neighbour,
                                      const struct addr *destination);
enum remedy aodv_variants_remedy(struct aodv_route *route);
enum hello_need aodv_variants_hello_need(struct aodv *aodv, const struct iface *iface);

/*
 * Logs that the part lacks an input, such as a battery reading. Each `input` (0 to 31) is logged
 * once.
 */
void aodv_variant_lacks(struct variant *variant, unsigned input, const char *sentence);
