#include "common/protocols/tree/output.h"

/* A sequence number that has risen by more than this was raised for some node's sake. */
#define USUAL_SEQNO_RISE (2 * IDLE_INTERVALS)
#define VOTING_INTERVALS 50

/* It has lately lost its root, and has heard of no other since. */
static bool is_voting(const struct tree *tree)
{
    if (tree->is_connected ||
        tree_now_us(tree) >= tree->disconnected_us + VOTING_INTERVALS * beacon_interval_us(tree))
        return false;
    for_each_tree_neighbour(neighbour, tree) {
        if (shows_working_tree(neighbour))
            return false;
    }
    return true;
}

/* Children watch their parent's beacons, and voters each other's. Nobody waits for the rest. */
static uint64_t own_interval_us(const struct tree *tree)
{
    return beacon_interval_us(tree) * (tree->child_count || is_voting(tree) ? 1 : IDLE_INTERVALS);
}

static struct tree_status own_status(const struct tree *tree)
{
    const struct tree_neighbour *parent = tree->association.parent;

    return (struct tree_status){
        .is_connected = tree->is_connected,
        .has_room = has_room_for_child(tree),
        .distance = tree->distance,
        .highest_seqno = tree->highest_seqno,
        .root = tree->root,
        .vote_hops = tree->vote_hops,
        .children = (uint8_t)tree->child_count,
        .parent = parent ? parent->shared->key.addr : (struct addr){ 0 },
        .interval_ms = (uint16_t)(own_interval_us(tree) / MILLISECONDS(1)),
        .instance = tree->instance,
    };
}

/* `ttl` is for the packet that a data message carries. */
static void transmit(struct iface *iface, const struct addr *to, struct tree_message *message,
                     uint8_t ttl)
{
    struct tree *tree = tree_of(iface->engine);
    const size_t room = TREE_CONTROL_BYTES + message->body.left;
    struct writer out = writer_over(engine_alloc(&tree->engine, room, "a packet"), room);

    if (!out.start)
        return;
    memcpy(message->status.mac, iface->mac, MAC_BYTES);
    tree_encode(&out, message);
    if (message->type == TREE_DATA)
        ip_set_ttl(out.start + TREE_DATA_HEADER_BYTES, ttl);

    const struct datagram datagram = { iface,
                                       iface->ipv4,
                                       *to,
                                       .hop_limit = TREE_TTL,
                                       .is_data = message->type == TREE_DATA,
                                       .bytes = out.start,
                                       .size = out.used };
    tree->sent[message->type] += iface->up && engine_send(&tree->engine, &datagram);
    dvmesh_free(out.start);
}

void tree_send(struct tree_neighbour *to, struct tree_message message)
{
    message.status = own_status(to->tree);
    transmit(to->shared->iface, &to->shared->key.addr, &message, 0);
}

void tree_send_data(struct tree_neighbour *to, const struct ip_packet *packet, uint16_t counter)
{
    struct tree_message data = { TREE_DATA, .counter = counter,
                                 .body = cursor_over(packet->bytes, packet->size) };

    transmit(to->shared->iface, &to->shared->key.addr, &data, packet->ttl);
}

void tree_send_reply(struct tree_neighbour *to)
{
    tree_send(to,
              (struct tree_message){ TREE_REPLY, .association = to->child.association,
                                     .serial = to->child.serial, .counter = to->child.allowed });
}

/* The jitter only shortens the interval. */
static void plan_beacon(struct tree *tree)
{
    const uint64_t interval_us = own_interval_us(tree);

    timer_in(&tree->beacon, random_between(tree->engine.random, interval_us * 9 / 10, interval_us));
}

void tree_send_beacon(struct tree *tree)
{
    struct tree_message beacon = { TREE_BEACON, own_status(tree) };

    tree->advertised = beacon.status;
    tree->is_beacon_wanted = false;
    list_for_each(iface, &tree->ifaces, struct tree_iface, link)
        transmit(iface->shared, &ipv4_broadcast, &beacon, 0);
    plan_beacon(tree);
}

void tree_beacon_soon(struct tree *tree)
{
    const uint64_t most_us = beacon_interval_us(tree) / 2;

    if (tree->beacon.deadline_us > tree_now_us(tree) + most_us)
        timer_in(&tree->beacon, random_between(tree->engine.random, 0, most_us));
}

/* Whether our children, or our parent, must act on the change. */
static bool is_urgent(const struct tree *tree, const struct tree_status *now)
{
    const struct tree_status *before = &tree->advertised;

    if (now->is_connected && now->highest_seqno != now->distance.seqno &&
        now->highest_seqno != before->highest_seqno)
        return true;
    return tree->child_count &&
           (now->is_connected != before->is_connected ||
            (now->is_connected && now->distance.seqno - before->distance.seqno > USUAL_SEQNO_RISE));
}

void tree_send_news(struct tree *tree)
{
    const struct tree_status now = own_status(tree), *before = &tree->advertised;

    if (tree->is_beacon_wanted || is_urgent(tree, &now))
        tree_send_beacon(tree);
    else if (now.is_connected != before->is_connected || now.has_room != before->has_room ||
             now.distance.layer != before->distance.layer ||
             now.interval_ms < before->interval_ms || !addr_equal(&now.parent, &before->parent) ||
             !addr_equal(&now.root.addr, &before->root.addr))
        tree_beacon_soon(tree);
}

void tree_send_goodbye(struct iface *iface)
{
    struct tree_message beacon = { TREE_BEACON, own_status(tree_of(iface->engine)) };

    beacon.status.is_leaving = true;
    transmit(iface, &ipv4_broadcast, &beacon, 0);
}
