/* The socket of a routing protocol that runs over UDP. */
#pragma once

#include "common/linux/socket/iface_socket.h"

/* The socket's family is that of `group`. After a failure, errno has the cause. */
struct iface_socket *udp_open(struct loop *loop, struct iface *iface, uint16_t port,
                              const struct addr *group, struct error *error);
