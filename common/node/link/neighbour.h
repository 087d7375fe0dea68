/* The one neighbour table. common/engine/link.h has its entries and most of its functions. */
#pragma once

#include "common/engine/link.h"

/* The percentage of packets that would get there and back. 0 while the link is not used. */
unsigned neighbour_quality(const struct neighbour *neighbour);
/* Like neighbour_find(), but an IPv4 address may also be a neighbour's `ipv4_next_hop`. */
struct neighbour *neighbour_find_next_hop(const struct iface *iface, const struct addr *addr);
/* These tell the history, and those who ask for our status. */
void neighbour_record_down(const struct neighbour *neighbour, const char *reason);
void neighbour_record_up(const struct neighbour *neighbour);
/* For a raw transport. NULL if the packet is to be broadcast. */
const uint8_t *next_hop_mac(const struct datagram *datagram);
