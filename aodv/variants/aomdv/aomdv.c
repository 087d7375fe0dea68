/*
 * AOMDV: one discovery finds several paths, and the spare ones are kept alive while one is in use.
 */
#include <stdio.h>

#include "aodv/discovery/rrep.h"
#include "aodv/discovery/rreq.h"
#include "aodv/output.h"
#include "aodv/seqno.h"
#include "aodv/table/rerr.h"
#include "aodv/variants/aomdv/paths.h"
#include "aodv/variants/note.h"
#include "aodv/variants/parts.h"

struct aomdv {
    struct variant variant;
    struct timer keepalive;
    uint64_t failovers;
};

static struct aomdv *aomdv_of(struct variant *variant)
{
    return container_of(variant, struct aomdv, variant);
}

static uint64_t keepalive_gap_us(const struct aodv *aodv)
{
    return MILLISECONDS(aodv->settings.active_route_timeout_ms) * 2 / 3;
}

static struct cursor bytes_of(const struct addr *addr)
{
    return cursor_over(addr->bytes, family_bits(addr->family) / 8);
}

/*
 * Set the D flag and a large TTL: only the destination can tell disjoint paths, and a narrow ring
 * would hide the longer ones.
 */
static void ask(struct variant *variant, struct request *request)
{
    const struct aodv_settings *settings = &variant->aodv->settings;

    request->rreq.destination_only = true;
    request->ttl = (uint8_t)MIN(MAX(request->ttl, settings->ttl_threshold), settings->net_diameter);
    aodv_extensions_add(&request->extensions, EXTENSION_LAST_HOP,
                        bytes_of(&(struct addr){ request->rreq.destination.family }));
}

static bool wants_paths(struct cursor extensions)
{
    return !aodv_extension_find(extensions, EXTENSION_LAST_HOP).failed;
}

static const char *weigh(struct variant *variant, struct request *request)
{
    const struct iface *iface = request->from->shared->iface;

    if (request->rreq.hop_count == 1 && wants_paths(extensions_view(&request->extensions)))
        aodv_extensions_set(&request->extensions, EXTENSION_LAST_HOP,
                            bytes_of(request->rreq.destination.family == FAMILY_IPV4
                                         ? &iface->ipv4
                                         : &iface->link_local));
    return NULL;
}

static bool answer(struct variant *variant, const struct request *request, struct extensions *reply)
{
    if (wants_paths(extensions_view(&request->extensions)))
        aodv_extensions_add(reply, EXTENSION_LAST_HOP, bytes_of(neighbour_addr(request->from)));
    return false;
}

static void duplicate(struct variant *variant, const struct request *request)
{
    struct aodv *aodv = variant->aodv;
    const struct rreq *rreq = &request->rreq;
    const struct route_update update = aodv_request_update(request);
    const enum address_place place = engine_place_of(&aodv->engine, &rreq->destination);
    struct aodv_route *reverse = aodv_route_lookup_valid(aodv, &rreq->originator);
    struct extensions reply = { 0 };

    if (!reverse || !prefix_is_host(&reverse->dest->prefix) || !wants_paths(update.extensions) ||
        !aodv_paths_consider(variant, reverse, &update) || place == PLACE_CLOUD ||
        place == PLACE_PRIVATE || aodv_is_waiting(aodv))
        return;
    answer(variant, request, &reply);
    aodv_rrep_as_destination(reverse, &rreq->originator, &rreq->destination,
                             rreq->unknown_seqno ? NULL : &rreq->destination_seqno, true,
                             extensions_view(&reply));
}

/* Each reply goes back by a path that no other has taken, or the two would not stay disjoint. */
static struct aodv_neighbour *steer_reply(struct variant *variant, struct aodv_route *reverse,
                                          const struct message *reply)
{
    struct path *best = NULL;

    for_each_path(path, (struct paths *)variant_route_state(variant, reverse)) {
        if (!path->has_carried_reply && aodv_path_next_hop(variant, reverse, path) &&
            (!best || path->hop_count < best->hop_count))
            best = path;
    }
    if (!best || !wants_paths(reply->extensions))
        return NULL;

    struct aodv_neighbour *next_hop = aodv_path_next_hop(variant, reverse, best);
    best->has_carried_reply = true;
    aodv_route_add_precursor(aodv_route_lookup(variant->aodv, &reply->rrep.destination), next_hop);
    return next_hop;
}

