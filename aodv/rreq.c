#include "aodv/rreq.h"

#include <stdlib.h>

#include "aodv/link.h"
#include "aodv/output.h"
#include "aodv/route.h"
#include "aodv/rrep.h"

struct request_key {
    uint8_t originator[4];
    uint32_t id;
};

/* Remembered for PATH_DISCOVERY_TIME. The first moments may be the jitter before we relay it. */
struct seen_request {
    struct hash_link link;
    struct request_key key;
    struct aodv *aodv;
    struct timer timer;
    struct rreq rreq;  /* the best copy, with our hop counted */
    uint8_t relay_ttl; /* 0 unless it waits to be relayed */
    size_t extension_size;
    uint8_t extensions[];
};

static void free_seen(void *item)
{
    struct seen_request *seen = item;

    timer_stop(&seen->timer);
    free(seen);
}

static void rebroadcast(struct seen_request *seen)
{
    struct message message = { AODV_RREQ, cursor_over(seen->extensions, seen->extension_size),
                               .rreq = seen->rreq };
    const struct aodv_route *known = route_lookup(seen->aodv, &seen->rreq.destination);
    struct rreq *rreq = &message.rreq;

    if (known && known->seqno_state != SEQNO_NONE) {
        rreq->destination_seqno =
            rreq->unknown_seqno ? known->seqno : seqno_max(rreq->destination_seqno, known->seqno);
        rreq->unknown_seqno = false;
    }
    /* No reply could get back past us. */
    if (route_lookup_valid(seen->aodv, &rreq->originator))
        aodv_broadcast(seen->aodv, &message, seen->relay_ttl);
}

static void seen_timed_out(struct timer *timer)
{
    struct seen_request *seen = container_of(timer, struct seen_request, timer);

    if (seen->relay_ttl) {
        rebroadcast(seen);
        seen->relay_ttl = 0;
        timer_in(timer, MILLISECONDS(seen->aodv->settings.path_discovery_time_ms));
        return;
    }
    hash_remove(&seen->aodv->seen_requests, seen);
    free_seen(seen);
}

static struct seen_request *remember(struct aodv *aodv, const struct request_key *key,
                                     const struct rreq *rreq, struct cursor extensions)
{
    if (!aodv_has_room(aodv, LIMIT_CLOUD_REQUESTS, aodv->seen_requests.count, "an AODV request"))
        return NULL;

    struct seen_request *seen = malloc(sizeof *seen + extensions.left);
    if (!seen)
        return NULL;
    *seen = (struct seen_request){
        .key = *key, .aodv = aodv, .rreq = *rreq, .extension_size = extensions.left
    };
    get_bytes(&extensions, seen->extensions, extensions.left);
    timer_init(&seen->timer, aodv->engine.timers, seen_timed_out);
    timer_in(&seen->timer, MILLISECONDS(aodv->settings.path_discovery_time_ms));
    hash_insert(&aodv->seen_requests, seen);
    return seen;
}

static struct aodv_route *learn_reverse_route(struct aodv_neighbour *from, const struct rreq *rreq)
{
    struct aodv *aodv = from->aodv;
    const struct aodv_settings *settings = &aodv->settings;
    int64_t lifetime_ms = 2 * (int64_t)settings->net_traversal_time_ms -
                          2 * (int64_t)rreq->hop_count * settings->node_traversal_time_ms;

    struct route_news news = {
        .prefix = prefix_of_host(&rreq->originator),
        .from = from,
        .seqno = rreq->originator_seqno,
        .hop_count = rreq->hop_count,
        .expires_us =
            aodv_after_ms(aodv, (uint64_t)MAX(lifetime_ms, settings->active_route_timeout_ms)),
    };

    route_learn(aodv, &news);
    return route_lookup_valid(aodv, &rreq->originator);
}

