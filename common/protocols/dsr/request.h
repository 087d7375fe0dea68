/* Propagates and answers other nodes' Route Requests (RFC 4728 8.2.2 to 8.2.4). */
#pragma once

#include "common/protocols/dsr/state.h"

/* Broadcasts on every interface. Its address is recorded if the record ends with another (8.4). */
void dsr_flood(struct dsr *dsr, struct dsr_packet *packet);
/* Returns whether this is the request's first copy, and we are its target. */
bool dsr_handle_request(struct dsr *dsr, struct iface *iface, struct dsr_packet *packet);
/* Automatic route shortening, for a packet that was sent to another node (3.4.3). */
void dsr_offer_shorter_route(struct dsr *dsr, const struct datagram *datagram,
                             const struct dsr_packet *packet);
