#include "common/node/link/describe.h"

#include "common/node/node.h"

static const char *master_name(const struct iface *iface)
{
    const struct device *master = device_find(iface->engine->node, iface->device->info.master);

    return master ? master->info.name : "another device";
}

void describe_iface(const struct iface *iface, struct record_sink *sink)
{
    const struct transport transport = iface->engine->ops->transport(iface->engine->settings);

    record_text(sink, "name", iface->name);
    record_text(sink, "protocol", iface->engine->ops->name);
    record_flag(sink, "up", iface->up);
    record_text(sink, "reason", iface->up ? NULL : iface->obstacle);
    if (iface->drain)
        record_flag(sink, "drained", true);
    record_flag(sink, "carrier", iface->carrier);
    record_flag(sink, "wireless", iface->device && iface->device->info.wireless);
    if (iface->device && iface->device->info.master)
        record_text(sink, "port_of", master_name(iface));
    record_addr(sink, "ipv6", &iface->link_local);
    record_addr(sink, "ipv4", &iface->ipv4);
    record_number(sink, "mtu", iface->mtu_bytes);
    record_number(sink, "neighbours", iface->neighbour_count);
    record_number(sink, "packets_sent", iface->counters.packets_sent);
    record_number(sink, "bytes_sent", iface->counters.bytes_sent);
    record_number(sink, "send_errors", iface->counters.send_errors);
    record_number(sink, "packets_received", iface->counters.packets_received);
    record_number(sink, "bytes_received", iface->counters.bytes_received);
    if (transport.ip_protocol)
        record_number(sink, "ip_protocol", transport.ip_protocol);
    else
        record_number(sink, "port", transport.port);
    record_addr(sink, "group", &transport.group);
    if (iface->up)
        iface->engine->ops->describe_iface(iface->engine, iface, sink);
    sink->end(sink);
}

void describe_ifaces(const struct node *node, struct record_sink *sink)
{
    list_for_each(iface, &node->ifaces, struct iface, link)
        describe_iface(iface, sink);
}

void describe_neighbour(const struct neighbour *neighbour, struct record_sink *sink)
{
    const struct engine *engine = neighbour->iface->engine;

    record_addr(sink, "address", &neighbour->key.addr);
    record_name(sink, "node",
                name_of_addr(engine->node, neighbour->iface->index, &neighbour->key.addr));
    record_text(sink, "interface", neighbour->iface->name);
    record_text(sink, "protocol", engine->ops->name);
    record_number(sink, "handle", neighbour->serial);
    record_flag(sink, "usable", neighbour->usable);
    record_number(sink, "quality", neighbour_quality(neighbour));
    if (neighbour->multicast.span)
        record_number(sink, "quality_in", reception_percent(&neighbour->multicast));
    if (neighbour->etx_out)
        record_number(sink, "quality_out", etx_percent(neighbour->etx_out));
    record_number(sink, "heard_ms",
                  (engine_now_us(engine) - neighbour->heard_us) / MILLISECONDS(1));
    record_number(sink, "patience_ms", probe_timeout_us(neighbour) / MILLISECONDS(1));
    if (neighbour_has_rtt(neighbour))
        record_number(sink, "rtt_us", neighbour->rtt_us);
    if (neighbour->throughput_kbits)
        record_number(sink, "throughput_kbits", neighbour->throughput_kbits);
    engine->ops->describe_neighbour(engine, neighbour, sink);
    record_text(sink, "reason", engine->ops->neighbour_fault(neighbour));
    sink->end(sink);
}

void describe_neighbours(const struct node *node, struct record_sink *sink)
{
    list_for_each(iface, &node->ifaces, struct iface, link) {
        list_for_each(neighbour, &iface->neighbours, struct neighbour, link)
            describe_neighbour(neighbour, sink);
    }
}