/* RFC 3561 6.6 (ii) */
static bool can_answer_from(const struct aodv_route *forward, const struct aodv_route *reverse,
                            const struct aodv_neighbour *from, const struct rreq *rreq)
{
    if (rreq->destination_only || !route_is_offerable(forward) || forward->next_hop == from ||
        forward->next_hop == reverse->next_hop)
        return false;
    /* A request does not say whether its number is a subnet's or a host's within it. */
    if (!prefix_is_host(&forward->dest->prefix) || forward->next_hop->suspected_us)
        return false;
    /* A route about to expire would be gone before the first packet came. */
    if (route_lifetime_ms(forward) <
        2u * rreq->hop_count * forward->aodv->settings.node_traversal_time_ms)
        return false;
    return rreq->unknown_seqno || !seqno_is_newer(rreq->destination_seqno, forward->seqno);
}

static const char *answer_or_relay(struct seen_request *seen, struct aodv_neighbour *from,
                                   struct aodv_route *reverse, uint8_t ttl)
{
    struct aodv *aodv = from->aodv;
    const struct rreq *rreq = &seen->rreq;
    struct aodv_route *forward = route_lookup(aodv, &rreq->destination);

    if (!aodv->settings.relay)
        return "not relayed: we are a leaf";
    if (can_answer_from(forward, reverse, from, rreq)) {
        rrep_from_table(forward, &rreq->destination, reverse, &rreq->originator,
                        (struct cursor){ 0 });
        /* RFC 3561 6.6.3 */
        if (rreq->gratuitous && route_is_offerable(reverse))
            rrep_from_table(reverse, &rreq->originator, forward, &rreq->destination,
                            (struct cursor){ 0 });
        return "answered from our table";
    }
    if (ttl <= 1)
        return "not relayed: its TTL has run out";
    if (rreq->hop_count > MAX_HOP_COUNT)
        return "not relayed: it has come too far";
    /* RFC 5148 5.3 */
    seen->relay_ttl = (uint8_t)(ttl - 1);
    timer_in(&seen->timer,
             random_between(aodv->engine.random, 0, MILLISECONDS(aodv->settings.max_jitter_ms)));
    return "relayed";
}

const char *handle_rreq(struct aodv_neighbour *from, const struct message *message, uint8_t ttl)
{
    struct aodv *aodv = from->aodv;
    struct rreq rreq = message->rreq;
    struct request_key key = { .id = rreq.id };
    enum address_place origin = engine_place_of(&aodv->engine, &rreq.originator),
                       place = engine_place_of(&aodv->engine, &rreq.destination);

    if (link_is_blacklisted(from))
        return "discarded: its sender is blacklisted";
    if (origin != PLACE_CLOUD)
        return origin == PLACE_OWN ? "discarded: it is our own"
                                   : "discarded: its originator is not in the cloud";
    rreq.hop_count++;
    memcpy(key.originator, rreq.originator.bytes, sizeof key.originator);

    /* Jitter must not choose the path, so a copy that came a shorter way still counts. */
    struct seen_request *seen = hash_find(&aodv->seen_requests, &key);
    const bool repeated = seen;
    if (repeated && rreq.hop_count >= seen->rreq.hop_count)
        return "discarded: a duplicate";
    if (!repeated && !(seen = remember(aodv, &key, &rreq, message->extensions)))
        return "discarded: too many requests";
    seen->rreq = rreq;

    struct aodv_route *reverse = learn_reverse_route(from, &rreq);
    if (aodv_is_waiting(aodv))
        return "not relayed or answered: we are waiting after a reboot";
    if (!reverse)
        return "discarded: its originator's sequence number is stale";
    if (place == PLACE_PRIVATE)
        return "discarded: it is for one of our other networks";
    if (place != PLACE_CLOUD) {
        rrep_as_destination(reverse, &rreq.originator, &rreq.destination,
                            rreq.unknown_seqno ? NULL : &rreq.destination_seqno, repeated);
        return "answered";
    }
    if (!repeated)
        return answer_or_relay(seen, from, reverse, ttl);
    if (seen->relay_ttl && ttl > seen->relay_ttl)
        seen->relay_ttl = (uint8_t)(ttl - 1);
    return "a duplicate, but by a shorter path";
}

void rreq_init(struct aodv *aodv)
{
    hash_init(&aodv->seen_requests, struct seen_request, link, key,
              random_u64(aodv->engine.random));
}

void rreq_clear(struct aodv *aodv)
{
    hash_clear(&aodv->seen_requests, free_seen);
}
