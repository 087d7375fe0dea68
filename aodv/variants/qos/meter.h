/*
 * Measures the delay of a hop and the spare bandwidth of a link. A RREQ that needs the delay is
 * deferred until it is known, and then handled again from the start.
 */
#pragma once

#include "aodv/variant.h"

#define BANDWIDTH_UNKNOWN UINT32_MAX

/* Measured by round trips through the data queue, so clocks need not agree. */
uint32_t aodv_hop_delay_us(const struct aodv_neighbour *neighbour);
/* When that was read; 0 if never. */
uint64_t aodv_hop_measured_us(const struct aodv_neighbour *neighbour);
bool aodv_hop_awaits_answer(const struct aodv_neighbour *neighbour);
/* Starts a new measurement. */
void aodv_hop_measure(struct aodv_neighbour *neighbour);

/* The probe for a deferred RREQ is put off by a random time of up to this. */
static inline uint64_t aodv_probe_jitter_us(const struct aodv *aodv)
{
    return MILLISECONDS(aodv->settings.node_traversal_time_ms);
}

/* In kbit/s: `link-rate` less the load, or BANDWIDTH_UNKNOWN. */
uint32_t aodv_spare_bandwidth(const struct iface *iface);
