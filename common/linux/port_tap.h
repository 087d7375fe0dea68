/* A packet socket on one device that sorts packets by where UDP would have its destination port. */
#pragma once

#include "common/base/util.h"

struct port_tap {
    uint8_t packet_type; /* such as PACKET_OUTGOING; no other passes */
    uint16_t port;
    uint32_t bytes_if_port, bytes_if_not; /* how much of a packet to keep; 0 drops it */
};

/* Returns the socket, or -1. */
int port_tap_open(uint32_t ifindex, const struct port_tap *tap);
