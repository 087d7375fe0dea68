/* The programs that send and receive a plan's flows, and what became of each packet. */
#pragma once

#include "common/base/ip.h"
#include "common/sim/plan/plan.h"

struct path;
struct trial;

struct fate {
    uint64_t arrived_us, answered_us; /* 0 for never */
    uint32_t copies;
    uint8_t hops; /* 0 for a multicast, whose TTL tells nothing */
    /* Of a unicast: the nodes that it and then its answer have reached, and what became of it last.
     */
    enum loss loss;
    const struct path *path;
    uint64_t last_seen_us;
};

struct flow {
    struct trial *trial;
    const struct plan_flow *planned;
    struct timer timer;
    uint32_t sent, receivers;
    struct fate *fates;      /* for each packet, one for each receiver */
    uint64_t bytes_received; /* of TCP */
};

void flows_begin(struct trial *trial);
void flows_end(struct trial *trial);
void flow_receive(struct trial *trial, struct sim_node *node, const struct ip_packet *packet);
/* Of the unicast that is within these bytes, whatever headers it has. NULL once it has arrived. */
struct fate *flow_find_fate(const struct trial *trial, const uint8_t *bytes, size_t size);

/* NULL unless it is a multicast. */
const struct plan_member *flow_member(const struct flow *flow, uint32_t receiver);
/* NULL if the packet was not for that receiver: it was its source, or no member when it was sent.
 */
struct fate *flow_fate(const struct flow *flow, uint32_t serial, uint32_t receiver);

static inline uint64_t flow_due_us(const struct plan_flow *flow, uint32_t serial)
{
    return flow->start_us + serial * flow->interval_us;
}
