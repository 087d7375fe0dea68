#include "aodv/table/route.h"

#include "aodv/journal.h"
#include "aodv/table/freshness.h"
#include "aodv/table/rerr.h"
#include "aodv/table/use.h"
#include "aodv/variant.h"

/* An expiry is written to the journal again only when it has moved this far. */
#define SAVED_EXPIRY_LAG_US MILLISECONDS(500)

static struct aodv_route *first_entry_from(const struct engine *engine, const struct dest *dest)
{
    while (dest && !aodv_route_of(engine, dest))
        dest = dest_parent(engine->dests, dest);
    return aodv_route_of(engine, dest);
}

/* The entry for the prefix, or else the longest that covers it. */
static struct aodv_route *longest_entry(const struct aodv *aodv, const struct prefix *prefix)
{
    const struct engine *engine = &aodv->engine;

    if (!aodv->subnet_count)
        return aodv_route_of(engine, dest_find(engine->dests, prefix));
    return first_entry_from(engine,
                            dest_match_below(engine->dests, &prefix->addr, prefix->length + 1u));
}

struct aodv_route *aodv_route_lookup(const struct aodv *aodv, const struct addr *addr)
{
    struct prefix host = prefix_of_host(addr);

    return longest_entry(aodv, &host);
}

struct aodv_route *aodv_route_lookup_valid(const struct aodv *aodv, const struct addr *addr)
{
    struct aodv_route *route = aodv_route_lookup(aodv, addr);

    return route && route->state == ROUTE_VALID ? route : NULL;
}

bool aodv_route_is_advertisable(const struct aodv_route *route)
{
    return route && route->state == ROUTE_VALID && route->seqno_state == SEQNO_KNOWN &&
           route->hop_count <= MAX_HOP_COUNT && aodv_route_lifetime_ms(route) > 0;
}

uint32_t aodv_route_lifetime_ms(const struct aodv_route *route)
{
    uint64_t now_us = aodv_now_us(route->aodv);

    return (uint32_t)((MAX(route->expires_us, now_us) - now_us) / MILLISECONDS(1));
}

static void notify(const struct aodv_route *route, enum change change)
{
    const struct engine *engine = &route->aodv->engine;
    struct record_sink *sink = route_notify(engine, route->dest, change);

    if (sink)
        engine->ops->describe_routes(engine, route->dest, sink);
}

static void record_state(struct aodv_route *route)
{
    if (DVMESH_COMPACT)
        return;
    if (route->next_hop) {
        route->last_ifindex = route->next_hop->shared->iface->index;
        route->last_next_hop = *neighbour_addr(route->next_hop);
    } else if (route->state == ROUTE_EXIT) {
        route->last_ifindex = 0;
        route->last_next_hop = (struct addr){ 0 };
    }
    route->saved_expiry_us = route->expires_us;
    aodv_journal_route(route);
}

static void enter_state(struct aodv_route *route, enum route_state state,
                        struct aodv_neighbour *next_hop)
{
    struct aodv *aodv = route->aodv;

    if (route->next_hop)
        list_remove(&route->neighbour_link);
    aodv->valid_count += (size_t)((state != ROUTE_INVALID) - (route->state != ROUTE_INVALID));
    route->state = state;
    route->next_hop = next_hop;
    route->repairable_until_us = 0;
    if (next_hop)
        list_append(&next_hop->routes, &route->neighbour_link);
    if (state != ROUTE_INVALID)
        aodv_use_watch(aodv);
    record_state(route);
    dest_changed(&aodv->engine, route->dest);
}

static void set_state(struct aodv_route *route, enum route_state state,
                      struct aodv_neighbour *next_hop)
{
    enter_state(route, state, next_hop);
    if (DVMESH_COMPACT)
        return;

    const enum change change = route->changed_us ? CHANGE_ALTERED : CHANGE_ADDED;
    route->changed_us = aodv_now_us(route->aodv);
    notify(route, change);
}

static void delete_route(struct aodv_route *route)
{
    struct aodv *aodv = route->aodv;

    enter_state(route, ROUTE_INVALID, NULL);
    notify(route, CHANGE_REMOVED);
    aodv_journal_route_deleted(route);
    *(struct aodv_route **)dest_state(&aodv->engine, route->dest) = NULL;
    aodv->route_count--;
    aodv->subnet_count -= !prefix_is_host(&route->dest->prefix);
    timer_stop(&route->timer);
    list_remove(&route->link);
    dvmesh_free(route);
}

static void arm(struct aodv_route *route)
{
    uint64_t repair_us = route->repairable_until_us ? route->repairable_until_us : NEVER;

    timer_by(&route->timer, MIN(route->expires_us, repair_us));
}

