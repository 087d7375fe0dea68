#include "aodv/table/rerr.h"

#include "aodv/output.h"

/* The list of one RERR that we send. The first is what fits in an Ethernet frame. */
#define MAX_LIST_BYTES CAPACITY(1468, 208)

struct pending_error {
    struct hash_link link;
    struct list queue_link;
    struct unreachable unreachable;
    bool no_delete;
    struct precursors precursors;
};

static void merge_precursors(struct precursors *precursors, const struct precursors *more)
{
    precursors->everyone |= more->everyone;
    for (size_t i = 0; i < more->count; i++)
        aodv_precursors_add(precursors, more->items[i].ifindex, &more->items[i].addr);
}

static void enqueue(struct aodv *aodv, const struct addr *destination, uint32_t seqno,
                    bool no_delete, const struct precursors *precursors)
{
    struct pending_error *pending = hash_find(&aodv->pending_errors, destination);

    if (!aodv_precursors_exist(precursors))
        return;
    if (!pending) {
        if (!engine_has_room(&aodv->engine, AODV_LIMIT_ERRORS, aodv->pending_errors.count,
                             "a route error") ||
            !(pending = engine_alloc(&aodv->engine, sizeof *pending, "a route error")))
            return;
        pending->unreachable.destination = *destination;
        hash_insert(&aodv->pending_errors, pending);
        list_append(&aodv->error_queue, &pending->queue_link);
    }
    pending->unreachable.seqno = seqno;
    pending->no_delete = no_delete;
    merge_precursors(&pending->precursors, precursors);
    timer_by(&aodv->error_timer, window_opens_us(&aodv->rerr_window));
}

static size_t room_in_message(const struct aodv *aodv, enum family family)
{
    const size_t header_bytes = (family == FAMILY_IPV4 ? 28 : 48) + RERR_HEADER_BYTES;
    size_t room = MAX_LIST_BYTES / rerr_destination_bytes(family);

    list_for_each(iface, &aodv->ifaces, struct aodv_iface, link) {
        const size_t mtu_bytes = iface->shared->mtu_bytes,
                     taken = MIN(mtu_bytes, header_bytes + aodv_auth_overhead_bytes(iface));
        room = MIN(room, (mtu_bytes - taken) / rerr_destination_bytes(family));
    }
    return MAX(room, 1);
}

static bool has_precursor_on(const struct precursors *precursors, const struct iface *iface)
{
    for (size_t i = 0; i < precursors->count; i++) {
        if (precursors->items[i].ifindex == iface->index)
            return true;
    }
    return precursors->everyone;
}

static void deliver(struct aodv *aodv, const struct message *message,
                    const struct precursors *precursors)
{
    const struct addr *to = precursors->count == 1 && !precursors->everyone
                                ? &precursors->items[0].addr
                                : aodv_everyone(aodv_message_family(message));

    window_record(&aodv->rerr_window, aodv_now_us(aodv));
    list_for_each(iface, &aodv->ifaces, struct aodv_iface, link) {
        if (has_precursor_on(precursors, iface->shared))
            aodv_send_to(aodv, iface->shared, to, message, 1);
    }
}

/* Drop a queued RERR if the route has been repaired meanwhile. */
static bool is_outdated(const struct aodv *aodv, const struct pending_error *pending)
{
    const struct aodv_route *route = aodv_route_lookup(aodv, &pending->unreachable.destination);

    return !pending->no_delete && route && route->state != ROUTE_INVALID &&
           route->seqno_state == SEQNO_KNOWN && aodv->settings.relay && !aodv_is_waiting(aodv);
}

static void send_errors(struct timer *timer)
{
    struct aodv *aodv = container_of(timer, struct aodv, error_timer);
    const enum family family = list_first(&aodv->error_queue, struct pending_error, queue_link)
                                   ->unreachable.destination.family;
    const size_t room = room_in_message(aodv, family);
    struct precursors precursors = { 0 };
    struct message message = { AODV_RERR, .rerr.family = family };
    struct rerr *rerr = &message.rerr;
    uint8_t bytes[MAX_LIST_BYTES];
    struct writer list = writer_over(bytes, sizeof bytes);

    list_for_each_safe(pending, &aodv->error_queue, struct pending_error, queue_link) {
        if (rerr->count == room)
            break;
        if (pending->unreachable.destination.family != family ||
            (rerr->count && rerr->no_delete != pending->no_delete))
            continue;
        if (!is_outdated(aodv, pending)) {
            rerr->no_delete = pending->no_delete;
            rerr->count++;
            aodv_rerr_put_entry(&list, &pending->unreachable);
            merge_precursors(&precursors, &pending->precursors);
        }
        list_remove(&pending->queue_link);
        hash_remove(&aodv->pending_errors, pending);
        dvmesh_free(pending);
    }
    rerr->list = cursor_written(&list);
    if (rerr->count)
        deliver(aodv, &message, &precursors);
    timer_at(timer, aodv->pending_errors.count ? window_opens_us(&aodv->rerr_window) : NEVER);
}

