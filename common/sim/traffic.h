/* Data packets in the simulator, and the parts of a kernel that an on-demand engine relies on. */
#pragma once

#include "common/base/hash.h"
#include "common/base/list.h"
#include "common/node/host.h"
#include "common/sim/frame.h"
#include "common/sim/reassembly.h"

struct sim_node;

#define SIM_TRAP_INDEX 1000000

struct sim_traffic {
    struct list uses;
    struct hash uses_by_key;
    uint64_t use_memory_us;
    struct list trapped;
    struct timer trap_reader;
    struct reassembly reassembly;
    bool probes_neighbours; /* unless a test says otherwise */

    uint32_t sent, received, out_of_order, unreachables, outlived_ttl;
    uint16_t source_port; /* of what sim_send_data() sends */
    uint32_t last_serial; /* of the packet received last */
};

void sim_traffic_init(struct sim_node *node);
/* Clears the state that ends with the daemon. */
void sim_traffic_wipe(struct sim_node *node);

/* A whole packet, from one of the node's programs. */
void sim_send_packet(struct sim_node *node, const uint8_t *bytes, size_t size);
/* Sends a small numbered packet. If `source` is NULL, it is the node's own address. */
void sim_send_data(struct sim_node *node, const struct addr *source,
                   const struct addr *destination);
void sim_data_arrived(const struct sim_link *over, struct frame *frame);
void sim_trap(struct sim_node *node, const struct ip_packet *packet, bool from_cloud);