/*
 * An entry must outlive what we have said of it by DELETE_PERIOD, or we could learn our own route
 * back. A message is said only once it has left the radio's queue.
 */
static uint64_t earliest_deletion_us(const struct aodv *aodv)
{
    uint64_t stalled_us = 0;

    list_for_each(iface, &aodv->ifaces, struct aodv_iface, link)
        stalled_us = MAX(stalled_us, airtime_last_stall_us(iface->shared));
    return stalled_us ? stalled_us + MILLISECONDS(aodv->settings.delete_period_ms) : 0;
}

static void route_timed_out(struct timer *timer)
{
    struct aodv_route *route = container_of(timer, struct aodv_route, timer);
    struct aodv *aodv = route->aodv;
    uint64_t now_us = aodv_now_us(aodv);

    if (route->repairable_until_us && route->repairable_until_us <= now_us)
        aodv_rerr_report(route);
    if (route->state == ROUTE_INVALID && route->expires_us <= now_us)
        aodv_route_extend(route, earliest_deletion_us(aodv));
    if (route->expires_us <= now_us && !aodv_use_read_since(aodv, route->expires_us)) {
        timer_at(timer, aodv_use_next_reading_us(aodv));
    } else if (route->expires_us > now_us) {
        arm(route);
    } else if (route->state == ROUTE_INVALID) {
        delete_route(route);
    } else {
        aodv_route_invalidate(route, NULL, "it expired unused");
        route->precursors = (struct precursors){ 0 };
    }
}

/* A new entry inherits the sequence number of the subnet entry that covered its address. */
static struct aodv_route *find_or_add(struct aodv *aodv, const struct prefix *prefix)
{
    struct aodv_route *longest = longest_entry(aodv, prefix);

    if (longest && longest->dest->prefix.length == prefix->length)
        return longest;

    if (!engine_has_room(&aodv->engine, AODV_LIMIT_ROUTES, aodv->route_count, "an AODV route"))
        return NULL;

    struct dest *dest = dest_claim(&aodv->engine, prefix, NULL);
    if (!dest)
        return NULL;

    struct aodv_route *route = engine_alloc(&aodv->engine,
                                            CAPACITY(sizeof *route + aodv->variant_route_bytes,
                                                     offsetof(struct aodv_route, changed_us)),
                                            "an AODV route");
    if (!route)
        return NULL;
    route->aodv = aodv;
    route->dest = dest;
    if (longest) {
        route->seqno = longest->seqno;
        route->seqno_state = longest->seqno_state;
        route->advertised_hops = longest->advertised_hops;
        route->precursors = longest->precursors;
    }
    timer_init(&route->timer, aodv->engine.timers, route_timed_out);
    list_append(&aodv->routes, &route->link);
    *(struct aodv_route **)dest_state(&aodv->engine, dest) = route;
    aodv->route_count++;
    aodv->subnet_count += !prefix_is_host(prefix);
    return route;
}

static bool is_being_repaired(const struct aodv_route *route)
{
    return route->repairable_until_us || (route->next_hop && link_has_failed(route->next_hop));
}

static void activate(struct aodv_route *route, struct aodv_neighbour *next_hop, uint8_t hop_count,
                     uint64_t expires_us)
{
    /* With a new next hop, take its lifetime alone: the old one's says nothing about its entry. */
    route->expires_us =
        route->next_hop == next_hop ? MAX(route->expires_us, expires_us) : expires_us;
    if (is_being_repaired(route) && hop_count > route->hop_count)
        aodv_rerr_report_longer(route);
    route->hop_count = hop_count;
    set_state(route, ROUTE_VALID, next_hop);
    arm(route);
}

/*
 * Deletes the entries inside a subnet that are less fresh than it. Fresher ones stay, so that no
 * address's sequence number goes down.
 */
static void absorb_stale_entries(struct aodv_route *subnet, const struct route_update *update)
{
    list_for_each_safe(route, &subnet->aodv->routes, struct aodv_route, link) {
        if (route == subnet || !prefix_covers(&update->prefix, &route->dest->prefix))
            continue;
        if (route->state == ROUTE_EXIT || !aodv_update_is_fresher(update, route)) {
            dest_changed(&subnet->aodv->engine, route->dest);
            continue;
        }
        subnet->precursors.everyone |= aodv_precursors_exist(&route->precursors);
        delete_route(route);
    }
}

static bool is_avoided_direct_route(const struct aodv_route *route,
                                    const struct route_update *update)
{
    return route->state == ROUTE_VALID && route->seqno_state == SEQNO_KNOWN &&
           route->seqno == update->seqno && update->hop_count == 1 &&
           aodv_variants_avoid_direct_route(update->from, &update->prefix.addr);
}

