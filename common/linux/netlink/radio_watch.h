/* Asks nl80211 which devices are Wi-Fi radios, and what they know of their channels and neighbours.
 */
#pragma once

#include "common/linux/io/loop.h"
#include "common/linux/netlink/netlink.h"
#include "common/node/node.h"

struct radio_watch {
    struct loop *loop;
    struct node *node;
    /* NULL until the kernel is found to have nl80211. */
    struct mnl_socket *requests, *events;
    /* nl80211's generic netlink family, or 0 until it is known. */
    uint16_t family;
    ev_io watcher;
    struct timer recheck;
};

bool radio_watch_is_radio(struct radio_watch *watch, uint32_t ifindex);
/* Sets the radio's `channel` and `has_one_station`. */
void radio_watch_describe(struct radio_watch *watch, struct device_info *info);
/* With no `mac`, any station of the device: for a client, that is its access point. */
struct station radio_watch_station(struct radio_watch *watch, uint32_t ifindex, const uint8_t *mac);
void radio_watch_close(struct radio_watch *watch);

/* Returns the IEEE 802.11 channel number, or 0. */
uint8_t channel_of_frequency(uint32_t mhz);
