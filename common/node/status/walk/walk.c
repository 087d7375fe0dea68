#include "common/node/status/walk/walk.h"

#include "common/node/status/answer.h"
#include "common/node/status/hello.h"

/* The window makes a slow path slow the walk, and the gap spares a fast one. */
#define WINDOW 48
#define QUERY_GAP_US MILLISECONDS(1)
#define TRIES_BY_LINKS 5
/* Most of those that are asked by a route are silent. */
#define TRIES_BY_ROUTE 2
#define LONGEST_WALK_US SECONDS(60)
/* Enough for about ten links. A node with more is asked again, for as much as can be had. */
#define FIRST_REPORT_BYTES 448
#define CLEAN_LINK_COST 100
#define ROUTE_COST (20 * CLEAN_LINK_COST)

static void free_walk(struct walk *walk)
{
    if (!walk)
        return;
    timer_stop(&walk->timer);
    graph_clear(&walk->graph);
    dvmesh_free(walk);
}

/* Loss counts for much, since a query gets no second try on each hop. */
static uint32_t cost_of(const struct graph_link *link)
{
    const struct link_report *report = &link->report;
    const unsigned in = MIN(report->quality_in, 100), out = MIN(report->quality_out, 100),
                   lost = 100 - in * out / 100;

    return CLEAN_LINK_COST + lost * lost / 2 + link->failures * 10u * CLEAN_LINK_COST;
}

static void consider_path(struct graph_node *node, struct graph_link *link)
{
    const uint32_t cost = link->from->path_cost + cost_of(link);

    if (link->report.flags & LINK_WORKS && link->report.id && cost < node->path_cost) {
        node->via = link;
        node->path_cost = cost;
    }
}

static bool make_path(const struct graph_node *node, struct path *path)
{
    size_t at = MAX_PATH_HOPS;

    for (; node->via && at; node = node->via->from)
        path->hops[--at] = node->via->report.handle;
    if (!at)
        return false;
    if (node->route_handle)
        path->hops[--at] = node->route_handle;
    path->length = MAX_PATH_HOPS - at;
    memmove(path->hops, path->hops + at, path->length * sizeof *path->hops);
    return true;
}

static void wait_for_turn(struct walk *walk, struct graph_node *node)
{
    if (node->state != NOT_ASKED)
        return;
    node->walk = walk;
    node->state = WAITING;
    list_append(&walk->waiting, &node->queue_link);
}

static size_t *pending_count_for(struct graph_node *node)
{
    return node->route_handle ? &node->walk->pending_by_route : &node->walk->pending;
}

static void end_turn(struct graph_node *node, enum graph_node_state state)
{
    query_cancel(&node->query);
    --*pending_count_for(node);
    node->state = state;
    timer_within(&node->walk->timer, QUERY_GAP_US);
}

static void send_query(struct graph_node *node)
{
    uint8_t bytes[3];
    struct writer question = writer_over(bytes, sizeof bytes);
    struct path path;

    put_u8(&question, QUERY_LINKS);
    put_u16(&question, node->next_handle);
    if (make_path(node, &path)) {
        query_send(node->walk->status, &node->query, &path, cursor_written(&question),
                   node->next_handle ? STATUS_MAX_BODY_BYTES : FIRST_REPORT_BYTES);
        return;
    }
    node->walk->graph.is_incomplete = true;
    end_turn(node, HAS_HAD_TURN);
}

/* Returns the handle that the rest of its links start from, or 0. */
static uint16_t take_links(struct walk *walk, struct graph_node *node, struct cursor in)
{
    struct link_report report = { 0 };

    while (in.left && in.at[0]) {
        report = get_link_report(&in, &report);

        struct graph_link *link = in.failed ? NULL : graph_add_link(&walk->graph, node, &report);
        if (!link)
            return 0;
        if (!link->to->route_handle)
            consider_path(link->to, link);
        if (link->to->via)
            wait_for_turn(walk, link->to);
    }
    get_span(&in, 1);
    return get_u16(&in);
}

