#include "common/protocols/tree/parent.h"

#include "common/protocols/tree/feasibility.h"
#include "common/protocols/tree/forward.h"
#include "common/protocols/tree/output.h"
#include "common/protocols/tree/report.h"
#include "common/protocols/tree/show.h"
#include "common/protocols/tree/subtree.h"

#define JOIN_TRIES 4
/* A neighbour whose link has failed counts as weak for this long. */
#define AVOID_US SECONDS(10)
/* A parent is left for its signal only when that is this far under the limit. */
#define HYSTERESIS_DB 5
#define PATIENCE_INTERVALS 2
#define SPREAD_INTERVALS 20
#define RIVAL_US MILLISECONDS(12)

const char *tree_parent_obstacle(const struct tree_neighbour *neighbour)
{
    const struct tree *tree = neighbour->tree;
    const struct tree_status *status = &neighbour->status;

    if (!neighbour->status_us)
        return "its link has failed";
    if (!status->is_connected)
        return "it has no root";
    if (status->distance.layer >= tree_settings_of(tree)->max_layers)
        return "it is in the last layer";
    if (is_child(neighbour) || !tree_distance_is_feasible(status->distance, tree->distance))
        return "it could be in our subtree";
    return NULL;
}

static bool is_weak(const struct tree_neighbour *neighbour)
{
    const int limit_dbm = -(int)tree_settings_of(neighbour->tree)->weakest_signal;

    return neighbour->avoid_until_us > tree_now_us(neighbour->tree) ||
           (neighbour->signal_dbm &&
            neighbour->signal_dbm < limit_dbm - (is_parent(neighbour) ? HYSTERESIS_DB : 0));
}

/* Compares roots, then whether the signal is good enough, and then layers. Above 0, `a` wins. */
static int compare(const struct tree_neighbour *a, const struct tree_neighbour *b)
{
    if (!addr_equal(&a->status.root.addr, &b->status.root.addr))
        return root_is_better(&a->status.root, &b->status.root) ? 1 : -1;
    if (is_weak(a) != is_weak(b))
        return is_weak(b) ? 1 : -1;
    if (is_weak(a) && a->signal_dbm && b->signal_dbm)
        return (a->signal_dbm - b->signal_dbm) / HYSTERESIS_DB;
    return b->status.distance.layer - a->status.distance.layer;
}

static bool is_preferred(const struct tree_neighbour *a, const struct tree_neighbour *b)
{
    const int order = compare(a, b);

    if (order)
        return order > 0;
    return a->status.children != b->status.children ? a->status.children < b->status.children
                                                    : a->signal_dbm > b->signal_dbm;
}

static bool is_candidate(const struct tree_neighbour *neighbour)
{
    return !is_parent(neighbour) && neighbour->status.has_room && is_fresh(neighbour);
}

static struct tree_neighbour *best_candidate(const struct tree *tree)
{
    struct tree_neighbour *best = NULL;

    for_each_tree_neighbour(neighbour, tree) {
        if (is_candidate(neighbour) && !tree_parent_obstacle(neighbour) &&
            (!best || is_preferred(neighbour, best)))
            best = neighbour;
    }
    return best;
}

static void end_join(struct tree *tree)
{
    tree->join.candidate = NULL;
    timer_stop(&tree->join.timer);
    review_soon(tree);
}

static void send_join(struct timer *timer)
{
    struct tree *tree = container_of(timer, struct tree, join.timer);
    struct join *join = &tree->join;

    if (join->tries++ == JOIN_TRIES) {
        tree_parent_forget(join->candidate, NULL);
        return;
    }
    /* The waits grow, so that a slow link gets its answer in. */
    timer_in(timer, RETRY_US * join->tries);
    tree_send(join->candidate, (struct tree_message){ TREE_JOIN, .association = join->id,
                                                      .serial = join->candidate->status.instance });
}

void tree_join_init(struct tree *tree)
{
    timer_init(&tree->join.timer, tree->engine.timers, send_join);
}

static bool is_worth_joining(const struct tree *tree, const struct tree_neighbour *candidate)
{
    if (tree->is_root)
        return root_is_better(&candidate->status.root, &tree->root);
    return !tree->is_connected || compare(candidate, tree->association.parent) > 0;
}

/*
 * Moves within a tree are spread over seconds, since each is reported up to the root. Otherwise the
 * wait grows with the neighbours that want a parent too, so that their joins do not collide.
 */
static uint64_t move_delay_us(struct tree *tree, const struct tree_neighbour *candidate)
{
    const uint64_t interval_us = beacon_interval_us(tree);
    uint64_t least_us = 0, rivals = 0;

    if (tree->is_connected && addr_equal(&candidate->status.root.addr, &tree->root.addr))
        return random_between(tree->engine.random, interval_us, SPREAD_INTERVALS * interval_us);
    for_each_tree_neighbour(neighbour, tree) {
        rivals += !neighbour->status.is_connected ||
                  root_is_better(&candidate->status.root, &neighbour->status.root);
    }
    if (!tree->distance.layer) /* the other answers to our first beacon are still to come */
        least_us = interval_us * 3 / 4;
    else if (tree->association.parent && !tree->is_connected) /* our parent may find a way too */
        least_us = PATIENCE_INTERVALS * interval_us;
    return least_us + random_between(tree->engine.random, 0, rivals * RIVAL_US);
}

