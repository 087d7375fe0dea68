#include "common/protocols/tree/show.h"

#include "common/protocols/tree/parent.h"
#include "common/protocols/tree/subtree.h"

static struct named_text name_of(const struct tree_neighbour *neighbour)
{
    return named_addr(neighbour->shared->iface, &neighbour->shared->key.addr);
}

static uint64_t count_subtree(const struct tree *tree)
{
    uint64_t count = 0;

    dest_for_each(dest, tree->engine.dests)
        count += is_in_subtree(tree_route_of(tree, dest));
    return count;
}

void tree_describe(const struct engine *engine, struct record_sink *sink)
{
    static const char *const messages[TREE_TYPES][2] = {
        [TREE_BEACON] = { "tree.sent.beacon", "tree.received.beacon" },
        [TREE_PROBE] = { "tree.sent.probe", "tree.received.probe" },
        [TREE_JOIN] = { "tree.sent.join", "tree.received.join" },
        [TREE_REPORT] = { "tree.sent.report", "tree.received.report" },
        [TREE_REPLY] = { "tree.sent.reply", "tree.received.reply" },
        [TREE_DATA] = { "tree.sent.data", "tree.received.data" },
    };
    static const char *const drops[TREE_DROPS] = { "tree.dropped.malformed",
                                                   "tree.dropped.not_parent_or_child",
                                                   "tree.dropped.no_route",
                                                   "tree.dropped.waited_too_long" };
    const struct tree *tree = tree_of(engine);
    const struct tree_neighbour *parent = tree->association.parent;

    record_flag(sink, "tree.connected", tree->is_connected);
    record_addr(sink, "tree.root", tree->is_connected ? &tree->root.addr : &(struct addr){ 0 });
    record_addr(sink, "tree.parent", parent ? &parent->shared->key.addr : &(struct addr){ 0 });
    record_number(sink, "tree.layer", tree->is_connected ? tree->distance.layer : 0);
    record_number(sink, "tree.rank", tree->rank);
    record_number(sink, "tree.children", tree->child_count);
    record_number(sink, "tree.subtree", count_subtree(tree));
    record_number(sink, "tree.queued", tree->upward.count);
    record_number(sink, "tree.parent_changes", tree->parent_changes);
    record_number(sink, "tree.elections_won", tree->elections_won);
    record_number(sink, "tree.window_waits", tree->window_waits);
    for (size_t type = TREE_BEACON; type < TREE_TYPES; type++) {
        record_number(sink, messages[type][0], tree->sent[type]);
        record_number(sink, messages[type][1], tree->received[type]);
    }
    for (size_t i = 0; i < TREE_DROPS; i++)
        record_number(sink, drops[i], tree->dropped[i]);
}

void tree_describe_iface(const struct engine *engine, const struct iface *iface,
                         struct record_sink *sink)
{
    record_number(sink, "beacon_interval_ms", tree_of(engine)->advertised.interval_ms);
}

void tree_describe_neighbour(const struct engine *engine, const struct neighbour *shared,
                             struct record_sink *sink)
{
    const struct tree_neighbour *neighbour = tree_neighbour_of(shared);
    const struct tree_status *status = &neighbour->status;

    record_number(sink, "cost", tree_neighbour_fault(shared) ? METRIC_INFINITY : 1);
    record_text(sink, "role",
                is_parent(neighbour)  ? "parent"
                : is_child(neighbour) ? "child"
                                      : NULL);
    record_number(sink, "layer", status->is_connected ? status->distance.layer : 0);
    record_number(sink, "children", status->children);
    record_number(sink, "routes", neighbour->child.subtree.count);
}

const char *tree_neighbour_fault(const struct neighbour *shared)
{
    return tree_neighbour_of(shared)->status_us ? NULL : "it does not answer us";
}

static void describe_via(const struct tree *tree, const struct dest *dest,
                         const struct tree_neighbour *next_hop, struct record_sink *sink)
{
    describe_route(&tree->engine, dest,
                   &(struct route_summary){ next_hop->shared->iface, next_hop->shared->key.addr, 1,
                                            true, true },
                   sink);
    record_text(sink, "direction", dest == tree->default_route ? "up" : "down");
    sink->end(sink);
}

void tree_describe_routes(const struct engine *engine, const struct dest *dest,
                          struct record_sink *sink)
{
    const struct tree *tree = tree_of(engine);
    const struct tree_neighbour *next_hop =
        dest == tree->default_route ? tree->association.parent : tree_route_of(tree, dest)->child;

    if (next_hop)
        describe_via(tree, dest, next_hop, sink);
}

void tree_notify(const struct tree *tree, const struct dest *dest,
                 const struct tree_neighbour *before, const struct tree_neighbour *now)
{
    const enum change change = !before ? CHANGE_ADDED : now ? CHANGE_ALTERED : CHANGE_REMOVED;
    struct record_sink *sink =
        !DVMESH_COMPACT && before != now ? route_notify(&tree->engine, dest, change) : NULL;

    if (sink)
        describe_via(tree, dest, now ? now : before, sink);
}

static void explain_disconnected(const struct tree *tree, struct record_sink *sink)
{
    explain(sink, "This node is in no tree. It votes for %s as the root.",
            addr_is_set(&tree->root.addr) ? named_destination(&tree->engine, &tree->root.addr).text
                                          : "nobody");
    for_each_tree_neighbour(neighbour, tree) {
        const char *obstacle = tree_parent_obstacle(neighbour);
        if (obstacle || !neighbour->status.has_room)
            explain(sink, "It cannot join %s: %s.", name_of(neighbour).text,
                    obstacle ? obstacle : "it has no room for a child");
    }
}

void tree_explain(const struct engine *engine, const struct addr *addr, struct record_sink *sink)
{
    const struct tree *tree = tree_of(engine);
    const struct dest *dest = tree_subtree_match(tree, addr);
    const struct tree_neighbour *child = dest ? tree_route_of(tree, dest)->child : NULL;

    if (child)
        explain(sink, "It is in the subtree of the child %s.", name_of(child).text);
    else if (dest)
        explain(sink, "This node reports it to the tree as its own.");
    else if (tree->is_root)
        explain(sink, "This node is the root, and no node of the tree has it.");
    else if (tree->is_connected)
        explain(sink, "It is not in this node's subtree, so its packets go up to %s, in layer %u.",
                name_of(tree->association.parent).text, tree->distance.layer - 1u);
    else
        explain_disconnected(tree, sink);
}
