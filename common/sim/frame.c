#include <stdlib.h>

#include "common/sim/sim.h"

struct frame *frame_create(enum frame_kind kind, struct sim_port *from, struct sim_link *to,
                           const void *bytes, size_t size)
{
    struct frame *frame = sim_alloc(sizeof *frame + size);

    *frame = (struct frame){ .references = 1, .kind = kind, .from = from, .to = to, .size = size };
    if (size)
        memcpy(frame->bytes, bytes, size);
    return frame;
}

void frame_release(struct frame *frame)
{
    if (--frame->references == 0)
        free(frame);
}

bool frame_carries_flow(const struct frame *frame)
{
    struct ip_packet packet;

    return frame->is_data ||
           (frame->kind == FRAME_DATA && ip_parse(frame->bytes, frame->size, &packet) &&
            (packet.protocol == IP_PROTOCOL_UDP || packet.protocol == IP_PROTOCOL_TCP));
}

size_t frame_packet_bytes(const struct frame *frame)
{
    const bool is_ipv4 = frame->source.family == FAMILY_IPV4;

    if (frame->kind == FRAME_DATA || frame->is_raw)
        return frame->size;
    if (frame->kind == FRAME_ROUTING)
        return (is_ipv4 ? IPV4_HEADER_BYTES : IPV6_HEADER_BYTES) + UDP_HEADER_BYTES + frame->size;
    return is_ipv4 ? ARP_BYTES : IPV6_HEADER_BYTES + DISCOVERY_BYTES + frame->size;
}
