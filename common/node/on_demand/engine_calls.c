/* The functions of common/engine/packet.h. */
#include "common/node/on_demand/border.h"

void engine_set_service(struct engine *engine, enum cloud_service service)
{
    struct cloud *cloud = &engine->node->cloud;

    cloud->service = service;
    cloud_review_soon(cloud);
}

bool engine_is_border(const struct engine *engine)
{
    return !DVMESH_COMPACT && engine->node->cloud.is_border;
}

void engine_set_isolated(struct engine *engine, bool is_isolated)
{
    struct cloud *cloud = &engine->node->cloud;

    if (cloud->is_isolated == is_isolated)
        return;
    cloud->is_isolated = is_isolated;
    log_info(engine->log, "%s: %s", engine->ops->name,
             is_isolated
                 ? "no neighbour answers, so any other border of the cloud is to be preferred"
                 : "a neighbour answers again");
    cloud_review_soon(cloud);
}

bool engine_is_isolated(const struct engine *engine)
{
    return engine->node->cloud.is_isolated;
}

bool engine_yields_to_other_border(const struct engine *engine)
{
    return engine_is_border(engine) && engine->node->cloud.is_isolated &&
           engine->node->cloud.is_yielding;
}

void engine_discovery_ended(struct engine *engine, const struct addr *destination, bool found)
{
    send_buffer_finish(&engine->node->cloud.send_buffer, destination, found);
}

void engine_read_use(struct engine *engine, use_visitor *visit, void *context)
{
    if (!DVMESH_COMPACT && engine->node->cloud.engine)
        engine->node->host->read_use(engine->node->host, visit, context);
}

void engine_retry_buffered(struct engine *engine, const struct addr *destination)
{
    send_buffer_retry(&engine->node->cloud.send_buffer, destination);
}

void engine_route_again(struct engine *engine, const struct ip_packet *packet)
{
    send_buffer_trapped(&engine->node->cloud.send_buffer, packet, false);
}

void engine_hand_to_kernel(struct engine *engine, const struct ip_packet *packet)
{
    engine->node->host->deliver(engine->node->host, packet);
}

void engine_pass_firewall(struct engine *engine, const struct ip_packet *packet, uint64_t tag)
{
    firewall_pass_send(&engine->node->cloud.send_buffer.firewall_pass, engine->node, packet, tag);
}

void engine_forward_or_deliver(struct engine *engine, const struct ip_packet *packet)
{
    struct host *host = engine->node->host;

    if (addr_is_multicast(&packet->destination) ||
        engine_owns_address(engine, &packet->destination))
        host->deliver(host, packet);
    else
        host->send_buffered(host, packet, NULL);
}

bool iface_may_have_neighbour(const struct iface *iface, const struct addr *addr)
{
    struct host *host = iface->engine->node->host;
    uint8_t mac[MAC_BYTES];

    list_for_each(address, &iface->device->addresses, struct device_address, link) {
        if (prefix_contains(&address->subnet, addr))
            return true;
    }
    return !engine_is_outside_cloud(iface->engine, addr) || host->find_mac(host, iface, addr, mac);
}

bool engine_serves_family(const struct engine *engine, enum family family)
{
    return family == FAMILY_IPV4 || (!DVMESH_COMPACT && engine->node->cloud.has_ipv6);
}

bool engine_serves_group(const struct engine *engine, const struct addr *group)
{
    return cloud_carries_group(&engine->node->cloud, group);
}

bool engine_is_outside_cloud(const struct engine *engine, const struct addr *addr)
{
    return !prefix_list_contains(&engine->node->cloud.prefixes, addr);
}

enum address_place engine_place_of(const struct engine *engine, const struct addr *addr)
{
    return border_place_of(&engine->node->cloud, addr);
}

const struct prefix *engine_own_prefix(const struct engine *engine, size_t index)
{
    const struct prefix_list *sources = &engine->node->cloud.sources,
                             *subnets = &engine->node->settings->cloud->subnets;

    if (index < sources->count)
        return &sources->items[index];
    return index - sources->count < subnets->count ? &subnets->items[index - sources->count] : NULL;
}

const struct prefix *engine_subnet_of(const struct engine *engine, const struct addr *addr)
{
    return prefix_list_match(&engine->node->settings->cloud->subnets, addr);
}

bool engine_admits_subnet(const struct engine *engine, const struct prefix *prefix)
{
    const struct cloud *cloud = &engine->node->cloud;

    return !border_has_exits(cloud) || prefix_list_find(&cloud->prefixes, prefix);
}

struct addr engine_address_for(const struct engine *engine, const struct addr *source,
                               const struct addr *destination)
{
    const struct cloud *cloud = &engine->node->cloud;
    struct prefix host = prefix_of_host(destination);

    return prefix_list_contains(&cloud->sources, source) ? *source : cloud_source_for(cloud, &host);
}
