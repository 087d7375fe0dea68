/* The programs that join and leave a plan's groups. */
#pragma once

#include "common/sim/plan/plan.h"

struct trial;

struct member {
    struct sim_node *node;
    const struct addr *group;
    struct timer join, leave;
};

void members_begin(struct trial *trial);
void members_end(struct trial *trial);
/* The first group that the daemon of one of its sources or members does not carry, or NULL. All
 * must be running. */
const struct plan_group *members_stranded(const struct trial *trial);
