#include "aodv/discovery/discovery.h"

#include "aodv/discovery/ring.h"
#include "aodv/discovery/rreq.h"
#include "aodv/discovery/rreq_queue.h"
#include "aodv/seqno.h"
#include "aodv/table/isolation.h"
#include "aodv/table/rerr.h"
#include "aodv/table/route.h"

#define FAILURE_MEMORY_US SECONDS(60)
/* A discovery that waits this long for the rate limit fails. */
#define MAX_QUEUEING_US SECONDS(30)
#define MAX_RENEWALS 4
#define RENEWAL_GAP_US MILLISECONDS(500)

static void free_discovery(void *item)
{
    struct discovery *discovery = item;

    timer_stop(&discovery->timer);
    dvmesh_free(discovery);
}

void aodv_discovery_remove(struct discovery *discovery)
{
    hash_remove(&discovery->aodv->discoveries, discovery);
    list_remove(&discovery->link);
    free_discovery(discovery);
}

void aodv_discovery_end(struct discovery *discovery, bool found)
{
    struct aodv *aodv = discovery->aodv;
    struct addr destination = discovery->destination;

    aodv_discovery_remove(discovery);
    engine_discovery_ended(&aodv->engine, &destination, found);
}

static void give_up(struct discovery *discovery, const char *reason)
{
    struct aodv *aodv = discovery->aodv;
    struct aodv_route *route = aodv_route_lookup(aodv, &discovery->destination);

    aodv_log_limited(aodv, LEVEL_INFO, discovery_log, "%s: %s failed: %s",
                     named_destination(&aodv->engine, &discovery->destination).text,
                     discovery_kind_name(discovery->kind), reason);
    discovery->failure = reason;
    aodv->counters[DISCOVERIES_FAILED]++;
    if (route && route->repairable_until_us)
        aodv_rerr_report(route);
    discovery->state = DISCOVERY_FAILED;
    discovery->ended_us = aodv_now_us(aodv);
    list_remove(&discovery->link);
    list_append(&aodv->failed_discoveries, &discovery->link);
    timer_in(&discovery->timer, FAILURE_MEMORY_US);
    engine_discovery_ended(&aodv->engine, &discovery->destination, false);
}

static uint64_t reply_wait_ms(const struct discovery *discovery)
{
    const struct aodv_settings *settings = &discovery->aodv->settings;

    if (discovery->widest_requests)
        return (uint64_t)settings->net_traversal_time_ms << (discovery->widest_requests - 1);
    return discovery->kind == LOCAL_REPAIR ? ring_traversal_time_ms(settings, discovery->ttl)
                                           : aodv_ring_wait_ms(discovery->aodv, discovery->ttl);
}

void aodv_discovery_send_request(struct discovery *discovery)
{
    struct aodv *aodv = discovery->aodv;
    const struct aodv_route *known = aodv_route_lookup(aodv, &discovery->destination);
    struct rreq rreq = {
        .gratuitous = aodv->settings.gratuitous_rrep,
        .destination_only = aodv->settings.destination_only || discovery->needs_destination,
        .unknown_seqno = true,
        .id = ++aodv->rreq_id,
        .destination = discovery->destination,
        .originator =
            engine_address_for(&aodv->engine, &discovery->requester, &discovery->destination),
        .originator_seqno = aodv_own_seqno_at_least(aodv, aodv->seqno + 1),
    };

    if (known && known->seqno_state != SEQNO_NONE) {
        rreq.unknown_seqno = false;
        rreq.destination_seqno =
            discovery->needs_newer ? seqno_max(known->seqno, discovery->least_seqno) : known->seqno;
    }

    struct request request = { rreq, discovery->ttl };
    variants_call(aodv, ask, &request);
    discovery->ttl = request.ttl;
    if (rreq.originator.family == rreq.destination.family)
        aodv_request_originate(aodv, &request);
    aodv_rreq_queue_sent(discovery);
    aodv_isolation_note_request(aodv, request.ttl);
    discovery->requests++;
    discovery->asked_us = aodv_now_us(aodv);
    discovery->is_renewed = false;
    if (discovery->ttl == aodv->settings.net_diameter)
        discovery->widest_requests++;
    timer_in(&discovery->timer, MILLISECONDS(reply_wait_ms(discovery)));
}

