#include "babel/route/request.h"

#include "babel/send/announce.h"
#include "babel/send/backlog.h"
#include "babel/send/pacing.h"
#include "babel/send/request.h"
#include "babel/send/summary.h"
#include "babel/table/pending.h"
#include "babel/table/route.h"
#include "babel/table/seqno.h"
#include "babel/table/source.h"

#define HOP_COUNT 64
#define MAX_RESENDS 3
#define STARVING_TIMEOUT_US (REQUEST_TIMEOUT_US * 2)
/* Shorter than the timeout, so that the originator's resend is not taken for a duplicate. */
#define DUPLICATE_WINDOW_US (REQUEST_TIMEOUT_US * 3 / 4)
#define FORWARDED_LIFETIME_US (REQUEST_TIMEOUT_US * 8)

static void free_pending(void *item)
{
    struct pending_request *pending = item;

    timer_stop(&pending->timer);
    dvmesh_free(pending);
}

static void remove_pending(struct pending_request *pending)
{
    hash_remove(&pending->babel->requests, pending);
    free_pending(pending);
}

static void clear_seqno_requested(struct babel *babel, struct dest *dest, uint64_t router_id)
{
    for_each_route(route, babel_dest_of(babel, dest)) {
        if (route->router_id == router_id)
            route->seqno_requested = false;
    }
}

/*
 * Returns whether any route still needs the seqno. After the RFC's few resends, the next periodic
 * update would start a new request. With sparse updates there is none, so we keep resending.
 */
static bool resend(struct pending_request *pending, struct dest *dest)
{
    struct babel *babel = pending->babel;
    bool needed = false;

    for_each_route(route, babel_dest_of(babel, dest)) {
        if (route->router_id != pending->key.router_id)
            continue;
        route->seqno_requested = (pending->resends < MAX_RESENDS || route->is_numbered) &&
                                 babel_route_needs_seqno(babel, dest, route);
        if (route->seqno_requested)
            babel_request_queue(route->neighbour, OWN_SEQNO_REQUEST, dest);
        needed |= route->seqno_requested;
    }
    return needed;
}

static void pending_timed_out(struct timer *timer)
{
    struct pending_request *pending = container_of(timer, struct pending_request, timer);
    struct dest *dest =
        dest_find_from(pending->babel->engine.dests, &pending->key.prefix, &pending->key.source);

    if (!dest || pending->key.role != REQUEST_OWN || !resend(pending, dest)) {
        remove_pending(pending);
        return;
    }

    const bool is_starving = !selected_route(babel_dest_of(pending->babel, dest));
    if (pending->resends < MAX_RESENDS)
        pending->resends++;
    timer_in(timer, is_starving && pending->resends == MAX_RESENDS
                        ? STARVING_TIMEOUT_US
                        : REQUEST_TIMEOUT_US << pending->resends);
}

static struct pending_request *add_pending(struct babel *babel, enum request_role role,
                                           const struct dest *dest, uint64_t router_id)
{
    /* Forwarded requests may fill only 3/4 of the table, so that ours always find room. */
    const size_t count = babel->requests.count * (role == REQUEST_OWN ? 3 : 4) / 3;
    struct pending_request *pending =
        engine_has_room(&babel->engine, LIMIT_REQUESTS, count, "a seqno request")
            ? engine_alloc(&babel->engine, sizeof *pending, "a seqno request")
            : NULL;

    if (!pending)
        return NULL;
    pending->key = (struct request_key){ router_id, dest->prefix, *dest_source(dest), role };
    pending->babel = babel;
    timer_init(&pending->timer, babel->engine.timers, pending_timed_out);
    hash_insert(&babel->requests, pending);
    return pending;
}

/*
 * If a better route is only behind in seqno, request the seqno that we already have. A new one
 * would leave other routes behind in turn, and on lossy links that would never end.
 */
static uint16_t seqno_to_ask(const struct babel_dest *state, const struct babel_source *source,
                             const struct babel_route *route)
{
    const bool lags = !babel_route_would_end_starvation(state, route) &&
                      !route->is_kept_unfeasible && seqno_less(route->seqno, source->seqno);

    return (uint16_t)(source->seqno + !lags);
}

void babel_request_seqno(struct babel *babel, struct dest *dest, struct babel_route *route)
{
    const struct babel_source *source =
        babel_source_find(babel_dest_of(babel, dest), route->router_id);
    struct pending_request *pending = find_pending(babel, REQUEST_OWN, dest, route->router_id);

    if (!source)
        return;

    uint16_t seqno = seqno_to_ask(babel_dest_of(babel, dest), source, route);
    if (!pending || seqno_less(pending->seqno, seqno)) {
        pending = pending ? pending : add_pending(babel, REQUEST_OWN, dest, route->router_id);
        if (!pending)
            return;
        pending->seqno = seqno;
        pending->resends = 0;
        pending->hop_count = HOP_COUNT;
        timer_in(&pending->timer, REQUEST_TIMEOUT_US);
        clear_seqno_requested(babel, dest, route->router_id);
    }
    if (!route->seqno_requested)
        babel_request_queue(route->neighbour, OWN_SEQNO_REQUEST, dest);
    route->seqno_requested = true;
}

