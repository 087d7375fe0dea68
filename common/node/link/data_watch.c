#include "common/node/link/data_watch.h"

#include "common/node/node.h"

static void tell_host(struct iface *iface)
{
    struct host *host = iface->engine->node->host;

    if (host->watch_data && iface->up)
        host->watch_data(host, iface);
}

static void set_awaited(struct neighbour *neighbour, enum data_direction direction, bool is_awaited)
{
    if (neighbour->data_watch->awaits[direction] == is_awaited)
        return;
    neighbour->data_watch->awaits[direction] = is_awaited;
    tell_host(neighbour->iface);
}

void data_watch_await(struct neighbour *neighbour, enum data_direction direction)
{
    set_awaited(neighbour, direction, true);
}

void data_watch_cancel(struct neighbour *neighbour, enum data_direction direction)
{
    set_awaited(neighbour, direction, false);
}

bool data_watch_has_macs(const struct iface *iface)
{
    return iface->device && !iface->device->info.lacks_discovery &&
           mac_is_set(iface->device->info.mac);
}

void neighbour_set_mac(struct neighbour *neighbour, const uint8_t *mac)
{
    if (memcmp(neighbour->mac, mac, MAC_BYTES) == 0)
        return;
    memcpy(neighbour->mac, mac, MAC_BYTES);
    tell_host(neighbour->iface);
}

static void seek_once(struct neighbour *neighbour, const struct addr *addr, bool *has_sought)
{
    struct host *host = neighbour->iface->engine->node->host;
    uint8_t mac[MAC_BYTES];

    if (*has_sought || !addr_is_set(addr) || mac_is_set(neighbour->mac))
        return;
    *has_sought = true;
    if (data_watch_has_macs(neighbour->iface) && host->find_mac(host, neighbour->iface, addr, mac))
        neighbour_set_mac(neighbour, mac);
}

void data_watch_seek_mac(struct neighbour *neighbour)
{
    seek_once(neighbour, &neighbour->key.addr, &neighbour->data_watch->has_sought_mac);
    seek_once(neighbour, &neighbour->ipv4_next_hop, &neighbour->data_watch->has_sought_ipv4_mac);
}

void data_watch_report(struct iface *iface, enum data_direction direction, const uint8_t *mac)
{
    /*
     * Without a MAC address, a packet that leaves counts as use of every neighbour. One that
     * arrives counts as a sign of life only if there is just one.
     */
    const bool is_certain = mac || direction == DATA_LEAVING || iface->neighbour_count == 1;

    list_for_each(neighbour, &iface->neighbours, struct neighbour, link) {
        if (!neighbour->data_watch->awaits[direction] ||
            (mac && memcmp(neighbour->mac, mac, MAC_BYTES) != 0))
            continue;
        neighbour->data_watch->awaits[direction] = false;
        if (is_certain)
            liveness_saw_data(neighbour, direction);
    }
}

void data_watch_report_closed_port(struct iface *iface, const uint8_t *mac)
{
    list_for_each(neighbour, &iface->neighbours, struct neighbour, link) {
        if (mac ? memcmp(neighbour->mac, mac, MAC_BYTES) == 0 : iface->neighbour_count == 1)
            liveness_saw_closed_port(neighbour);
    }
    data_watch_report(iface, DATA_ARRIVING, mac);
}
