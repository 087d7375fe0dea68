#include "common/protocols/tree/input.h"

#include "common/protocols/tree/children.h"
#include "common/protocols/tree/forward.h"
#include "common/protocols/tree/output.h"
#include "common/protocols/tree/parent.h"
#include "common/protocols/tree/root.h"

#define PROBES 4
#define SETTLING_INTERVALS 20
#define BUSY_SLOWDOWN 4
#define BUSY_PERCENT 60

static void break_links(struct tree_neighbour *neighbour, const char *reason)
{
    tree_child_drop(neighbour);
    tree_parent_forget(neighbour, reason);
}

/* When the neighbour will have been silent for this many halves of its beacon interval. */
static uint64_t silent_at_us(const struct tree_neighbour *neighbour, unsigned halves)
{
    return liveness_last_heard_us(neighbour->shared) +
           MILLISECONDS(neighbour->status.interval_ms) * halves / 2;
}

/* The tree is changing around us, or many beacons are lost. Quick probes would make that worse. */
static unsigned slowdown(const struct tree_neighbour *neighbour)
{
    const struct tree *tree = neighbour->tree;
    const bool is_busy =
        !tree->is_connected || reception_percent(&neighbour->shared->multicast) < BUSY_PERCENT ||
        tree_now_us(tree) < tree->joined_us + SETTLING_INTERVALS * beacon_interval_us(tree);

    return is_busy ? BUSY_SLOWDOWN : 1;
}

static uint64_t check_due_us(const struct tree_neighbour *neighbour)
{
    return silent_at_us(neighbour, is_parent(neighbour)  ? 3 * slowdown(neighbour)
                                   : is_child(neighbour) ? 5
                                                         : 20);
}

/* A parent is probed as soon as one beacon is missing. Others that fall silent are just dropped. */
static void check_silence(struct timer *timer)
{
    struct tree_neighbour *neighbour = container_of(timer, struct tree_neighbour, silence);
    struct tree *tree = neighbour->tree;
    const uint64_t due_us = check_due_us(neighbour);

    if (due_us > tree_now_us(tree)) {
        neighbour->probes = 0;
        timer_at(timer, due_us);
    } else if (!is_parent(neighbour) && !is_child(neighbour)) {
        neighbour_drop(neighbour->shared, NULL);
    } else if (neighbour->probes++ < PROBES) {
        const uint64_t gap_us = slowdown(neighbour) * beacon_interval_us(tree) / 3;
        timer_in(timer, random_between(tree->engine.random, gap_us / 2, gap_us));
        tree_probe(&tree->engine, neighbour->shared);
    } else {
        timer_in(timer, beacon_interval_us(tree));
        tree_link_broken(&tree->engine, neighbour->shared);
    }
}

static struct tree_neighbour *add_neighbour(struct tree *tree, const struct datagram *datagram)
{
    struct neighbour *shared = neighbour_add(datagram->iface, &datagram->source);

    if (!shared)
        return NULL;

    struct tree_neighbour *neighbour = tree_neighbour_of(shared);
    neighbour->tree = tree;
    neighbour->shared = shared;
    list_append(&tree->neighbours, &neighbour->link);
    timer_init(&neighbour->silence, tree->engine.timers, check_silence);
    neighbour_notify(shared, CHANGE_ADDED);
    return neighbour;
}

static void read_signal(struct tree_neighbour *from)
{
    neighbour_set_mac(from->shared, from->status.mac);

    const int sample_dbm = neighbour_read_station(from->shared).signal_dbm;
    if (sample_dbm)
        from->signal_dbm =
            from->signal_dbm ? (3 * from->signal_dbm + sample_dbm - 2) / 4 : sample_dbm;
}

static void take_status(struct tree_neighbour *from, const struct tree_status *status)
{
    struct tree *tree = from->tree;
    const bool has_restarted =
        from->status.interval_ms && status->instance != from->status.instance;
    const bool is_new = !from->status_us || has_restarted;

    if (has_restarted) {
        break_links(from, "it has restarted");
        from->avoid_until_us = 0;
    }
    /* A node that has just lost its root, or started, needs to know at once who can take it. */
    if (!status->is_connected && (is_new || from->status.is_connected) && has_room_for_child(tree))
        tree_beacon_soon(tree);
    from->status = *status;
    from->status_us = tree_now_us(tree);
    read_signal(from);
    if (is_child(from))
        tree_child_follow_status(from);
    if (is_parent(from))
        tree_parent_follow_status(tree);
    tree_root_note_seqno(from);
    review_soon(tree);
}