static void learn(struct variant *variant, struct aodv_route *route,
                  const struct route_update *update, bool taken)
{
    if (taken)
        aodv_paths_take(variant, route, update);
    else
        aodv_paths_consider(variant, route, update);
    timer_within(&aomdv_of(variant)->keepalive, keepalive_gap_us(variant->aodv));
}

static struct aodv_neighbour *
spare_next_hop(struct variant *variant, const struct aodv_route *route, const struct path *path)
{
    struct aodv_neighbour *next_hop = aodv_path_next_hop(variant, route, path);

    return next_hop == route->next_hop ? NULL : next_hop;
}

static void ask_to_keep(struct aodv_neighbour *next_hop, const struct aodv_route *route)
{
    aodv_note_send(next_hop, EXTENSION_KEEP, bytes_of(&route->dest->prefix.addr));
}

static void keep_up(struct timer *timer)
{
    struct aomdv *aomdv = container_of(timer, struct aomdv, keepalive);
    struct aodv *aodv = aomdv->variant.aodv;

    list_for_each(route, &aodv->routes, struct aodv_route, link) {
        struct paths *paths = variant_route_state(&aomdv->variant, route);
        if (route->state != ROUTE_VALID || !prefix_is_host(&route->dest->prefix))
            continue;
        if (aodv->settings.multipath) /* one may have expired */
            dest_changed(&aodv->engine, route->dest);
        if (route->used_until_us <= aodv_now_us(aodv)) {
            if (paths->kept_until_us > aodv_now_us(aodv))
                ask_to_keep(route->next_hop, route);
            continue;
        }
        for_each_path(path, paths) {
            if (spare_next_hop(&aomdv->variant, route, path))
                ask_to_keep(spare_next_hop(&aomdv->variant, route, path), route);
        }
    }
    if (aodv->valid_count)
        timer_in(timer, keepalive_gap_us(aodv));
}

/* The lifetime that we give is safe, since our entry outlasts its route by the delete period. */
static void keep(struct variant *variant, struct aodv_neighbour *from, const struct addr *addr)
{
    struct aodv *aodv = variant->aodv;
    struct aodv_route *route = aodv_route_lookup(aodv, addr);
    const uint64_t lifetime_us = keepalive_gap_us(aodv) * 9 / 4,
                   until_us = aodv_now_us(aodv) + lifetime_us;
    struct rrep rrep = { .destination = *addr,
                         .destination_seqno = own_seqno(aodv),
                         .originator = *neighbour_addr(from),
                         .lifetime_ms = (uint32_t)(lifetime_us / MILLISECONDS(1)) };

    if (!engine_owns_address(&aodv->engine, addr)) {
        if (!route || !aodv->settings.relay || route->next_hop == from ||
            !prefix_is_host(&route->dest->prefix) ||
            !(route->state == ROUTE_EXIT || aodv_route_is_advertisable(route))) {
            aodv_rerr_no_route(aodv, addr, from);
            return;
        }

        struct paths *paths = variant_route_state(variant, route);
        if (route->state == ROUTE_EXIT)
            aodv_route_extend(route, until_us);
        else if (paths->kept_until_us <= aodv_now_us(aodv))
            ask_to_keep(route->next_hop, route);
        paths->kept_until_us = until_us;
        aodv_route_note_advertised(route);
        aodv_route_add_precursor(route, from);
        rrep.destination_seqno = route->seqno;
        rrep.hop_count = route->hop_count;
    }
    aodv_send(from, &(struct message){ AODV_RREP, .rrep = rrep }, 1);
}

