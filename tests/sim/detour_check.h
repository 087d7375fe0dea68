/* The invariant of detours: each one ends at a node that is strictly fresher than its repairer. */
#pragma once

#include "tests/sim/story.h"

/* From now on, what the node's daemon passes on out of a tunnel is checked against its table. */
void detour_watch(struct sim_node *node);
/* Since the last call. */
uint64_t detour_breaches(void);
uint64_t detour_packets_checked(void);
