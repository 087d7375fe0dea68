#include "common/protocols/tree/subtree.h"

#include "common/protocols/tree/report.h"
#include "common/protocols/tree/show.h"

static void set_route(struct tree *tree, struct dest *dest, struct tree_route next)
{
    struct tree_route *route = tree_route_of(tree, dest);
    const struct tree_route before = *route;

    if (next.child == before.child && next.is_own == before.is_own)
        return;
    *route = next;
    dest_changed(&tree->engine, dest);
    tree_notify(tree, dest, before.child, next.child);
    if (is_in_subtree(&before) != is_in_subtree(&next))
        tree_report_change(tree, dest);
}

static bool is_own_prefix(const struct tree *tree, const struct prefix *prefix)
{
    const struct prefix *own;

    for (size_t i = 0; (own = engine_own_prefix(&tree->engine, i)); i++) {
        if (prefix_equal(own, prefix))
            return true;
    }
    return false;
}

void tree_subtree_review_own(struct tree *tree)
{
    const struct prefix *own;
    size_t hosts = 0;

    tree->lacks_own_prefix = false;
    for (size_t i = 0; (own = engine_own_prefix(&tree->engine, i)); i++) {
        tree->lacks_own_prefix |= !dest_claim(&tree->engine, own, NULL);
        hosts += prefix_is_host(own);
    }
    if (!DVMESH_COMPACT && hosts >= MAX_LISTED_PREFIXES)
        log_limited(tree->engine.log, LEVEL_WARNING, &tree->log_limit, tree_now_us(tree),
                    "tree: at most %d addresses of this node are reachable: cover any others with "
                    "'tree-subnet'",
                    MAX_LISTED_PREFIXES);
    dest_for_each(dest, tree->engine.dests)
        set_route(tree, dest,
                  (struct tree_route){ tree_route_of(tree, dest)->child,
                                       !dest->has_source && is_own_prefix(tree, &dest->prefix) });
}

struct tree_neighbour *tree_subtree_child(const struct tree *tree, const struct dest *dest,
                                          const struct tree_neighbour *except)
{
    struct tree_neighbour *latest = tree_route_of(tree, dest)->child;

    if (latest != except)
        return latest;
    for_each_child(child, tree) {
        if (child != except && idset_has(&child->child.subtree, dest->id))
            return child;
    }
    return NULL;
}

static void remove_entry(struct tree_neighbour *child, struct dest *dest)
{
    struct tree *tree = child->tree;

    idset_remove(&child->child.subtree, dest->id);
    set_route(tree, dest,
              (struct tree_route){ tree_subtree_child(tree, dest, child),
                                   tree_route_of(tree, dest)->is_own });
}

static bool add_entry(struct tree_neighbour *child, const struct prefix *prefix)
{
    struct tree *tree = child->tree;
    struct dest *dest = dest_claim(&tree->engine, prefix, NULL);

    if (!dest)
        return false;
    if (!idset_add(&child->child.subtree, dest->id)) {
        engine_lacked_memory(&tree->engine, dest_text(dest).text);
        return false;
    }
    set_route(tree, dest, (struct tree_route){ child, tree_route_of(tree, dest)->is_own });
    return true;
}

bool tree_subtree_take_report(struct tree_neighbour *child, struct cursor entries)
{
    bool is_taken = true;

    while (entries.left) {
        const struct tree_entry entry = tree_get_entry(&entries);
        struct dest *dest = dest_find(child->tree->engine.dests, &entry.prefix);
        if (entry.is_present && !prefix_is_martian(&entry.prefix))
            is_taken &= add_entry(child, &entry.prefix);
        else if (dest)
            remove_entry(child, dest);
    }
    return is_taken;
}

void tree_subtree_forget(struct tree_neighbour *child)
{
    idset_for_each(id, &child->child.subtree)
        remove_entry(child, dest_at(child->tree->engine.dests, id));
    idset_clear(&child->child.subtree);
}

const struct dest *tree_subtree_match(const struct tree *tree, const struct addr *addr)
{
    const struct dest *dest = dest_match(tree->engine.dests, addr);

    while (dest && !is_in_subtree(tree_route_of(tree, dest)))
        dest = dest_parent(tree->engine.dests, dest);
    return dest;
}

bool tree_dest_settled(struct engine *engine, struct dest *dest)
{
    const struct tree *tree = tree_of(engine);

    return dest == tree->default_route || is_in_subtree(tree_route_of(tree, dest)) ||
           idset_has(&tree->association.unreported, dest->id) ||
           idset_has(&tree->association.unacknowledged, dest->id);
}
