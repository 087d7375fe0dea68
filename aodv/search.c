#include "aodv/search.h"

#include <stdlib.h>

#include "aodv/output.h"
#include "aodv/rerr.h"
#include "aodv/route.h"
#include "aodv/seqno.h"

/* So that a scan from outside neither fills the table nor keeps other senders waiting. */
#define MAX_GUEST_SEARCHES (AODV_MAX_SEARCHES / 4)
#define MAX_SEARCHES_PER_GUEST 64
/* A guest's failed search is not repeated for this long. */
#define NEGATIVE_CACHE_US SECONDS(10)
#define FAILURE_MEMORY_US SECONDS(60)
/* A search that the rate limit keeps waiting this long is given up. */
#define MAX_QUEUEING_US SECONDS(30)

static void remove_search(struct search *search)
{
    timer_stop(&search->timer);
    hash_remove(&search->aodv->searches, search);
    list_remove(&search->link);
    free(search);
}

static void end_search(struct search *search, bool found)
{
    struct aodv *aodv = search->aodv;
    struct addr destination = search->destination;

    remove_search(search);
    engine_search_ended(&aodv->engine, &destination, found);
}

static void give_up(struct search *search, const char *reason)
{
    struct aodv *aodv = search->aodv;
    struct aodv_route *route = route_lookup(aodv, &search->destination);

    aodv_log_limited(aodv, LEVEL_INFO, search_log, "%s: %s failed: %s",
                     addr_text(&search->destination).text, search_kind_name(search->kind), reason);
    search->failure = reason;
    aodv->counters[SEARCHES_FAILED]++;
    if (route && route->repairable_until_us)
        rerr_report(route);
    search->state = SEARCH_FAILED;
    search->ended_us = aodv_now_us(aodv);
    list_remove(&search->link);
    list_append(&aodv->failed_searches, &search->link);
    timer_in(&search->timer, FAILURE_MEMORY_US);
    engine_search_ended(&aodv->engine, &search->destination, false);
}

static uint64_t reply_wait_ms(const struct search *search)
{
    const struct aodv_settings *settings = &search->aodv->settings;

    if (search->widest_requests)
        return (uint64_t)settings->net_traversal_time_ms << (search->widest_requests - 1);
    return option_or(settings->ring_traversal_time_ms,
                     2 * settings->node_traversal_time_ms *
                         (search->ttl + settings->timeout_buffer));
}

static void send_request(struct search *search)
{
    struct aodv *aodv = search->aodv;
    const struct aodv_route *known = route_lookup(aodv, &search->destination);
    struct message message = { AODV_RREQ,
                               .rreq = {
                                   .gratuitous = aodv->settings.gratuitous_rrep,
                                   .destination_only =
                                       aodv->settings.destination_only || search->wants_proof,
                                   .unknown_seqno = !known || known->seqno_state == SEQNO_NONE,
                                   .id = ++aodv->rreq_id,
                                   .destination = search->destination,
                                   .originator = engine_address_for(
                                       &aodv->engine, &search->requester, &search->destination),
                                   .originator_seqno = own_seqno_at_least(aodv, aodv->seqno + 1),
                               } };

    if (known && known->seqno_state != SEQNO_NONE)
        message.rreq.destination_seqno =
            search->needs_newer ? seqno_max(known->seqno, search->proof_seqno) : known->seqno;
    if (addr_is_set(&message.rreq.originator))
        aodv_broadcast(aodv, &message, search->ttl);
    window_record(&aodv->rreq_window, aodv_now_us(aodv));
    if (search->kind == SEARCH_GUEST)
        window_record(&aodv->guest_window, aodv_now_us(aodv));
    list_for_each(other, &aodv->running_searches, struct search, link) {
        if (addr_equal(&other->requester, &search->requester))
            other->requester_served_us = aodv_now_us(aodv);
    }
    search->is_due = false;
    search->requests++;
    if (search->ttl == aodv->settings.net_diameter)
        search->widest_requests++;
    timer_in(&search->timer, MILLISECONDS(reply_wait_ms(search)));
}

static uint64_t may_send_at_us(const struct search *search)
{
    const struct aodv *aodv = search->aodv;

    return MAX(window_opens_us(&aodv->rreq_window),
               search->kind == SEARCH_GUEST ? window_opens_us(&aodv->guest_window) : 0);
}

