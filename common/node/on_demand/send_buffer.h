/* The send buffer: packets that have no route, and wait while the engine discovers one. */
#pragma once

#include "common/base/hash.h"
#include "common/base/ip.h"
#include "common/base/packet_queue.h"
#include "common/base/ratelimit.h"
#include "common/node/on_demand/firewall_pass.h"

struct cloud;
struct dest;
struct route_target;

struct send_buffer {
    struct cloud *cloud;
    struct firewall_pass firewall_pass;
    struct hash queues; /* by destination */
    struct queue_totals totals;
    struct ratelimit icmp_rate;
    uint64_t trapped, sent_on, dropped, unreachables;
    uint64_t discoveries, discovery_us; /* waits of our own packets that ended with a route */
    uint64_t over_packet_limit, over_byte_limit;
};

void send_buffer_init(struct send_buffer *send_buffer, struct cloud *cloud);
void send_buffer_clear(struct send_buffer *send_buffer);

/* From the host. `from_cloud` is whether the packet arrived on one of the cloud's interfaces. */
void send_buffer_trapped(struct send_buffer *send_buffer, const struct ip_packet *packet,
                         bool from_cloud);
/*
 * From the host: the kernel is holding a local packet, and sending ARP or neighbour discovery for
 * its destination.
 */
void send_buffer_unresolved(struct send_buffer *send_buffer, const struct addr *source,
                            const struct addr *destination);
/*
 * Sends the buffered packets before the kernel gets this route, so that new ones cannot overtake
 * them. Returns false if the route must wait, because more are in the TUN device.
 */
bool send_buffer_drain_before_route(struct send_buffer *send_buffer, const struct dest *dest,
                                    const struct route_target *route);
/* Sends a destination's packets on in order if it was `found`, and otherwise sends ICMP errors. */
void send_buffer_finish(struct send_buffer *send_buffer, const struct addr *destination,
                        bool found);
/* Treats them as if they had just been trapped. */
void send_buffer_retry(struct send_buffer *send_buffer, const struct addr *destination);
size_t send_buffer_count(const struct send_buffer *send_buffer, const struct addr *destination);
