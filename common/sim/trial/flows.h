/* The programs that send and receive a plan's flows, and what became of each packet. */
#pragma once

#include "common/base/ipv4.h"
#include "common/sim/plan/plan.h"

struct trial;

struct fate {
    uint64_t arrived_us, answered_us; /* 0 for never */
    uint8_t hops;
};

struct flow {
    struct trial *trial;
    const struct plan_flow *planned;
    struct timer timer;
    uint32_t sent;
    struct fate *fates;
};

void flows_begin(struct trial *trial);
void flows_end(struct trial *trial);
void flow_receive(struct trial *trial, struct sim_node *node, const struct ipv4_packet *packet);
bool flow_owns_frame(const struct frame *frame);

static inline uint64_t flow_due_us(const struct plan_flow *flow, uint32_t serial)
{
    return flow->start_us + serial * flow->interval_us;
}
