#include "babel/route/update.h"

#include "babel/ext/diversity.h"
#include "babel/ext/drain.h"
#include "babel/ext/source_specific.h"
#include "babel/journal.h"
#include "babel/route/selection.h"
#include "babel/send/announce.h"
#include "babel/send/repair.h"
#include "babel/send/request.h"
#include "babel/show/notify.h"
#include "babel/table/expiry.h"
#include "babel/table/hold.h"
#include "babel/table/next_hop.h"
#include "babel/table/prefetch.h"
#include "babel/table/route.h"
#include "babel/table/source.h"

/* The route is appended, up to MAX_LIST_WALK deep, so that the older of two equal routes wins. */
static struct babel_route *add_route(struct babel *babel, struct dest *dest,
                                     struct babel_neighbour *neighbour)
{
    struct babel_route **at = &babel_dest_of(babel, dest)->routes, *route = NULL;
    unsigned passed = 0;

    if (babel_has_room(babel, LIMIT_ROUTES, babel->routes.count) &&
        babel_expiry_reserve(babel, dest) && idset_reserve(&neighbour->routes, dest->id))
        route = pool_alloc(&babel->routes);
    if (!route) {
        engine_no_room(&babel->engine, LIMIT_ROUTES, babel->routes.count, dest_text(dest).text);
        return NULL;
    }
    for (; *at && passed < MAX_LIST_WALK; passed++)
        at = &(*at)->next;
    *route = (struct babel_route){ *at, neighbour, .metric = BABEL_INFINITY };
    *at = route;
    idset_add(&neighbour->routes, dest->id);
    if (passed == MAX_LIST_WALK && !idmap_set(&neighbour->route_index, dest->id, route))
        engine_lacked_memory(&babel->engine, "an index of routes");
    return route;
}

/* The route must not be the selected one. */
static void remove_route(struct babel *babel, struct dest *dest, struct babel_route *route)
{
    struct babel_dest *state = babel_dest_of(babel, dest);
    struct babel_route **at = &state->routes;

    babel_notify_removed(babel, dest, route);
    babel_diversity_forget(babel, route);
    babel_next_hop_use(route, 0);
    while (*at != route)
        at = &(*at)->next;
    *at = route->next;
    idset_remove(&route->neighbour->routes, dest->id);
    idmap_remove(&route->neighbour->route_index, dest->id);
    babel->filtered_routes -= route_is_filtered(route);
    pool_free(&babel->routes, route);
    if (!state->routes)
        dest_changed(&babel->engine, dest);
}

static void mark_retracted(struct babel_route *route)
{
    route->advertised_metric = BABEL_INFINITY;
    route->seqno_requested = false;
    route->needs_notify = true;
}

static void retract(struct babel *babel, struct dest *dest, struct babel_route *route)
{
    if (!route || route->advertised_metric == BABEL_INFINITY)
        return;
    mark_retracted(route);
    babel_reconsider_route(babel, dest, route);
}

static void set_stale(struct babel *babel, struct dest *dest, struct babel_route *route,
                      bool is_stale)
{
    const bool has_changed = route->selected && route->is_stale != is_stale;

    route->is_stale = is_stale;
    if (has_changed)
        babel_journal_dest(babel, dest);
}

static void renew(struct babel *babel, struct dest *dest, struct babel_route *route)
{
    route->expires_ds = babel_deadline_ds(babel, validity_us(route->interval_cs));
    route->update_requested = false;
    set_stale(babel, dest, route, false);
}

void babel_route_expire_by(struct babel *babel, struct dest *dest, struct babel_route *route,
                           uint32_t deadline_ds)
{
    route->expires_ds = MIN(route->expires_ds, deadline_ds);
    set_stale(babel, dest, route, true);
    babel_expiry_wake(babel, dest, route_overdue_ds(route));
}

/* The retracted entry is kept for no longer than the retraction's own interval implies. */
static void take_retraction(struct babel_neighbour *from, struct dest *dest, uint16_t interval_cs)
{
    struct babel *babel = from->iface->babel;
    struct babel_route *route = babel_route_find(dest, from);

    retract(babel, dest, route);
    if (route && route->is_numbered) {
        route->is_numbered = false;
        renew(babel, dest, route);
        babel_expiry_wake(babel, dest, route_overdue_ds(route));
    }
    if (!route || !interval_cs || interval_cs >= route->interval_cs)
        return;
    route->interval_cs = interval_cs;
    babel_route_expire_by(babel, dest, route, babel_deadline_ds(babel, validity_us(interval_cs)));
}

/*
 * RFC 8966 3.5.3 lets us ignore an unfeasible update for the selected route, since keeping a next
 * hop cannot cause a loop. We still take its metric, so that a better route can replace it.
 */
static bool stays_selected(const struct babel *babel, const struct dest *dest,
                           const struct babel_route *route, const struct update_tlv *update)
{
    return route->selected && route->router_id == update->router_id &&
           !babel_source_is_feasible(babel_dest_of(babel, dest), update->router_id, update->seqno,
                                     update->metric);
}

