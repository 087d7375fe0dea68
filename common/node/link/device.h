/* The host's network devices and their addresses, whether or not we route on them. */
#pragma once

#include "common/engine/link.h"

struct node;

struct device_info {
    uint32_t index;
    char name[DEVICE_NAME_SIZE];
    uint32_t mtu_bytes;
    uint32_t frame_bytes;   /* see struct iface */
    uint32_t master;        /* the index of the bridge or bond that it is a port of, or 0 */
    uint8_t mac[MAC_BYTES]; /* zero if it has none */
    bool up, carrier, wireless;
    bool lacks_discovery; /* no ARP and no neighbour discovery, as on most tunnels */
    bool is_trap;         /* ours, or an earlier daemon's */
    uint8_t channel;      /* of a radio; 0 if unknown */
    uint32_t speed_kbits; /* of a wire; 0 if unknown */
    /* A radio whose driver gives the same reading whichever neighbour it is asked about. */
    bool has_one_station;
};

struct device_address {
    struct list link;
    struct addr addr;
    struct prefix subnet;
    bool stale;
};

struct device {
    struct list link;
    struct hash_link index_link;
    struct device_info info;
    struct list addresses;
    struct iface *iface; /* if the configuration names it */
    bool stale;
    bool has_allowed_ips; /* of ours: see rib/allowed_ips.h */
};

struct device *device_find(const struct node *node, uint32_t index);
bool device_has_unique_mac(const struct device *device);
bool devices_have_address(const struct node *node, const struct addr *addr);

/* Whether there are other hosts on its link, as there are not with a plain /32. */
static inline bool device_address_has_subnet(const struct device_address *address)
{
    return address->subnet.length > 0 && !prefix_is_martian(&address->subnet) &&
           !(prefix_is_host(&address->subnet) && addr_equal(&address->subnet.addr, &address->addr));
}
