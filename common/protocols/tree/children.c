#include "common/protocols/tree/children.h"

#include "common/protocols/tree/forward.h"
#include "common/protocols/tree/output.h"
#include "common/protocols/tree/subtree.h"

#define CONFIRM_US SECONDS(1)

void tree_child_drop(struct tree_neighbour *neighbour)
{
    struct tree *tree = neighbour->tree;

    if (!is_child(neighbour))
        return;
    list_remove(&neighbour->child.link);
    tree->child_count--;
    tree_subtree_forget(neighbour);
    neighbour->child = (struct child){ 0 };
    review_soon(tree);
}

static void accept(struct tree_neighbour *neighbour, uint32_t association)
{
    struct tree *tree = neighbour->tree;

    neighbour->child = (struct child){ .association = association,
                                       .serial = (uint32_t)random_u64(tree->engine.random),
                                       .confirm_by_us = tree_now_us(tree) + CONFIRM_US };
    list_append(&tree->children, &neighbour->child.link);
    tree->child_count++;
    tree_renew_window(neighbour);
    if (tree->default_route)
        dest_changed(&tree->engine, tree->default_route);
    review_soon(tree);
}

/* A join names our instance, so one that was sent before we restarted is refused. */
void tree_handle_join(struct tree_neighbour *from, const struct tree_message *join)
{
    struct tree *tree = from->tree;

    if (join->association != from->child.association) {
        tree_child_drop(from);
        if (join->association && join->serial == tree->instance && has_room_for_child(tree) &&
            !is_parent(from))
            accept(from, join->association);
    }
    tree_send_reply(from);
}

/* A report that finds no room is not acknowledged, so it comes again. */
void tree_handle_report(struct tree_neighbour *from, const struct tree_message *report)
{
    struct child *child = &from->child;

    if (is_child(from) && report->association == child->association &&
        serial_follows(report->serial, child->serial + 1)) {
        if (tree_subtree_take_report(from, report->body))
            child->serial = report->serial;
        child->received = report->counter;
        tree_renew_window(from);
    }
    tree_send_reply(from);
}

void tree_child_follow_status(struct tree_neighbour *neighbour)
{
    if (iface_has_address(neighbour->shared->iface, &neighbour->status.parent))
        neighbour->child.confirm_by_us = 0;
    else if (tree_now_us(neighbour->tree) >= neighbour->child.confirm_by_us)
        tree_child_drop(neighbour);
}

void tree_children_keep_to_limit(struct tree *tree)
{
    unsigned kept = 0;

    for_each_child(child, tree) {
        if (++kept <= tree_settings_of(tree)->max_children)
            continue;
        tree_child_drop(child);
        tree_send_reply(child);
    }
}
