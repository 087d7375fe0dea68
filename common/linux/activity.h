/*
 * Whether data crosses a device that has no neighbour discovery. Its counters tell, but polling
 * them would keep an idle host awake. So a packet socket rings for the first packet that leaves,
 * and without CAP_NET_RAW a slow timer does.
 */
#pragma once

#include "common/linux/loop.h"
#include "common/linux/netlink.h"
#include "common/node/node.h"

struct activity {
    struct loop *loop; /* NULL while closed */
    struct iface *iface;
    struct mnl_socket *netlink; /* borrowed */
    ev_io bell;
    struct timer slow_bell;
    uint64_t received, data_sent;
    bool was_behind;
};

void activity_open(struct activity *activity, struct loop *loop, struct mnl_socket *netlink,
                   struct iface *iface, uint16_t control_port);
void activity_close(struct activity *activity);
struct link_activity activity_read(struct activity *activity);