/*
 * Under the rate limit, requesters take turns. Each turn goes to the search that a packet wanted
 * last, which is at the end of the list, so that what follows a scan does not wait behind it.
 */
static void send_due_requests(struct timer *timer)
{
    struct aodv *aodv = container_of(timer, struct aodv, search_timer);
    struct search *next = NULL;
    uint64_t soonest_us = NEVER;

    if (aodv_is_waiting(aodv))
        return;
    list_for_each(search, &aodv->running_searches, struct search, link) {
        if (!search->is_due)
            continue;
        soonest_us = MIN(soonest_us, may_send_at_us(search));
        if (may_send_at_us(search) <= aodv_now_us(aodv) &&
            (!next || search->requester_served_us <= next->requester_served_us))
            next = search;
    }
    if (next)
        send_request(next);
    timer_at(timer, soonest_us);
}

static void request_with_ttl(struct search *search, unsigned ttl)
{
    struct aodv *aodv = search->aodv;

    search->ttl = (uint8_t)MIN(ttl, aodv->settings.net_diameter);
    search->is_due = true;
    timer_in(&search->timer, MAX_QUEUEING_US);
    timer_by(&aodv->search_timer, may_send_at_us(search));
}

static void search_timed_out(struct timer *timer)
{
    struct search *search = container_of(timer, struct search, timer);
    const struct aodv_settings *settings = &search->aodv->settings;
    unsigned ttl = search->ttl + settings->ttl_increment;

    if (search->state == SEARCH_FAILED)
        remove_search(search);
    else if (search->is_due)
        give_up(search, aodv_is_waiting(search->aodv) ? "we are still waiting after a reboot"
                                                      : "other searches used up the rate limit");
    else if (search->kind == SEARCH_REPAIR || search->widest_requests >= settings->rreq_retries)
        give_up(search, "nobody answered");
    else
        request_with_ttl(search, ttl > settings->ttl_threshold ? settings->net_diameter : ttl);
}

static uint64_t last_served_us(const struct aodv *aodv, const struct addr *requester)
{
    list_for_each(search, &aodv->running_searches, struct search, link) {
        if (addr_equal(&search->requester, requester))
            return search->requester_served_us;
    }
    return 0;
}

/* A guest at its limit gives up the search that it has wanted least lately. */
static bool find_room_for_guest(struct aodv *aodv, const struct addr *requester)
{
    struct search *stalest = NULL;
    size_t guests = 0, its_own = 0;

    list_for_each(search, &aodv->running_searches, struct search, link) {
        guests += search->kind == SEARCH_GUEST;
        if (search->kind == SEARCH_GUEST && addr_equal(&search->requester, requester) &&
            its_own++ == 0)
            stalest = search;
    }
    if (guests < MAX_GUEST_SEARCHES && its_own < MAX_SEARCHES_PER_GUEST)
        return true;
    aodv_over_limit(aodv, REFUSED_SEARCHES, "a search from outside the cloud",
                    guests >= MAX_GUEST_SEARCHES ? MAX_GUEST_SEARCHES : MAX_SEARCHES_PER_GUEST);
    if (stalest)
        end_search(stalest, false);
    return stalest;
}

static bool find_room(struct aodv *aodv, const struct addr *requester, enum search_kind kind)
{
    if (kind == SEARCH_GUEST && !find_room_for_guest(aodv, requester))
        return false;
    if (aodv->searches.count >= AODV_MAX_SEARCHES && !list_is_empty(&aodv->failed_searches))
        remove_search(list_first(&aodv->failed_searches, struct search, link));
    if (aodv->searches.count < AODV_MAX_SEARCHES)
        return true;
    aodv_over_limit(aodv, REFUSED_SEARCHES, "a search", AODV_MAX_SEARCHES);
    return false;
}

/* There must be no running search for the destination. */
static struct search *add_search(struct aodv *aodv, const struct addr *destination,
                                 const struct addr *requester, enum search_kind kind)
{
    struct search *search = hash_find(&aodv->searches, destination);

    if (search)
        remove_search(search);
    search = find_room(aodv, requester, kind) ? malloc(sizeof *search) : NULL;
    if (!search)
        return NULL;
    *search = (struct search){ .aodv = aodv,
                               .destination = *destination,
                               .requester = *requester,
                               .kind = kind,
                               .state = SEARCH_RUNNING,
                               .requester_served_us = last_served_us(aodv, requester),
                               .began_us = aodv_now_us(aodv) };
    timer_init(&search->timer, aodv->engine.timers, search_timed_out);
    hash_insert(&aodv->searches, search);
    list_append(&aodv->running_searches, &search->link);
    aodv->counters[kind == SEARCH_REPAIR ? REPAIRS_BEGUN : SEARCHES_BEGUN]++;
    return search;
}

