#include "common/node/status/walk/graph.h"

enum claim_kind { BY_ID = FAMILY_COUNT, BY_ROUTER_ID };

/* The key is an address, or a number in the guise of one. */
struct claim {
    struct cache_entry entry;
    struct addr key;
    struct graph_node *node;
};

static struct addr number_key(enum claim_kind kind, uint64_t number)
{
    struct addr key = { number ? (uint8_t)kind : 0 };

    memcpy(key.bytes, &number, sizeof number);
    return key;
}

static struct addr best_key(const struct node_report *known)
{
    if (known->id)
        return number_key(BY_ID, known->id);
    return known->router_id ? number_key(BY_ROUTER_ID, known->router_id) : known->addresses[0];
}

static struct graph_node *find(const struct graph *graph, struct addr key)
{
    const struct claim *claim = cache_find(&graph->claims, &key);

    return claim ? graph_resolve(claim->node) : NULL;
}

static bool claim(struct graph *graph, struct addr key, struct graph_node *node)
{
    struct claim *entry = cache_find(&graph->claims, &key);

    if (!entry && !(entry = cache_add(&graph->claims, &key)))
        graph->is_incomplete = true;
    if (entry)
        entry->node = node;
    return entry;
}

struct graph_node *graph_claim_node(struct graph *graph, const struct node_report *known)
{
    struct graph_node *node = find(graph, best_key(known));

    if (node)
        return node;
    node = graph->node_count < MAX_GRAPH_NODES ? dvmesh_alloc(sizeof *node) : NULL;
    if (!node || !claim(graph, best_key(known), node)) {
        graph->is_incomplete = true;
        dvmesh_free(node);
        return NULL;
    }
    node->index = graph->node_count++;
    node->report = *known;
    node->path_cost = UINT32_MAX;
    list_append(&graph->nodes, &node->link);
    return node;
}

static void claim_or_note_twin(struct graph *graph, struct addr key, struct graph_node *node)
{
    struct graph_node *other = addr_is_set(&key) ? find(graph, key) : node;

    if (other == node)
        return;
    if (!other || !other->has_answered) {
        claim(graph, key, node);
    } else if (!node->twin) {
        node->twin = other;
        node->twin_address = key.family == BY_ROUTER_ID ? (struct addr){ 0 } : key;
    }
}

/* A neighbour's word for its id is out of date if the node has restarted since. */
struct graph_node *graph_identify(struct graph *graph, struct graph_node *node,
                                  const struct node_report *report)
{
    struct graph_node *real = graph_claim_node(graph, report);

    if (real != node)
        node->merged = real;
    return real;
}

void graph_note_answer(struct graph *graph, struct graph_node *node,
                       const struct node_report *report)
{
    node->report = *report;
    node->has_answered = true;
    claim_or_note_twin(graph, number_key(BY_ROUTER_ID, report->router_id), node);
    for (size_t i = 0; i < REPORTED_ADDRESSES; i++)
        claim_or_note_twin(graph, report->addresses[i], node);
}

struct graph_link *graph_add_link(struct graph *graph, struct graph_node *from,
                                  const struct link_report *report)
{
    const struct node_report known = { report->id, report->router_id, .name = report->name,
                                       .addresses = { report->address } };
    struct graph_node *to = graph_claim_node(graph, &known);

    for (struct graph_link *old = to && from->is_asked_again ? to->incoming : NULL; old;
         old = old->next_incoming) {
        if (old->from == from && old->report.handle == report->handle) {
            old->report = *report;
            return old;
        }
    }

    struct graph_link *link =
        to && graph->link_count < MAX_GRAPH_LINKS ? dvmesh_alloc(sizeof *link) : NULL;

    if (!link) {
        graph->is_incomplete = true;
        return NULL;
    }
    *link = (struct graph_link){ from->links, to->incoming, from, to, *report };
    from->links = to->incoming = link;
    graph->link_count++;
    return link;
}

void graph_merge_silent_nodes(struct graph *graph)
{
    list_for_each(node, &graph->nodes, struct graph_node, link) {
        struct graph_node *same =
            node->report.id || node->merged ? NULL : find(graph, best_key(&node->report));
        if (same && same != node && same->has_answered)
            node->merged = same;
    }
}

void graph_init(struct graph *graph, struct timers *timers, uint64_t seed)
{
    *graph = (struct graph){ 0 };
    list_init(&graph->nodes);
    cache_init(&graph->claims, struct claim, key, 0, timers, seed);
}

void graph_clear(struct graph *graph)
{
    list_for_each_safe(node, &graph->nodes, struct graph_node, link) {
        query_cancel(&node->query);
        for (struct graph_link *link = node->links, *next; link; link = next) {
            next = link->next;
            dvmesh_free(link);
        }
        dvmesh_free(node);
    }
    cache_clear(&graph->claims);
}