void aodv_discovery_request_with_ttl(struct discovery *discovery, unsigned ttl)
{
    struct aodv *aodv = discovery->aodv;

    discovery->ttl = (uint8_t)MIN(ttl, aodv->settings.net_diameter);
    timer_in(&discovery->timer, MAX_QUEUEING_US);
    aodv_rreq_queue_add(discovery);
}

void aodv_discovery_renew(struct discovery *discovery)
{
    if (!discovery->widest_requests || discovery->is_due || discovery->is_renewed ||
        discovery->renewals == MAX_RENEWALS)
        return;
    discovery->is_renewed = true;
    discovery->renewals++;
    discovery->widest_requests--;
    timer_by(&discovery->timer,
             MAX(discovery->asked_us + RENEWAL_GAP_US, aodv_now_us(discovery->aodv)));
}

static bool is_on_failed_link(const struct aodv_route *route)
{
    return route && link_has_failed(route->next_hop);
}

static void discovery_timed_out(struct timer *timer)
{
    struct discovery *discovery = container_of(timer, struct discovery, timer);
    const struct aodv_settings *settings = &discovery->aodv->settings;

    if (discovery->state == DISCOVERY_FAILED)
        aodv_discovery_remove(discovery);
    else if (discovery->kind == FAILOVER_REPAIR &&
             !is_on_failed_link(aodv_route_lookup_valid(discovery->aodv, &discovery->destination)))
        aodv_discovery_end(discovery, true);
    else if (discovery->is_due)
        give_up(discovery, aodv_is_waiting(discovery->aodv)
                               ? "we are still waiting after a reboot"
                               : "other searches used up the rate limit");
    else if (discovery->is_renewed)
        aodv_discovery_request_with_ttl(discovery, settings->net_diameter);
    else if (discovery->kind == LOCAL_REPAIR ||
             discovery->widest_requests >= settings->rreq_retries)
        give_up(discovery, "nobody answered");
    else
        aodv_discovery_request_with_ttl(discovery, ring_next_ttl(settings, discovery->ttl));
}

struct discovery *aodv_discovery_add(struct aodv *aodv, const struct addr *destination,
                                     const struct addr *requester, enum discovery_kind kind)
{
    struct discovery *discovery = hash_find(&aodv->discoveries, destination);

    if (discovery)
        aodv_discovery_remove(discovery);
    if (!aodv_rreq_queue_make_room(aodv, requester, kind) ||
        !(discovery = engine_alloc(&aodv->engine, sizeof *discovery, "a route discovery")))
        return NULL;
    *discovery =
        (struct discovery){ .aodv = aodv,
                            .destination = *destination,
                            .requester = *requester,
                            .kind = kind,
                            .state = DISCOVERY_RUNNING,
                            .requester_served_us = aodv_rreq_queue_served_us(aodv, requester),
                            .began_us = aodv_now_us(aodv) };
    timer_init(&discovery->timer, aodv->engine.timers, discovery_timed_out);
    hash_insert(&aodv->discoveries, discovery);
    list_append(&aodv->running_discoveries, &discovery->link);
    aodv->counters[discovery_kind_repairs(kind) ? REPAIRS_BEGUN : DISCOVERIES_BEGUN]++;
    return discovery;
}

void aodv_discovery_ask_newer(struct discovery *discovery, const struct aodv_route *known)
{
    discovery->least_seqno = known ? known->seqno + (known->seqno_state == SEQNO_KNOWN) : 0;
    discovery->needs_newer = known && known->seqno_state != SEQNO_NONE;
}

