#include "common/linux/udp.h"

#include <errno.h>
#include <linux/sockios.h>
#include <netinet/in.h>
#include <stdalign.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "common/linux/socket.h"

#define NETWORK_CONTROL_CLASS 0xc0
/* Peers send their whole table without a pause. */
#define RECEIVE_BUFFER_BYTES (4 << 20)
#define CONGESTED_BYTES (64 << 10)
#define PACKETS_PER_TURN 32
#define MAX_PACKET_BYTES 65535

struct udp_socket {
    ev_io watcher;
    struct loop *loop;
    struct iface *iface;
    uint16_t port;
    struct log_limit log_limit;
};

struct envelope {
    struct msghdr message;
    struct iovec data;
    struct sockaddr_in6 peer;
    alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct in6_pktinfo)) +
                                         CMSG_SPACE(sizeof(int))];
};

static void envelope_init(struct envelope *envelope, const void *bytes, size_t size)
{
    *envelope = (struct envelope){ .data = { (void *)bytes, size } };
    envelope->message = (struct msghdr){
        .msg_name = &envelope->peer,
        .msg_namelen = sizeof envelope->peer,
        .msg_iov = &envelope->data,
        .msg_iovlen = 1,
        .msg_control = envelope->control,
        .msg_controllen = sizeof envelope->control,
    };
}

static void read_control(struct msghdr *message, struct datagram *datagram)
{
    for (struct cmsghdr *control = CMSG_FIRSTHDR(message); control;
         control = CMSG_NXTHDR(message, control)) {
        const void *data = CMSG_DATA(control);
        if (control->cmsg_type == IPV6_PKTINFO)
            datagram->destination =
                addr_from_bytes(FAMILY_IPV6, &((const struct in6_pktinfo *)data)->ipi6_addr);
        else if (control->cmsg_type == IPV6_HOPLIMIT)
            datagram->hop_limit = (uint8_t) * (const int *)data;
    }
}

static void receive(struct ev_loop *ev, ev_io *watcher, int events)
{
    struct udp_socket *udp = container_of(watcher, struct udp_socket, watcher);
    uint8_t bytes[MAX_PACKET_BYTES];

    for (int i = 0; i < PACKETS_PER_TURN; i++) {
        struct envelope envelope;
        envelope_init(&envelope, bytes, sizeof bytes);
        ssize_t size = recvmsg(watcher->fd, &envelope.message, 0);
        if (size < 0)
            return;

        struct datagram datagram = {
            .iface = udp->iface,
            .source = addr_from_bytes(FAMILY_IPV6, &envelope.peer.sin6_addr),
            .source_port = ntohs(envelope.peer.sin6_port),
            .bytes = bytes,
            .size = (size_t)size,
        };
        read_control(&envelope.message, &datagram);
        node_receive(udp->iface->engine->node, &datagram);
    }
}

static struct cmsghdr *put_control(struct msghdr *message, struct cmsghdr *control, int level,
                                   int type, const void *data, size_t size)
{
    *control =
        (struct cmsghdr){ .cmsg_len = CMSG_LEN(size), .cmsg_level = level, .cmsg_type = type };
    memcpy(CMSG_DATA(control), data, size);
    return CMSG_NXTHDR(message, control);
}

static void address_envelope(struct envelope *envelope, const struct udp_socket *udp,
                             const struct datagram *datagram)
{
    struct msghdr *message = &envelope->message;
    struct in6_pktinfo source = { .ipi6_ifindex = udp->iface->index };
    int hop_limit = datagram->hop_limit;

    envelope->peer = (struct sockaddr_in6){ .sin6_family = AF_INET6,
                                            .sin6_port = htons(udp->port),
                                            .sin6_scope_id = udp->iface->index };
    memcpy(&envelope->peer.sin6_addr, datagram->destination.bytes, sizeof(struct in6_addr));
    memcpy(&source.ipi6_addr, datagram->source.bytes, sizeof(struct in6_addr));

    struct cmsghdr *next = put_control(message, CMSG_FIRSTHDR(message), IPPROTO_IPV6, IPV6_PKTINFO,
                                       &source, sizeof source);
    put_control(message, next, IPPROTO_IPV6, IPV6_HOPLIMIT, &hop_limit, sizeof hop_limit);
}

bool udp_send(struct udp_socket *udp, const struct datagram *datagram)
{
    struct iface *iface = udp->iface;
    struct envelope envelope;

    envelope_init(&envelope, datagram->bytes, datagram->size);
    address_envelope(&envelope, udp, datagram);
    if (sendmsg(udp->watcher.fd, &envelope.message, 0) >= 0)
        return true;

    const char *cause = strerror(errno);
    if (iface->carrier)
        log_limited(iface->engine->log, LEVEL_WARNING, &udp->log_limit, udp->loop->timers.now_us,
                    "%s: cannot send to %s: %s", iface->name,
                    addr_text(&datagram->destination).text, cause);
    return false;
}

bool udp_is_congested(const struct udp_socket *udp)
{
    int queued_bytes = 0;

    return ioctl(udp->watcher.fd, SIOCOUTQ, &queued_bytes) == 0 && queued_bytes > CONGESTED_BYTES;
}

static bool bind_ipv6(int fd, const struct iface *iface, const struct transport *transport)
{
    struct sockaddr_in6 local = { .sin6_family = AF_INET6, .sin6_port = htons(transport->port) };
    struct ipv6_mreq membership = { .ipv6mr_interface = iface->index };

    memcpy(&membership.ipv6mr_multiaddr, transport->group.bytes, sizeof(struct in6_addr));
    return socket_set(fd, IPPROTO_IPV6, IPV6_V6ONLY, true) &&
           socket_set(fd, IPPROTO_IPV6, IPV6_MULTICAST_LOOP, false) &&
           socket_set(fd, IPPROTO_IPV6, IPV6_TCLASS, NETWORK_CONTROL_CLASS) &&
           socket_set(fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, true) &&
           socket_set(fd, IPPROTO_IPV6, IPV6_RECVHOPLIMIT, true) &&
           bind(fd, (struct sockaddr *)&local, sizeof local) == 0 &&
           setsockopt(fd, IPPROTO_IPV6, IPV6_JOIN_GROUP, &membership, sizeof membership) == 0;
}

struct udp_socket *udp_open(struct loop *loop, struct iface *iface,
                            const struct transport *transport, struct error *error)
{
    int fd =
        socket(family_to_af(transport->group.family), SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    struct udp_socket *udp = NULL;

    if (fd >= 0 &&
        setsockopt(fd, SOL_SOCKET, SO_BINDTODEVICE, iface->name, (socklen_t)strlen(iface->name)) ==
            0 &&
        bind_ipv6(fd, iface, transport))
        udp = malloc(sizeof *udp);
    if (!udp) {
        fail(error, "cannot use UDP port %u: %s", transport->port, strerror(errno));
        if (fd >= 0)
            close(fd);
        return NULL;
    }
    socket_grow_receive_buffer(fd, RECEIVE_BUFFER_BYTES);
    *udp = (struct udp_socket){
        .loop = loop, .iface = iface, .port = transport->port, .log_limit = LOG_LIMIT(2)
    };
    loop_watch(loop, &udp->watcher, fd, receive);
    return udp;
}

void udp_close(struct udp_socket *udp)
{
    ev_io_stop(udp->loop->ev, &udp->watcher);
    close(udp->watcher.fd);
    free(udp);
}