void babel_requests_answered_by(struct babel *babel, struct dest *dest,
                                const struct babel_route *route)
{
    struct pending_request *pending =
        babel_dest_of(babel, dest)->has_forwarded_request
            ? find_pending(babel, REQUEST_FORWARDED, dest, route->router_id)
            : NULL;

    if (!pending || seqno_less(route->seqno, pending->seqno))
        return;

    const struct iface *requester = engine_find_iface(&babel->engine, pending->asked_on);
    remove_pending(pending);
    /* Answer only on the link that asked, since a router may have hundreds of links. */
    if (requester)
        babel_trigger_update(babel_iface_of(requester), dest->id, PRIORITY_URGENT);
    else
        babel_announce_everywhere(babel, dest, PRIORITY_URGENT);
}

/* RFC 8966 3.8.1.2: prefer a feasible route on a working link, and never the requester. */
static struct babel_neighbour *next_hop_for_request(const struct babel_dest *state,
                                                    const struct babel_neighbour *from)
{
    const struct babel_route *best = NULL;

    for_each_route(route, state) {
        if (route->neighbour == from || route->metric == BABEL_INFINITY)
            continue;
        if ((route->is_kept_unfeasible || babel_route_is_feasible(state, route)) &&
            !liveness_has_failed(route->neighbour->shared))
            return route->neighbour;
        if (!best || route->metric < best->metric)
            best = route;
    }
    return best ? best->neighbour : NULL;
}

static void forward(struct babel_neighbour *from, struct dest *dest,
                    const struct request_tlv *request)
{
    struct babel *babel = from->iface->babel;
    struct babel_neighbour *to = next_hop_for_request(babel_dest_of(babel, dest), from);
    struct pending_request *pending =
        find_pending(babel, REQUEST_FORWARDED, dest, request->router_id);

    if (!to || request->hop_count < 2)
        return;

    const uint32_t ifindex = from->iface->shared->index;
    const uint32_t asked_on = !pending || pending->asked_on == ifindex ? ifindex : 0;
    if (pending)
        pending->asked_on = asked_on;
    if (pending && !seqno_less(pending->seqno, request->seqno) &&
        babel_now_us(babel) - pending->sent_us < DUPLICATE_WINDOW_US)
        return;
    pending = pending ? pending : add_pending(babel, REQUEST_FORWARDED, dest, request->router_id);
    if (!pending)
        return;
    babel_dest_of(babel, dest)->has_forwarded_request = true;
    pending->seqno = request->seqno;
    pending->asked_on = asked_on;
    pending->sent_us = babel_now_us(babel);
    timer_in(&pending->timer, FORWARDED_LIFETIME_US);
    pending->hop_count = (uint8_t)(request->hop_count - 1);
    babel_request_queue(to, FORWARDED_SEQNO_REQUEST, dest);
}

void babel_handle_seqno_request(struct babel_neighbour *from, const struct request_tlv *request)
{
    struct babel *babel = from->iface->babel;
    struct dest *dest = dest_find_from(babel->engine.dests, &request->prefix, &request->source);

    if (!dest || babel_announced_metric(from->iface, dest) == BABEL_INFINITY)
        return;

    struct update_tlv ours = babel_announcement_for(babel, dest);
    if (ours.router_id != request->router_id || !seqno_less(ours.seqno, request->seqno)) {
        if (babel_announcement_is_hidden(from->iface, dest))
            babel_backlog_add(from, request);
        else
            babel_trigger_update(from->iface, dest->id, PRIORITY_URGENT);
    } else if (ours.router_id == babel->router_id) {
        babel_seqno_raise(babel, request->seqno);
        babel_announce_everywhere(babel, dest, PRIORITY_URGENT);
    } else {
        forward(from, dest, request);
    }
}

/* A dvmesh neighbour's wildcard request gets a Summary. It then requests a repair. */
void babel_handle_route_request(struct babel_neighbour *from, const struct request_tlv *request)
{
    if (!prefix_is_wildcard(&request->prefix))
        babel_backlog_add(from, request);
    else if (from->refresh == REFRESH_BY_SUMMARY)
        babel_summary_send_soon(from->iface);
    else
        babel_dump_soon(from->iface);
}

void babel_requests_init(struct babel *babel)
{
    hash_init(&babel->requests, struct pending_request, link, key,
              random_u64(babel->engine.random));
}

void babel_requests_clear(struct babel *babel)
{
    hash_clear(&babel->requests, free_pending);
}
