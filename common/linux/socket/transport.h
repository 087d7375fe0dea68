/* The sockets by which an engine talks on one interface: one for each address family. */
#pragma once

#include "common/linux/socket/udp.h"

struct transport_sockets {
    struct iface_socket *first, *second; /* `second` may be NULL */
    enum family family;                  /* of `first` */
};

/* `sockets` must be zeroed. Call transport_close() even if this fails. */
bool transport_open(struct transport_sockets *sockets, struct loop *loop, struct iface *iface,
                    const struct transport *transport, struct error *error);
void transport_close(struct transport_sockets *sockets);
/* Returns NULL if the interface has no socket of that family. */
struct iface_socket *transport_socket(const struct transport_sockets *sockets, enum family family);
/* The greater of the two sockets' iface_socket_queued_bytes(). */
int transport_queued_bytes(const struct transport_sockets *sockets);
