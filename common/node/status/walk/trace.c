#include "common/node/status/walk/trace.h"

#define TRIES 4
#define REPORT_BYTES 480
#define SEARCH_WAIT_US SECONDS(8)
#define SEARCH_POLL_US MILLISECONDS(300)
/* A result that its client has not fetched is dropped after this long. */
#define UNREAD_US SECONDS(2)

static void forget_hops(struct trace *trace)
{
    list_for_each_safe(hop, &trace->hops, struct hop, link)
        dvmesh_free(hop);
    list_init(&trace->hops);
    trace->hop_count = 0;
    trace->has_asked_by_route = false;
    trace->by_route = NULL;
}

void trace_free(struct trace *trace)
{
    query_cancel(&trace->query);
    timer_stop(&trace->timer);
    forget_hops(trace);
    list_remove(&trace->link);
    dvmesh_free(trace);
}

static void send_query(struct trace *trace)
{
    uint8_t bytes[1 + DIRECTIONS * sizeof(struct addr)];
    struct writer question = writer_over(bytes, sizeof bytes);

    put_u8(&question, QUERY_NEXT_HOPS);
    put_journal_addr(&question, &trace->ends[THERE]);
    put_journal_addr(&question, &trace->ends[BACK]);
    query_send(trace->status, &trace->query, &trace->path, cursor_written(&question), REPORT_BYTES);
}

struct hop *trace_find_hop(const struct trace *trace, uint64_t id)
{
    list_for_each(hop, &trace->hops, struct hop, link) {
        if (hop->node.id == id)
            return hop;
    }
    return NULL;
}

struct hop *trace_follow(const struct trace *trace, const struct hop *from,
                         enum direction direction)
{
    for (size_t i = 0; from->next[direction] && i < trace->hop_count; i++)
        from = from->next[direction];
    return (struct hop *)from;
}

/* Goes as far as the answers lead. Returns whether it has sent a query for the next node. */
static bool ask_next(struct trace *trace, struct hop *from, enum direction direction)
{
    for (struct hop *hop;
         !(hop = trace_follow(trace, from, direction))->has_asked_next[direction];) {
        const struct next_hop_report *report = &hop->reports[direction];
        hop->has_asked_next[direction] = true;
        if (report->kind != HOP_NEIGHBOUR || !report->link.id ||
            (hop->next[direction] = trace_find_hop(trace, report->link.id)) ||
            hop->path.length == MAX_PATH_HOPS)
            continue;
        trace->path = hop->path;
        trace->path.hops[trace->path.length++] = report->link.handle;
        trace->awaited = &hop->next[direction];
        send_query(trace);
        return true;
    }
    return false;
}

static bool ask_by_route(struct trace *trace, const struct hop *last)
{
    if (trace->has_asked_by_route || last->reports[THERE].kind != HOP_NEIGHBOUR ||
        last->next[THERE])
        return false;

    struct peer *peer = peer_claim(&trace->status->node->peers, 0, &trace->ends[THERE]);
    trace->has_asked_by_route = true;
    if (!peer)
        return false;
    peer->local = trace->ends[BACK];
    trace->path = (struct path){ 1, { peer->handle } };
    trace->awaited = &trace->by_route;
    send_query(trace);
    return true;
}

static void finish(struct trace *trace)
{
    trace->is_done = true;
    timer_in(&trace->timer, UNREAD_US);
}

static void advance(struct trace *trace)
{
    struct hop *first = list_first(&trace->hops, struct hop, link);

    if (!first) {
        finish(trace);
        return;
    }
    if (ask_next(trace, first, THERE) || ask_by_route(trace, trace_follow(trace, first, THERE)))
        return;

    struct hop *last = trace->by_route ? trace->by_route : trace_follow(trace, first, THERE);
    if (ask_next(trace, last, BACK))
        return;

    const bool lacks_route =
        last->reports[THERE].kind == HOP_NO_ROUTE_YET ||
        (last->reports[THERE].kind == HOP_ARRIVED &&
         trace_follow(trace, last, BACK)->reports[BACK].kind == HOP_NO_ROUTE_YET);
    if (lacks_route && trace->may_search &&
        node_now_us(trace->status->node) - trace->began_us < SEARCH_WAIT_US)
        timer_in(&trace->timer, SEARCH_POLL_US);
    else
        finish(trace);
}

static struct hop *add_hop(struct trace *trace, const struct hop *model)
{
    struct hop *hop = trace->hop_count < MAX_TRACE_HOPS ? dvmesh_alloc(sizeof *hop) : NULL;

    if (!hop)
        return NULL;
    *hop = *model;
    list_append(&trace->hops, &hop->link);
    trace->hop_count++;
    node_report_learn_names(trace->status->node, &hop->node);
    return hop;
}

static void take_report(struct query *query, struct cursor in)
{
    struct trace *trace = container_of(query, struct trace, query);
    struct hop model = { .node = get_node_report(&in), .path = trace->path };
    struct hop *hop = trace_find_hop(trace, model.node.id);

    model.reports[THERE] = get_next_hop_report(&in);
    model.reports[BACK] = get_next_hop_report(&in);
    if (!hop && !in.failed)
        hop = add_hop(trace, &model);
    if (trace->awaited)
        *trace->awaited = hop;
    advance(trace);
}

static void try_again(struct query *query)
{
    struct trace *trace = container_of(query, struct trace, query);

    if (query->tries < TRIES) {
        send_query(trace);
        return;
    }
    query_cancel(query);
    advance(trace);
}

/*
 * The packet goes to a closed port. On its way it starts route discoveries like any other, and so
 * does the ICMP error that comes back.
 */
static void start_afresh(struct trace *trace)
{
    struct host *host = trace->status->node->host;

    forget_hops(trace);
    trace->ends[BACK] = host->find_source(host, &trace->ends[THERE], trace->may_search);
    trace->path.length = 0;
    trace->awaited = NULL;
    send_query(trace);
}

static void wake(struct timer *timer)
{
    struct trace *trace = container_of(timer, struct trace, timer);

    (trace->is_done ? trace_free : start_afresh)(trace);
}

uint32_t trace_begin(struct status *status, const struct addr *addr, bool may_search,
                     struct error *error)
{
    struct node *node = status->node;
    size_t count = 0;

    list_for_each(other, &status->traces, struct trace, link)
        count++;

    struct trace *trace = count < MAX_TRACES ? dvmesh_alloc(sizeof *trace) : NULL;
    if (!trace)
        return fail(error, count < MAX_TRACES ? "out of memory" : "too many traces are under way");
    *trace = (struct trace){ .status = status,
                             .serial = ++node->status_counters.serial,
                             .ends = { *addr },
                             .may_search = may_search,
                             .began_us = node_now_us(node),
                             .query = { .answered = take_report, .timed_out = try_again } };
    list_init(&trace->hops);
    list_append(&status->traces, &trace->link);
    timer_init(&trace->timer, node->host->timers, wake);
    start_afresh(trace);
    return trace->serial;
}

struct trace *trace_find(const struct status *status, uint32_t serial)
{
    list_for_each(trace, &status->traces, struct trace, link) {
        if (trace->serial == serial)
            return trace;
    }
    return NULL;
}

void traces_clear(struct status *status)
{
    list_for_each_safe(trace, &status->traces, struct trace, link)
        trace_free(trace);
}
