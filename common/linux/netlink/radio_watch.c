#include "common/linux/netlink/radio_watch.h"

#include <errno.h>
#include <linux/genetlink.h>
#include <linux/nl80211.h>

/* Events are batched, because a busy access point has many and few of them change its channel. */
#define RECHECK_DELAY_US MILLISECONDS(500)
#define EVENTS_PER_TURN 64

uint8_t channel_of_frequency(uint32_t mhz)
{
    static const struct {
        uint32_t first_mhz, last_mhz, zero_mhz;
    } bands[] = { { 2412, 2472, 2407 }, { 2484, 2484, 2414 }, { 4910, 4980, 4000 },
                  { 5005, 5925, 5000 }, { 5935, 5935, 5925 }, { 5955, 7115, 5950 } };

    for (size_t i = 0; i < COUNT_OF(bands); i++) {
        if (mhz >= bands[i].first_mhz && mhz <= bands[i].last_mhz)
            return (uint8_t)((mhz - bands[i].zero_mhz) / 5);
    }
    return 0;
}

static struct nlmsghdr *begin_request(struct netlink_buffer *buffer, uint16_t family,
                                      uint8_t command)
{
    const struct genlmsghdr header = { .cmd = command, .version = 1 };

    return netlink_begin(buffer, family, 0, &header, sizeof header);
}

static const struct nlattr *attribute_of(const struct nlmsghdr *message, uint16_t type)
{
    return netlink_attribute(message, sizeof(struct genlmsghdr), type);
}

static void join_if_wanted(struct radio_watch *watch, const struct nlattr *group)
{
    const struct nlattr *name = netlink_find_within(group, CTRL_ATTR_MCAST_GRP_NAME);

    if (name && (strcmp(mnl_attr_get_str(name), NL80211_MULTICAST_GROUP_MLME) == 0 ||
                 strcmp(mnl_attr_get_str(name), NL80211_MULTICAST_GROUP_CONFIG) == 0))
        socket_set(mnl_socket_get_fd(watch->events), SOL_NETLINK, NETLINK_ADD_MEMBERSHIP,
                   (int)netlink_u32(netlink_find_within(group, CTRL_ATTR_MCAST_GRP_ID), 0));
}

static void take_family(const struct nlmsghdr *message, void *context)
{
    struct radio_watch *watch = context;
    const struct nlattr *name = attribute_of(message, CTRL_ATTR_FAMILY_NAME),
                        *id = attribute_of(message, CTRL_ATTR_FAMILY_ID),
                        *groups = attribute_of(message, CTRL_ATTR_MCAST_GROUPS);

    if (!name || strcmp(mnl_attr_get_str(name), NL80211_GENL_NAME) != 0 || !id || !groups)
        return;
    watch->family = mnl_attr_get_u16(id);

    netlink_for_each_within(group, groups)
        join_if_wanted(watch, group);
}

static void recheck(struct timer *timer)
{
    struct radio_watch *watch = container_of(timer, struct radio_watch, recheck);

    list_for_each(device, &watch->node->devices, struct device, link) {
        struct device_info info = device->info;
        if (info.wireless)
            radio_watch_describe(watch, &info);
        if (info.channel != device->info.channel ||
            info.has_one_station != device->info.has_one_station)
            device_report(watch->node, &info);
    }
}

static void take_event(const struct nlmsghdr *message, void *context)
{
    struct radio_watch *watch = context;
    const struct genlmsghdr *header = mnl_nlmsg_get_payload(message);
    const struct nlattr *mac = attribute_of(message, NL80211_ATTR_MAC);
    const struct device *device =
        device_find(watch->node, netlink_u32(attribute_of(message, NL80211_ATTR_IFINDEX), 0));

    if (device && mac && mnl_attr_get_payload_len(mac) == MAC_BYTES &&
        header->cmd == NL80211_CMD_DEL_STATION)
        liveness_report_station_gone(device->iface, mnl_attr_get_payload(mac));
}

/* An event that is lost does no harm: probes then find the break. */
static void read_events(struct ev_loop *ev, ev_io *watcher, int events)
{
    struct radio_watch *watch = container_of(watcher, struct radio_watch, watcher);

    for (int i = 0;
         i < EVENTS_PER_TURN && netlink_read(watch->events, take_event, watch) == NETLINK_MORE; i++)
        continue;
    timer_within(&watch->recheck, RECHECK_DELAY_US);
}

static bool open_sockets(struct radio_watch *watch)
{
    struct netlink_buffer buffer;
    struct nlmsghdr *message = begin_request(&buffer, GENL_ID_CTRL, CTRL_CMD_GETFAMILY);
    struct error unused; /* the next link event tries again */

    watch->requests = netlink_open(NETLINK_GENERIC, NULL, &unused);
    watch->events = netlink_open(NETLINK_GENERIC, NULL, &unused);
    /* Dump all families, since asking for nl80211 by name would load its module on any host. */
    message->nlmsg_flags |= NLM_F_DUMP;
    if (watch->requests && watch->events)
        netlink_request(watch->requests, message, message->nlmsg_len, take_family, watch);
    if (!watch->family) {
        radio_watch_close(watch);
        return false;
    }
    timer_init(&watch->recheck, &watch->loop->timers, recheck);
    loop_watch(watch->loop, &watch->watcher, mnl_socket_get_fd(watch->events), read_events);
    return true;
}