static bool is_denied(const struct babel *babel, const struct dest *dest,
                      const struct babel_route *route)
{
    const struct filter_action *action =
        babel_route_filter(babel, FILTER_INSTALL, &dest->prefix, dest_source(dest),
                           route->neighbour, route->router_id);

    return action->metric == METRIC_INFINITY || !source_is_routable(babel, dest);
}

static void apply_update(struct babel *babel, struct dest *dest, struct babel_route *route,
                         const struct update_tlv *update, uint16_t next_hop_index)
{
    const bool has_no_timer = !route->expires_ds || route_is_summarised(route);
    const uint32_t wakes_by_ds = route->is_stale ? route->expires_ds : route_overdue_ds(route);

    route->is_kept_unfeasible = stays_selected(babel, dest, route, update);
    route->needs_notify |=
        route->router_id != update->router_id || route->advertised_metric != update->metric;
    if (route->router_id != update->router_id || route->next_hop_index != next_hop_index) {
        route->router_id = update->router_id;
        babel_next_hop_use(route, next_hop_index);
        route->denied = is_denied(babel, dest, route);
        route->seqno_requested = false;
        babel_dest_of(babel, dest)->has_unsaved_change |= route->selected;
        if (route->selected)
            dest_changed(&babel->engine, dest);
        if (update->next_hop.family == FAMILY_IPV4)
            route->neighbour->shared->ipv4_next_hop = update->next_hop;
    }
    route->seqno = update->seqno;
    route->advertised_metric = update->metric;
    route->is_numbered = neighbour_numbers_updates(route->neighbour);
    if (babel_diversity_learn(babel, route, update) && route->selected)
        dest_changed(&babel->engine, dest);
    if (route->is_kept_unfeasible && !route->is_numbered) {
        set_stale(babel, dest, route, true);
        return;
    }
    route->interval_cs = update->interval_cs;
    renew(babel, dest, route);
    if (!route_is_summarised(route) && (has_no_timer || route_overdue_ds(route) < wakes_by_ds))
        babel_expiry_wake(babel, dest, route_overdue_ds(route));
}

static bool offers_route(const struct babel *babel, const struct update_tlv *update)
{
    /* An update with our router-id is our own route coming back. */
    if (update->metric == BABEL_INFINITY || update->router_id == babel->router_id ||
        prefix_is_martian(&update->prefix) || prefix_is_martian(&update->source))
        return false;
    return addr_is_link_local(&update->next_hop) || !addr_is_martian(&update->next_hop);
}

static void set_filter_metric(struct babel *babel, struct babel_route *route, uint16_t metric)
{
    babel->filtered_routes -= route_is_filtered(route);
    route->needs_notify |= route->filter_metric != metric;
    route->filter_metric = metric;
    babel->filtered_routes += route_is_filtered(route);
}

/*
 * Our own routes come back to us, which shows whether the neighbour has a path to us that is not
 * drained. Any other route under our router-id is from a router that shares it.
 */
static void note_own_router_id(struct babel_neighbour *from, const struct update_tlv *update)
{
    struct babel *babel = from->iface->babel;
    const bool is_ours = update->router_id == babel->router_id && update->metric != BABEL_INFINITY;
    const bool is_wildcard = prefix_is_wildcard(&update->prefix);

    if (is_wildcard || prefix_equal(&update->prefix, &from->twin_prefix))
        from->twin_prefix = (struct prefix){ 0 };
    if (is_wildcard)
        idset_clear(&from->returned);
    if (!is_ours && !from->returned.count)
        return;

    const struct dest *dest = dest_find_from(babel->engine.dests, &update->prefix, &update->source);
    if (is_ours && !(dest && (dest_is_originated(&babel->engine, dest) ||
                              babel_dest_of(babel, dest)->was_originated)))
        from->twin_prefix = update->prefix;
    else if (is_ours && update->metric < DRAIN_COST)
        babel_add_id(babel, &from->returned, dest->id);
    else if (dest)
        idset_remove(&from->returned, dest->id);
}

/* A route of metric 0 is the neighbour's own, and so gives its router-id and perhaps its address.
 */
static void note_identity(struct neighbour *neighbour, const struct update_tlv *update)
{
    if (update->metric != 0)
        return;
    neighbour->router_id = update->router_id;
    if (!addr_is_set(&neighbour->own_address) && prefix_is_host(&update->prefix))
        neighbour->own_address = update->prefix.addr;
}

