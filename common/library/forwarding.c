/* Decides what the host does with each data packet, and tells the engine which routes are used. */
#include "common/library/router.h"

static void note_use(struct dvmesh *mesh, struct route_use *use, enum data_direction direction,
                     const uint8_t *mac)
{
    const struct on_demand_ops *ops = mesh->engine->ops->on_demand;

    use->at_us = mesh->timers.now_us;
    if (ops && ops->route_used && use->destination.family == FAMILY_IPV4)
        ops->route_used(mesh->engine, use);
    if (mac)
        data_watch_report(mesh->iface, direction, mac);
}

enum dvmesh_verdict forward(struct dvmesh *mesh, const struct addr *source,
                            const struct addr *destination, struct dvmesh_hop *hop)
{
    struct addr gateway;
    const enum dvmesh_verdict verdict = routes_find(mesh, destination, &gateway);

    if (verdict == DVMESH_FORWARD) {
        *hop = hop_to(mesh, &gateway);
        note_use(mesh, &(struct route_use){ *source, *destination }, DATA_LEAVING, hop->mac);
    }
    return verdict;
}

static bool is_for_cloud(const struct cloud *cloud, const struct addr *destination)
{
    if (!cloud->active || destination->family != FAMILY_IPV4)
        return false;
    return addr_is_martian(destination)
               ? cloud_carries_group(cloud, destination)
               : cloud_in_mesh(cloud, destination) || cloud_uses_gateway(cloud, FAMILY_IPV4);
}

bool dvmesh_reaches(const struct dvmesh *mesh, const struct dvmesh_address *address)
{
    const struct addr destination = addr_from_host(address);
    struct addr gateway;

    if (mesh->node.cloud.engine)
        return is_for_cloud(&mesh->node.cloud, &destination);
    return routes_find(mesh, &destination, &gateway) != DVMESH_NOT_OURS;
}

enum dvmesh_verdict dvmesh_route(struct dvmesh *mesh, const struct dvmesh_flow *flow,
                                 struct dvmesh_hop *hop)
{
    const struct cloud *cloud = &mesh->node.cloud;
    const struct addr source = addr_from_host(&flow->source),
                      destination = addr_from_host(&flow->destination);

    read_clock(mesh);
    if (!cloud->engine)
        return addr_is_martian(&destination) ? DVMESH_NOT_OURS
                                             : forward(mesh, &source, &destination, hop);
    /* Such an engine relays only what comes in its datagrams. */
    if (engine_forwards_data(cloud->engine))
        return !flow->is_relayed && is_for_cloud(cloud, &destination) ? DVMESH_TAKE
                                                                      : DVMESH_NOT_OURS;
    if (flow->is_relayed ? destination.family != FAMILY_IPV4 : !is_for_cloud(cloud, &destination))
        return DVMESH_NOT_OURS;
    if (flow->is_relayed && cloud->service != CLOUD_RELAYING)
        return DVMESH_TAKE;
    return forward(mesh, &source, &destination, hop) == DVMESH_FORWARD ? DVMESH_FORWARD
                                                                       : DVMESH_TAKE;
}

void dvmesh_take_packet(struct dvmesh *mesh, const uint8_t *bytes, size_t size, bool is_relayed)
{
    struct ip_packet packet;

    if (ip_parse(bytes, size, &packet))
        send_buffer_trapped(&mesh->node.cloud.send_buffer, &packet, is_relayed);
}

void dvmesh_note_arrival(struct dvmesh *mesh, const struct dvmesh_flow *flow, const uint8_t *mac)
{
    struct route_use use = { addr_from_host(&flow->source), addr_from_host(&flow->destination),
                             .arrived_on = LINK_INDEX };

    read_clock(mesh);
    memcpy(use.from, mac, MAC_BYTES);
    if (mesh->iface->up && !addr_is_martian(&use.source))
        note_use(mesh, &use, DATA_ARRIVING, mac);
}