bool aodv_route_learn(struct aodv *aodv, const struct route_update *update)
{
    struct aodv_route *route = longest_entry(aodv, &update->prefix);

    if (route &&
        (!aodv_update_is_fresher(update, route) || is_avoided_direct_route(route, update))) {
        bool repeated = route->next_hop == update->from && route->seqno == update->seqno &&
                        route->hop_count == update->hop_count;
        if (route->dest->prefix.length != update->prefix.length)
            return repeated;
        if (repeated)
            aodv_route_extend(route, update->expires_us);
        variants_call(aodv, learn, route, update, false);
        return repeated;
    }
    route = find_or_add(aodv, &update->prefix);
    if (!route)
        return false;
    if (route->seqno != update->seqno || route->seqno_state != SEQNO_KNOWN)
        route->advertised_hops = 0;
    route->seqno = update->seqno;
    route->seqno_state = SEQNO_KNOWN;
    variants_call(aodv, learn, route, update, true);
    activate(route, update->from, update->hop_count, update->expires_us);
    if (!prefix_is_host(&update->prefix))
        absorb_stale_entries(route, update);
    return true;
}

void aodv_route_note_advertised(struct aodv_route *route)
{
    if (!route->advertised_hops || route->hop_count < route->advertised_hops)
        route->advertised_hops = route->hop_count;
}

/* Nodes that route through us have more hops than we advertised, so the invariant still holds. */
bool aodv_route_is_alternative(const struct aodv_route *route, const struct route_update *update)
{
    return route->state == ROUTE_VALID && route->seqno_state == SEQNO_KNOWN &&
           route->seqno == update->seqno && update->expires_us > aodv_now_us(route->aodv) &&
           (!route->advertised_hops || update->hop_count <= route->advertised_hops);
}

bool aodv_route_switch(struct aodv_route *route, const struct route_update *update)
{
    if (!aodv_route_is_alternative(route, update))
        return false;
    activate(route, update->from, update->hop_count, update->expires_us);
    return true;
}

void aodv_route_learn_direct(struct aodv_neighbour *neighbour, const struct addr *addr,
                             uint64_t expires_us)
{
    struct aodv *aodv = neighbour->aodv;
    struct prefix host = prefix_of_host(addr);
    struct aodv_route *route = aodv_route_lookup_valid(aodv, &host.addr);

    /* If there is such a route already, it now lasts only while data uses it. */
    if (aodv_variants_avoid_direct_route(neighbour, &host.addr))
        return;
    if (route && route->next_hop == neighbour && prefix_is_host(&route->dest->prefix)) {
        aodv_route_extend(route, expires_us);
        return;
    }
    /* Keep a working route until the link is known to work both ways. */
    if ((route && !link_is_proven(neighbour)) ||
        engine_place_of(&aodv->engine, &host.addr) != PLACE_CLOUD)
        return;
    route = find_or_add(aodv, &host);
    if (route)
        activate(route, neighbour, 1,
                 route->state == ROUTE_VALID ? MAX(route->expires_us, expires_us) : expires_us);
}

void aodv_route_learn_neighbour(struct aodv_neighbour *neighbour, uint64_t expires_us)
{
    aodv_route_learn_direct(neighbour, neighbour_addr(neighbour), expires_us);
}

static void raise_seqno_to(struct aodv_route *route, uint32_t seqno)
{
    route->seqno = route->seqno_state == SEQNO_NONE ? seqno : seqno_max(route->seqno, seqno);
}

struct aodv_route *aodv_route_add_exit(struct aodv *aodv, const struct addr *addr,
                                       const uint32_t *wanted)
{
    struct prefix host = prefix_of_host(addr);
    struct aodv_route *route = find_or_add(aodv, &host);

    if (!route)
        return NULL;
    if (wanted)
        raise_seqno_to(route, *wanted);
    route->seqno++;
    route->seqno_state = SEQNO_KNOWN;
    route->hop_count = 1;
    route->expires_us = aodv_after_ms(aodv, aodv->settings.my_route_timeout_ms);
    set_state(route, ROUTE_EXIT, NULL);
    arm(route);
    return route;
}

/*
 * We cannot know whether the kernel used the route during the restart, so it gets one more
 * ACTIVE_ROUTE_TIMEOUT. That is safe only while the next hop must still have its entry, which
 * outlasts ours by DELETE_PERIOD.
 */
