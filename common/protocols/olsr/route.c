#include "common/protocols/olsr/route.h"

#include "common/protocols/olsr/neighbour.h"
#include "common/protocols/olsr/tuple.h"

static bool is_reached(const struct olsr *olsr, const struct olsr_router *router)
{
    return router->path.search == olsr->searches;
}

/* Between equal paths the more willing neighbour wins, and then the older link. */
static bool is_better(uint64_t cost, const struct olsr_link *link, uint32_t other_cost,
                      const struct olsr_link *other)
{
    if (cost != other_cost)
        return cost < other_cost;
    if (link->router->willingness != other->router->willingness)
        return link->router->willingness > other->router->willingness;
    return link->shared->serial < other->shared->serial;
}

/* The queue is sorted by cost. A new entry belongs near its end, so the search starts there. */
static void relax(struct olsr *olsr, struct list *queue, struct olsr_router *router,
                  struct olsr_link *first_link, uint64_t cost, unsigned hops)
{
    if (cost >= INFINITE_COST || hops > UINT8_MAX ||
        (is_reached(olsr, router) &&
         !is_better(cost, first_link, router->path.cost, router->path.first_link)) ||
        addr_equal(&router->addr, &olsr->origins[router->addr.family].main))
        return;
    if (is_reached(olsr, router))
        list_remove(&router->path.queue_link);
    router->path.search = olsr->searches;
    router->path.first_link = first_link;
    router->path.cost = (uint32_t)cost;
    router->path.hops = (uint16_t)hops;

    struct list *after = queue;
    while (after->prev != queue &&
           container_of(after->prev, struct olsr_router, path.queue_link)->path.cost > cost)
        after = after->prev;
    list_append(after, &router->path.queue_link);
}

/*
 * Where every router advertises all its links, a link counts only while both ends do, as in olsrd.
 * So the word of either end removes it, and a router that has died leads nowhere.
 */
static bool is_usable(const struct olsr *olsr, const struct olsr_tuple *tuple)
{
    const struct prefix back = prefix_of_host(&tuple->originator->addr);

    if (!olsr_uses_etx(olsr) || olsr_settings_of(olsr)->tc_redundancy < 2)
        return tuple->key.kind == TOPOLOGY || tuple->originator->willingness != WILL_NEVER;
    return tuple->key.kind == TOPOLOGY &&
           olsr_tuple_find(olsr, olsr_main_of(tuple->target), TOPOLOGY, &back);
}

/* Dijkstra's algorithm. It leaves the routers that it reaches in `queue`, nearest first. */
static void find_paths(struct olsr *olsr, struct list *queue, const struct olsr_link *avoided)
{
    olsr->searches++;
    list_init(queue);
    olsr_for_each_neighbour(neighbour, olsr) {
        olsr_for_each_link(link, neighbour) {
            if (link != avoided)
                relax(olsr, queue, neighbour, link, olsr_link_cost(link), 1);
        }
    }
    list_for_each(router, queue, struct olsr_router, path.queue_link) {
        for (enum tuple_kind kind = TWO_HOP; kind <= TOPOLOGY; kind++) {
            olsr_for_each_tuple(tuple, router, kind) {
                if (is_usable(olsr, tuple))
                    relax(olsr, queue, olsr_main_of(tuple->target), router->path.first_link,
                          (uint64_t)router->path.cost + tuple->cost, router->path.hops + 1u);
            }
        }
    }
}

bool olsr_can_avoid(struct olsr *olsr, const struct olsr_link *link)
{
    struct list reached;

    find_paths(olsr, &reached, link);
    idset_for_each(id, &olsr->routed) {
        const struct olsr_path *path =
            &olsr_route_of(&olsr->engine, dest_at(olsr->engine.dests, id))->current;
        const struct olsr_router *router =
            path->link == link ? hash_find(&olsr->routers, &path->originator) : NULL;
        if (router && is_reached(olsr, router))
            return true;
    }
    return false;
}

