#include "common/protocols/tree/root.h"

#include "common/protocols/tree/parent.h"

/* Ranks between these are 128 plus the uplink's signal in dBm. */
#define RANK_NO_UPLINK 0
#define RANK_WIRED 254
#define RANK_FIXED 255
#define RANK_GAP_US SECONDS(1)

/* A candidate needs its own vote for this many beacon intervals, so that better ones are heard. */
#define ELECTION_INTERVALS 2
/* Enough to stay ahead of another root, while the number travels through both trees. */
#define SEQNO_JUMP 64

static uint8_t read_rank(const struct tree *tree)
{
    const struct tree_settings *settings = tree_settings_of(tree);

    if (settings->is_root == true)
        return RANK_FIXED;

    const int signal_dbm = settings->uplink_signal != OPTION_UNSET
                               ? -(int)settings->uplink_signal
                               : engine_read_uplink_signal(&tree->engine, settings->uplink);
    if (signal_dbm)
        return (uint8_t)MIN(MAX(128 + signal_dbm, 1), 128);
    return engine_is_border(&tree->engine) && !settings->uplink[0] ? RANK_WIRED : RANK_NO_UPLINK;
}

/* A root is replaced only for a better kind of rank. A better signal alone is not worth it. */
static int kind_of(uint8_t rank)
{
    return (rank > RANK_NO_UPLINK) + (rank == RANK_FIXED);
}

/* Its address is unset if this node cannot be a root. */
static struct tree_root candidacy(const struct tree *tree)
{
    const struct tree_iface *first = list_first(&tree->ifaces, struct tree_iface, link);
    const struct tree_settings *settings = tree_settings_of(tree);

    if (!first || settings->is_root == false || !settings->max_children)
        return (struct tree_root){ 0 };
    return (struct tree_root){ tree->rank, first->shared->ipv4 };
}

static void raise_seqno(struct tree *tree, uint32_t step)
{
    if (seqno_is_newer(tree->highest_seqno, tree->distance.seqno))
        tree->distance.seqno = tree->highest_seqno;
    tree->highest_seqno = tree->distance.seqno += step;
}

static void become_root(struct tree *tree, const char *how)
{
    tree_parent_leave(tree, "we become the root");
    tree->is_root = tree->is_connected = true;
    tree->root = candidacy(tree);
    tree->distance.layer = 1;
    raise_seqno(tree, SEQNO_JUMP);
    tree_log(tree, "tree: we are the root, %s", how);
}

static bool is_voter(const struct tree_neighbour *neighbour)
{
    return is_fresh(neighbour) && !neighbour->status.is_connected &&
           addr_is_set(&neighbour->status.root.addr);
}

/* A vote counts its hops, so that one for a candidate that has gone dies out. */
static void vote(struct tree *tree)
{
    const struct addr before = tree->root.addr;

    tree->root = candidacy(tree);
    tree->vote_hops = 0;
    for_each_tree_neighbour(neighbour, tree) {
        const struct tree_status *status = &neighbour->status;
        if (!is_voter(neighbour) || status->vote_hops + 1u >= tree_settings_of(tree)->max_layers ||
            engine_owns_address(&tree->engine, &status->root.addr))
            continue;
        if (root_is_better(&status->root, &tree->root) ||
            (addr_equal(&status->root.addr, &tree->root.addr) &&
             status->vote_hops < tree->vote_hops)) {
            tree->root = status->root;
            tree->vote_hops = status->vote_hops + 1;
        }
    }
    if (!addr_equal(&before, &tree->root.addr))
        tree->elected_at_us = MAX(tree_now_us(tree) + ELECTION_INTERVALS * beacon_interval_us(tree),
                                  tree->listen_until_us);
}

/* Beside a tree that works, a node waits for room in it, and does not start another. */
static bool has_won(struct tree *tree)
{
    unsigned voters = 1, votes = 1;

    if (tree->vote_hops || !addr_is_set(&tree->root.addr) || tree->join.candidate ||
        tree->move_at_us)
        return false;
    if (tree_now_us(tree) < tree->elected_at_us) {
        timer_by(&tree->review, tree->elected_at_us);
        return false;
    }
    for_each_tree_neighbour(neighbour, tree) {
        if (shows_working_tree(neighbour) &&
            kind_of(neighbour->status.root.rank) >= kind_of(tree->rank))
            return false;
        voters += is_voter(neighbour);
        votes += is_voter(neighbour) && addr_equal(&neighbour->status.root.addr, &tree->root.addr);
    }
    return 100 * votes >= tree_settings_of(tree)->vote_percent * voters;
}

static void review_own_tree(struct tree *tree)
{
    const struct tree_root own = candidacy(tree);

    if (!addr_equal(&own.addr, &tree->root.addr))
        tree_set_disconnected(tree);
    else if (kind_of(own.rank) != kind_of(tree->root.rank))
        tree->root = own;
}

void tree_root_review(struct tree *tree)
{
    if (tree_now_us(tree) >= tree->rank_due_us) {
        tree->rank_due_us = tree_now_us(tree) + RANK_GAP_US;
        tree->rank = read_rank(tree);
    }

    const struct tree_root own = candidacy(tree);
    if (tree->is_root)
        review_own_tree(tree);
    else if (tree->is_connected && addr_is_set(&own.addr) &&
             kind_of(own.rank) > kind_of(tree->root.rank))
        become_root(tree, own.rank == RANK_FIXED ? "as configured" : "since ours has no uplink");
    if (tree->is_connected)
        return;
    vote(tree);
    if (own.rank == RANK_FIXED && !tree->association.parent && !tree->join.candidate &&
        !tree->move_at_us) {
        become_root(tree, "as configured");
    } else if (has_won(tree)) {
        tree->elections_won++;
        become_root(tree, "by election");
    }
}

/*
 * A node can join us only if our sequence number is no older than its own. So we pass that up from
 * those that should join: nodes with no root, or with a worse one.
 */
void tree_root_note_seqno(const struct tree_neighbour *from)
{
    struct tree *tree = from->tree;
    const struct tree_status *status = &from->status;
    const uint32_t seqno =
        is_child(from) || !tree->is_connected ? status->highest_seqno : status->distance.seqno;
    const bool counts = is_child(from) || !status->is_connected || !tree->is_connected ||
                        root_is_better(&tree->root, &status->root);

    if (seqno_is_newer(tree->distance.seqno, tree->highest_seqno))
        tree->highest_seqno = tree->distance.seqno;
    if (counts && seqno_is_newer(seqno, tree->highest_seqno))
        tree->highest_seqno = seqno;
    if (tree->is_root && tree->highest_seqno != tree->distance.seqno)
        raise_seqno(tree, SEQNO_JUMP);
}

void tree_root_raise_seqno(struct tree *tree)
{
    if (tree->is_root && !tree->holds_seqno)
        raise_seqno(tree, 1);
}
