#include "common/protocols/tree/report.h"

#include "common/protocols/tree/output.h"

/* As many as fit, with all headers, in a frame of 250 bytes. */
#define ENTRIES_PER_REPORT 35
#define GATHER_US MILLISECONDS(5)
#define MOST_DOUBLINGS 4

static bool has_left(const struct tree *tree, uint32_t id)
{
    return !is_in_subtree(tree_route_of(tree, dest_at(tree->engine.dests, id)));
}

/* Lets the node free those that have left the subtree. */
static void release(struct tree *tree, struct idset *ids)
{
    idset_for_each(id, ids) {
        if (has_left(tree, id))
            dest_changed(&tree->engine, dest_at(tree->engine.dests, id));
    }
    idset_clear(ids);
}

/* A parent that is full leaves a report unanswered. Removals make room, so they then go first. */
static void choose_entries(struct tree *tree)
{
    struct association *link = &tree->association;
    bool takes_only_removals = false;

    idset_for_each(id, &link->unreported)
        takes_only_removals |= link->tries > 1 && has_left(tree, id);
    idset_for_each(id, &link->unacknowledged) {
        if (takes_only_removals && !has_left(tree, id) && idset_add(&link->unreported, id))
            idset_remove(&link->unacknowledged, id);
    }
    idset_for_each(id, &link->unreported) {
        if ((!takes_only_removals || has_left(tree, id)) &&
            link->unacknowledged.count < ENTRIES_PER_REPORT && idset_add(&link->unacknowledged, id))
            idset_remove(&link->unreported, id);
    }
}

/* A report that is repeated has a new serial, and says how its prefixes stand now. */
static void send_report(struct timer *timer)
{
    struct tree *tree = container_of(timer, struct tree, association.timer);
    struct association *link = &tree->association;
    uint8_t bytes[ENTRIES_PER_REPORT * TREE_ENTRY_BYTES];
    struct writer entries = writer_over(bytes, sizeof bytes);

    choose_entries(tree);
    if (!link->unacknowledged.count && !link->unreported.count && !tree->upward.count) {
        link->tries = 0;
        return;
    }
    idset_for_each(id, &link->unacknowledged) {
        const struct dest *dest = dest_at(tree->engine.dests, id);
        tree_put_entry(&entries, &(struct tree_entry){ dest->prefix,
                                                       is_in_subtree(tree_route_of(tree, dest)) });
    }
    timer_in(timer, RETRY_US << MIN(link->tries, MOST_DOUBLINGS));
    link->tries++;
    tree_send(link->parent,
              (struct tree_message){ TREE_REPORT, .association = link->id, .serial = ++link->serial,
                                     .counter = link->sent, .body = cursor_written(&entries) });
}

void tree_reports_init(struct tree *tree)
{
    timer_init(&tree->association.timer, tree->engine.timers, send_report);
}

void tree_report_change(struct tree *tree, const struct dest *dest)
{
    struct association *link = &tree->association;

    if (!link->parent)
        return;
    if (!idset_add(&link->unreported, dest->id)) {
        engine_lacked_memory(&tree->engine, "a report");
        link->has_lost_change = true;
    }
    if (!link->tries)
        timer_within(&link->timer, GATHER_US);
}

void tree_reports_restart(struct tree *tree)
{
    struct association *link = &tree->association;

    release(tree, &link->unreported);
    release(tree, &link->unacknowledged);
    link->tries = 0;
    link->has_lost_change = false;
    timer_stop(&link->timer);
    dest_for_each(dest, tree->engine.dests) {
        if (is_in_subtree(tree_route_of(tree, dest)))
            tree_report_change(tree, dest);
    }
}

void tree_report_if_still_blocked(struct tree *tree)
{
    if (tree->association.parent && !timer_is_armed(&tree->association.timer))
        timer_in(&tree->association.timer, RETRY_US);
}

/* Under load a reply may come after the next try, and then that is answered too. */
void tree_report_acknowledged(struct tree *tree, uint32_t serial)
{
    struct association *link = &tree->association;

    if (!link->tries || serial != link->serial)
        return;
    link->tries = 0;
    release(tree, &link->unacknowledged);
    timer_in(&link->timer, link->unreported.count ? 0 : beacon_interval_us(tree));
}
