/* Sends packets along source routes, and deals with those whose next hop is unreachable. */
#pragma once

#include "common/protocols/dsr/state.h"

void dsr_forwarding_init(struct dsr *dsr);
void dsr_forwarding_clear(struct dsr *dsr);

/* The best route in the cache whose first hop may be reachable. Returns that hop, or NULL. */
struct dsr_neighbour *dsr_choose_route(struct dsr *dsr, uint32_t destination,
                                       struct dsr_path *route);
/* Adds a route from the cache to a packet that enters the DSR network. Fails if there is none. */
bool dsr_originate(struct dsr *dsr, const struct ip_packet *plain);
/* Moves `at` to the last of our addresses that follow each other in the route (8.4). */
void dsr_skip_own_addresses(const struct dsr *dsr, struct dsr_source_route *route);
/* Sends the packet on from `at`, which is an address of ours. */
void dsr_forward(struct dsr *dsr, struct dsr_packet *packet);
/* We will not take the packet to the node after `at`. Tells the route's author so. */
void dsr_report_unreachable(struct dsr *dsr, const struct dsr_packet *packet);
void dsr_report_unsupported(struct dsr *dsr, const struct dsr_packet *packet);

/* A message from the node at index `from` of the path, back to the one at `to`. */
struct dsr_packet dsr_message_back(const struct dsr_path *path, size_t from, size_t to,
                                   struct cursor options);
