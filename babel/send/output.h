/* The last step of a packet: it is signed, padded and handed to the host. */
#pragma once

#include "babel/state.h"

#define IPV6_UDP_BYTES 48

/* The most that a UDP datagram may carry on the link (RFC 8966 4). */
size_t babel_link_payload_bytes(const struct babel_iface *iface);
void babel_packet_send(struct babel_iface *iface, const struct addr *destination,
                       const struct tlv *summary, struct cursor tlvs, bool has_hello);
