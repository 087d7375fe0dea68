/* Route Maintenance: confirms that each next hop can be reached (RFC 4728 8.3). */
#pragma once

#include "common/protocols/dsr/state.h"

/* Finds or adds the sender of a packet. NULL at the limit. */
struct dsr_neighbour *dsr_neighbour_heard(const struct datagram *datagram, uint32_t number);
/* The interface with the address `own` that leads to `next`, or NULL. */
struct iface *dsr_iface_towards(const struct dsr *dsr, uint32_t own, uint32_t next);
/* The neighbour there, or NULL if it is known to be unreachable. */
struct dsr_neighbour *dsr_next_hop(struct dsr *dsr, uint32_t own, uint32_t next);

/* Fails if the packet is too big for the link. */
bool dsr_transmit(struct dsr_neighbour *next_hop, struct dsr_packet *packet);
void dsr_acknowledge(struct dsr_neighbour *previous_hop, uint32_t own, uint16_t id);
void dsr_handle_ack(struct dsr_neighbour *from, uint16_t id);
/* A packet has shown that the link works both ways. */
void dsr_link_works(struct dsr_neighbour *neighbour);
/* Blacklists the neighbour, and strands the packets that it has not confirmed. */
void dsr_link_fails(struct dsr_neighbour *neighbour, const char *reason);
/* Asks a blacklisted neighbour for an Acknowledgement, unless we have just done so. */
void dsr_test_link(struct dsr_neighbour *neighbour);

bool dsr_probe(struct engine *engine, struct neighbour *shared);
void dsr_liveness_changed(struct engine *engine, struct neighbour *shared);
void dsr_link_broken(struct engine *engine, struct neighbour *shared);
void dsr_neighbour_lost(struct engine *engine, struct neighbour *shared);
