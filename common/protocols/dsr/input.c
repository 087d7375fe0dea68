#include "common/protocols/dsr/input.h"

#include "common/protocols/dsr/cache.h"
#include "common/protocols/dsr/discovery.h"
#include "common/protocols/dsr/forward.h"
#include "common/protocols/dsr/fragment.h"
#include "common/protocols/dsr/maintenance.h"
#include "common/protocols/dsr/output.h"
#include "common/protocols/dsr/request.h"

/* A request that has waited longer for a blacklisted neighbour's link is no longer wanted. */
#define HOLD_US SECONDS(1)

/*
 * The packet has come as far as the node at `reached`. Links that a reply has yet to cross may work
 * one way only, and so may those of a request, so neither kind is cached (3.3.1).
 */
static void learn_source_route(struct dsr *dsr, const struct dsr_packet *packet, size_t reached)
{
    const struct dsr_source_route *route = &packet->route;
    const struct addr source = dsr_addr_of(packet->source);
    struct dsr_path path = route->path;

    if (packet->has_reply) {
        path.count = (uint8_t)(reached + 1);
        path.last_is_external = false;
    }
    /* A packet from the DSR network may have left it and come back. That way is no link. */
    dsr_cache_learn(dsr, &path,
                    route->salvage ||
                        (path.first_is_external && !engine_is_outside_cloud(&dsr->engine, &source)),
                    reached);
}

static void handle_reply(struct dsr *dsr, const struct dsr_packet *packet, struct cursor data,
                         uint32_t reached)
{
    struct dsr_path path;

    dsr_read_reply(data, packet->destination, &path);
    dsr_cache_learn(dsr, &path, path_find(&path, reached), 0);
    if (dsr_owns(dsr, packet->destination))
        dsr_discovery_answered(dsr, path_last(&path));
}

/* A node that is leaving reports each link to itself. `from` is NULL for an overheard packet. */
static void handle_error(struct dsr *dsr, const struct dsr_packet *packet, struct cursor data,
                         struct dsr_neighbour *from)
{
    const struct dsr_error error = dsr_read_error(data);

    if (error.type != NODE_UNREACHABLE)
        return;
    dsr_cache_break_link(dsr, error.source, error.subject);
    if (packet->has_request || !dsr_owns(dsr, error.destination))
        return;
    dsr_remember_error(dsr, &error);
    if (from && packet->destination == DSR_BROADCAST && error.subject == packet->source)
        dsr_link_fails(from, "it has said goodbye");
}

static void handle_options(struct dsr *dsr, const struct dsr_packet *packet, uint32_t reached,
                           struct dsr_neighbour *from)
{
    struct cursor options = packet->options;
    struct dsr_option option;

    while (dsr_next_option(&options, &option)) {
        if (option.type == DSR_ROUTE_REPLY && packet->destination != DSR_BROADCAST) {
            handle_reply(dsr, packet, option.data, reached);
        } else if (option.type == DSR_ROUTE_ERROR) {
            handle_error(dsr, packet, option.data, from);
        } else if (option.type == DSR_ACK && from) {
            const struct dsr_ack ack = dsr_read_ack(option.data);
            if (ack.source == dsr_number_of(&from->shared->key.addr) && ack.destination == reached)
                dsr_handle_ack(from, ack.id);
        }
    }
}

static void hand_to_kernel(struct dsr *dsr, const struct dsr_packet *packet)
{
    uint8_t bytes[DSR_MAX_PACKET_BYTES];
    struct writer out = writer_over(bytes, sizeof bytes);
    struct ip_packet plain;

    if (!packet_has_data(packet))
        return;
    if (dsr_unwrap(packet, &out, &plain))
        engine_hand_to_kernel(&dsr->engine, &plain);
    else
        dsr->counters.dropped[DROP_TOO_BIG]++;
}

/* The kernel gets a packet whose TTL has run out, since it then sends the ICMP error. */
static void relay(struct dsr *dsr, const struct iface *iface, struct dsr_packet *packet)
{
    struct dsr_source_route *route = &packet->route;

    dsr_skip_own_addresses(dsr, route);

    const size_t hops_left = route->path.count - 1u - route->at;
    const bool leaves_here = hops_left == 1 && route->path.last_is_external;
    if (hops_left == 0) {
        hand_to_kernel(dsr, packet);
    } else if (iface->forwarding_is_off[FAMILY_IPV4] ||
               (leaves_here && !dsr_is_exit_for(dsr, packet->destination))) {
        dsr->counters.dropped[DROP_NO_ROUTE]++;
        dsr_report_unreachable(dsr, packet);
    } else if (leaves_here || packet->ttl <= 1) {
        dsr->counters.dropped[DROP_TTL] += packet->ttl <= 1;
        hand_to_kernel(dsr, packet);
    } else {
        packet->ttl--;
        dsr_forward(dsr, packet);
    }
}