bool olsr_filter_allows(struct olsr *olsr, enum filter_list list,
                        const struct filter_subject *subject)
{
    const struct filter_action *action = filter_apply(olsr->engine.filters, list, subject);

    if (action->metric && action->metric != METRIC_INFINITY && !olsr->has_warned_of_metric) {
        log_warning(olsr->engine.log, "%s:%u: 'metric' has no effect on OLSR's routes",
                    action->file, action->line);
        olsr->has_warned_of_metric = true;
    }
    return action->metric != METRIC_INFINITY;
}

static void consider_route(struct olsr *olsr, const struct prefix *prefix,
                           const struct olsr_router *router, uint32_t crossings)
{
    const struct neighbour *next_hop = router->path.first_link->shared;
    const struct filter_subject subject = { prefix, next_hop->iface->name, &next_hop->key.addr };

    if (prefix_is_martian(prefix) || !olsr_filter_allows(olsr, FILTER_IN, &subject))
        return;

    struct dest *dest = dest_claim(&olsr->engine, prefix, NULL);
    if (!dest)
        return;
    if (!idset_add(&olsr->routed, dest->id)) {
        engine_lacked_memory(&olsr->engine, prefix_text(prefix).text);
        dest_changed(&olsr->engine, dest);
        return;
    }

    struct olsr_route *route = olsr_route_of(&olsr->engine, dest);
    struct olsr_path *best = &route->best;
    if (!best->link || crossings < route->best_crossings)
        route->best_crossings = (uint8_t)crossings;
    if (!best->link ||
        is_better(router->path.cost, router->path.first_link, best->cost, best->link))
        *best = (struct olsr_path){ router->path.first_link, router->path.cost, router->path.hops,
                                    router->addr };
}

static void consider_routes_to(struct olsr *olsr, const struct olsr_router *router)
{
    const struct prefix main = prefix_of_host(&router->addr);

    consider_route(olsr, &main, router, 0);
    olsr_for_each_link(link, router) {
        const struct prefix host = prefix_of_host(&link->shared->key.addr);
        if (link->shared->usable)
            consider_route(olsr, &host, router, 0);
    }
    for (enum tuple_kind kind = INTERFACE_ASSOCIATION; kind <= NETWORK_ASSOCIATION; kind++) {
        olsr_for_each_tuple(tuple, router, kind)
            consider_route(olsr, &tuple->key.subject, router, tuple->cost);
    }
}

static void adopt_best(struct olsr *olsr, struct dest *dest)
{
    struct olsr_route *route = olsr_route_of(&olsr->engine, dest);

    if (route->best.link != route->current.link || route->best.cost != route->current.cost ||
        route->best_crossings != route->crossings || !route->best.link)
        dest_changed(&olsr->engine, dest);
    route->current = route->best;
    route->crossings = route->best_crossings;
    route->best = (struct olsr_path){ 0 };
    if (route->current.link)
        route->current.link->is_next_hop = true;
    else
        idset_remove(&olsr->routed, dest->id);
}

void olsr_calculate_routes(struct olsr *olsr)
{
    struct list reached;

    olsr->counters.calculations++;
    olsr_for_each_neighbour(neighbour, olsr) {
        olsr_for_each_link(link, neighbour)
            link->is_next_hop = false;
    }
    find_paths(olsr, &reached, NULL);
    list_for_each(router, &reached, struct olsr_router, path.queue_link)
        consider_routes_to(olsr, router);
    idset_for_each(id, &olsr->routed)
        adopt_best(olsr, dest_at(olsr->engine.dests, id));
}

bool olsr_offer(const struct engine *engine, const struct dest *dest, struct route_offer *offer)
{
    const struct olsr_path *path = &olsr_route_of(engine, dest)->current;

    if (!path->link)
        return false;
    offer->iface = path->link->shared->iface;
    offer->gateway = path->link->shared->key.addr;
    offer->metric = olsr_metric_of(path);
    offer->crossings = olsr_route_of(engine, dest)->crossings;
    return true;
}
