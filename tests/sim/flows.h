/* Traffic for random networks: flows that come and go, and a test of whether packets arrive. */
#pragma once

#include "tests/sim/churn.h"

#define FLOW_COUNT 6

struct flow {
    struct timer timer;
    struct sim_node *from;
    struct addr to;
    uint64_t gap_us;
};

/* Replaces whatever the flow was. It must be zeroed at first. */
void flow_start(struct flow *flow, struct sim_node *from, const struct addr *to, uint64_t gap_us);
void flow_stop(struct flow *flow);

/*
 * Events in the network and changes of flow, at random. `extra` is a destination that is no node,
 * and most flows are of its family.
 */
void churn_with_traffic(struct churn *churn, const struct addr *extra);
/* Sends a packet every 250 ms until any node has received one. */
bool gets_through(struct sim_node *from, const struct addr *to, uint64_t limit_us);
