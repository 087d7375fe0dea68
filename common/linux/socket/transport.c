#include "common/linux/socket/transport.h"

#include <errno.h>

bool transport_open(struct transport_sockets *sockets, struct loop *loop, struct iface *iface,
                    const struct transport *transport, struct error *error)
{
    sockets->family = transport->group.family;
    sockets->first = udp_open(loop, iface, transport->port, &transport->group, error);
    if (!sockets->first || !addr_is_set(&transport->second_group))
        return sockets->first;
    /* The second family is optional, since the kernel may have been built without IPv6. */
    sockets->second = udp_open(loop, iface, transport->port, &transport->second_group, error);
    return sockets->second || errno == EAFNOSUPPORT;
}

void transport_close(struct transport_sockets *sockets)
{
    iface_socket_close(sockets->first);
    iface_socket_close(sockets->second);
}

struct iface_socket *transport_socket(const struct transport_sockets *sockets, enum family family)
{
    return family == sockets->family ? sockets->first : sockets->second;
}

int transport_queued_bytes(const struct transport_sockets *sockets)
{
    const int first = iface_socket_queued_bytes(sockets->first);
    const int second = sockets->second ? iface_socket_queued_bytes(sockets->second) : 0;

    return MAX(first, second);
}
