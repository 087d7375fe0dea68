#include "common/node/describe.h"

void describe_node(const struct node *node, struct record_sink *sink)
{
    size_t ifaces = 0, ifaces_up = 0;

    list_for_each(iface, &node->ifaces, struct iface, link) {
        ifaces++;
        ifaces_up += iface->up;
    }
    record_number(sink, "uptime_s", (node_now_us(node) - node->started_us) / SECONDS(1));
    record_number(sink, "interfaces", ifaces);
    record_number(sink, "interfaces_up", ifaces_up);
    record_number(sink, "neighbours", node->neighbours.count);
    record_number(sink, "prefixes", node->dests.by_prefix.count);
    record_number(sink, "exported", node->exported.count);
    record_number(sink, "kernel.routes", node->fib.installed_count);
    record_number(sink, "kernel.refused", node->fib.refused.count);
    record_number(sink, "kernel.changes", node->fib.change_count);
    record_number(sink, "kernel.errors", node->fib.error_count);
    record_number(sink, "kernel.repairs", node->fib.repair_count);
    record_number(sink, "over_limit.neighbours", node->refused_neighbours);
    record_number(sink, "over_limit.prefixes", node->refused_prefixes);
    for (size_t i = 0; i < node->engine_count; i++)
        node->engines[i]->ops->describe(node->engines[i], sink);
}

void describe_ifaces(const struct node *node, struct record_sink *sink)
{
    list_for_each(iface, &node->ifaces, struct iface, link) {
        size_t neighbours = 0;
        list_for_each(neighbour, &iface->neighbours, struct neighbour, link)
            neighbours++;

        record_text(sink, "name", iface->name);
        record_text(sink, "protocol", iface->engine->ops->name);
        record_flag(sink, "up", iface->up);
        record_text(sink, "reason", iface->up ? NULL : iface->obstacle);
        record_flag(sink, "carrier", iface->carrier);
        record_addr(sink, "ipv6", &iface->link_local);
        record_addr(sink, "ipv4", &iface->ipv4);
        record_number(sink, "mtu", iface->mtu_bytes);
        record_number(sink, "neighbours", neighbours);
        record_number(sink, "packets_sent", iface->counters.packets_sent);
        record_number(sink, "bytes_sent", iface->counters.bytes_sent);
        record_number(sink, "send_errors", iface->counters.send_errors);
        record_number(sink, "packets_received", iface->counters.packets_received);
        record_number(sink, "bytes_received", iface->counters.bytes_received);
        if (iface->up)
            iface->engine->ops->describe_iface(iface->engine, iface, sink);
        sink->end(sink);
    }
}

void describe_neighbours(const struct node *node, struct record_sink *sink)
{
    list_for_each(iface, &node->ifaces, struct iface, link) {
        list_for_each(neighbour, &iface->neighbours, struct neighbour, link) {
            record_addr(sink, "address", &neighbour->key.addr);
            record_text(sink, "interface", iface->name);
            record_text(sink, "protocol", iface->engine->ops->name);
            record_flag(sink, "usable", neighbour->usable);
            record_number(sink, "heard_ms",
                          (node_now_us(node) - neighbour->heard_us) / MILLISECONDS(1));
            iface->engine->ops->describe_neighbour(iface->engine, neighbour, sink);
            sink->end(sink);
        }
    }
}

void describe_dest(const struct node *node, const struct dest *dest, struct record_sink *sink)
{
    export_describe(node, dest, sink);
    for (size_t i = 0; i < node->engine_count; i++)
        node->engines[i]->ops->describe_routes(node->engines[i], dest, sink);
}

static const char *state_of(const struct route_summary *route, const struct dest *dest,
                            bool installed)
{
    if (installed)
        return "installed";
    if (route->selected)
        return dest->error ? "refused" : "selected";
    return route->valid ? "standby" : route->invalid_because;
}

void describe_route(const struct engine *engine, const struct dest *dest,
                    const struct route_summary *route, struct record_sink *sink)
{
    bool installed = route->selected && dest_follows(engine, dest);

    record_text(sink, "prefix", prefix_text(&dest->prefix).text);
    record_text(sink, "protocol", engine->ops->name);
    record_addr(sink, "via", &route->via);
    record_text(sink, "interface", route->iface ? route->iface->name : NULL);
    record_number(sink, "metric", route->metric);
    record_flag(sink, "valid", route->valid);
    record_flag(sink, "selected", route->selected);
    record_flag(sink, "installed", installed);
    record_text(sink, "state", state_of(route, dest, installed));
    if (route->selected && dest->error)
        record_text(sink, "error", strerror(dest->error));
}
