/* The cloud of a node that is no border: its prefixes, and where an address is. */
#include "common/library/router.h"
#include "common/node/on_demand/border.h"

static void review(struct timer *timer)
{
    struct cloud *cloud = container_of(timer, struct cloud, review);
    const struct dvmesh *mesh = mesh_of(cloud->node);
    const struct on_demand_ops *ops = cloud->engine->ops->on_demand;

    cloud->prefixes = cloud->settings->prefixes;
    cloud->sources.count = 0;
    list_for_each(address, &mesh->device.addresses, struct device_address, link) {
        const struct prefix host = prefix_of_host(&address->addr);
        if (address->addr.family != FAMILY_IPV4)
            continue;
        prefix_list_add(&cloud->sources, &host);
        if (!cloud->settings->prefixes.count && device_address_has_subnet(address))
            prefix_list_add(&cloud->prefixes, &address->subnet);
    }
    cloud->active = mesh->iface->up;
    if (ops->places_changed)
        ops->places_changed(cloud->engine);
}

void cloud_init(struct cloud *cloud, struct node *node)
{
    struct engine *engine = mesh_of(node)->engine;

    cloud->node = node;
    cloud->settings = node->settings->cloud;
    cloud->engine = engine->ops->on_demand ? engine : NULL;
    timer_init(&cloud->review, node->host->timers, review);
    send_buffer_init(&cloud->send_buffer, cloud);
}

void cloud_clear(struct cloud *cloud)
{
    send_buffer_clear(&cloud->send_buffer);
}

void cloud_review_soon(struct cloud *cloud)
{
    if (cloud->engine)
        timer_within(&cloud->review, 0);
}

bool cloud_uses_gateway(const struct cloud *cloud, enum family family)
{
    return cloud->settings->gateway == GATEWAY_USE;
}

enum address_place border_place_of(const struct cloud *cloud, const struct addr *addr)
{
    if (addr_is_martian(addr) || addr->family != FAMILY_IPV4)
        return PLACE_PRIVATE;
    return devices_have_address(cloud->node, addr) ? PLACE_OWN : PLACE_CLOUD;
}
