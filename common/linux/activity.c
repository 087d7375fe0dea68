#include "common/linux/activity.h"

#include "common/linux/load.h"

#include <arpa/inet.h>
#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <stdalign.h>
#include <unistd.h>

#define SLOW_BELL_US SECONDS(1)
#define UDP_PORT_AFTER_IPV4 22
#define UDP_PORT_AFTER_IPV6 42
/* More than the smallest receive buffer holds. */
#define BELL_PACKETS 16

static void ring(struct ev_loop *ev, ev_io *watcher, int events)
{
    ev_io_stop(ev, watcher);
    liveness_report_traffic(container_of(watcher, struct activity, bell)->iface);
}

static void ring_slowly(struct timer *timer)
{
    liveness_report_traffic(container_of(timer, struct activity, slow_bell)->iface);
}

static void await_data(struct activity *activity)
{
    if (activity->bell.fd < 0) {
        timer_in(&activity->slow_bell, SLOW_BELL_US);
        return;
    }
    for (int i = 0; i < BELL_PACKETS && recv(activity->bell.fd, &(char){ 0 }, 1, 0) >= 0; i++)
        continue;
    ev_io_start(activity->loop->ev, &activity->bell);
}

/* Takes one byte of each packet that leaves, unless it has the protocol's port where UDP would. */
static int open_bell(uint32_t ifindex, uint16_t control_port)
{
    struct sock_filter code[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, SKF_AD_OFF + SKF_AD_PKTTYPE),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, PACKET_OUTGOING, 0, 7),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, SKF_AD_OFF + SKF_AD_PROTOCOL),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ETH_P_IPV6, 0, 2),
        BPF_STMT(BPF_LD | BPF_H | BPF_ABS, UDP_PORT_AFTER_IPV6),
        BPF_STMT(BPF_JMP | BPF_JA, 1),
        BPF_STMT(BPF_LD | BPF_H | BPF_ABS, UDP_PORT_AFTER_IPV4),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, control_port, 1, 0),
        BPF_STMT(BPF_RET | BPF_K, 1),
        BPF_STMT(BPF_RET | BPF_K, 0),
    };
    const struct sockaddr_ll device = { AF_PACKET, htons(ETH_P_ALL), (int)ifindex };
    int fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (fd >= 0 &&
        !(socket_set(fd, SOL_SOCKET, SO_RCVBUF, 0) && socket_filter(fd, code, COUNT_OF(code)) &&
          bind(fd, (const void *)&device, sizeof device) == 0)) {
        close(fd);
        return -1;
    }
    return fd;
}

struct link_activity activity_read(struct activity *activity)
{
    if (!activity->loop)
        return (struct link_activity){ 0 };

    const struct rtnl_link_stats64 counters =
        load_read_counters(activity->netlink, activity->iface->index);
    const uint64_t data_sent = counters.tx_packets + counters.tx_dropped + counters.tx_errors -
                               activity->iface->counters.packets_sent;
    const int64_t more = (int64_t)(data_sent - activity->data_sent);
    const struct link_activity seen = { more > 0, counters.rx_packets != activity->received };

    /* A TUN device counts a packet of ours only once it has been read, which may be a little later.
     */
    if (more >= 0 || activity->was_behind)
        activity->data_sent = data_sent;
    activity->was_behind = more < 0;
    activity->received = counters.rx_packets;
    if (!seen.data_left)
        await_data(activity);
    return seen;
}

void activity_open(struct activity *activity, struct loop *loop, struct mnl_socket *netlink,
                   struct iface *iface, uint16_t control_port)
{
    if (activity->loop)
        return;
    *activity = (struct activity){ loop, iface, netlink };
    ev_io_init(&activity->bell, ring, open_bell(iface->index, control_port), EV_READ);
    timer_init(&activity->slow_bell, &loop->timers, ring_slowly);
    activity_read(activity);
    await_data(activity);
}

void activity_close(struct activity *activity)
{
    if (!activity->loop)
        return;
    timer_stop(&activity->slow_bell);
    ev_io_stop(activity->loop->ev, &activity->bell);
    if (activity->bell.fd >= 0)
        close(activity->bell.fd);
    activity->loop = NULL;
}
