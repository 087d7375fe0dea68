/* Counters of the daemons' status, summed over all nodes and all their lives. */
#pragma once

#include "common/sim/sim.h"

#define COUNTER_KINDS 4

struct counter_name {
    const char *in_status, *in_results;
};
extern const struct counter_name counter_names[COUNTER_KINDS];

struct counters {
    uint64_t sums[COUNTER_KINDS];
    uint64_t lost_neighbours;
};

/* Adds those of the node's daemon, if it runs. */
void counters_add(struct counters *counters, const struct sim_node *node);