void babel_handle_update(struct babel_neighbour *from, const struct update_tlv *update)
{
    struct babel *babel = from->iface->babel;

    note_own_router_id(from, update);
    note_identity(from->shared, update);
    if (prefix_is_wildcard(&update->prefix)) {
        idset_for_each(id, &from->routes)
            take_retraction(from, dest_at(babel->engine.dests, id), update->interval_cs);
        babel_repair_everything(from);
        return;
    }

    bool offered = offers_route(babel, update);
    uint16_t filter_metric = offered ? babel_route_filter(babel, FILTER_IN, &update->prefix,
                                                          &update->source, from, update->router_id)
                                           ->metric
                                     : BABEL_INFINITY;
    if (!offered ||
        (filter_metric == BABEL_INFINITY && babel->filtered_routes >= BABEL_MAX_FILTERED_ROUTES)) {
        struct dest *known = dest_find_from(babel->engine.dests, &update->prefix, &update->source);
        take_retraction(from, known, update->interval_cs);
        return;
    }

    struct dest *dest = dest_claim(&babel->engine, &update->prefix, &update->source);
    struct babel_route *route = babel_route_find(dest, from);
    uint16_t next_hop_index;
    if (!babel_next_hop_find(from, &update->next_hop, &next_hop_index) ||
        (!route && !(dest && (route = add_route(babel, dest, from))))) {
        retract(babel, dest, route);
        from->lost_updates |=
            neighbour_numbers_updates(from) || update->interval_cs > from->iface->params.update_cs;
        return;
    }
    set_filter_metric(babel, route, filter_metric);
    apply_update(babel, dest, route, update, next_hop_index);
    babel_reconsider_route(babel, dest, route);
}

static void refilter_dest(struct babel *babel, struct dest *dest)
{
    for_each_route(route, babel_dest_of(babel, dest)) {
        set_filter_metric(babel, route,
                          babel_route_filter(babel, FILTER_IN, &dest->prefix, dest_source(dest),
                                             route->neighbour, route->router_id)
                              ->metric);
        route->denied = is_denied(babel, dest, route);
    }
    babel_select_route(babel, dest);
}

void babel_refilter(struct engine *engine)
{
    struct babel *babel = babel_of(engine);
    const bool forgot_some = babel->filtered_routes >= BABEL_MAX_FILTERED_ROUTES;

    dest_for_each(dest, engine->dests)
        refilter_dest(babel, dest);
    list_for_each(iface, &babel->ifaces, struct babel_iface, link) {
        babel_announce_everything(iface);
        for_each_neighbour(neighbour, iface) {
            if (!forgot_some)
                continue;
            babel_request_table(neighbour);
            babel_repair_everything(neighbour);
        }
    }
}

void babel_routes_reconsider(struct babel_neighbour *neighbour)
{
    struct babel *babel = neighbour->iface->babel;
    size_t done = 0;

    idset_for_each(id, &neighbour->routes) {
        struct dest *dest = dest_at(babel->engine.dests, id);
        if (done++ % PREFETCH_BATCH == 0)
            babel_prefetch_for_routes(neighbour, id);
        babel_reconsider_route(babel, dest, babel_route_find(dest, neighbour));
    }
}

void babel_routes_flush(struct babel_neighbour *neighbour)
{
    struct babel *babel = neighbour->iface->babel;

    idset_for_each(id, &neighbour->routes) {
        struct dest *dest = dest_at(babel->engine.dests, id);
        struct babel_route *route = babel_route_find(dest, neighbour);
        retract(babel, dest, route);
        remove_route(babel, dest, route);
    }
    idset_clear(&neighbour->routes);
    idset_clear(&neighbour->returned);
    idmap_clear(&neighbour->route_index);
    babel_next_hops_clear(neighbour);
}

static void age_route(struct babel *babel, struct dest *dest, struct babel_route *route)
{
    uint32_t now_ds = babel_now_ds(babel);

    if (route_is_summarised(route)) {
        set_stale(babel, dest, route, false);
    } else if (now_ds < route_overdue_ds(route)) {
        babel_expiry_wake(babel, dest, route_overdue_ds(route));
    } else if (now_ds < route->expires_ds) {
        set_stale(babel, dest, route, true);
        if (route->selected && !route->update_requested && !route->is_kept_unfeasible &&
            !route->is_numbered) {
            route->update_requested = true;
            babel_request_queue(route->neighbour, ROUTE_REQUEST, dest);
        }
        babel_expiry_wake(babel, dest, route->expires_ds);
    } else if (route->advertised_metric == BABEL_INFINITY) {
        remove_route(babel, dest, route);
    } else {
        if (route->is_numbered)
            babel_repair_everything(route->neighbour);
        route->is_numbered = false;
        mark_retracted(route);
        renew(babel, dest, route);
        babel_expiry_wake(babel, dest, route_overdue_ds(route));
    }
}

void babel_dest_age(struct babel *babel, struct dest *dest)
{
    const bool lost_source = babel_sources_age(babel, dest);

    babel_hold_age(babel, dest);
    for (struct babel_route *route = babel_dest_of(babel, dest)->routes, *next; route;
         route = next) {
        next = route->next;
        age_route(babel, dest, route);
    }
    /* Time alone can make a route feasible, or let it overcome hysteresis. */
    babel_select_route(babel, dest);
    if (lost_source)
        dest_changed(&babel->engine, dest);
}
