#include "aodv/discovery/rreq.h"

#include "aodv/discovery/admit_retry.h"
#include "aodv/discovery/drain.h"
#include "aodv/discovery/ring.h"
#include "aodv/discovery/rrep.h"
#include "aodv/output.h"
#include "aodv/table/link.h"
#include "aodv/table/route.h"

#define MAX_REPEATS 2
#define MAX_BACKLOG_US MILLISECONDS(200)

struct request_key {
    uint8_t id[4]; /* as bytes, to leave no padding */
    struct addr originator;
};

enum request_stage {
    STAGE_HELD,     /* a cheaper copy may yet come */
    STAGE_RELAYING, /* it is rebroadcast after a jitter */
    STAGE_SENT,     /* it is sent again, unless it is seen to have got through */
    STAGE_DONE,
};

/* A RREQ is remembered for PATH_DISCOVERY_TIME, with the distance of its best copy. */
struct seen_request {
    struct cache_entry entry;
    struct request_key key;
    uint8_t hop_count;
    uint32_t cost;
    struct waiting_request *waiting; /* NULL once it is done with */
};

/* The best copy, while something is still to be done with it. Neighbours are stored by key. */
struct waiting_request {
    struct seen_request *seen;
    struct aodv *aodv;
    struct timer timer; /* ends the stage */
    enum request_stage stage;
    uint8_t repeats;
    bool is_echoed; /* a copy has come from a second neighbour, or ours has come back */
    struct rreq rreq;
    uint8_t ttl;
    struct neighbour_key from, to;
    size_t extension_size;
    uint8_t *extensions;
};

static void end_stage(struct timer *timer);
static const char *act_on(struct seen_request *seen, struct request *request, bool repeated);

struct request aodv_request_received(struct aodv_neighbour *from, const struct message *message,
                                     uint8_t ttl)
{
    struct request request = { message->rreq, ttl, from };

    request.rreq.hop_count++;
    aodv_extensions_copy(&request.extensions, message->extensions);
    return request;
}

void aodv_request_send(struct aodv *aodv, const struct request *request)
{
    const struct message message = { AODV_RREQ, extensions_view(&request->extensions),
                                     .rreq = request->rreq };

    if (request->to) {
        aodv_send(request->to, &message, request->ttl);
        return;
    }
    list_for_each(iface, &aodv->ifaces, struct aodv_iface, link) {
        /*
         * A radio that is behind relays none. Requests that wait in queues for longer than they are
         * remembered are taken for new ones, and circle for ever.
         */
        if (request->rreq.hop_count && airtime_backlog_us(iface->shared) > MAX_BACKLOG_US)
            continue;
        if (iface->shared->drain != DRAIN_LINK ||
            is_widest_ring(aodv, request->ttl, request->rreq.hop_count))
            aodv_send_to(aodv, iface->shared, aodv_everyone(request->rreq.originator.family),
                         &message, request->ttl);
    }
}

static enum request_stage stage_of(const struct seen_request *seen)
{
    return seen->waiting ? seen->waiting->stage : STAGE_DONE;
}

static void stop_waiting(void *item)
{
    struct seen_request *seen = item;

    if (!seen->waiting)
        return;
    timer_stop(&seen->waiting->timer);
    dvmesh_free(seen->waiting->extensions);
    dvmesh_free(seen->waiting);
    seen->waiting = NULL;
}

/* Without memory its extensions are left out, as some relays do anyway. */
static void store(struct seen_request *seen, const struct request *request)
{
    struct waiting_request *waiting = seen->waiting;
    const size_t size = request->extensions.size;

    seen->hop_count = request->rreq.hop_count;
    seen->cost = request->cost;
    if (!waiting)
        return;
    waiting->rreq = request->rreq;
    waiting->ttl = request->ttl;
    waiting->from = request->from ? request->from->shared->key : (struct neighbour_key){ 0 };
    waiting->to = request->to ? request->to->shared->key : (struct neighbour_key){ 0 };
    dvmesh_free(waiting->extensions);
    waiting->extensions =
        size ? engine_alloc(&waiting->aodv->engine, size, "a request's extensions") : NULL;
    waiting->extension_size = waiting->extensions ? size : 0;
    if (waiting->extensions)
        memcpy(waiting->extensions, request->extensions.bytes, size);
}

/* Stores the copy for a stage, whose timer the caller must set. Returns false without memory. */
static bool keep(struct aodv *aodv, struct seen_request *seen, const struct request *request,
                 enum request_stage stage)
{
    if (!seen->waiting) {
        seen->waiting = engine_alloc(&aodv->engine, sizeof *seen->waiting, "an AODV request");
        if (!seen->waiting)
            return false;
        *seen->waiting = (struct waiting_request){ seen, aodv };
        timer_init(&seen->waiting->timer, aodv->engine.timers, end_stage);
    }
    seen->waiting->stage = stage;
    store(seen, request);
    return true;
}