static void take_frequency(const struct nlmsghdr *message, void *mhz)
{
    *(uint32_t *)mhz = netlink_u32(attribute_of(message, NL80211_ATTR_WIPHY_FREQ), 0);
}

/* Returns 0 or an errno. */
static int query_interface(struct radio_watch *watch, uint32_t ifindex, uint32_t *mhz)
{
    struct netlink_buffer buffer;

    if (!watch->family && !open_sockets(watch))
        return ENODEV;

    struct nlmsghdr *message = begin_request(&buffer, watch->family, NL80211_CMD_GET_INTERFACE);
    mnl_attr_put_u32(message, NL80211_ATTR_IFINDEX, ifindex);
    return netlink_request(watch->requests, message, message->nlmsg_len, take_frequency, mhz);
}

bool radio_watch_is_radio(struct radio_watch *watch, uint32_t ifindex)
{
    uint32_t mhz;
    const int error = query_interface(watch, ifindex, &mhz);

    if (error != ENOENT)
        return error == 0;
    /* ENOENT means that the module has been reloaded, and nl80211 has a new family number. */
    radio_watch_close(watch);
    return query_interface(watch, ifindex, &mhz) == 0;
}

static void take_station(const struct nlmsghdr *message, void *context)
{
    const struct nlattr *info = attribute_of(message, NL80211_ATTR_STA_INFO);
    const struct nlattr *signal = netlink_find_within(info, NL80211_STA_INFO_SIGNAL),
                        *failures = netlink_find_within(info, NL80211_STA_INFO_TX_FAILED),
                        *inactive = netlink_find_within(info, NL80211_STA_INFO_INACTIVE_TIME),
                        *frames = netlink_find_within(info, NL80211_STA_INFO_TX_PACKETS),
                        *peer_link = netlink_find_within(info, NL80211_STA_INFO_PLINK_STATE),
                        *rate = netlink_find_within(info, NL80211_STA_INFO_TX_BITRATE);

    *(struct station *)context = (struct station){
        .signal_dbm = signal ? (int8_t)mnl_attr_get_u8(signal) : 0,
        .counts_failures = failures,
        .failures = netlink_u32(failures, 0),
        .times_activity = inactive,
        .inactive_ms = netlink_u32(inactive, 0),
        .throughput_kbits =
            netlink_u32(netlink_find_within(info, NL80211_STA_INFO_EXPECTED_THROUGHPUT), 0),
        .bit_rate_kbits =
            100 * netlink_u32(netlink_find_within(rate, NL80211_RATE_INFO_BITRATE32), 0),
        .lacks_peer_link = peer_link && mnl_attr_get_u8(peer_link) != NL80211_PLINK_ESTAB,
        .counts_frames = frames,
        .frames = netlink_u32(frames, 0),
        .retries = netlink_u32(netlink_find_within(info, NL80211_STA_INFO_TX_RETRIES), 0),
    };
}

/* With no `mac` it reads them all, and keeps the last. Returns 0 or an errno. */
static int query_station(struct radio_watch *watch, uint32_t ifindex, const uint8_t *mac,
                         struct station *station)
{
    struct netlink_buffer buffer;

    if (!watch->family) /* no device is a radio */
        return ENODEV;

    struct nlmsghdr *message = begin_request(&buffer, watch->family, NL80211_CMD_GET_STATION);
    mnl_attr_put_u32(message, NL80211_ATTR_IFINDEX, ifindex);
    if (mac)
        mnl_attr_put(message, NL80211_ATTR_MAC, MAC_BYTES, mac);
    else
        message->nlmsg_flags |= NLM_F_DUMP;
    return netlink_request(watch->requests, message, message->nlmsg_len, take_station, station);
}

struct station radio_watch_station(struct radio_watch *watch, uint32_t ifindex, const uint8_t *mac)
{
    struct station station = { 0 };

    query_station(watch, ifindex, mac, &station);
    return station;
}

void radio_watch_describe(struct radio_watch *watch, struct device_info *info)
{
    /* This address is reserved for documentation (RFC 7042), so no neighbour has it. */
    static const uint8_t nobody[MAC_BYTES] = { 0x00, 0x00, 0x5e, 0x00, 0x53, 0x01 };
    uint32_t mhz = 0;

    query_interface(watch, info->index, &mhz);
    info->channel = channel_of_frequency(mhz);
    /* In ad hoc mode, the Raspberry Pi's brcmfmac answers for any address. */
    info->has_one_station = query_station(watch, info->index, nobody, &(struct station){ 0 }) == 0;
}

void radio_watch_close(struct radio_watch *watch)
{
    if (watch->family) {
        timer_stop(&watch->recheck);
        ev_io_stop(watch->loop->ev, &watch->watcher);
    }
    netlink_close(watch->requests);
    netlink_close(watch->events);
    *watch = (struct radio_watch){ watch->loop, watch->node };
}
