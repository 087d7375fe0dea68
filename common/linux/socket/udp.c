#include "common/linux/socket/udp.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/linux/socket/pktinfo.h"

#define PACKETS_PER_TURN 32
#define PACKETS_PER_CALL 4
/* Pauses begin once packets are STREAM_PACKETS ahead of one in each STREAM_GAP_US. */
#define STREAM_GAP_US MILLISECONDS(20)
#define STREAM_PACKETS 32

/*
 * recvmmsg() shows that the socket is empty by returning a short batch, which saves a system call
 * on each wake-up. The buffers are static so that only the pages that packets reach use memory.
 * Returns how many packets were read.
 */
static int read_packets(struct iface_socket *udp)
{
    static uint8_t buffers[PACKETS_PER_CALL][MAX_PACKET_BYTES];
    struct pktinfo infos[PACKETS_PER_CALL];
    struct mmsghdr batch[PACKETS_PER_CALL];
    int count = PACKETS_PER_CALL, total = 0;

    while (count == PACKETS_PER_CALL && total < PACKETS_PER_TURN) {
        for (int i = 0; i < PACKETS_PER_CALL; i++) {
            pktinfo_init(&infos[i], buffers[i], sizeof buffers[i]);
            batch[i] = (struct mmsghdr){ infos[i].message };
        }
        count = recvmmsg(udp->watcher.fd, batch, PACKETS_PER_CALL, 0, NULL);
        for (int i = 0; i < count; i++, total++) {
            struct datagram datagram = { udp->iface, .bytes = buffers[i],
                                         .size = batch[i].msg_len };
            pktinfo_read(&batch[i].msg_hdr, &datagram);
            node_receive(udp->iface->engine->node, &datagram);
        }
    }
    return total;
}

/*
 * Waking up costs more than a packet does. So in a steady stream, from a crowd or of a big table,
 * packets collect between two reads.
 */
static void read_and_pause(struct iface_socket *udp)
{
    const int count = read_packets(udp);
    const uint64_t now_us = udp->loop->timers.now_us;
    const uint64_t lead_us = STREAM_GAP_US * STREAM_PACKETS;

    udp->stream_until_us =
        MIN(MAX(udp->stream_until_us, now_us) + count * STREAM_GAP_US, now_us + 2 * lead_us);
    if (count == 0 || count >= PACKETS_PER_TURN || !iface_input_may_wait(udp->iface, now_us) ||
        udp->stream_until_us < now_us + lead_us) {
        ev_io_start(udp->loop->ev, &udp->watcher);
        return;
    }
    ev_io_stop(udp->loop->ev, &udp->watcher);
    timer_in(&udp->pause, MAX_INPUT_WAIT_US);
}

static void receive(struct ev_loop *ev, ev_io *watcher, int events)
{
    read_and_pause(container_of(watcher, struct iface_socket, watcher));
}

static void end_pause(struct timer *timer)
{
    read_and_pause(container_of(timer, struct iface_socket, pause));
}

static bool send_datagram(const struct iface_socket *udp, const struct datagram *datagram)
{
    struct pktinfo pktinfo;

    pktinfo_init(&pktinfo, datagram->bytes, datagram->size);
    pktinfo_set_addresses(&pktinfo, &datagram->source, &datagram->destination, udp->port,
                          udp->iface->index);
    pktinfo_set_hop_limit(&pktinfo, datagram->hop_limit);
    if (datagram->dont_fragment)
        pktinfo_set_dont_fragment(&pktinfo);
    else if (datagram->is_data)
        pktinfo_set_best_effort(&pktinfo);
    /* MSG_DONTROUTE sends straight to the neighbour, even if a stale route points elsewhere. */
    return sendmsg(udp->watcher.fd, &pktinfo.message,
                   MSG_DONTROUTE | (datagram->is_confirmed ? MSG_CONFIRM : 0)) >= 0;
}

/* Every device is in ff02::1 already, and joining it would fail while IPv6 is off on the device. */
static bool prepare_ipv6(int fd, const struct iface *iface, const struct addr *group)
{
    struct ipv6_mreq membership = { .ipv6mr_interface = iface->index };

    memcpy(&membership.ipv6mr_multiaddr, group->bytes, sizeof(struct in6_addr));
    return socket_set(fd, IPPROTO_IPV6, IPV6_TCLASS, NETWORK_CONTROL_CLASS) &&
           (addr_equal(group, &ipv6_all_nodes) ||
            setsockopt(fd, IPPROTO_IPV6, IPV6_JOIN_GROUP, &membership, sizeof membership) == 0);
}

static bool bind_to(int fd, const struct iface *iface, uint16_t port, const struct addr *group)
{
    union socket_address local;
    socklen_t size =
        socket_address_from(&local, &(struct addr){ .family = group->family }, port, 0);

    return setsockopt(fd, SOL_SOCKET, SO_BINDTODEVICE, iface->name,
                      (socklen_t)strlen(iface->name)) == 0 &&
           pktinfo_enable(fd, group->family) &&
           (group->family == FAMILY_IPV4 ? socket_set(fd, IPPROTO_IP, IP_TOS, NETWORK_CONTROL_CLASS)
                                         : prepare_ipv6(fd, iface, group)) &&
           bind(fd, &local.any, size) == 0;
}

struct iface_socket *udp_open(struct loop *loop, struct iface *iface, uint16_t port,
                              const struct addr *group, struct error *error)
{
    int fd = socket(family_to_af(group->family), SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    struct iface_socket *udp = NULL;

    if (fd >= 0 && bind_to(fd, iface, port, group))
        udp = malloc(sizeof *udp);
    if (!udp) {
        const int cause = errno;
        fail(error, "cannot use UDP port %u: %s", port,
             errno == EACCES ? "run as root, or with CAP_NET_BIND_SERVICE" : strerror(errno));
        if (fd >= 0)
            close(fd);
        errno = cause;
        return NULL;
    }
    socket_grow_receive_buffer(fd, IFACE_SOCKET_BUFFER_BYTES);
    *udp = (struct iface_socket){ .loop = loop,
                                  .iface = iface,
                                  .data_fd = -1,
                                  .port = port,
                                  .send = send_datagram,
                                  .log_limit = LOG_LIMIT(2) };
    timer_init(&udp->pause, &loop->timers, end_pause);
    loop_watch(loop, &udp->watcher, fd, receive);
    return udp;
}