static struct request recall(const struct waiting_request *waiting)
{
    struct request request = { waiting->rreq, waiting->ttl,
                               aodv_link_find(waiting->aodv, &waiting->from),
                               aodv_link_find(waiting->aodv, &waiting->to), waiting->seen->cost };

    aodv_extensions_copy(&request.extensions,
                         cursor_over(waiting->extensions, waiting->extension_size));
    return request;
}

/*
 * Where a flood has only one way to go, a single lost broadcast ends it, and its originator waits
 * for seconds. So a node that hears nobody else send it sends it again. Receivers discard the copy.
 */
static void listen_for_echo(struct waiting_request *waiting, const struct request *sent)
{
    struct aodv *aodv = waiting->aodv;
    const uint64_t wait_us = MILLISECONDS(aodv->settings.node_traversal_time_ms);

    if (sent->to || waiting->is_echoed || waiting->repeats == MAX_REPEATS ||
        !is_widest_ring(aodv, sent->ttl, sent->rreq.hop_count) || !aodv_discovery_is_quick(aodv))
        return;
    waiting->stage = STAGE_SENT;
    timer_in(&waiting->timer, random_between(aodv->engine.random, wait_us * 3 / 4, wait_us));
}

static void rebroadcast(struct waiting_request *waiting, struct request *request)
{
    struct aodv *aodv = waiting->aodv;
    struct rreq *rreq = &request->rreq;
    const struct aodv_route *known = aodv_route_lookup(aodv, &rreq->destination);
    struct aodv_route *reverse = aodv_route_lookup_valid(aodv, &rreq->originator);

    if (known && known->seqno_state != SEQNO_NONE) {
        rreq->destination_seqno =
            rreq->unknown_seqno ? known->seqno : seqno_max(rreq->destination_seqno, known->seqno);
        rreq->unknown_seqno = false;
    }
    /* Without a reverse route we could not relay a RREP. */
    if (!reverse)
        return;
    /* A variant may have moved the route to a longer path during the jitter. */
    if (reverse->seqno == rreq->originator_seqno)
        rreq->hop_count = MAX(rreq->hop_count, reverse->hop_count);
    aodv_route_note_advertised(reverse);
    request->ttl--;
    aodv_request_send(aodv, request);
    listen_for_echo(waiting, request);
}

/* A route to the destination means that the reply has come. */
static void repeat(struct waiting_request *waiting, struct request *request)
{
    struct aodv *aodv = waiting->aodv;

    if (waiting->is_echoed || aodv_route_lookup_valid(aodv, &request->rreq.destination))
        return;
    waiting->repeats++;
    if (request->rreq.hop_count) {
        rebroadcast(waiting, request);
    } else {
        aodv_request_send(aodv, request);
        listen_for_echo(waiting, request);
    }
}

static void end_stage(struct timer *timer)
{
    struct waiting_request *waiting = container_of(timer, struct waiting_request, timer);
    struct seen_request *seen = waiting->seen;
    const enum request_stage stage = waiting->stage;
    struct request request = recall(waiting);

    waiting->stage = STAGE_DONE;
    cache_renew(&waiting->aodv->seen_requests, seen);
    if (stage == STAGE_RELAYING)
        rebroadcast(waiting, &request);
    else if (stage == STAGE_SENT)
        repeat(waiting, &request);
    else if (request.from && !aodv_link_is_blacklisted(request.from))
        aodv_trace(request.from->shared->iface, "held from", neighbour_addr(request.from),
                   &(struct message){ AODV_RREQ, .rreq = request.rreq }, request.ttl,
                   act_on(seen, &request, false));
    if (waiting->stage == STAGE_DONE)
        stop_waiting(seen);
}

static struct seen_request *remember(struct aodv *aodv, const struct request_key *key)
{
    struct cache *cache = &aodv->seen_requests;

    cache->lifetime_us = MILLISECONDS(aodv->settings.path_discovery_time_ms);
    return engine_has_room(&aodv->engine, AODV_LIMIT_REQUESTS, cache_count(cache),
                           "an AODV request")
               ? engine_cache_add(&aodv->engine, cache, key, "an AODV request")
               : NULL;
}

struct route_update aodv_request_update(const struct request *request)
{
    const struct rreq *rreq = &request->rreq;
    const struct aodv *aodv = request->from->aodv;
    const struct aodv_settings *settings = &aodv->settings;
    int64_t lifetime_ms = 2 * (int64_t)settings->net_traversal_time_ms -
                          2 * (int64_t)rreq->hop_count * settings->node_traversal_time_ms;

