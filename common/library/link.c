/* The one interface: it follows the host's addresses, and passes datagrams to the engine. */
#include "common/library/router.h"

void link_init(struct dvmesh *mesh)
{
    struct iface *iface = mesh->iface;
    struct device *device = &mesh->device;
    struct node *node = &mesh->node;

    device->info.index = iface->index = LINK_INDEX;
    device->info.up = device->info.wireless = iface->carrier = iface->wireless = true;
    memcpy(device->info.mac, mesh->stack.mac, MAC_BYTES);
    memcpy(iface->mac, mesh->stack.mac, MAC_BYTES);
    device->iface = iface;
    list_init(&device->addresses);
    list_init(&node->devices);
    list_append(&node->devices, &device->link);
    hash_init(&node->devices_by_index, struct device, index_link, info.index, 0);
    hash_insert(&node->devices_by_index, device);

    memcpy(iface->name, LINK_NAME, sizeof LINK_NAME);
    iface->engine = mesh->engine;
    iface->settings = mesh->iface_settings;
    iface->device = device;
    iface->mtu_bytes = mesh->stack.mtu_bytes;
    iface->frame_bytes = mesh->config.frame_bytes;
    iface->liveness = &mesh->liveness;
    list_init(&iface->neighbours);
    liveness_init_iface(iface);
}

void link_close(struct dvmesh *mesh)
{
    struct iface *iface = mesh->iface;

    if (!iface->up)
        return;
    iface->up = false;
    list_for_each_safe(neighbour, &iface->neighbours, struct neighbour, link)
        neighbour_drop(neighbour, NULL);
    mesh->engine->ops->iface_down(mesh->engine, iface);
}

static void review(struct dvmesh *mesh)
{
    struct engine *engine = mesh->engine;
    struct iface *iface = mesh->iface;
    const char *obstacle = engine->ops->iface_obstacle(engine, iface);

    if (obstacle) {
        log_info(engine->log, "waiting: %s", obstacle);
        link_close(mesh);
    } else if (!iface->up) {
        log_info(engine->log, "up, running %s", engine->ops->name);
        iface->up = true;
        memset(iface->state, 0, engine->ops->iface_size);
        engine->ops->iface_up(engine, iface);
    } else if (engine->ops->iface_changed) {
        engine->ops->iface_changed(engine, iface);
    }
    cloud_review_soon(&mesh->node.cloud);
}

static void add_address(struct dvmesh *mesh, struct device_address *address,
                        const struct dvmesh_prefix *given)
{
    struct iface *iface = mesh->iface;
    const struct addr addr = addr_from_host(&given->address);
    struct addr *role = addr.family == FAMILY_IPV4  ? &iface->ipv4
                        : addr_is_link_local(&addr) ? &iface->link_local
                                                    : &iface->ipv6;

    address->addr = addr;
    address->subnet = prefix_of(&addr, MIN(given->length, family_bits(addr.family)));
    list_append(&mesh->device.addresses, &address->link);
    if (!addr_is_set(role))
        *role = addr;
    routes_set_own(mesh, &addr, true);
}

static bool has_addresses(const struct dvmesh *mesh, const struct dvmesh_prefix *given,
                          size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (memcmp(&mesh->addresses[i].addr, &given[i].address, sizeof(struct addr)) != 0 ||
            mesh->addresses[i].subnet.length != given[i].length)
            return false;
    }
    return count == mesh->address_count;
}

void dvmesh_set_addresses(struct dvmesh *mesh, const struct dvmesh_prefix *addresses, size_t count)
{
    struct iface *iface = mesh->iface;

    count = MIN(count, DVMESH_MAX_ADDRESSES);
    if (has_addresses(mesh, addresses, count))
        return;
    read_clock(mesh);
    for (size_t i = 0; i < mesh->address_count; i++)
        routes_set_own(mesh, &mesh->addresses[i].addr, false);
    list_init(&mesh->device.addresses);
    iface->ipv4 = iface->link_local = iface->ipv6 = (struct addr){ 0 };
    mesh->address_count = count;
    for (size_t i = 0; i < count; i++)
        add_address(mesh, &mesh->addresses[i], &addresses[i]);
    review(mesh);
}

void dvmesh_receive(struct dvmesh *mesh, const struct dvmesh_datagram *arriving)
{
    const struct datagram datagram = {
        mesh->iface,
        addr_from_host(&arriving->source),
        addr_from_host(&arriving->destination),
        arriving->source_port,
        arriving->hop_limit,
        .bytes = arriving->bytes,
        .size = arriving->size,
    };

    if (!mesh->iface->up || datagram.source.family != mesh->transport.group.family)
        return;
    read_clock(mesh);
    mesh->arriving = arriving;
    mesh->engine->ops->datagram_received(mesh->engine, &datagram);
    mesh->arriving = NULL;

    struct neighbour *sender = neighbour_find(mesh->iface, &datagram.source);
    if (sender && arriving->mac)
        neighbour_set_mac(sender, arriving->mac);
}