static void begin_ring(struct search *search)
{
    const struct aodv_settings *settings = &search->aodv->settings;
    const struct aodv_route *known = route_lookup(search->aodv, &search->destination);

    request_with_ttl(search,
                     known ? MAX(known->hop_count + settings->ttl_increment, settings->ttl_start)
                           : settings->ttl_start);
}

static bool is_running(const struct search *search)
{
    return search && search->state == SEARCH_RUNNING;
}

/* A repair that had to queue would only delay the RERR that lets the source find a way itself. */
static bool begin_repair(struct aodv_route *route, const struct route_need *need)
{
    struct aodv *aodv = route->aodv;
    const struct aodv_settings *settings = &aodv->settings;
    const struct aodv_route *back = route_lookup(aodv, &need->source);
    unsigned least_ttl = option_or(settings->min_repair_ttl, route->hop_count),
             half_way = back ? back->hop_count / 2u : 0;
    struct search *search = NULL;

    if (window_opens_us(&aodv->rreq_window) <= aodv_now_us(aodv))
        search = add_search(aodv, &need->destination, &(struct addr){ 0 }, SEARCH_REPAIR);
    if (!search)
        return false;
    search->ttl =
        (uint8_t)MIN(MAX(least_ttl, half_way) + settings->local_add_ttl, settings->net_diameter);
    send_request(search);
    route_await_repair(route, MAX(route->repairable_until_us, search->timer.deadline_us));
    return true;
}

static enum packet_fate transit_route_needed(struct aodv *aodv, const struct route_need *need)
{
    struct aodv_route *route = route_lookup(aodv, &need->destination);

    /* RFC 3561 6.13: somebody still routes through us. */
    if (aodv_is_waiting(aodv)) {
        timer_in(&aodv->reboot_wait, MILLISECONDS(aodv->settings.reboot_wait_ms));
        aodv->wait_prolonged_by = need->source;
        aodv_log_limited(
            aodv, LEVEL_INFO, wait_log,
            "aodv: the wait starts again, because a packet from %s to %s was routed through us",
            addr_text(&need->source).text, addr_text(&need->destination).text);
    } else if (route && route->repairable_until_us) {
        if (is_running(hash_find(&aodv->searches, &need->destination)) || begin_repair(route, need))
            return PACKET_HOLD;
        rerr_report(route);
    }
    rerr_no_route(aodv, &need->destination, NULL);
    return PACKET_DROP;
}

/* Our own packets do not settle for a repair's one try or a guest's turn, nor anyone's for a
 * scanner's. */
static void join_search(struct search *search, const struct route_need *need, enum search_kind kind)
{
    struct aodv *aodv = search->aodv;

    if (kind == SEARCH_OWN || search->kind == SEARCH_REPAIR)
        search->kind = kind;
    if (search->kind == kind && !addr_equal(&search->requester, &need->source)) {
        search->requester_served_us =
            MIN(search->requester_served_us, last_served_us(aodv, &need->source));
        search->requester = need->source;
    }
    list_remove(&search->link);
    list_append(&aodv->running_searches, &search->link);
    if (search->is_due)
        timer_by(&aodv->search_timer, may_send_at_us(search));
}

static bool is_known_absent(const struct search *failed)
{
    return failed->widest_requests &&
           aodv_now_us(failed->aodv) - failed->ended_us < NEGATIVE_CACHE_US;
}

enum packet_fate aodv_route_needed(struct engine *engine, const struct route_need *need)
{
    struct aodv *aodv = aodv_of(engine);
    struct search *search = hash_find(&aodv->searches, &need->destination);
    struct aodv_route *route = route_lookup_valid(aodv, &need->destination);
    enum search_kind kind = need->origin == FROM_SELF ? SEARCH_OWN : SEARCH_GUEST;
    bool about_to_install = route && !aodv_is_waiting(aodv) && dest_is_pending(engine, route->dest);

