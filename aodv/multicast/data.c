#include "aodv/multicast/data.h"

#include "aodv/multicast/group.h"
#include "aodv/multicast/igmp.h"
#include "aodv/multicast/jitter.h"
#include "aodv/multicast/mact.h"
#include "aodv/multicast/maintenance.h"
#include "aodv/multicast/stream.h"
#include "aodv/multicast/tree.h"
#include "aodv/multicast/tree_discovery.h"
#include "aodv/output.h"

#define MAX_WAITING_PACKETS 64
#define MAX_WAITING_BYTES (1 << 20)
#define LONGEST_WAIT_US SECONDS(3)

static size_t list_next_hops(const struct group *group, const struct aodv_neighbour *except,
                             struct aodv_neighbour *out[MAX_CHILDREN + 1])
{
    const struct neighbour_key *keys[MAX_CHILDREN + 1];
    size_t key_count = 0, count = 0;

    if (group->tree_state == ATTACHED)
        keys[key_count++] = &group->upstream.key;
    else if (!is_on_tree(group) && has_next_hop(group))
        keys[key_count++] = &group->next_hop;
    for (size_t i = 0; i < group->child_count; i++)
        keys[key_count++] = &group->children[i].key;
    for (size_t i = 0; i < key_count; i++) {
        if (!(except && key_is(keys[i], except)) &&
            (out[count] = aodv_link_find(group_aodv(group), keys[i])))
            count++;
    }
    return count;
}

/* Returns whether there was anyone to send it to. */
static bool forward_on_tree(struct group *group, const struct aodv_neighbour *from,
                            struct carrier carrier)
{
    struct aodv *aodv = group_aodv(group);
    struct aodv_neighbour *hops[MAX_CHILDREN + 1];
    const size_t count = list_next_hops(group, from, hops);
    struct message message = { AODV_GROUP_DATA, .carrier = carrier };

    list_for_each(iface, &aodv->ifaces, struct aodv_iface, link) {
        size_t copies = 0;
        for (size_t i = 0; i < count; i++)
            copies += hops[i]->shared->iface == iface->shared;
        /* A radio retries a unicast frame and sends it faster, which is worth a few copies. */
        if (copies > aodv->settings.multicast_fanout) {
            message.carrier.tag |= TAG_BROADCAST;
            aodv_send_to(aodv, iface->shared, aodv_everyone(FAMILY_IPV4), &message, 1);
            continue;
        }
        message.carrier.tag &= ~TAG_BROADCAST;
        for (size_t i = 0; i < count; i++) {
            if (hops[i]->shared->iface == iface->shared)
                aodv_send(hops[i], &message, 1);
        }
    }
    if (has_next_hop(group))
        aodv_next_hop_renew(group);
    aodv_maintenance_note_data(group);
    return count;
}

static void originate(struct group *group, struct cursor packet)
{
    struct multicast *multicast = group->multicast;
    const struct carrier carrier = { aodv_stream_next_tag(group), packet };

    if (aodv_stream_record(multicast, &group->addr, carrier.tag) != PACKET_NEW) {
        multicast->counters[GROUP_DROPPED]++;
        return;
    }
    group->sent++;
    multicast->counters[GROUP_SENT]++;
    group->data_us = group_now_us(group);
    if (multicast->floods)
        aodv_broadcast(group_aodv(group),
                       &(struct message){ AODV_GROUP_DATA,
                                          .carrier = { carrier.tag | TAG_BROADCAST, packet } },
                       1);
    else
        forward_on_tree(group, NULL, carrier);
}

static void drop_oldest(struct group *group)
{
    dvmesh_free(packet_queue_pop(&group->waiting));
    group->multicast->counters[GROUP_DROPPED]++;
}

void aodv_data_release_waiting(struct group *group)
{
    for (struct queued_packet *packet; (packet = packet_queue_pop(&group->waiting));
         dvmesh_free(packet)) {
        if (packet->queued_us + LONGEST_WAIT_US > group_now_us(group))
            originate(group, cursor_over(packet->bytes, packet->size));
        else
            group->multicast->counters[GROUP_DROPPED]++;
    }
}

void aodv_data_discard_waiting(struct group *group)
{
    while (group->waiting.count)
        drop_oldest(group);
}

static bool hold(struct group *group, const struct ip_packet *packet)
{
    if (group->waiting.count == MAX_WAITING_PACKETS)
        drop_oldest(group);
    if (group->multicast->waiting.bytes + packet->size > MAX_WAITING_BYTES)
        return false;
    if (packet_queue_add(&group->waiting, packet->bytes, packet->size, group_now_us(group)))
        return true;
    engine_lacked_memory(&group_aodv(group)->engine, "a packet that waits for a tree");
    return false;
}