/* The node was asked under another id, or by a route, so it takes over the path that has worked. */
static void take_over(struct graph_node *real, struct graph_node *asked)
{
    if (real->state == WAITING)
        list_remove(&real->queue_link);
    else if (real->state == BEING_ASKED)
        end_turn(real, NOT_ASKED);
    real->walk = asked->walk;
    real->state = HAS_HAD_TURN;
    real->via = asked->via;
    real->route_handle = asked->route_handle;
    real->path_cost = asked->path_cost;
}

static void take_report(struct query *query, struct cursor in)
{
    struct graph_node *asked = container_of(query, struct graph_node, query), *node = asked;
    struct walk *walk = asked->walk;
    const struct node_report report = get_node_report(&in);

    end_turn(asked, HAS_HAD_TURN);
    if (in.failed || (asked->has_answered && asked->report.id != report.id))
        return;
    if (!asked->has_answered && !(node = graph_identify(&walk->graph, asked, &report)))
        return;
    if (node != asked && node->has_answered)
        return;
    if (node != asked)
        take_over(node, asked);
    if (!node->has_answered)
        graph_note_answer(&walk->graph, node, &report);
    node_report_learn_names(walk->status->node, &report);
    if (node->report.flags & HAS_MORE_LATER && !node->is_asked_again)
        walk->ask_again_us = node_now_us(walk->status->node) + SLOW_ROUND_US;

    const uint16_t next_handle = take_links(walk, node, in);
    if (next_handle <= node->next_handle)
        return;
    node->next_handle = next_handle;
    node->state = NOT_ASKED;
    wait_for_turn(walk, node);
}

/* Other nodes' paths may run through one that has answered, so its own stays as it is. */
static void choose_other_path(struct graph_node *node)
{
    if (!node->via || node->has_answered)
        return;
    node->via->failures++;
    node->path_cost = UINT32_MAX;
    for (struct graph_link *link = node->incoming; link; link = link->next_incoming)
        consider_path(node, link);
}

static void try_again(struct query *query)
{
    struct graph_node *node = container_of(query, struct graph_node, query);
    const bool is_by_route = node->route_handle && !node->has_answered;

    if (query->tries >= (is_by_route ? TRIES_BY_ROUTE : TRIES_BY_LINKS)) {
        /* A neighbour that is found later may lead to it after all. */
        end_turn(node, node->has_answered || is_by_route ? HAS_HAD_TURN : NOT_ASKED);
        return;
    }
    choose_other_path(node);
    send_query(node);
}

/* Those that were still waiting for a crowd of neighbours to reply. */
static void ask_again(struct walk *walk)
{
    walk->ask_again_us = 0;
    list_for_each(node, &walk->graph.nodes, struct graph_node, link) {
        if (!(node->report.flags & HAS_MORE_LATER) || node->is_asked_again)
            continue;
        node->is_asked_again = true;
        node->next_handle = 0;
        node->state = NOT_ASKED;
        wait_for_turn(walk, node);
    }
}

/* The router that the kernel's route for the entry leads to, or 0. */
static uint64_t origin_of(const struct node *node, const struct dest *dest)
{
    for_each_engine(engine, node) {
        struct route_offer offer = { 0 };
        if (dest_follows(engine, dest) && engine->ops->offer(engine, dest, &offer) && offer.origin)
            return offer.origin;
    }
    return 0;
}

static void ask_by_route(struct walk *walk, uint64_t router_id, const struct addr *addr,
                         const struct addr *source)
{
    const struct node_report known = { .router_id = router_id, .addresses = { *addr } };
    struct graph_node *node = graph_claim_node(&walk->graph, &known);
    struct peer *peer = node && node->state == NOT_ASKED && addr_is_set(source)
                            ? peer_claim(&walk->status->node->peers, 0, addr)
                            : NULL;

    if (!peer)
        return;
    peer->local = *source;
    node->route_handle = peer->handle;
    node->path_cost = ROUTE_COST;
    wait_for_turn(walk, node);
}

