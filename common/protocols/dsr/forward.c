#include "common/protocols/dsr/forward.h"

#include "common/protocols/dsr/cache.h"
#include "common/protocols/dsr/fragment.h"
#include "common/protocols/dsr/maintenance.h"
#include "common/protocols/dsr/output.h"

#define SYN_MAX_BYTES 1500

static void transmit(struct dsr_neighbour *next_hop, struct dsr_packet *packet)
{
    packet->route.at++;
    if (dsr_is_bare_fragment(packet) || !dsr_transmit(next_hop, packet))
        dsr_transmit_fragments(next_hop, packet);
}

struct dsr_neighbour *dsr_choose_route(struct dsr *dsr, uint32_t destination,
                                       struct dsr_path *route)
{
    while (dsr_cache_find(dsr, destination, route)) {
        struct dsr_neighbour *next_hop = dsr_next_hop(dsr, route->nodes[0], route->nodes[1]);
        if (next_hop)
            return next_hop;
        dsr_cache_break_link(dsr, route->nodes[0], route->nodes[1]);
    }
    return NULL;
}

/* Returns the first hop. Our interface's address is listed unless it is the packet's source. */
static struct dsr_neighbour *add_route(struct dsr *dsr, struct dsr_packet *packet)
{
    struct dsr_path cached, *path = &packet->route.path;
    struct dsr_neighbour *next_hop = dsr_choose_route(dsr, packet->destination, &cached);

    if (!next_hop)
        return NULL;
    dsr_cache_use(dsr, &cached);
    packet->route.at = packet->route.salvage || packet->source != cached.nodes[0];
    path->nodes[0] = packet->source;
    memcpy(path->nodes + packet->route.at, cached.nodes, cached.count * sizeof *cached.nodes);
    path->count = (uint8_t)(packet->route.at + cached.count);
    path->last_is_external = cached.last_is_external;
    return next_hop;
}

bool dsr_originate(struct dsr *dsr, const struct ip_packet *plain)
{
    uint8_t syn[SYN_MAX_BYTES];
    struct writer clamped = writer_over(syn, sizeof syn);
    struct dsr_packet packet = {
        cursor_over(plain->bytes, plain->header_size),
        dsr_number_of(&plain->source),
        dsr_number_of(&plain->destination),
        plain->ttl,
        plain->protocol,
        .payload = cursor_over(plain->bytes + plain->header_size, plain->size - plain->header_size),
    };
    struct dsr_neighbour *next_hop = add_route(dsr, &packet);

    if (!next_hop)
        return false;
    packet.route.path.first_is_external = packet.route.at && !dsr_owns(dsr, packet.source);
    dsr_clamp_mss(&packet, next_hop->shared->iface, &clamped);
    transmit(next_hop, &packet);
    return true;
}

void dsr_skip_own_addresses(const struct dsr *dsr, struct dsr_source_route *route)
{
    while (route->at + 1 < route->path.count && dsr_owns(dsr, route->path.nodes[route->at + 1]))
        route->at++;
}

struct dsr_packet dsr_message_back(const struct dsr_path *path, size_t from, size_t to,
                                   struct cursor options)
{
    struct dsr_packet packet = dsr_message(path->nodes[from], path->nodes[to], options);

    for (size_t i = from + 1; i-- > to;)
        packet.route.path.nodes[packet.route.path.count++] = path->nodes[i];
    return packet;
}

/* Returns false if the next hop is unreachable. The link to it is then gone from the cache. */
static bool send_on(struct dsr *dsr, struct dsr_packet *packet)
{
    struct dsr_source_route *route = &packet->route;

    dsr_skip_own_addresses(dsr, route);
    if (route->at + 1 == route->path.count)
        return true;

    const uint32_t own = route->path.nodes[route->at], next = route->path.nodes[route->at + 1];
    struct dsr_neighbour *next_hop = dsr_next_hop(dsr, own, next);
    if (next_hop)
        transmit(next_hop, packet);
    else
        dsr_cache_break_link(dsr, own, next);
    return next_hop;
}

/* A Route Error returns by the way that the packet came, so it never needs a discovery. */
static void report(struct dsr *dsr, const struct dsr_packet *packet, uint8_t type, uint32_t subject)
{
    const struct dsr_source_route *route = &packet->route;
    const struct dsr_error error = { type, route->salvage, route->path.nodes[route->at],
                                     route->path.nodes[route_author(route)], subject };
    uint8_t bytes[DSR_ERROR_BYTES];
    struct writer options = writer_over(bytes, sizeof bytes);

    if (dsr_owns(dsr, error.destination) ||
        !dsr_is_first(dsr, &dsr->errors_sent, error.destination, error.source, subject))
        return;
    dsr_put_error(&options, &error);

    struct dsr_packet message =
        dsr_message_back(&route->path, route->at, route_author(route), cursor_written(&options));
    send_on(dsr, &message);
}

void dsr_report_unreachable(struct dsr *dsr, const struct dsr_packet *packet)
{
    report(dsr, packet, NODE_UNREACHABLE, packet->route.path.nodes[packet->route.at + 1]);
}

void dsr_report_unsupported(struct dsr *dsr, const struct dsr_packet *packet)
{
    report(dsr, packet, OPTION_NOT_SUPPORTED, packet->unsupported);
}

/* Data that entered here may wait for a discovery. Any other needs a route at hand (8.3.6). */
static void salvage(struct dsr *dsr, struct dsr_packet *packet)
{
    struct dsr_source_route *route = &packet->route;
    uint8_t bytes[DSR_MAX_PACKET_BYTES];
    struct writer out = writer_over(bytes, sizeof bytes);
    struct ip_packet plain;

    if (!route->salvage && dsr_owns(dsr, route->path.nodes[route_author(route)])) {
        if (dsr_unwrap(packet, &out, &plain))
            engine_route_again(&dsr->engine, &plain);
        return;
    }
    dsr_report_unreachable(dsr, packet);

    struct dsr_neighbour *next_hop =
        route->salvage++ < MAX_SALVAGE_COUNT ? add_route(dsr, packet) : NULL;
    if (!next_hop) {
        dsr->counters.dropped[DROP_NO_ROUTE]++;
        return;
    }
    dsr->counters.salvaged++;
    route->path.first_is_external = false;
    transmit(next_hop, packet);
}

void dsr_forward(struct dsr *dsr, struct dsr_packet *packet)
{
    if (!send_on(dsr, packet) && packet_has_data(packet))
        salvage(dsr, packet);
}

static void salvage_stranded(struct timer *timer)
{
    struct dsr *dsr = container_of(timer, struct dsr, salvage);
    struct dsr_packet packet;

    for (struct queued_packet *copy; (copy = packet_queue_pop(&dsr->stranded)); dvmesh_free(copy)) {
        if (!dsr_decode(cursor_over(copy->bytes, copy->size), &packet))
            continue;
        packet.route.at--;
        dsr_forward(dsr, &packet);
    }
}

void dsr_forwarding_init(struct dsr *dsr)
{
    packet_queue_init(&dsr->stranded, sizeof(struct queued_packet), NULL);
    timer_init(&dsr->salvage, dsr->engine.timers, salvage_stranded);
    dsr->last_fragment_id = (uint16_t)random_u64(dsr->engine.random);
}

void dsr_forwarding_clear(struct dsr *dsr)
{
    packet_queue_clear(&dsr->stranded);
    timer_stop(&dsr->salvage);
}
