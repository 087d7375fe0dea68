/* What the host can measure of a link or of itself, for any engine. */
#include "common/node/node.h"

bool engine_is_congested(const struct engine *engine, const struct iface *iface)
{
    return engine->node->host->is_congested(engine->node->host, iface);
}

bool engine_has_unsent(const struct engine *engine, const struct iface *iface)
{
    return engine->node->host->has_unsent(engine->node->host, iface);
}

struct link_load iface_read_load(const struct iface *iface)
{
    struct host *host = iface->engine->node->host;

    return host->read_load(host, iface);
}

bool iface_queue_is_filling(const struct iface *iface)
{
    const struct link_load load = iface_read_load(iface);

    return load.capacity && load.queued > load.capacity / 2;
}

bool iface_can_overhear(const struct iface *iface)
{
    struct host *host = iface->engine->node->host;

    return host->can_overhear(host, iface);
}

struct station neighbour_read_station(const struct neighbour *neighbour)
{
    struct host *host = neighbour->iface->engine->node->host;

    if (!mac_is_set(neighbour->mac) || neighbour->iface->device->info.has_one_station)
        return (struct station){ 0 };
    return host->read_station(host, neighbour->iface, neighbour->mac);
}

int engine_read_uplink_signal(const struct engine *engine, const char *device)
{
    return engine->node->host->read_uplink_signal(engine->node->host, device);
}

int engine_read_battery(const struct engine *engine)
{
    return engine->node->host->read_battery(engine->node->host);
}
