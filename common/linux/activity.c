#include "common/linux/activity.h"

#include <linux/if_packet.h>
#include <unistd.h>

#include "common/linux/load.h"
#include "common/linux/port_tap.h"
#include "common/linux/socket.h"

#define SLOW_BELL_US SECONDS(1)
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
    const int fd = port_tap_open(
        ifindex, &(struct port_tap){ PACKET_OUTGOING, control_port, .bytes_if_not = 1 });

    if (fd >= 0)
        socket_set(fd, SOL_SOCKET, SO_RCVBUF, 0);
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
