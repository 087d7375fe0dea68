/* The multicast groups that a simulated node's programs have joined, and its kernel's IGMP. */
#pragma once

#include "common/base/ip.h"

#define SIM_MAX_GROUPS 256

struct sim_node;

struct sim_groups {
    struct addr *joined;
    size_t count;
};

/* Membership outlasts the daemon, and a power cut too, as if the program were started again. */
void sim_join_group(struct sim_node *node, const struct addr *group);
void sim_leave_group(struct sim_node *node, const struct addr *group);
bool sim_is_member(const struct sim_node *node, const struct addr *group);
void sim_answer_query(struct sim_node *node);
