#include "common/protocols/dsr/request.h"

#include "common/protocols/dsr/cache.h"
#include "common/protocols/dsr/forward.h"
#include "common/protocols/dsr/maintenance.h"
#include "common/protocols/dsr/output.h"

void dsr_flood(struct dsr *dsr, struct dsr_packet *packet)
{
    struct dsr_path *record = &packet->request.record;
    const uint8_t count = record->count;

    packet->has_ack_request = false;
    list_for_each(iface, &dsr->ifaces, struct dsr_iface, link) {
        record->count = count;
        if (iface_works(iface->shared) && path_extend_to(record, iface_number(iface->shared)))
            dsr_send(iface->shared, DSR_BROADCAST, packet);
    }
}

static void send_delayed_reply(struct dsr *dsr, struct dsr_packet *packet)
{
    packet->route.at = 0;
    dsr_forward(dsr, packet);
}

/* The reply returns by the route's own hops, which tests them in the other direction. */
static void reply(struct dsr *dsr, const struct dsr_path *route, size_t own_index)
{
    uint8_t bytes[DSR_OPTION_MAX_BYTES];
    struct writer options = writer_over(bytes, sizeof bytes);

    dsr_put_reply(&options, route);

    struct dsr_packet packet = dsr_message_back(route, own_index, 0, cursor_written(&options));
    packet.route.at = 1;
    dsr_delay(dsr, &packet, send_delayed_reply);
}

/* `route` ends with the address of the interface that the request came on. */
static void reply_as_target(struct dsr *dsr, struct dsr_path route, uint32_t target,
                            bool is_external)
{
    const size_t own_index = route.count - 1u;

    route.last_is_external = is_external;
    if (path_extend_to(&route, target))
        reply(dsr, &route, own_index);
}

static bool reply_from_cache(struct dsr *dsr, struct dsr_path route, uint32_t target)
{
    const size_t own_index = route.count - 1u;
    struct dsr_path cached;

    if (!settings_of(dsr)->sends_cached_replies || !dsr_cache_find(dsr, target, &cached) ||
        cached.last_is_external || !path_extend_to(&route, cached.nodes[0]))
        return false;
    for (size_t i = 1; i < cached.count; i++) {
        if (path_find(&route, cached.nodes[i]) < route.count ||
            !path_append(&route, cached.nodes[i]))
            return false;
    }
    dsr->counters.cached_replies++;
    reply(dsr, &route, own_index);
    return true;
}

static bool has_passed_us(const struct dsr *dsr, const struct dsr_path *record)
{
    for (size_t i = 0; i < record->count; i++) {
        if (dsr_owns(dsr, record->nodes[i]))
            return true;
    }
    return false;
}

/* The target answers every copy, so that the initiator learns several routes. */
bool dsr_handle_request(struct dsr *dsr, struct iface *iface, struct dsr_packet *packet)
{
    struct dsr_request *request = &packet->request;

    if (has_passed_us(dsr, &request->record) || !path_append(&request->record, iface_number(iface)))
        return false;

    const bool is_first =
        dsr_is_first(dsr, &dsr->requests_seen, packet->source, request->target, request->id);
    if (dsr_owns(dsr, request->target)) {
        reply_as_target(dsr, request->record, request->target, false);
        return is_first;
    }
    if (iface->forwarding_is_off[FAMILY_IPV4])
        return false;
    if (dsr_is_exit_for(dsr, request->target)) {
        reply_as_target(dsr, request->record, request->target, true);
    } else if (is_first &&
               (packet_has_data(packet) ||
                !reply_from_cache(dsr, request->record, request->target)) &&
               packet->ttl > 1) {
        packet->ttl--;
        dsr_delay(dsr, packet, dsr_flood);
    }
    return false;
}

void dsr_offer_shorter_route(struct dsr *dsr, const struct datagram *datagram,
                             const struct dsr_packet *packet)
{
    const struct dsr_source_route *route = &packet->route;
    const size_t own_index = path_find(&route->path, iface_number(datagram->iface));
    const uint32_t sender = route->path.nodes[route->at - 1];
    struct dsr_path shorter = { .last_is_external = route->path.last_is_external };

    if (!packet_has_data(packet) || own_index <= route->at || own_index == route->path.count ||
        route->path.count > DSR_MAX_NODES ||
        !dsr_is_first(dsr, &dsr->gratuitous_replies_sent, route->path.nodes[route_author(route)],
                      sender, 0))
        return;

    const struct dsr_neighbour *neighbour = dsr_neighbour_heard(datagram, sender);
    if (!neighbour || neighbour->blacklisted_us)
        return;
    for (size_t i = route_author(route); i < route->path.count; i++) {
        if (i < route->at || i >= own_index)
            path_append(&shorter, route->path.nodes[i]);
    }
    dsr->counters.gratuitous_replies++;
    reply(dsr, &shorter, route->at - route_author(route));
}
