#include "common/node/on_demand/show.h"

#include <stdio.h>

#include "common/node/on_demand/border.h"

static void describe_carried_groups(const struct cloud *cloud, struct record_sink *sink)
{
    const struct prefix_list *groups = cloud_groups(cloud);
    char text[COUNT_OF(groups->items) * sizeof " 255.255.255.255/32"];
    size_t used = 0;

    for (size_t i = 0; i < groups->count; i++)
        used += (size_t)snprintf(text + used, sizeof text - used, "%s%s", i ? " " : "",
                                 prefix_text(&groups->items[i]).text);
    if (used)
        record_text(sink, "cloud.groups", text);
}

/* Others search only for addresses in the cloud's prefixes, so we need one there in each family. */
static void describe_stray_address(const struct cloud *cloud, struct record_sink *sink)
{
    bool has_one_inside[FAMILY_COUNT] = { false };
    const struct prefix *sources = cloud->sources.items, *end = sources + cloud->sources.count;

    for (const struct prefix *own = sources; own < end; own++)
        has_one_inside[own->addr.family] |= prefix_list_contains(&cloud->prefixes, &own->addr);
    for (const struct prefix *own = sources; own < end; own++) {
        if (!has_one_inside[own->addr.family] &&
            prefix_list_has_family(&cloud->prefixes, own->addr.family)) {
            record_addr(sink, "cloud.address_outside", &own->addr);
            return;
        }
    }
}

void cloud_describe(const struct cloud *cloud, struct record_sink *sink)
{
    const struct send_buffer *send_buffer = &cloud->send_buffer;

    record_text(sink, "cloud.protocol", cloud->engine->ops->name);
    record_number(sink, "cloud.prefixes", cloud->prefixes.count);
    describe_stray_address(cloud, sink);
    describe_carried_groups(cloud, sink);
    record_text(sink, "cloud.tun", cloud->settings->trap_name);
    record_number(sink, "cloud.mark", cloud->settings->mark);
    record_flag(sink, "cloud.border", cloud->is_border);
    record_flag(sink, "cloud.active", cloud->active);
    record_flag(sink, "cloud.relays", cloud->relays);
    record_number(sink, "cloud.waiting_bytes", send_buffer->totals.bytes);
    record_number(sink, "cloud.packets.trapped", send_buffer->trapped);
    record_number(sink, "cloud.packets.waiting", send_buffer->totals.packets);
    record_number(sink, "cloud.packets.sent_on", send_buffer->sent_on);
    record_number(sink, "cloud.packets.dropped", send_buffer->dropped);
    record_number(sink, "cloud.discoveries.count", send_buffer->discoveries);
    record_number(sink, "cloud.discoveries.total_ms", send_buffer->discovery_us / MILLISECONDS(1));
    record_number(sink, "cloud.packets.unreachables", send_buffer->unreachables);
    record_number(sink, "over_limit.waiting_packets", send_buffer->over_packet_limit);
    record_number(sink, "over_limit.waiting_bytes", send_buffer->over_byte_limit);
}

void cloud_explain(const struct cloud *cloud, const struct addr *addr, struct record_sink *sink)
{
    const struct prefix *inside = prefix_list_match(&cloud->prefixes, addr);
    const enum address_place place = border_place_of(cloud, addr);
    const char *engine = cloud->engine->ops->name;

    if (place == PLACE_EXIT)
        explain(sink,
                "This node is an exit for it: it answers the cloud's searches, since it has a "
                "route to %s.",
                prefix_text(&border_exit_route(cloud, addr).dest->prefix).text);
    else if (place == PLACE_SUBNET)
        explain(sink,
                "It is in an '%s-subnet' of this node, which answers the cloud's searches for it.",
                engine);
    else if (place == PLACE_PRIVATE)
        explain(sink,
                "It is on one of this node's other networks, which the cloud is not offered.");
    else if (!cloud->active)
        explain(sink, "The %s cloud is out of service here, so no search is made%s.", engine,
                inside && cloud->is_border ? ", and only another border can help" : "");
    else if (inside)
        explain(sink, "It is in the cloud %s, which is reached by %s alone.",
                prefix_text(inside).text, engine);
    else if (cloud_in_mesh(cloud, addr))
        explain(sink,
                "It is in the mesh but outside this cloud, so without another route %s searches "
                "for a border.",
                engine);
    else if (cloud_uses_gateway(cloud, addr->family))
        explain(sink, "It is outside the mesh, so without another route %s searches for a gateway.",
                engine);
    else
        explain(sink,
                "No packet starts a search for it: it is in no '%s-prefix' or "
                "'mesh-prefix', and '%s-gateway' is not 'use'.",
                engine, engine);
    cloud->engine->ops->on_demand->explain_discovery(cloud->engine, addr, sink);
    if (send_buffer_count(&cloud->send_buffer, addr))
        explain(sink, "Packets waiting for it: %zu.", send_buffer_count(&cloud->send_buffer, addr));
}
