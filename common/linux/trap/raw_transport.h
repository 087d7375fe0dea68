/*
 * The sockets of a routing protocol that has an IP protocol number, and forwards data itself. They
 * are packet sockets. A raw one gets only what is addressed to this host, and cannot name a next
 * hop that the kernel has no route to.
 */
#pragma once

#include "common/linux/socket/iface_socket.h"

struct iface_socket *raw_transport_open(struct loop *loop, struct iface *iface,
                                        const struct transport *transport, struct error *error);
