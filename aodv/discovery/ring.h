/* The expanding ring search (RFC 3561 6.4), which discoveries of routes and of trees share. */
#pragma once

#include "aodv/state.h"

/* The RFC allows 40 ms for a hop, and a quiet channel needs little more than the jitter. */
#define QUICK_SPEED_UP 6

/* The TTL to use for `ttl`: past TTL_THRESHOLD, the search covers the whole network. */
static inline uint8_t ring_ttl(const struct aodv_settings *settings, unsigned ttl)
{
    return (uint8_t)(ttl > settings->ttl_threshold ? settings->net_diameter
                                                   : MIN(ttl, settings->net_diameter));
}

static inline uint8_t ring_next_ttl(const struct aodv_settings *settings, unsigned ttl)
{
    return ring_ttl(settings, ttl + settings->ttl_increment);
}

/* RING_TRAVERSAL_TIME */
static inline uint64_t ring_traversal_time_ms(const struct aodv_settings *settings, unsigned ttl)
{
    return option_or(settings->ring_traversal_time_ms,
                     2 * settings->node_traversal_time_ms * (ttl + settings->timeout_buffer));
}

/* Whether `aodv-quick-discovery` applies just now. */
bool aodv_discovery_is_quick(const struct aodv *aodv);
/* How long to wait for a reply, if a wider ring follows. */
uint64_t aodv_ring_wait_ms(const struct aodv *aodv, unsigned ttl);
