/* The QoS extension: what a source asks of a path, and what the path has offered so far. */
#pragma once

#include "aodv/wire/extension.h"

struct qos_extension {
    struct addr source;               /* unset if there are none */
    uint32_t max_delay_us, min_kbits; /* 0 for no bound */
    uint32_t delay_us, spare_kbits;
    uint8_t hops; /* that have added to those */
};

struct qos_extension aodv_qos_extension_in(struct cursor extensions, enum family family);
void aodv_qos_extension_put(struct extensions *extensions,
                            const struct qos_extension *qos_extension);

/* Each hop counts 5 ms beside its delay, for the airtime that it takes from other flows. */
static inline uint32_t aodv_qos_cost(uint64_t delay_us, unsigned hop_count)
{
    return (uint32_t)MIN(1 + delay_us + hop_count * MILLISECONDS(5), INT32_MAX);
}
