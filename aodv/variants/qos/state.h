/* What QoS-AODV's discovery and its monitor share. */
#pragma once

#include "aodv/variant.h"
#include "aodv/variants/qos/extension.h"

#define MAX_SOURCES 4

struct qos {
    struct variant variant;
    struct timer watch;
    uint64_t refusals, losses;
};

struct qos_route {
    struct qos_extension qos_extension; /* of the discovery that made the route */
    struct addr sources[MAX_SOURCES];
    uint32_t allowance_us; /* for our hop; 0 until that has been measured */
    uint8_t source_count, breaches;
    uint64_t checked_us, judged_us;
};

static inline struct qos *qos_of(struct variant *variant)
{
    return container_of(variant, struct qos, variant);
}

/* The bound of the longest prefix that contains the address, or 0. */
static inline uint32_t bound_for(const struct bounds *bounds, const struct addr *addr)
{
    const struct bound *best = NULL;

    for (const struct bound *bound = bounds->items; bound < bounds->items + bounds->count;
         bound++) {
        if (prefix_contains(&bound->prefix, addr) &&
            (!best || bound->prefix.length >= best->prefix.length))
            best = bound;
    }
    return best ? best->value : 0;
}

static inline struct qos_extension bounds_for(const struct aodv *aodv,
                                              const struct addr *destination)
{
    return (struct qos_extension){
        .max_delay_us = 1000 * bound_for(&aodv->settings.max_delay_ms, destination),
        .min_kbits = bound_for(&aodv->settings.min_bandwidth_kbits, destination)
    };
}

static inline bool is_bounded(const struct qos_extension *qos_extension)
{
    return qos_extension->max_delay_us || qos_extension->min_kbits;
}
