/* Data packets in the simulator, and the parts of a kernel that an on-demand engine relies on. */
#pragma once

#include "common/base/list.h"
#include "common/node/host.h"

struct sim;
struct sim_link;
struct sim_node;

#define SIM_TRAP_INDEX 1000000

struct sim_traffic {
    struct list uses;
    uint64_t use_memory_us;
    bool is_tuned;          /* for fast failover */
    bool probes_neighbours; /* if so, and unless a test says otherwise */

    uint32_t sent, received, out_of_order, unreachables;
    uint32_t last_serial; /* of the packet received last */
};

void sim_traffic_init(struct sim_node *node);
/* What a kernel forgets when the power goes. */
void sim_traffic_wipe(struct sim_node *node);

void sim_link_init_probing(struct sim_link *link);
/* A unicast packet is sent on the link, so its sender's kernel wants the next hop confirmed. */
void sim_link_used(struct sim_link *link, const struct addr *next_hop);

/* One IPv4 packet, which may be lost. `source` is the node's own address if it is NULL. */
void sim_send_data(struct sim_node *node, const struct addr *source,
                   const struct addr *destination);
