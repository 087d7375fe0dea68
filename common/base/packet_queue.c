#include "common/base/packet_queue.h"

#include <string.h>

#include "common/base/memory.h"

void packet_queue_init(struct packet_queue *queue, size_t item_size, struct queue_totals *totals)
{
    *queue = (struct packet_queue){ .item_size = item_size, .totals = totals };
    list_init(&queue->packets);
}

void packet_queue_clear(struct packet_queue *queue)
{
    list_for_each_safe(packet, &queue->packets, struct queued_packet, link) {
        packet_queue_remove(queue, packet);
        dvmesh_free(packet);
    }
}

void *packet_queue_add(struct packet_queue *queue, const uint8_t *bytes, size_t size,
                       uint64_t now_us)
{
    struct queued_packet *packet = dvmesh_alloc(queue->item_size + size);

    if (!packet || !memory_has_reserve(RESERVE_AFTER_PASSING)) {
        dvmesh_free(packet);
        return NULL;
    }
    packet->queued_us = now_us;
    packet->bytes = memcpy((uint8_t *)packet + queue->item_size, bytes, size);
    packet->size = size;
    list_append(&queue->packets, &packet->link);
    queue->count++;
    if (queue->totals) {
        queue->totals->packets++;
        queue->totals->bytes += queue->item_size + size;
    }
    return packet;
}

void packet_queue_remove(struct packet_queue *queue, void *item)
{
    struct queued_packet *packet = item;

    list_remove(&packet->link);
    queue->count--;
    if (queue->totals) {
        queue->totals->packets--;
        queue->totals->bytes -= queue->item_size + packet->size;
    }
}

void *packet_queue_pop(struct packet_queue *queue)
{
    struct queued_packet *packet = list_first(&queue->packets, struct queued_packet, link);

    if (packet)
        packet_queue_remove(queue, packet);
    return packet;
}