/* Beacons are not numbered, so the count of lost ones comes from the gap. */
static void count_beacon(struct tree_neighbour *from)
{
    const uint64_t now_us = tree_now_us(from->tree);
    const uint64_t interval_us = MILLISECONDS(from->status.interval_ms),
                   gaps = from->beacon_us ? (now_us - from->beacon_us) * 10 / 9 / interval_us : 0;

    for (uint64_t i = 1; i < MIN(gaps, RECEPTION_SLOTS); i++)
        reception_record(&from->shared->multicast, false);
    reception_record(&from->shared->multicast, true);
    from->beacon_us = now_us;
}

static void handle_control(struct tree_neighbour *from, const struct tree_message *message)
{
    if (message->type == TREE_BEACON)
        count_beacon(from);
    take_status(from, &message->status);
    if (message->type == TREE_JOIN) {
        tree_handle_join(from, message);
    } else if (message->type == TREE_REPORT) {
        tree_handle_report(from, message);
    } else if (message->type == TREE_REPLY) {
        neighbour_set_usable(from->shared, true, NULL);
        liveness_answered(from->shared, 0);
        tree_handle_reply(from, message);
    } else if (message->type == TREE_PROBE ||
               (!is_child(from) && iface_has_address(from->shared->iface, &from->status.parent))) {
        tree_send_reply(from);
    }
    if (is_child(from) && !from->child.confirm_by_us)
        neighbour_set_usable(from->shared, true, NULL);
    from->probes = 0;
    timer_at(&from->silence, check_due_us(from));
}

static void handle_data(struct tree *tree, struct tree_neighbour *from,
                        const struct tree_message *message)
{
    if (!from || !(is_parent(from) || is_child(from))) {
        tree->dropped[DROP_STRANGER]++;
        return;
    }
    liveness_heard(from->shared);
    liveness_saw_data(from->shared, DATA_ARRIVING);
    tree_handle_data(from, message);
}

void tree_datagram_received(struct engine *engine, const struct datagram *datagram)
{
    struct tree *tree = tree_of(engine);
    struct neighbour *shared = neighbour_find(datagram->iface, &datagram->source);
    struct tree_neighbour *from = shared ? tree_neighbour_of(shared) : NULL;
    struct tree_message message;

    /* The kernel hands us our own broadcasts. */
    if (engine_owns_address(engine, &datagram->source))
        return;
    if (datagram->hop_limit != TREE_TTL || addr_is_martian(&datagram->source) ||
        !tree_decode(cursor_over(datagram->bytes, datagram->size), &message)) {
        tree->dropped[DROP_MALFORMED]++;
        return;
    }
    tree->received[message.type]++;
    if (message.type == TREE_DATA) {
        handle_data(tree, from, &message);
    } else if (message.status.is_leaving) {
        if (shared)
            neighbour_drop(shared, "it said goodbye");
    } else if (from || (from = add_neighbour(tree, datagram))) {
        liveness_heard(from->shared);
        handle_control(from, &message);
    }
}

bool tree_probe(struct engine *engine, struct neighbour *shared)
{
    struct tree_neighbour *neighbour = tree_neighbour_of(shared);

    if (!is_parent(neighbour) && !is_child(neighbour))
        return false;
    tree_send(neighbour, (struct tree_message){ TREE_PROBE });
    return true;
}

void tree_link_broken(struct engine *engine, struct neighbour *shared)
{
    static const char reason[] = "it does not answer our probes";

    neighbour_set_usable(shared, false, reason);
    break_links(tree_neighbour_of(shared), reason);
}

void tree_liveness_changed(struct engine *engine, struct neighbour *shared)
{
    if (liveness_has_failed(shared))
        tree_link_broken(engine, shared);
}

void tree_neighbour_lost(struct engine *engine, struct neighbour *shared)
{
    struct tree_neighbour *neighbour = tree_neighbour_of(shared);

    break_links(neighbour, "it has gone");
    list_remove(&neighbour->link);
    timer_stop(&neighbour->silence);
    review_soon(neighbour->tree);
}
