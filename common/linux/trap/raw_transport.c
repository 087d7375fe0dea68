#include "common/linux/trap/raw_transport.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdlib.h>

#include "common/linux/io/file.h"
#include "common/linux/socket/packet_socket.h"

#define PACKETS_PER_TURN 64

static void pass_on(struct iface *iface, const struct ip_packet *packet,
                    const struct sockaddr_ll *from)
{
    const struct datagram datagram = { iface,
                                       packet->source,
                                       packet->destination,
                                       .bytes = packet->bytes,
                                       .size = packet->size,
                                       .sender_mac =
                                           from->sll_halen == MAC_BYTES ? from->sll_addr : NULL };

    if (from->sll_pkttype == PACKET_OTHERHOST)
        iface->engine->ops->on_demand->datagram_overheard(iface->engine, &datagram);
    else
        node_receive(iface->engine->node, &datagram);
}

/* The kernel has not yet checked the IP header of what a packet socket gets. */
static void receive(struct ev_loop *ev, ev_io *watcher, int events)
{
    static uint8_t bytes[MAX_PACKET_BYTES];
    const struct iface_socket *self = container_of(watcher, struct iface_socket, watcher);

    for (int i = 0; i < PACKETS_PER_TURN; i++) {
        struct sockaddr_ll from = { 0 };
        struct ip_packet packet;
        const ssize_t size = recvfrom(watcher->fd, bytes, sizeof bytes, 0, (void *)&from,
                                      &(socklen_t){ sizeof from });
        if (size < 0)
            return;
        if (ip_parse(bytes, (size_t)size, &packet) &&
            checksum_add(0, bytes, packet.header_size) == UINT16_MAX)
            pass_on(self->iface, &packet, &from);
    }
}

static bool send_packet(const struct iface_socket *self, const struct datagram *datagram)
{
    const uint8_t *mac = next_hop_mac(datagram);
    struct sockaddr_ll to = { AF_PACKET, htons(ETH_P_IP), (int)self->iface->index,
                              .sll_halen = MAC_BYTES };

    if (mac)
        memcpy(to.sll_addr, mac, MAC_BYTES);
    else
        memset(to.sll_addr, UINT8_MAX, MAC_BYTES);
    return sendto(datagram->is_data ? self->data_fd : self->watcher.fd, datagram->bytes,
                  datagram->size, 0, (const void *)&to, sizeof to) >= 0;
}

/* It is not ETH_P_ALL, which would also deliver packets that an ingress filter drops. */
static int open_receiver(const struct iface *iface, const struct transport *transport)
{
    const struct packet_mreq promiscuity = { .mr_ifindex = (int)iface->index,
                                             .mr_type = PACKET_MR_PROMISC };
    struct sock_filter code[] = {
        LOAD_PACKET_TYPE,
        JUMP(BPF_JGT, transport->overhears ? PACKET_OTHERHOST : PACKET_MULTICAST, 3, 0),
        LOAD(BPF_B, SKF_NET_OFF + IPV4_PROTOCOL_AT),
        JUMP(BPF_JEQ, transport->ip_protocol, 0, 1),
        KEEP(MAX_PACKET_BYTES),
        KEEP(0),
    };
    int fd = packet_socket_open(SOCK_DGRAM, iface->index, ETH_P_IP, code, COUNT_OF(code));

    if (fd >= 0)
        socket_grow_receive_buffer(fd, IFACE_SOCKET_BUFFER_BYTES);
    if (fd >= 0 && transport->overhears && !iface->wireless &&
        setsockopt(fd, SOL_PACKET, PACKET_ADD_MEMBERSHIP, &promiscuity, sizeof promiscuity) < 0)
        file_close(&fd);
    return fd;
}

struct iface_socket *raw_transport_open(struct loop *loop, struct iface *iface,
                                        const struct transport *transport, struct error *error)
{
    int fd = open_receiver(iface, transport),
        data_fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    struct iface_socket *self = fd >= 0 && data_fd >= 0 ? malloc(sizeof *self) : NULL;

    if (!self) {
        fail(error, "cannot open a packet socket: %s", strerror(errno));
        file_close(&fd);
        file_close(&data_fd);
        return NULL;
    }
    socket_set(data_fd, SOL_SOCKET, SO_SNDBUFFORCE, IFACE_SOCKET_BUFFER_BYTES);
    *self = (struct iface_socket){ .loop = loop,
                                   .iface = iface,
                                   .data_fd = data_fd,
                                   .send = send_packet,
                                   .log_limit = LOG_LIMIT(2) };
    loop_watch(loop, &self->watcher, fd, receive);
    return self;
}