    return (struct route_update){
        .prefix = prefix_of_host(&rreq->originator),
        .from = request->from,
        .extensions = extensions_view(&request->extensions),
        .seqno = rreq->originator_seqno,
        .hop_count = rreq->hop_count,
        .expires_us =
            aodv_after_ms(aodv, (uint64_t)MAX(lifetime_ms, settings->active_route_timeout_ms)),
    };
}

/* RFC 3561 6.6 (ii) */
static bool can_answer_from(const struct aodv_route *forward, const struct aodv_route *reverse,
                            const struct aodv_neighbour *from, const struct rreq *rreq)
{
    if (rreq->destination_only || !aodv_route_is_advertisable(forward) ||
        forward->next_hop == from || forward->next_hop == reverse->next_hop)
        return false;
    /*
     * Never answer from a subnet route: the RREQ does not say whether its sequence number is the
     * subnet's or the host's.
     */
    if (!prefix_is_host(&forward->dest->prefix) || link_is_suspected(forward->next_hop) ||
        link_has_failed(forward->next_hop) || route_is_drained(forward))
        return false;
    /* A route about to expire would be gone before the first packet came. */
    if (aodv_route_lifetime_ms(forward) <
        2u * rreq->hop_count * forward->aodv->settings.node_traversal_time_ms)
        return false;
    return rreq->unknown_seqno || !seqno_is_newer(rreq->destination_seqno, forward->seqno);
}

static const char *answer_or_relay(struct seen_request *seen, struct request *request,
                                   struct aodv_route *reverse)
{
    struct aodv *aodv = request->from->aodv;
    const struct rreq *rreq = &request->rreq;
    struct aodv_route *forward = aodv_route_lookup(aodv, &rreq->destination);
    const char *refusal =
        aodv->settings.relay ? aodv_variants_admit(aodv, request) : "not relayed: we are a leaf";

    if (refusal)
        return refusal;
    if (can_answer_from(forward, reverse, request->from, rreq)) {
        aodv_rrep_from_table(forward, &rreq->destination, reverse, &rreq->originator,
                             (struct cursor){ 0 });
        /* RFC 3561 6.6.3 */
        if (rreq->gratuitous && aodv_route_is_advertisable(reverse))
            aodv_rrep_from_table(reverse, &rreq->originator, forward, &rreq->destination,
                                 (struct cursor){ 0 });
        return "answered from our table";
    }
    if (request->ttl <= 1)
        return "not relayed: its TTL has run out";
    if (rreq->hop_count > MAX_HOP_COUNT)
        return "not relayed: it has come too far";
    if (!keep(aodv, seen, request, STAGE_RELAYING))
        return "not relayed: out of memory";
    /* RFC 5148 5.3 */
    timer_in(&seen->waiting->timer,
             random_between(aodv->engine.random, 0, MILLISECONDS(aodv->settings.max_jitter_ms)));
    return "relayed";
}

static void answer(const struct request *request, struct aodv_route *reverse, bool repeated)
{
    const struct rreq *rreq = &request->rreq;
    struct extensions reply = { 0 };

    if (!aodv_variants_answer(reverse->aodv, request, &reply))
        aodv_rrep_as_destination(reverse, &rreq->originator, &rreq->destination,
                                 rreq->unknown_seqno ? NULL : &rreq->destination_seqno, repeated,
                                 extensions_view(&reply));
}

static const char *act_on(struct seen_request *seen, struct request *request, bool repeated)
{
    struct aodv *aodv = request->from->aodv;
    const struct route_update update = aodv_request_update(request);
    const enum address_place place = engine_place_of(&aodv->engine, &request->rreq.destination);

    aodv_route_learn(aodv, &update);

    struct aodv_route *reverse = aodv_route_lookup_valid(aodv, &request->rreq.originator);
    if (aodv_is_waiting(aodv))
        return "not relayed or answered: we are waiting after a reboot";
    if (!reverse)
        return "discarded: its originator's sequence number is stale";
    if (place == PLACE_PRIVATE)
        return "discarded: it is for one of our other networks";
    if (place != PLACE_OWN &&
        request->from->shared->iface->forwarding_is_off[request->rreq.destination.family])
        return "not relayed or answered: forwarding is off";
    if (place != PLACE_CLOUD) {
        answer(request, reverse, repeated);
        return "answered";
    }
    return repeated ? "a duplicate, but by a shorter path"
                    : answer_or_relay(seen, request, reverse);
}

/*
 * A duplicate with fewer hops still counts, or jitter would choose the path. One that is only
 * cheaper counts while we hold the RREQ, and so have not yet advertised our choice.
 */
static bool is_better(const struct request *request, const struct seen_request *seen)
{
    if (request->cost && seen->cost)
        return stage_of(seen) == STAGE_HELD && request->cost < seen->cost;
    return request->rreq.hop_count < seen->hop_count;
}