static bool take_from_program(struct group *group, const struct ip_packet *packet)
{
    if (group->multicast->floods || group->tree_state == ATTACHED || group->tree_state == LEADING ||
        group->child_count || has_next_hop(group)) {
        originate(group, cursor_over(packet->bytes, packet->size));
        return true;
    }
    if (!group->discovery.kind && group->discovery.hold_down_until_us <= group_now_us(group))
        aodv_tree_discovery_begin(group, is_member(group) ? TREE_JOIN : TREE_SEND);
    return group->discovery.kind && hold(group, packet);
}

void aodv_data_from_program(struct variant *variant, const struct ip_packet *packet)
{
    struct multicast *multicast = multicast_of(variant);

    if (packet->protocol == IPV4_PROTOCOL_IGMP) {
        aodv_igmp_receive(multicast, packet);
        return;
    }
    /* A TTL of 0 keeps a packet on its host. */
    if (!packet->ttl || !engine_serves_group(&variant->aodv->engine, &packet->destination))
        return;

    struct group *group =
        variant->aodv->is_serving ? aodv_group_get(multicast, &packet->destination) : NULL;
    if (!group || !take_from_program(group, packet))
        multicast->counters[GROUP_DROPPED]++;
}

/*
 * Whether to take a data packet. A neighbour that wrongly unicasts one to us gets a MACT that says
 * so.
 */
static bool is_for_us(struct multicast *multicast, struct group *group, struct aodv_neighbour *from,
                      const struct addr *addr, uint64_t tag)
{
    if (is_on_tree(group) && (is_upstream(group, from) || aodv_tree_child(group, from)))
        return true;
    if (tag & TAG_BROADCAST)
        return false;
    if (is_on_tree(group) ? aodv_tree_has_room(group, from)
                          : group && has_next_hop(group) && !key_is(&group->next_hop, from) &&
                                multicast->variant.aodv->settings.relay)
        return true;
    multicast->counters[GROUP_DROPPED]++;
    aodv_mact_reject(multicast, from, addr);
    return false;
}

static bool relay(struct multicast *multicast, struct group *group, struct aodv_neighbour *from,
                  const struct carrier *carrier)
{
    if (!multicast->variant.aodv->settings.relay)
        return false;
    if (multicast->floods) {
        aodv_broadcast_with_jitter(multicast,
                                   &(struct message){ AODV_GROUP_DATA, .carrier = *carrier }, 1);
        return true;
    }
    group->previous_hop = from->shared->key;
    return forward_on_tree(group, from, *carrier);
}

const char *aodv_handle_group_data(struct multicast *multicast, struct aodv_neighbour *from,
                                   const struct carrier *carrier)
{
    struct engine *engine = &from->aodv->engine;
    struct ip_packet packet;

    /* Only packets of the groups that we serve may reach the kernel this way. */
    if (!ip_parse(carrier->packet.at, carrier->packet.left, &packet) ||
        !addr_is_multicast(&packet.destination) || packet.protocol == IPV4_PROTOCOL_IGMP ||
        !engine_serves_group(engine, &packet.destination)) {
        multicast->counters[GROUP_DROPPED]++;
        return "discarded: it is not a packet of one of our groups";
    }

    struct group *group = aodv_group_find(multicast, &packet.destination);
    if (!multicast->floods && !is_for_us(multicast, group, from, &packet.destination, carrier->tag))
        return "discarded: it did not come along the tree";

    const enum duplicate_check duplicate_check =
        aodv_stream_record(multicast, &packet.destination, carrier->tag);
    if (duplicate_check != PACKET_NEW) {
        multicast->counters[duplicate_check == PACKET_SEEN ? GROUP_DUPLICATES : GROUP_DROPPED]++;
        /* Off the tree, a duplicate means that the path to the tree has a loop. */
        if (duplicate_check == PACKET_SEEN && group && has_next_hop(group))
            aodv_next_hop_lose(group);
        return "discarded: it may be a duplicate";
    }
    if (relay(multicast, group, from, carrier)) {
        multicast->counters[GROUP_FORWARDED]++;
        if (group)
            group->forwarded++;
    }
    if (group && is_member(group)) {
        aodv_maintenance_note_data(group);
        group->delivered++;
        multicast->counters[GROUP_DELIVERED]++;
        engine_forward_or_deliver(engine, &packet);
    }
    return "accepted";
}