/* Ask for a newer sequence number than ours, so that no node which routes through us can answer. */
void aodv_discovery_repair_valid(const struct aodv_route *route, unsigned ttl)
{
    struct aodv *aodv = route->aodv;
    const struct addr *destination = &route->dest->prefix.addr;

    if (discovery_is_running(hash_find(&aodv->discoveries, destination)))
        return;

    struct discovery *discovery =
        aodv_discovery_add(aodv, destination, &(struct addr){ 0 }, FAILOVER_REPAIR);
    if (!discovery)
        return;
    aodv_discovery_ask_newer(discovery, route);
    aodv_discovery_request_with_ttl(discovery, ttl);
}

void aodv_discovery_begin_ring(struct discovery *discovery)
{
    const struct aodv_settings *settings = &discovery->aodv->settings;
    const struct aodv_route *known = aodv_route_lookup(discovery->aodv, &discovery->destination);

    aodv_discovery_request_with_ttl(
        discovery, known ? MAX(known->hop_count + settings->ttl_increment, settings->ttl_start)
                         : settings->ttl_start);
}

enum discovery_state aodv_discovery_state(const struct engine *engine,
                                          const struct addr *destination)
{
    const struct discovery *discovery =
        hash_find(&((const struct aodv *)engine)->discoveries, destination);

    return discovery ? discovery->state : DISCOVERY_NONE;
}

static bool is_fresh_reply(const struct discovery *discovery, const struct aodv_route *route)
{
    return route->seqno_state == SEQNO_KNOWN &&
           !(discovery->needs_newer && seqno_is_newer(discovery->least_seqno, route->seqno));
}

static void settle(struct discovery *discovery)
{
    struct aodv *aodv = discovery->aodv;
    const struct aodv_route *route = aodv_route_lookup_valid(aodv, &discovery->destination);

    if (engine_place_of(&aodv->engine, &discovery->destination) != PLACE_CLOUD) {
        aodv_discovery_end(discovery, true);
        return;
    }
    if (!route || aodv_is_waiting(aodv) || dest_is_pending(&aodv->engine, route->dest))
        return;
    if (discovery->kind == FAILOVER_REPAIR && (is_on_failed_link(route) || route_is_drained(route)))
        return;
    if (!dest_follows(&aodv->engine, route->dest))
        give_up(discovery, "the kernel refused the route");
    /* Buffered packets can leave already. */
    else if (discovery->needs_destination && !is_fresh_reply(discovery, route))
        engine_discovery_ended(&aodv->engine, &discovery->destination, true);
    else
        aodv_discovery_end(discovery, true);
}

void aodv_discoveries_settle(struct aodv *aodv, const struct prefix *prefix)
{
    if (prefix_is_host(prefix)) {
        struct discovery *discovery = hash_find(&aodv->discoveries, &prefix->addr);
        if (discovery_is_running(discovery))
            settle(discovery);
        return;
    }
    list_for_each_safe(discovery, &aodv->running_discoveries, struct discovery, link) {
        if (prefix_contains(prefix, &discovery->destination))
            settle(discovery);
    }
}

void aodv_discoveries_init(struct aodv *aodv)
{
    hash_init(&aodv->discoveries, struct discovery, hash_link, destination,
              random_u64(aodv->engine.random));
    list_init(&aodv->running_discoveries);
    list_init(&aodv->failed_discoveries);
    aodv_rreq_queue_init(aodv);
    /* Start at random, since neighbours may remember the RREQ IDs from before a restart. */
    aodv->rreq_id = aodv->first_rreq_id = (uint32_t)random_u64(aodv->engine.random);
}

void aodv_discoveries_clear(struct aodv *aodv)
{
    timer_stop(&aodv->rreq_queue_timer);
    hash_clear(&aodv->discoveries, free_discovery);
}