    if (need->origin == FROM_CLOUD && !(about_to_install && aodv->settings.relay))
        return transit_route_needed(aodv, need);
    if (engine_place_of(engine, &need->destination) != PLACE_CLOUD ||
        (kind == SEARCH_GUEST && !aodv->settings.relay))
        return PACKET_REFUSE;
    if (is_running(search)) {
        if (need->origin != FROM_CLOUD)
            join_search(search, need, kind);
        return PACKET_HOLD;
    }
    if (search && kind == SEARCH_GUEST && !route && is_known_absent(search))
        return PACKET_REFUSE;
    search = add_search(aodv, &need->destination, &need->source, kind);
    if (!search)
        return PACKET_REFUSE;
    /* If there is a route, its settling ends the search before any request is sent. */
    if (route)
        dest_changed(engine, route->dest);
    begin_ring(search);
    return PACKET_HOLD;
}

bool aodv_discover(struct engine *engine, const struct addr *destination, struct error *error)
{
    struct aodv *aodv = aodv_of(engine);
    const struct aodv_route *known = route_lookup(aodv, destination);

    if (list_is_empty(&aodv->ifaces))
        return fail(error, "no AODV interface is up");
    if (is_running(hash_find(&aodv->searches, destination)))
        return true;

    struct search *search = add_search(aodv, destination, &(struct addr){ 0 }, SEARCH_OWN);
    if (!search)
        return fail(error, "too many searches are under way");
    search->wants_proof = true;
    search->proof_seqno = known ? known->seqno + (known->seqno_state == SEQNO_KNOWN) : 0;
    search->needs_newer = known && known->seqno_state != SEQNO_NONE;
    begin_ring(search);
    return true;
}

enum search_state aodv_search_state(const struct engine *engine, const struct addr *destination)
{
    const struct search *search = hash_find(&((const struct aodv *)engine)->searches, destination);

    return search ? search->state : SEARCH_NONE;
}

static bool is_proof(const struct search *search, const struct aodv_route *route)
{
    return route->seqno_state == SEQNO_KNOWN &&
           !(search->needs_newer && seqno_is_newer(search->proof_seqno, route->seqno));
}

static void settle(struct search *search)
{
    struct aodv *aodv = search->aodv;
    const struct aodv_route *route = route_lookup_valid(aodv, &search->destination);

    if (engine_place_of(&aodv->engine, &search->destination) != PLACE_CLOUD) {
        end_search(search, true);
        return;
    }
    if (!route || aodv_is_waiting(aodv) || dest_is_pending(&aodv->engine, route->dest))
        return;
    if (!dest_follows(&aodv->engine, route->dest))
        give_up(search, "the kernel refused the route");
    else if (search->wants_proof && !is_proof(search, route)) /* packets need not wait for that */
        engine_search_ended(&aodv->engine, &search->destination, true);
    else
        end_search(search, true);
}

void searches_settle(struct aodv *aodv, const struct prefix *prefix)
{
    if (prefix_is_host(prefix)) {
        struct search *search = hash_find(&aodv->searches, &prefix->addr);
        if (is_running(search))
            settle(search);
        return;
    }
    list_for_each_safe(search, &aodv->running_searches, struct search, link) {
        if (prefix_contains(prefix, &search->destination))
            settle(search);
    }
}

void searches_resume(struct aodv *aodv)
{
    timer_in(&aodv->search_timer, 0);
}

void searches_init(struct aodv *aodv)
{
    hash_init(&aodv->searches, struct search, hash_link, destination,
              random_u64(aodv->engine.random));
    list_init(&aodv->running_searches);
    list_init(&aodv->failed_searches);
    timer_init(&aodv->search_timer, aodv->engine.timers, send_due_requests);
    aodv->rreq_window.limit = aodv->settings.rreq_ratelimit;
    aodv->guest_window.limit = (aodv->settings.rreq_ratelimit + 1) / 2;
    /* Neighbours may still remember the ids of our last life. */
    aodv->rreq_id = (uint32_t)random_u64(aodv->engine.random);
}

static void free_search(void *item)
{
    struct search *search = item;

    timer_stop(&search->timer);
    free(search);
}

void searches_clear(struct aodv *aodv)
{
    timer_stop(&aodv->search_timer);
    hash_clear(&aodv->searches, free_search);
}