void aodv_rerr_flush(struct aodv *aodv)
{
    while (aodv->pending_errors.count && window_opens_us(&aodv->rerr_window) <= aodv_now_us(aodv))
        send_errors(&aodv->error_timer);
}

void aodv_rerr_report(struct aodv_route *route)
{
    enqueue(route->aodv, &route->dest->prefix.addr, route->seqno, false, &route->precursors);
    route->precursors = (struct precursors){ 0 };
    route->repairable_until_us = 0;
}

void aodv_rerr_report_longer(struct aodv_route *route)
{
    enqueue(route->aodv, &route->dest->prefix.addr, route->seqno, true, &route->precursors);
}

void aodv_rerr_no_route(struct aodv *aodv, const struct addr *destination,
                        const struct aodv_neighbour *sender)
{
    struct aodv_route *route = aodv_route_lookup(aodv, destination);
    struct precursors precursors = { .everyone = !sender };

    if (sender)
        aodv_precursors_add(&precursors, sender->shared->iface->index, neighbour_addr(sender));
    if (route && route->state == ROUTE_INVALID)
        aodv_route_extend(route, aodv_after_ms(aodv, aodv->settings.delete_period_ms));
    enqueue(aodv, destination, route ? route->seqno : 0, false, &precursors);
}

/* RFC 3561 6.12. If fast failover declared the link failed, a repair has been tried already. */
static bool is_repairable(const struct aodv_route *route)
{
    const struct aodv *aodv = route->aodv;

    return aodv->settings.local_repair && route->hop_count <= aodv->settings.max_repair_ttl &&
           route->used_until_us > aodv_now_us(aodv) && aodv_precursors_exist(&route->precursors) &&
           !link_has_failed(route->next_hop);
}

void aodv_rerr_route_broke(struct aodv_route *route, enum remedy remedy, const char *reason)
{
    struct aodv *aodv = route->aodv;
    const bool awaits_repair = remedy == REMEDY_DETOUR || is_repairable(route);

    if (remedy == REMEDY_SWITCHED)
        return;
    aodv_route_invalidate(route, NULL, reason);
    if (awaits_repair)
        aodv_route_await_repair(route, aodv_after_ms(aodv, aodv->settings.active_route_timeout_ms));
    else
        aodv_rerr_report(route);
}

void aodv_rerr_link_broke(struct aodv_neighbour *neighbour, const char *reason)
{
    variants_call(neighbour->aodv, link_broke, neighbour);
    list_for_each_safe(route, &neighbour->routes, struct aodv_route, neighbour_link)
        aodv_rerr_route_broke(route, aodv_variants_remedy(route), reason);
}

const char *aodv_handle_rerr(struct aodv_neighbour *from, const struct rerr *rerr)
{
    struct aodv *aodv = from->aodv;
    const char *outcome = "discarded: none of those routes goes through it";

    for (size_t i = 0; i < rerr->count; i++) {
        const struct unreachable listed = aodv_rerr_entry(rerr, i);
        struct aodv_route *route = aodv_route_lookup_valid(aodv, &listed.destination);
        if (!route || route->next_hop != from)
            continue;
        outcome = "accepted";
        if (rerr->no_delete) {
            enqueue(aodv, &listed.destination, listed.seqno, true, &route->precursors);
            continue;
        }
        /* The break is further downstream, so only a switch to another next hop helps here. */
        if (aodv_variants_remedy(route) == REMEDY_SWITCHED)
            continue;
        if (route->used_until_us > aodv_now_us(aodv))
            dest_report_error(route->dest, from->shared);
        /*
         * 6.11 copies the sequence number, which could lower ours. Peers send 0 if they know none.
         */
        aodv_route_invalidate(route, listed.seqno ? &listed.seqno : NULL,
                              "its next hop sent a route error");
        aodv_rerr_report(route);
    }
    return outcome;
}

void aodv_rerr_init(struct aodv *aodv)
{
    hash_init(&aodv->pending_errors, struct pending_error, link, unreachable.destination,
              random_u64(aodv->engine.random));
    list_init(&aodv->error_queue);
    timer_init(&aodv->error_timer, aodv->engine.timers, send_errors);
}

void aodv_rerr_clear(struct aodv *aodv)
{
    timer_stop(&aodv->error_timer);
    hash_clear(&aodv->pending_errors, dvmesh_free);
}