bool aodv_route_restore(struct aodv *aodv, const struct prefix *prefix,
                        const struct aodv_route *saved)
{
    const struct aodv_settings *settings = &aodv->settings;
    const uint64_t grace_until_us = aodv_after_ms(aodv, settings->active_route_timeout_ms);
    struct aodv_route *route = find_or_add(aodv, prefix);

    if (!route)
        return false;
    route->seqno = saved->seqno;
    route->seqno_state = saved->seqno_state;
    route->hop_count = route->advertised_hops = saved->hop_count;
    route->precursors.everyone = saved->state != ROUTE_INVALID;
    route->expires_us = MAX(saved->saved_expiry_us, grace_until_us);
    if ((!saved->next_hop && saved->state != ROUTE_EXIT) ||
        grace_until_us >
            saved->saved_expiry_us + MILLISECONDS(settings->delete_period_ms) * 2 / 3) {
        aodv_route_invalidate(route, NULL, "it did not outlast our restart");
        aodv_rerr_report(route);
        return true;
    }
    set_state(route, saved->state, saved->next_hop);
    /* So that repeated restarts cannot extend it. */
    route->saved_expiry_us = saved->saved_expiry_us;
    arm(route);
    return true;
}

void aodv_route_extend(struct aodv_route *route, uint64_t expires_us)
{
    route->expires_us = MAX(route->expires_us, expires_us);
    if (DVMESH_COMPACT || route->state == ROUTE_INVALID ||
        expires_us < route->saved_expiry_us + SAVED_EXPIRY_LAG_US)
        return;
    route->saved_expiry_us = expires_us;
    aodv_journal_route(route);
}

/*
 * The sequence number must rise above any that we advertised (RFC 3561 6.11). It rises only once:
 * otherwise it could overtake the number in the destination's next RREQ.
 */
void aodv_route_invalidate(struct aodv_route *route, const uint32_t *listed, const char *reason)
{
    struct aodv *aodv = route->aodv;

    log_debug(aodv->engine.log, "%s: invalid: %s", prefix_text(&route->dest->prefix).text, reason);
    route->seqno += route->seqno_state == SEQNO_KNOWN;
    if (listed)
        raise_seqno_to(route, *listed);
    if (listed || route->seqno_state == SEQNO_KNOWN)
        route->seqno_state = SEQNO_RAISED;
    if (!DVMESH_COMPACT)
        route->invalid_because = reason;
    /* Keep the entry for DELETE_PERIOD: neighbours that miss our RERR go on using the route. */
    aodv_route_extend(route, aodv_after_ms(aodv, aodv->settings.delete_period_ms));
    set_state(route, ROUTE_INVALID, NULL);
    arm(route);
}

void aodv_route_await_repair(struct aodv_route *route, uint64_t until_us)
{
    route->repairable_until_us = until_us;
    arm(route);
}

bool aodv_precursors_exist(const struct precursors *precursors)
{
    return precursors->count || precursors->everyone;
}

void aodv_precursors_add(struct precursors *precursors, uint32_t ifindex, const struct addr *addr)
{
    for (size_t i = 0; i < precursors->count; i++) {
        if (precursors->items[i].ifindex == ifindex && addr_equal(&precursors->items[i].addr, addr))
            return;
    }
    if (precursors->count == MAX_PRECURSORS) {
        precursors->everyone = true;
        return;
    }
    precursors->items[precursors->count].ifindex = ifindex;
    precursors->items[precursors->count++].addr = *addr;
}

void aodv_route_add_precursor(struct aodv_route *route, const struct aodv_neighbour *neighbour)
{
    if (route && route->next_hop != neighbour)
        aodv_precursors_add(&route->precursors, neighbour->shared->iface->index,
                            neighbour_addr(neighbour));
}

bool aodv_offer(const struct engine *engine, const struct dest *dest, struct route_offer *offer)
{
    const struct aodv_route *route = aodv_route_of(engine, dest);

    /*
     * Install nothing during the reboot wait: neighbours' stale routes could form a loop through
     * us.
     */
    if (!route || aodv_is_waiting(route->aodv))
        return false;
    /*
     * An invalid entry inside a subnet route must hide that route, which is less fresh and may lead
     * back to us.
     */
    if (route->state != ROUTE_VALID)
        return route->aodv->subnet_count &&
               first_entry_from(engine, dest_parent(engine->dests, dest));
    *offer = (struct route_offer){ route->next_hop->shared->iface, *neighbour_addr(route->next_hop),
                                   route->hop_count };
    variants_call(route->aodv, offer, route, offer);
    return true;
}

void aodv_routes_clear(struct aodv *aodv)
{
    list_for_each_safe(route, &aodv->routes, struct aodv_route, link) {
        timer_stop(&route->timer);
        dvmesh_free(route);
    }
}
