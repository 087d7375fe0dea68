/*
 * What the kernels' routes would deliver on an idle network, beside the best that any routes could.
 * It is worked out from the links' losses and retries, and no packet is sent.
 */
#pragma once

#include "common/sim/sim.h"

/* The sums are of each pair's chance of delivery. */
struct reach {
    uint64_t pairs; /* ordered, and connected by links that work both ways */
    uint64_t routed_pairs;
    double installed_sum, best_sum;
};

/* From every node, to every node's IPv4 address or, in a vast mesh, to an even sample of them. */
struct reach reach_measure(const struct sim *sim);