static struct request_key key_of(const struct rreq *rreq)
{
    struct request_key key = { .originator = rreq->originator };

    memcpy(key.id, &rreq->id, sizeof key.id);
    return key;
}

void aodv_request_originate(struct aodv *aodv, const struct request *request)
{
    const struct request_key key = key_of(&request->rreq);
    const bool may_repeat =
        request->ttl == aodv->settings.net_diameter && aodv_discovery_is_quick(aodv);
    struct seen_request *seen = may_repeat ? remember(aodv, &key) : NULL;

    aodv_request_send(aodv, request);
    if (!seen || !keep(aodv, seen, request, STAGE_DONE))
        return;
    listen_for_echo(seen->waiting, request);
    if (stage_of(seen) == STAGE_DONE)
        stop_waiting(seen);
}

uint32_t aodv_rreq_cost_to_beat(const struct aodv *aodv, const struct rreq *rreq)
{
    const struct request_key key = key_of(rreq);
    const struct seen_request *seen = cache_find(&aodv->seen_requests, &key);

    if (!seen)
        return UINT32_MAX;
    return stage_of(seen) == STAGE_HELD ? seen->cost : 0;
}

/* `seen` is NULL for the first copy. */
static const char *take_copy(struct aodv *aodv, struct seen_request *seen, struct request *request)
{
    const struct request_key key = key_of(&request->rreq);
    const bool repeated = seen;

    if (repeated && !is_better(request, seen)) {
        variants_call(aodv, duplicate, request);
        return "discarded: a duplicate";
    }
    if (!repeated && !(seen = remember(aodv, &key)))
        return "discarded: too many requests";
    if (stage_of(seen) == STAGE_RELAYING) {
        request->ttl = MAX(request->ttl, seen->waiting->ttl);
        request->to = aodv_link_find(aodv, &seen->waiting->to);
    }
    if ((repeated ? stage_of(seen) != STAGE_HELD : !request->hold_us) ||
        !keep(aodv, seen, request, STAGE_HELD)) {
        store(seen, request);
        return act_on(seen, request, repeated);
    }
    timer_within(&seen->waiting->timer, request->hold_us);
    return "held for a better copy";
}

/*
 * Our own requests come back to us. One with another ID is from a node that has our address, unless
 * our last run sent it.
 */
static void note_twin(const struct aodv_neighbour *from, const struct rreq *rreq)
{
    struct aodv *aodv = from->aodv;
    const uint64_t last_run_us = MILLISECONDS(aodv->settings.path_discovery_time_ms);

    if (rreq->id - aodv->first_rreq_id <= aodv->rreq_id - aodv->first_rreq_id ||
        aodv_now_us(aodv) < aodv->started_us + last_run_us)
        return;
    aodv->twin = rreq->originator;
    aodv->twin_heard_us = aodv_now_us(aodv);
    aodv_log_limited(aodv, LEVEL_WARNING, packet_log,
                     "%s: another node has our address %s: its request came by way of %s",
                     from->shared->iface->name, addr_text(&rreq->originator).text,
                     named_addr(from->shared->iface, neighbour_addr(from)).text);
}

const char *aodv_handle_rreq(struct aodv_neighbour *from, const struct message *message,
                             uint8_t ttl)
{
    struct aodv *aodv = from->aodv;
    struct request request = aodv_request_received(from, message, ttl);
    const enum address_place origin = engine_place_of(&aodv->engine, &request.rreq.originator);
    const struct request_key key = key_of(&request.rreq);
    struct seen_request *seen = cache_find(&aodv->seen_requests, &key);

    if (aodv_link_is_blacklisted(from))
        return "discarded: its sender is blacklisted";
    if (seen && seen->waiting && aodv_link_find(aodv, &seen->waiting->from) != from)
        seen->waiting->is_echoed = true;
    if (origin == PLACE_OWN)
        note_twin(from, &request.rreq);
    if (origin != PLACE_CLOUD)
        return origin == PLACE_OWN ? "discarded: it is our own"
                                   : "discarded: its originator is not in the cloud";

    const char *refusal = aodv_variants_weigh(aodv, &request);
    if (!refusal)
        refusal = aodv_drain_admit(&request);
    return refusal ? refusal : take_copy(aodv, seen, &request);
}

void aodv_rreq_init(struct aodv *aodv)
{
    const uint64_t seed = random_u64(aodv->engine.random);

    cache_init(&aodv->seen_requests, struct seen_request, key, 0, aodv->engine.timers, seed);
    aodv->seen_requests.release = stop_waiting;
    aodv_admit_retry_init(aodv, seed);
}

void aodv_rreq_clear(struct aodv *aodv)
{
    cache_clear(&aodv->seen_requests);
    cache_clear(&aodv->refused_requests);
}
