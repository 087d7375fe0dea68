#include "common/linux/sensors/activity.h"

#include <linux/if_ether.h>
#include <unistd.h>

#include "common/linux/sensors/data_tap.h"
#include "common/linux/sensors/load.h"

#define IDLE_POLL_US SECONDS(1)
#define BUSY_POLL_US MILLISECONDS(100)
#define CROWD 50
#define WAIT_PER_NEIGHBOUR_US 300
/* More than a tap's receive buffer can hold, so one pass empties it. */
#define PACKETS_PER_TURN 64

/*
 * Outgoing packets are seen only with ETH_P_ALL. Incoming ones use a socket for each family,
 * because ETH_P_ALL would also see packets that an ingress filter then drops.
 */
static const struct {
    enum data_direction direction;
    uint16_t protocol;
} kinds[ACTIVITY_TAPS] = {
    { DATA_LEAVING, ETH_P_ALL },
    { DATA_ARRIVING, ETH_P_IP },
    { DATA_ARRIVING, ETH_P_IPV6 },
};

/* Whether the device has sent anything but our routing packets since the last call. */
static bool count_data(struct activity *activity)
{
    const struct rtnl_link_stats64 counters =
        load_read_counters(activity->netlink, activity->iface->index);
    const uint64_t data_sent = counters.tx_packets + counters.tx_dropped + counters.tx_errors -
                               activity->iface->counters.packets_sent;
    const int64_t more = (int64_t)(data_sent - activity->data_sent);

    /*
     * A tunnel's TUN device counts our packet only when its program reads it, so the difference may
     * dip for a moment. Accept a lower value only the second time in a row.
     */
    if (more >= 0 || activity->was_behind)
        activity->data_sent = data_sent;
    activity->was_behind = more < 0;
    return more > 0;
}

static void poll_counters(struct timer *timer)
{
    struct activity *activity = container_of(timer, struct activity, poll);
    const bool has_left = count_data(activity);

    timer_in(timer, has_left ? BUSY_POLL_US : IDLE_POLL_US);
    if (has_left)
        data_watch_report(activity->iface, DATA_LEAVING, NULL);
}

static void read_tap(struct ev_loop *ev, ev_io *tap, int events)
{
    struct activity *activity = tap->data;
    const enum data_direction direction = kinds[tap - activity->taps].direction;
    uint8_t macs[DATA_TAP_CLOSED_PORT_BYTES] = { 0 };
    const uint8_t *other_end = !data_watch_has_macs(activity->iface) ? NULL
                               : direction == DATA_LEAVING           ? macs
                                                                     : macs + MAC_BYTES;
    ssize_t size;

    for (int i = 0; i < PACKETS_PER_TURN && (size = recv(tap->fd, macs, sizeof macs, 0)) >= 0;
         i++) {
        if (size == DATA_TAP_CLOSED_PORT_BYTES)
            data_watch_report_closed_port(activity->iface, other_end);
        else
            data_watch_report(activity->iface, direction, other_end);
    }
    timer_within(&activity->update, 0);
}

static void close_tap(struct activity *activity, ev_io *tap)
{
    if (!ev_is_active(tap))
        return;
    ev_io_stop(activity->loop->ev, tap);
    close(tap->fd);
}

/* Lists the neighbours whose data the node is waiting for. Returns false if there are too many. */
static bool list_watched_macs(const struct iface *iface, struct data_filter *filter)
{
    list_for_each(neighbour, &iface->neighbours, struct neighbour, link) {
        if (!neighbour->data_watch->awaits[filter->direction])
            continue;
        if (!data_watch_has_macs(iface))
            filter->takes_any = true;
        else if (filter->mac_count == DATA_TAP_MOST_MACS)
            return false;
        else if (mac_is_set(neighbour->mac))
            filter->macs[filter->mac_count++] = neighbour->mac;
    }
    return true;
}

/* A hash, to tell whether the filter has changed. It is 0 for a filter that accepts nothing. */
static uint64_t digest_of(const struct data_filter *filter)
{
    uint64_t digest = filter->takes_any;

    for (size_t i = 0; i < filter->mac_count; i++) {
        uint64_t mac = 0;
        memcpy(&mac, filter->macs[i], MAC_BYTES);
        digest = mix_bits(digest ^ mac) | 2;
    }
    return digest;
}

/* Returns false if no packet socket can do the job. */
static bool update_tap(struct activity *activity, size_t index)
{
    struct data_filter filter = { kinds[index].direction, activity->control_port };
    ev_io *tap = &activity->taps[index];

    if (!list_watched_macs(activity->iface, &filter))
        return false;

    const uint64_t before = activity->filter_digests[index], digest = digest_of(&filter);
    activity->filter_digests[index] = digest;
    if (ev_is_active(tap))
        return digest == before || data_tap_refilter(tap->fd, &filter);
    if (!digest)
        return true;

    const int fd = data_tap_open(activity->iface->index, kinds[index].protocol, &filter);
    if (fd >= 0)
        loop_watch(activity->loop, tap, fd, read_tap);
    tap->data = activity;
    return fd >= 0;
}

static void update_taps(struct timer *timer)
{
    struct activity *activity = container_of(timer, struct activity, update);
    const bool is_enabled = activity->iface->engine->node->settings->routing.fast_failover;
    bool must_poll = false;

    for (size_t i = 0; i < ACTIVITY_TAPS; i++) {
        if (is_enabled && update_tap(activity, i))
            continue;
        close_tap(activity, &activity->taps[i]);
        must_poll |= is_enabled && kinds[i].direction == DATA_LEAVING;
    }
    if (must_poll && !timer_is_armed(&activity->poll)) {
        count_data(activity);
        timer_in(&activity->poll, BUSY_POLL_US);
    } else if (!must_poll && (!is_enabled || ev_is_active(&activity->taps[0]))) {
        timer_stop(&activity->poll);
    }
}

/* The kernel compiles each new filter, at a cost for every neighbour. So in a crowd, changes wait.
 */
void activity_update(struct activity *activity)
{
    const size_t count = activity->iface->neighbour_count;

    timer_within(&activity->update,
                 count < CROWD ? 0 : MIN(count * WAIT_PER_NEIGHBOUR_US, BUSY_POLL_US));
}

void activity_open(struct activity *activity, struct loop *loop, struct mnl_socket *netlink,
                   struct iface *iface, uint16_t control_port)
{
    *activity = (struct activity){ loop, iface, netlink, control_port };
    timer_init(&activity->update, &loop->timers, update_taps);
    timer_init(&activity->poll, &loop->timers, poll_counters);
}

void activity_close(struct activity *activity)
{
    timer_stop(&activity->update);
    timer_stop(&activity->poll);
    for (size_t i = 0; i < ACTIVITY_TAPS; i++)
        close_tap(activity, &activity->taps[i]);
}
