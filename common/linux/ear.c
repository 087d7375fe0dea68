#include "common/linux/ear.h"

#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <unistd.h>

#include "common/linux/socket.h"

#define PACKETS_PER_TURN 32
/* Longer ones are data in a tunnel. */
#define MOST_BYTES 512
#define IPV6_BYTES 40
#define UDP_BYTES 8

static void listen_in(struct ev_loop *ev, ev_io *watcher, int events)
{
    struct ear *ear = container_of(watcher, struct ear, watcher);
    struct engine *engine = ear->iface->engine;
    uint8_t bytes[MOST_BYTES];
    struct ipv4_packet packet;
    ssize_t size;

    for (int i = 0; i < PACKETS_PER_TURN && (size = recv(watcher->fd, bytes, sizeof bytes, 0)) >= 0;
         i++) {
        if (!ipv4_parse(bytes, (size_t)size, &packet) || packet.protocol != IPPROTO_UDP ||
            packet.later_fragment || packet.size < packet.header_size + UDP_BYTES)
            continue;
        engine->ops->on_demand->datagram_overheard(
            engine, &(struct datagram){ ear->iface, packet.source, packet.destination,
                                        .hop_limit = packet.ttl,
                                        .bytes = bytes + packet.header_size + UDP_BYTES,
                                        .size = packet.size - packet.header_size - UDP_BYTES });
    }
}

/* For others, with the port where a UDP header would have it. */
static bool select_packets(int fd, uint16_t port)
{
    struct sock_filter code[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, SKF_AD_OFF + SKF_AD_PKTTYPE),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, PACKET_OTHERHOST, 0, 7),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, SKF_AD_OFF + SKF_AD_PROTOCOL),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ETH_P_IPV6, 0, 2),
        BPF_STMT(BPF_LD | BPF_H | BPF_ABS, IPV6_BYTES + 2),
        BPF_STMT(BPF_JMP | BPF_JA, 1),
        BPF_STMT(BPF_LD | BPF_H | BPF_ABS, IPV4_HEADER_BYTES + 2),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, port, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, MOST_BYTES),
        BPF_STMT(BPF_RET | BPF_K, 0),
    };

    return socket_filter(fd, code, COUNT_OF(code));
}

void ear_open(struct ear *ear, struct loop *loop, struct iface *iface, uint16_t port)
{
    const struct sockaddr_ll device = { .sll_family = AF_PACKET,
                                        .sll_protocol = htons(ETH_P_ALL),
                                        .sll_ifindex = (int)iface->index };
    const struct packet_mreq promiscuity = { .mr_ifindex = (int)iface->index,
                                             .mr_type = PACKET_MR_PROMISC };
    const int fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (fd < 0)
        return;
    if (!select_packets(fd, port) || bind(fd, (const void *)&device, sizeof device) < 0 ||
        setsockopt(fd, SOL_PACKET, PACKET_ADD_MEMBERSHIP, &promiscuity, sizeof promiscuity) < 0) {
        close(fd);
        return;
    }
    *ear = (struct ear){ loop, iface };
    loop_watch(loop, &ear->watcher, fd, listen_in);
}

void ear_close(struct ear *ear)
{
    if (!ear->loop)
        return;
    ev_io_stop(ear->loop->ev, &ear->watcher);
    close(ear->watcher.fd);
    ear->loop = NULL;
}
