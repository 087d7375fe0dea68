/*
 * Which neighbours data goes to, and comes from. The host reports one packet each time that it is
 * asked to, so neither an idle link nor a fast flow keeps us awake.
 */
#pragma once

#include "common/engine/link.h"

struct data_watch {
    bool awaits[DATA_DIRECTIONS];
    bool has_sought_mac, has_sought_ipv4_mac;
};

/* Asks for liveness_saw_data() on the next packet in that direction. */
void data_watch_await(struct neighbour *neighbour, enum data_direction direction);
void data_watch_cancel(struct neighbour *neighbour, enum data_direction direction);
/* Whether frames on the interface tell one neighbour from another. */
bool data_watch_has_macs(const struct iface *iface);
/*
 * Looks up the neighbour's MAC once for each address, since the kernel may have resolved it before
 * we knew the neighbour.
 */
void data_watch_seek_mac(struct neighbour *neighbour);

/* From the host. `mac` is the other end's, or NULL if it cannot tell. */
void data_watch_report(struct iface *iface, enum data_direction direction, const uint8_t *mac);
/* From the host: an ICMP error has said that the protocol's port is closed. */
void data_watch_report_closed_port(struct iface *iface, const uint8_t *mac);