static const char *receive(struct variant *variant, struct aodv_neighbour *from,
                           const struct message *message, uint8_t ttl)
{
    struct cursor in = aodv_note_in(message, EXTENSION_KEEP);
    const struct addr kept = aodv_get_address(&in, neighbour_addr(from)->family);

    for (size_t i = 0; message->type == AODV_RERR && i < message->rerr.count; i++) {
        const struct unreachable listed = aodv_rerr_entry(&message->rerr, i);
        struct aodv_route *route = aodv_route_lookup_valid(variant->aodv, &listed.destination);
        if (route && !message->rerr.no_delete)
            aodv_paths_drop(variant, route, from);
    }
    if (in.failed || addr_is_martian(&kept) || aodv_is_waiting(variant->aodv))
        return NULL;
    keep(variant, from, &kept);
    return "a request to keep a route";
}

static void link_broke(struct variant *variant, struct aodv_neighbour *neighbour)
{
    struct link_history *history = variant_neighbour_state(variant, neighbour);

    history->broke_us = aodv_now_us(variant->aodv);
    if (variant->aodv->settings.multipath)
        timer_within(&aomdv_of(variant)->keepalive, 0);
}

static enum remedy route_broke(struct variant *variant, struct aodv_route *route)
{
    if (!aodv_paths_fail_over(variant, route))
        return REMEDY_NONE;
    aomdv_of(variant)->failovers++;
    return REMEDY_SWITCHED;
}

/*
 * Offer the kernel only paths of equal length: a longer one might stop being loop-free while
 * installed.
 */
static void offer(struct variant *variant, const struct aodv_route *route,
                  struct route_offer *offer)
{
    size_t count = 0;

    for_each_path(path, (struct paths *)variant_route_state(variant, route)) {
        const struct aodv_neighbour *next_hop = spare_next_hop(variant, route, path);
        if (!variant->aodv->settings.multipath || !next_hop || path->hop_count > route->hop_count ||
            count == MAX_OTHER_HOPS)
            continue;
        offer->others[count].iface = next_hop->shared->iface;
        offer->others[count++].gateway = *neighbour_addr(next_hop);
    }
}

static void describe(struct variant *variant, struct record_sink *sink)
{
    record_number(sink, "aodv.aomdv.failovers", aomdv_of(variant)->failovers);
}

static void describe_paths(struct variant *variant, const struct aodv_route *route,
                           struct record_sink *sink)
{
    char text[MAX_PATHS * sizeof(struct addr_text)];
    size_t used = 0;

    for_each_path(path, (struct paths *)variant_route_state(variant, route)) {
        if (spare_next_hop(variant, route, path))
            used += (size_t)snprintf(text + used, sizeof text - used, "%s%s", used ? "," : "",
                                     addr_text(&path->via.addr).text);
    }
    record_text(sink, "alternates", used ? text : NULL);
}

static void explain_paths(struct variant *variant, const struct addr *addr,
                          const struct aodv_route *route, struct record_sink *sink)
{
    if (!route)
        return;
    for_each_path(path, (struct paths *)variant_route_state(variant, route)) {
        const struct aodv_neighbour *next_hop = spare_next_hop(variant, route, path);
        if (next_hop)
            explain(sink, "An alternate path of %u hops goes via %s on %s.", path->hop_count,
                    named_addr(next_hop->shared->iface, &path->via.addr).text,
                    next_hop->shared->iface->name);
    }
}

static void start(struct variant *variant)
{
    timer_init(&aomdv_of(variant)->keepalive, variant->aodv->engine.timers, keep_up);
}

static void clear(struct variant *variant)
{
    timer_stop(&aomdv_of(variant)->keepalive);
}

const struct variant_ops aodv_aomdv_part = {
    .size = sizeof(struct aomdv),
    .route_size = sizeof(struct paths),
    .neighbour_size = sizeof(struct link_history),
    .start = start,
    .clear = clear,
    .receive = receive,
    .ask = ask,
    .weigh = weigh,
    .duplicate = duplicate,
    .answer = answer,
    .steer_reply = steer_reply,
    .learn = learn,
    .offer = offer,
    .route_broke = route_broke,
    .link_broke = link_broke,
    .describe = describe,
    .describe_route = describe_paths,
    .explain = explain_paths,
};
