/* One socket for each interface, so that a flooded or stalled link cannot hold up the others. */
#pragma once

#include "common/linux/loop.h"
#include "common/node/node.h"

struct udp_socket;

struct udp_socket *udp_open(struct loop *loop, struct iface *iface,
                            const struct transport *transport, struct error *error);
void udp_close(struct udp_socket *udp);
bool udp_send(struct udp_socket *udp, const struct datagram *datagram);
bool udp_is_congested(const struct udp_socket *udp);
