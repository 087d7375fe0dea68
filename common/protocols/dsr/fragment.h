/* Makes room for the DSR Options header in packets of full size (RFC 4728 8.5). */
#pragma once

#include "common/protocols/dsr/state.h"

/* Whether the packet is a fragment that has yet to be encapsulated. */
bool dsr_is_bare_fragment(const struct dsr_packet *packet);
/* Sends the packet's data as fragments, each encapsulated under a copy of its DSR header. */
void dsr_transmit_fragments(struct dsr_neighbour *next_hop, const struct dsr_packet *packet);
/* Writes the data as its source sent it, with the present TTL. `out` must be empty. */
bool dsr_unwrap(const struct dsr_packet *packet, struct writer *out, struct ip_packet *plain);

/*
 * If the packet is a TCP SYN, copies it to `out` with a maximum segment size that leaves room for a
 * route like its own. The other end's segments then need no fragments.
 */
void dsr_clamp_mss(struct dsr_packet *packet, const struct iface *iface, struct writer *out);
