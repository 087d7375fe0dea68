/* Where a node goes in a trial: straight from each waypoint to the next. */
#pragma once

#include <stdio.h>

#include "common/sim/plan/plan.h"

/* Times must rise. The last waypoint is dropped if it is on the way to the new one. */
void track_add(struct plan_node *node, struct waypoint waypoint);
/* `next` starts at 0 and saves a search, so time must not go backwards. */
struct waypoint track_locate(const struct plan_node *node, uint64_t at_us, uint32_t *next);
/* As movement for ns-2, whose clock starts when the warm-up ends. */
void tracks_write(const struct plan *plan, FILE *file);
