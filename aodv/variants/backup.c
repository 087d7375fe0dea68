/*
 * AODV-BR: the neighbours of a route overhear its replies, and so know a next hop of their own.
 * After a break, data goes round through one of them while the source looks for a new route.
 */
#include "aodv/discovery/demand.h"
#include "aodv/table/link.h"
#include "aodv/table/rerr.h"
#include "aodv/variants/detour/hop.h"
#include "aodv/variants/parts.h"

#define MAX_OVERHEARD 1024

/* Only a hint: that neighbour checks its own route before it takes a packet. */
struct overheard {
    struct cache_entry entry;
    struct addr destination;
    struct neighbour_key via;
    uint32_t seqno;
    uint8_t hop_count;
};

struct backup {
    struct detours detours;
    struct cache hints;
};

static struct backup *backup_of(struct variant *variant)
{
    return container_of(detours_of(variant), struct backup, detours);
}

static struct aodv_neighbour *steer(struct detours *detours, const struct addr *destination)
{
    const struct overheard *hint = cache_find(&backup_of(&detours->variant)->hints, destination);

    return hint ? aodv_link_find(detours->variant.aodv, &hint->via) : NULL;
}

/* Prefer the sender that is nearest to the destination, since it bypasses the most links. */
static void overhear(struct variant *variant, struct aodv_neighbour *from,
                     const struct message *message)
{
    struct backup *backup = backup_of(variant);
    const struct rrep *rrep = &message->rrep;

    if (message->type != AODV_RREP || !rrep->lifetime_ms || aodv_message_is_foreign(message))
        return;

    struct overheard *hint = cache_find(&backup->hints, &rrep->destination);
    if (hint && aodv_link_find(variant->aodv, &hint->via) &&
        hint->seqno == rrep->destination_seqno && hint->hop_count <= rrep->hop_count)
        return;
    if (!hint && !(hint = engine_cache_add(&variant->aodv->engine, &backup->hints,
                                           &rrep->destination, "an overheard reply")))
        return;
    hint->via = from->shared->key;
    hint->seqno = rrep->destination_seqno;
    hint->hop_count = rrep->hop_count;
    cache_renew(&backup->hints, hint);
    cache_trim(&backup->hints, MAX_OVERHEARD);
}

/* RFC 3561 6.12: the N flag leaves the route in use, and the source may search all the same. */
static void tell_source(struct detours *detours, struct aodv_route *route)
{
    struct error unused; /* the real RERR follows */

    if (aodv_precursors_exist(&route->precursors))
        aodv_rerr_report_longer(route);
    else
        aodv_discover(&route->aodv->engine, &route->dest->prefix.addr, &unused);
}

static const char *receive(struct variant *variant, struct aodv_neighbour *from,
                           const struct message *message, uint8_t ttl)
{
    const struct rerr *rerr = &message->rerr;

    if (!iface_can_overhear(from->shared->iface))
        aodv_variant_lacks(variant, 0,
                           "an interface cannot overhear, as Wi-Fi usually cannot, so it offers "
                           "neighbours no backup; 'bypass' needs no overhearing");
    for (size_t i = 0; message->type == AODV_RERR && rerr->no_delete && i < rerr->count; i++) {
        const struct unreachable listed = aodv_rerr_entry(rerr, i);
        struct aodv_route *route = aodv_route_lookup_valid(variant->aodv, &listed.destination);
        if (route && route->next_hop == from && !aodv_precursors_exist(&route->precursors) &&
            prefix_is_host(&route->dest->prefix) &&
            route->used_until_us > aodv_now_us(variant->aodv))
            tell_source(detours_of(variant), route);
    }
    return aodv_detours_receive(variant, from, message, ttl);
}

static void explain_backup(struct variant *variant, const struct addr *addr,
                           const struct aodv_route *route, struct record_sink *sink)
{
    const struct aodv_neighbour *via = steer(detours_of(variant), addr);

    aodv_detours_explain(variant, addr, route, sink);
    if (via && !route)
        explain(sink,
                "An overheard reply gives an alternate via %s, for neighbours whose route breaks.",
                named_addr(via->shared->iface, neighbour_addr(via)).text);
}

static void start(struct variant *variant)
{
    struct backup *backup = backup_of(variant);

    aodv_detours_start(variant);
    backup->detours.reach = 2;
    backup->detours.longest_us = 2 * MILLISECONDS(variant->aodv->settings.net_traversal_time_ms);
    backup->detours.steer = steer;
    backup->detours.found = tell_source;
    cache_init(&backup->hints, struct overheard, destination, 0, variant->aodv->engine.timers,
               backup->detours.hops.seed);
}

static void clear(struct variant *variant)
{
    aodv_detours_clear(variant);
    cache_clear(&backup_of(variant)->hints);
}

const struct variant_ops aodv_backup_part = {
    .size = sizeof(struct backup),
    .overhears = true,
    .start = start,
    .clear = clear,
    .receive = receive,
    .overhear = overhear,
    .explain = explain_backup,
    DETOUR_HOOKS,
};
