#include "common/node/queue.h"

#include "common/node/node.h"

/*
 * A packet is also unsent while the kernel tries in vain to resolve some other neighbour. The qdisc
 * tells the two apart, except on a radio, whose queue is in its driver.
 */
bool queue_holds_ours(const struct iface *iface)
{
    return engine_has_unsent(iface->engine, iface) &&
           (iface->device->info.wireless || iface_read_load(iface).queued);
}

bool queue_is_filling(const struct iface *iface)
{
    const struct link_load load = iface_read_load(iface);

    return load.capacity && load.queued > load.capacity / 2;
}
