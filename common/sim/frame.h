/* What crosses a simulated link. */
#pragma once

#include "common/base/addr.h"
#include "common/base/ip.h"
#include "common/base/list.h"

struct sim_link;
struct sim_port;

#define UDP_HEADER_BYTES 8
#define ARP_BYTES 28
#define DISCOVERY_BYTES 24 /* less its options */

enum frame_kind {
    FRAME_ROUTING,      /* its bytes are a UDP payload, or with `is_raw` an IPv4 packet */
    FRAME_DATA,         /* its bytes are an IP packet */
    FRAME_SOLICITATION, /* ARP, or neighbour discovery, whose bytes are its options */
    FRAME_ADVERTISEMENT,
};

struct frame {
    struct list link;    /* in a radio's queue */
    unsigned references; /* all receivers share one copy */
    enum frame_kind kind;
    struct sim_port *from;
    struct sim_link *to;             /* NULL for a broadcast */
    struct addr source, destination; /* unset for data */
    uint16_t port;
    uint8_t hop_limit;
    bool is_data; /* a routing packet that carries data, and so has no priority */
    bool is_raw;
    size_t size;
    uint8_t bytes[];
};

struct frame *frame_create(enum frame_kind kind, struct sim_port *from, struct sim_link *to,
                           const void *bytes, size_t size);
void frame_release(struct frame *frame);

static inline bool frame_is_control(const struct frame *frame)
{
    return frame->kind != FRAME_DATA && !frame->is_data;
}

/* A packet of UDP or TCP, perhaps inside a daemon's own. ICMP errors are none. */
bool frame_carries_flow(const struct frame *frame);
/* With the headers of IP and UDP, but none of the link's. */
size_t frame_packet_bytes(const struct frame *frame);