static void handle_request(struct dsr *dsr, struct iface *iface, struct dsr_packet *packet)
{
    if (!dsr_handle_request(dsr, iface, packet))
        return;
    packet->destination = packet->request.target;
    hand_to_kernel(dsr, packet);
}

static void release_held_request(struct dsr *dsr, struct dsr_neighbour *from)
{
    struct queued_packet *held = packet_queue_pop(&from->held_request);
    struct dsr_packet packet;

    if (held && dsr_now_us(dsr) - held->queued_us < HOLD_US &&
        dsr_decode(cursor_over(held->bytes, held->size), &packet))
        handle_request(dsr, from->shared->iface, &packet);
    dvmesh_free(held);
}

/* A blacklisted neighbour's request waits until the link has been shown to work both ways. */
static void receive_broadcast(struct dsr *dsr, const struct datagram *datagram,
                              struct dsr_packet *packet)
{
    const uint32_t sender =
        packet->has_request ? path_last(&packet->request.record) : packet->source;
    struct dsr_neighbour *from =
        dsr_owns(dsr, sender) ? NULL : dsr_neighbour_heard(datagram, sender);

    if (!from)
        return;
    handle_options(dsr, packet, 0, from);
    if (!packet->has_request)
        return;
    if (!from->blacklisted_us) {
        handle_request(dsr, datagram->iface, packet);
        return;
    }
    packet_queue_clear(&from->held_request);
    if (!packet_queue_add(&from->held_request, datagram->bytes, datagram->size, dsr_now_us(dsr)))
        engine_lacked_memory(&dsr->engine, "a request");
    dsr_test_link(from);
}

static void receive_unicast(struct dsr *dsr, const struct datagram *datagram,
                            struct dsr_packet *packet)
{
    const struct dsr_source_route *route = &packet->route;
    const uint32_t own = route->path.nodes[route->at], sender = route->path.nodes[route->at - 1];

    if (!dsr_owns(dsr, own) || dsr_owns(dsr, sender)) {
        dsr->counters.dropped[DROP_NOT_FOR_US]++;
        return;
    }

    struct dsr_neighbour *from = dsr_neighbour_heard(datagram, sender);
    if (!from)
        return;
    if (packet->has_ack_request && !packet->has_ack)
        dsr_acknowledge(from, own, packet->ack_request_id);
    if (packet->unsupported)
        dsr_report_unsupported(dsr, packet);
    if (packet->must_drop) {
        dsr->counters.dropped[DROP_UNKNOWN_OPTION]++;
        return;
    }
    if (packet_has_data(packet))
        liveness_saw_data(from->shared, DATA_ARRIVING);
    /* A reply comes back over the link that its request took. */
    if (packet->has_reply)
        dsr_link_works(from);
    if (packet_has_data(packet) || packet->has_reply || packet->has_ack)
        learn_source_route(dsr, packet, route->at);
    handle_options(dsr, packet, own, from);
    if (!from->blacklisted_us)
        release_held_request(dsr, from);
    else if (packet_has_data(packet))
        dsr_test_link(from);
    relay(dsr, datagram->iface, packet);
}

void dsr_datagram_received(struct engine *engine, const struct datagram *datagram)
{
    struct dsr *dsr = dsr_of(engine);
    struct dsr_packet packet;

    if (!dsr_decode(cursor_over(datagram->bytes, datagram->size), &packet)) {
        dsr->counters.dropped[DROP_MALFORMED]++;
        return;
    }
    dsr_count(dsr->counters.received, &packet);
    if (packet.destination != DSR_BROADCAST)
        receive_unicast(dsr, datagram, &packet);
    else if (!packet.must_drop)
        receive_broadcast(dsr, datagram, &packet);
    else
        dsr->counters.dropped[DROP_UNKNOWN_OPTION]++;
}

void dsr_datagram_overheard(struct engine *engine, const struct datagram *datagram)
{
    struct dsr *dsr = dsr_of(engine);
    struct dsr_packet packet;

    if (!dsr_decode(cursor_over(datagram->bytes, datagram->size), &packet) || packet.must_drop ||
        packet.destination == DSR_BROADCAST)
        return;

    const size_t sender_index = packet.route.at - 1u;
    if (packet_has_data(&packet) || packet.has_reply)
        learn_source_route(dsr, &packet, sender_index);
    handle_options(dsr, &packet, packet.route.path.nodes[sender_index], NULL);
    if (!dsr_owns(dsr, packet.route.path.nodes[sender_index]))
        dsr_offer_shorter_route(dsr, datagram, &packet);
}