/*
 * A better parent is feasible only while our sequence number is not ahead of the last that we have
 * heard from it. So we take no newer one until we have moved.
 */
static bool has_better_parent(const struct tree *tree)
{
    for_each_tree_neighbour(neighbour, tree) {
        if (is_candidate(neighbour) && is_worth_joining(tree, neighbour) && !is_child(neighbour) &&
            !tree_subtree_match(tree, &neighbour->shared->key.addr))
            return true;
    }
    return false;
}

void tree_parent_review(struct tree *tree)
{
    struct tree_neighbour *best = tree->join.candidate ? NULL : best_candidate(tree);

    tree->holds_seqno = tree->is_connected && has_better_parent(tree);
    if (!best || !is_worth_joining(tree, best)) {
        tree->move_at_us = 0;
        return;
    }
    if (!tree->move_at_us)
        tree->move_at_us = tree_now_us(tree) + move_delay_us(tree, best);
    if (tree_now_us(tree) < tree->move_at_us) {
        timer_by(&tree->review, tree->move_at_us);
        return;
    }
    tree->move_at_us = 0;
    tree->join.candidate = best;
    tree->join.id = (uint32_t)random_between(tree->engine.random, 1, UINT32_MAX);
    tree->join.tries = 0;
    send_join(&tree->join.timer);
}

void tree_set_disconnected(struct tree *tree)
{
    if (!tree->is_connected)
        return;
    tree->is_connected = tree->is_root = false;
    tree->root = (struct tree_root){ 0 };
    tree->disconnected_us = tree_now_us(tree);
    tree->move_at_us = 0;
    review_soon(tree);
}

static void set_parent(struct tree *tree, struct tree_neighbour *parent)
{
    struct tree_neighbour *before = tree->association.parent;

    tree->association.parent = parent;
    tree->holds_seqno = false;
    tree_reports_restart(tree);
    if (tree->default_route) {
        dest_changed(&tree->engine, tree->default_route);
        tree_notify(tree, tree->default_route, before, parent);
    }
}

void tree_parent_leave(struct tree *tree, const char *reason)
{
    const struct tree_neighbour *parent = tree->association.parent;

    end_join(tree);
    if (!parent)
        return;
    tree_log(tree, "tree: left the parent %s: %s",
             named_addr(parent->shared->iface, &parent->shared->key.addr).text, reason);
    set_parent(tree, NULL);
    tree->move_at_us = 0;
    tree_set_disconnected(tree);
}

void tree_parent_forget(struct tree_neighbour *neighbour, const char *reason)
{
    struct tree *tree = neighbour->tree;

    neighbour->status_us = 0;
    neighbour->avoid_until_us = tree_now_us(tree) + AVOID_US;
    if (is_parent(neighbour))
        tree_parent_leave(tree, reason);
    if (tree->join.candidate == neighbour)
        end_join(tree);
}

/* A status with a worse distance than we have taken from it has been overtaken by a later one. */
void tree_parent_follow_status(struct tree *tree)
{
    const struct tree_status *status = &tree->association.parent->status;

    if (!tree_distance_is_feasible(status->distance, tree->distance))
        return;
    if (status->distance.layer >= tree_settings_of(tree)->max_layers) {
        tree_parent_leave(tree, "it is now in the last layer");
        return;
    }
    if (!tree->holds_seqno || status->distance.layer + 1 != tree->distance.layer)
        tree->distance =
            (struct tree_distance){ status->distance.seqno, status->distance.layer + 1 };
    if (!status->is_connected) {
        tree_set_disconnected(tree);
        return;
    }
    if (!tree->is_connected)
        tree->move_at_us = 0;
    tree->is_connected = true;
    tree->is_root = false;
    tree->root = status->root;
}

static void finish_join(struct tree_neighbour *from, const struct tree_message *reply)
{
    struct tree *tree = from->tree;
    struct association *link = &tree->association;

    if (reply->association != tree->join.id) {
        /* A refusal shows in the status. Anything else is the answer to an earlier message. */
        if (!from->status.has_room)
            end_join(tree);
        return;
    }
    end_join(tree);
    if (tree_parent_obstacle(from) || (tree->is_root && !is_worth_joining(tree, from)))
        return;
    link->id = tree->join.id;
    link->serial = reply->serial;
    link->sent = link->allowed = 0;
    tree->parent_changes++;
    tree->joined_us = tree_now_us(tree);
    set_parent(tree, from);
    tree_parent_follow_status(tree);
    tree_log(tree, "tree: joined %s, in layer %u under the root %s",
             named_addr(from->shared->iface, &from->shared->key.addr).text, tree->distance.layer,
             named_destination(&tree->engine, &tree->root.addr).text);
}

void tree_handle_reply(struct tree_neighbour *from, const struct tree_message *reply)
{
    struct tree *tree = from->tree;
    struct association *link = &tree->association;

    if (from == tree->join.candidate)
        finish_join(from, reply);
    if (!is_parent(from))
        return;
    if (reply->association != link->id || !serial_follows(link->serial, reply->serial)) {
        tree_parent_leave(tree, "it no longer has us as a child");
        return;
    }
    if (counter_lead(reply->counter, link->allowed) > 0)
        link->allowed = reply->counter;
    tree_report_acknowledged(tree, reply->serial);
    tree_send_upward(tree);
}
