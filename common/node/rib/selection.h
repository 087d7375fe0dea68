/* From the engines' offers to what the kernel should hold for a prefix. */
#pragma once

#include "common/engine/engine.h"

/*
 * The worst metric, so that an unreachable route never hides another program's route to the same
 * prefix.
 */
#define UNREACHABLE_KERNEL_METRIC UINT32_MAX

/* Each returns false if the kernel should have nothing. */
bool select_target(const struct node *node, const struct dest *dest, enum layer layer,
                   struct route_target *target);
/* The same, leaving out the copies of source_copy.h. */
bool offered_target(const struct node *node, const struct dest *dest, enum layer layer,
                    struct route_target *target);
/* The route that keeps the prefix's packets off shorter prefixes, once its own route has gone. */
bool unreachable_target(const struct node *node, const struct dest *dest, enum layer layer,
                        uint32_t table, struct route_target *target);
/*
 * Where our own packets to the address go. The kernel is asked, since it also has routes and rules
 * that we do not know of. `engine` is set only if that engine forwards the packets itself.
 */
bool look_up_route(const struct node *node, const struct addr *addr, struct route_target *found);
