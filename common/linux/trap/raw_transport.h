/*
 * The sockets of a routing protocol that has an IP protocol number, and forwards data itself. A
 * packet socket receives, since a raw one gets only what is addressed to this host.
 */
#pragma once

#include "common/linux/socket/iface_socket.h"

struct iface_socket *raw_transport_open(struct loop *loop, struct iface *iface,
                                        const struct transport *transport, struct error *error);
