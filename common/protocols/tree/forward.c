#include "common/protocols/tree/forward.h"

#include "common/protocols/tree/output.h"
#include "common/protocols/tree/report.h"
#include "common/protocols/tree/subtree.h"

/* Long enough for the tree to heal. */
#define LONGEST_WAIT_US SECONDS(3)

enum direction { NOWHERE, HERE, DOWN, UP };

/* `from` is NULL for a packet that enters the tree here. */
static enum direction choose(const struct tree *tree, const struct tree_neighbour *from,
                             const struct addr *destination, struct tree_neighbour **child)
{
    const struct dest *dest = tree_subtree_match(tree, destination);

    if (dest && tree_route_of(tree, dest)->is_own)
        return from ? HERE : NOWHERE;
    if (dest)
        return (*child = tree_subtree_child(tree, dest, from)) ? DOWN : NOWHERE;
    if (tree->is_root) {
        const enum address_place place = engine_place_of(&tree->engine, destination);
        return from && (place == PLACE_EXIT || place == PLACE_OWN) ? HERE : NOWHERE;
    }
    return from && is_parent(from) ? NOWHERE : UP;
}

static bool has_window(const struct tree *tree)
{
    const struct association *link = &tree->association;

    return link->parent && tree->is_connected && counter_lead(link->allowed, link->sent) > 0;
}

static bool send_up(struct tree *tree, const struct ip_packet *packet, bool is_own)
{
    const size_t count = tree->upward.count;

    if (!count && has_window(tree)) {
        tree_send_data(tree->association.parent, packet, ++tree->association.sent);
        return true;
    }
    if (!engine_has_room(&tree->engine, LIMIT_QUEUED, is_own ? 2 * count : count, "a packet"))
        return false;

    struct upward_packet *queued =
        packet_queue_add(&tree->upward, packet->bytes, packet->size, tree_now_us(tree));
    if (!queued) {
        engine_lacked_memory(&tree->engine, "a packet");
        return false;
    }
    queued->ttl = packet->ttl;
    tree->window_waits++;
    tree_report_if_still_blocked(tree);
    return true;
}

bool tree_renew_window(struct tree_neighbour *neighbour)
{
    const uint32_t window = tree_settings_of(neighbour->tree)->window;
    struct child *child = &neighbour->child;

    if (neighbour->tree->upward.count >= window ||
        counter_lead(child->allowed, child->received) > (int)window / 2)
        return false;
    child->allowed = (uint16_t)(child->received + window);
    return true;
}

void tree_send_upward(struct tree *tree)
{
    struct queued_packet *first;

    while ((first = list_first(&tree->upward.packets, struct queued_packet, link))) {
        const struct ip_packet packet = {
            .bytes = first->bytes,
            .size = first->size,
            .ttl = container_of(first, struct upward_packet, queued)->ttl
        };
        if (first->queued_us + LONGEST_WAIT_US < tree_now_us(tree))
            tree->dropped[DROP_WAITED]++;
        else if (has_window(tree))
            tree_send_data(tree->association.parent, &packet, ++tree->association.sent);
        else
            break;
        dvmesh_free(packet_queue_pop(&tree->upward));
    }
    if (tree->upward.count)
        tree_report_if_still_blocked(tree);
    for_each_child(child, tree) {
        if (tree_renew_window(child))
            tree_send_reply(child);
    }
}

/* For a group, the tree is one link: the TTL is left alone. */
static void broadcast(struct tree *tree, const struct tree_neighbour *from,
                      const struct ip_packet *packet)
{
    if (tree->association.parent && tree->association.parent != from)
        send_up(tree, packet, !from);
    for_each_child(child, tree) {
        if (child != from)
            tree_send_data(child, packet, 0);
    }
}

void tree_group_packet(struct engine *engine, const struct ip_packet *packet)
{
    if (packet->protocol != IPV4_PROTOCOL_IGMP && engine_serves_group(engine, &packet->destination))
        broadcast(tree_of(engine), NULL, packet);
}

enum packet_fate tree_route_needed(struct engine *engine, const struct route_need *need)
{
    struct tree *tree = tree_of(engine);
    struct tree_neighbour *child;

    switch (choose(tree, NULL, &need->destination, &child)) {
    case DOWN:
        tree_send_data(child, need->packet, 0);
        return PACKET_TAKEN;
    case UP:
        return send_up(tree, need->packet, true) ? PACKET_TAKEN : PACKET_DROP;
    default:
        return PACKET_REFUSE;
    }
}

/* `child` is NULL for the way up. */
static void relay(struct tree *tree, struct tree_neighbour *child, struct ip_packet packet)
{
    packet.ttl--;
    if (child)
        tree_send_data(child, &packet, 0);
    else
        send_up(tree, &packet, false);
}

static void pass_on(struct tree_neighbour *from, const struct ip_packet *packet)
{
    struct tree *tree = from->tree;
    struct tree_neighbour *child = NULL;

    if (engine_serves_group(&tree->engine, &packet->destination)) {
        broadcast(tree, from, packet);
        engine_hand_to_kernel(&tree->engine, packet);
        return;
    }

    const enum direction direction = addr_is_martian(&packet->destination)
                                         ? NOWHERE
                                         : choose(tree, from, &packet->destination, &child);
    if (direction == NOWHERE)
        tree->dropped[DROP_NO_ROUTE]++;
    else if (direction == HERE || packet->ttl <= 1) /* the kernel reports an expired TTL */
        engine_hand_to_kernel(&tree->engine, packet);
    else
        relay(tree, child, *packet);
}

void tree_handle_data(struct tree_neighbour *from, const struct tree_message *message)
{
    struct ip_packet packet;

    if (!ip_parse(message->body.at, message->body.left, &packet) ||
        packet.destination.family != FAMILY_IPV4) {
        from->tree->dropped[DROP_MALFORMED]++;
        return;
    }
    pass_on(from, &packet);
    if (!is_child(from))
        return;
    if (counter_lead(message->counter, from->child.received) > 0)
        from->child.received = message->counter;
    if (tree_renew_window(from))
        tree_send_reply(from);
}

static bool offer_via(const struct tree_neighbour *next_hop, struct route_offer *offer)
{
    if (next_hop)
        *offer = (struct route_offer){ next_hop->shared->iface, next_hop->shared->key.addr, 1 };
    return next_hop;
}

bool tree_find_relay_hop(struct engine *engine, const struct neighbour *shared,
                         const struct addr *destination, struct route_offer *offer)
{
    const struct tree *tree = tree_of(engine);
    const struct tree_neighbour *from = shared ? tree_neighbour_of(shared) : NULL;
    struct tree_neighbour *child = NULL;

    if (destination->family != FAMILY_IPV4 || (from && !is_parent(from) && !is_child(from)))
        return false;
    return offer_via(
        choose(tree, from, destination, &child) == UP ? tree->association.parent : child, offer);
}

bool tree_find_next_hop(struct engine *engine, const struct addr *destination,
                        struct route_offer *offer)
{
    return tree_find_relay_hop(engine, NULL, destination, offer);
}

bool tree_offer(const struct engine *engine, const struct dest *dest, struct route_offer *offer)
{
    const struct tree *tree = tree_of(engine);

    return offer_via(dest == tree->default_route ? tree->association.parent
                                                 : tree_route_of(tree, dest)->child,
                     offer);
}
