#include "common/linux/ear.h"

#include <arpa/inet.h>
#include <linux/if_packet.h>
#include <unistd.h>

#include "common/linux/port_tap.h"

#define PACKETS_PER_TURN 32
/* Longer ones are data in a tunnel. */
#define MOST_BYTES 512
#define UDP_BYTES 8

static void listen_in(struct ev_loop *ev, ev_io *watcher, int events)
{
    struct ear *ear = container_of(watcher, struct ear, watcher);
    struct engine *engine = ear->iface->engine;
    uint8_t bytes[MOST_BYTES];
    struct ip_packet packet;
    ssize_t size;

    for (int i = 0; i < PACKETS_PER_TURN && (size = recv(watcher->fd, bytes, sizeof bytes, 0)) >= 0;
         i++) {
        if (!ip_parse(bytes, (size_t)size, &packet) || packet.protocol != IPPROTO_UDP ||
            packet.later_fragment || packet.size < packet.header_size + UDP_BYTES)
            continue;
        engine->ops->on_demand->datagram_overheard(
            engine, &(struct datagram){ ear->iface, packet.source, packet.destination,
                                        .hop_limit = packet.ttl,
                                        .bytes = bytes + packet.header_size + UDP_BYTES,
                                        .size = packet.size - packet.header_size - UDP_BYTES });
    }
}

void ear_open(struct ear *ear, struct loop *loop, struct iface *iface, uint16_t port)
{
    const struct packet_mreq promiscuity = { .mr_ifindex = (int)iface->index,
                                             .mr_type = PACKET_MR_PROMISC };
    const int fd =
        port_tap_open(iface->index, &(struct port_tap){ PACKET_OTHERHOST, port, MOST_BYTES });

    if (fd < 0)
        return;
    if (setsockopt(fd, SOL_PACKET, PACKET_ADD_MEMBERSHIP, &promiscuity, sizeof promiscuity) < 0) {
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