static void ask_routers_not_found(struct walk *walk)
{
    struct node *node = walk->status->node;
    const struct addr sources[] = { [FAMILY_IPV4] = status_own_address(walk->status, FAMILY_IPV4),
                                    [FAMILY_IPV6] = status_own_address(walk->status, FAMILY_IPV6) };

    walk->has_tried_routes = true;
    dest_for_each(dest, &node->dests) {
        const uint64_t origin = origin_of(node, dest);
        if (origin && !names_have_router(node, origin))
            names_set_router(node, origin, "");
        if (origin && prefix_is_host(&dest->prefix))
            ask_by_route(walk, origin, &dest->prefix.addr, &sources[dest->prefix.addr.family]);
    }
}

bool walk_would_find_names(const struct node *node)
{
    dest_for_each(dest, &node->dests) {
        const uint64_t origin = origin_of(node, dest);
        if (origin && !names_have_router(node, origin))
            return true;
    }
    return false;
}

static void finish(struct walk *walk)
{
    struct status *status = walk->status;

    list_for_each(node, &walk->graph.nodes, struct graph_node, link)
        query_cancel(&node->query);
    graph_merge_silent_nodes(&walk->graph);
    walk->ended_us = node_now_us(status->node);
    timer_stop(&walk->timer);
    free_walk(status->finished_walk);
    status->finished_walk = walk;
    status->walk = NULL;
}

/* The best path goes first, so that a poor link is used only once no better one can turn up. */
static struct graph_node *next_to_ask(const struct walk *walk)
{
    struct graph_node *best = NULL;

    list_for_each(node, &walk->waiting, struct graph_node, queue_link) {
        if (node->route_handle && !node->has_answered)
            return node;
        if (walk->pending < WINDOW && (!best || node->path_cost < best->path_cost))
            best = node;
    }
    return best;
}

static void step(struct timer *timer)
{
    struct walk *walk = container_of(timer, struct walk, timer);
    const uint64_t now_us = node_now_us(walk->status->node);
    const bool is_late = now_us - walk->began_us > LONGEST_WALK_US,
               is_idle = !walk->pending && list_is_empty(&walk->waiting);

    if (is_idle && walk->ask_again_us > now_us) {
        timer_by(timer, walk->ask_again_us);
        return;
    }
    if (is_idle && walk->ask_again_us)
        ask_again(walk);
    else if (is_idle && !walk->has_tried_routes)
        ask_routers_not_found(walk);

    struct graph_node *node = next_to_ask(walk);
    walk->graph.is_incomplete |= is_late;
    if (is_late || (!node && !walk->pending && !walk->pending_by_route)) {
        finish(walk);
    } else if (node) {
        list_remove(&node->queue_link);
        node->state = BEING_ASKED;
        node->query.answered = take_report;
        node->query.timed_out = try_again;
        ++*pending_count_for(node);
        timer_in(timer, QUERY_GAP_US);
        send_query(node);
    }
}

static struct walk *begin(struct status *status)
{
    struct node *node = status->node;
    struct walk *walk = dvmesh_alloc(sizeof *walk);

    if (!walk)
        return NULL;
    *walk = (struct walk){ status, ++node->status_counters.serial, node_now_us(node) };
    graph_init(&walk->graph, node->host->timers, node->neighbours.seed);
    list_init(&walk->waiting);
    timer_init(&walk->timer, node->host->timers, step);

    struct graph_node *self = graph_claim_node(&walk->graph, &(struct node_report){ status->id });
    if (!self) {
        free_walk(walk);
        return NULL;
    }
    self->path_cost = 0;
    wait_for_turn(walk, self);
    timer_in(&walk->timer, 0);
    return walk;
}

uint32_t walk_request(struct status *status, uint64_t age_us)
{
    const struct walk *last = status->finished_walk;

    if (last && node_now_us(status->node) - last->ended_us < age_us)
        return last->serial;
    if (!status->walk)
        status->walk = begin(status);
    return status->walk ? status->walk->serial : 0;
}

void walks_clear(struct status *status)
{
    free_walk(status->walk);
    free_walk(status->finished_walk);
    status->walk = status->finished_walk = NULL;
}
