#include "aodv/discovery/ring.h"

#include "aodv/variant.h"

/* On a busy channel replies are slow, and a variant that weighs requests may hold them back. */
bool aodv_discovery_is_quick(const struct aodv *aodv)
{
    list_for_each(iface, &aodv->ifaces, struct aodv_iface, link) {
        if (airtime_was_busy(iface->shared))
            return false;
    }
    for_each_variant_with(variant, aodv, weigh)
        return false;
    return aodv->settings.quick_discovery;
}

uint64_t aodv_ring_wait_ms(const struct aodv *aodv, unsigned ttl)
{
    const uint64_t wait_ms = ring_traversal_time_ms(&aodv->settings, ttl);

    if (aodv->settings.ring_traversal_time_ms != OPTION_UNSET || !aodv_discovery_is_quick(aodv))
        return wait_ms;
    return 1 + wait_ms / QUICK_SPEED_UP;
}
