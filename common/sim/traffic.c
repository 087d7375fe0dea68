#include <stdlib.h>

#include "common/base/cursor.h"
#include "common/sim/sim.h"

#define PAYLOAD_BYTES 8

/* A hash key, so it has no padding. */
struct use_key {
    uint32_t arrived_on;
    struct addr source, destination;
    uint8_t from[MAC_BYTES];
};

struct use {
    struct list link;
    struct hash_link key_link;
    struct use_key key;
    struct route_use record;
};

struct trapped {
    struct list link;
    bool from_cloud;
    size_t size;
    uint8_t bytes[];
};

static bool is_in_cloud(const struct sim_port *port)
{
    return port && port->iface && port->iface->engine->ops->on_demand;
}

static void note_use(const struct sim_port *port, const struct ip_packet *packet,
                     const struct sim_port *from)
{
    struct sim_traffic *traffic = &port->node->traffic;
    struct use_key key = { from ? port->device.index : 0, packet->source, packet->destination };

    if (!is_in_cloud(port) || !traffic->use_memory_us)
        return;
    if (from)
        memcpy(key.from, from->device.mac, MAC_BYTES);

    struct use *use = hash_find(&traffic->uses_by_key, &key);
    if (!use) {
        use = sim_alloc(sizeof *use);
        use->key = key;
        use->record = (struct route_use){ key.source, key.destination, 0, key.arrived_on };
        memcpy(use->record.from, key.from, MAC_BYTES);
        list_append(&traffic->uses, &use->link);
        hash_insert(&traffic->uses_by_key, use);
    }
    use->record.at_us = port->node->sim->timers.now_us;
}

static void read_use(struct host *host, use_visitor *visit, void *context)
{
    struct sim_traffic *traffic = &sim_node_of(host)->traffic;

    list_for_each_safe(use, &traffic->uses, struct use, link) {
        if (use->record.at_us + traffic->use_memory_us > host->timers->now_us) {
            visit(context, &use->record);
        } else {
            list_remove(&use->link);
            hash_remove(&traffic->uses_by_key, use);
            free(use);
        }
    }
}

static void report_data(const struct sim_port *port, enum data_direction direction,
                        const struct sim_port *other_end)
{
    if (port->iface)
        data_watch_report(port->iface, direction,
                          data_watch_has_macs(port->iface) ? other_end->device.mac : NULL);
}

static void receive(struct sim_node *node, const struct ip_packet *packet)
{
    struct sim_traffic *traffic = &node->traffic;
    struct cursor payload =
        cursor_over(packet->bytes + packet->header_size, packet->size - packet->header_size);

    if (packet->protocol == icmp_protocol(packet->destination.family)) {
        traffic->unreachables++;
        return;
    }

    if (node->sim->observer)
        node->sim->observer->packet_delivered(node->sim->observer, node, packet);

    get_span(&payload, 2 * sizeof(uint16_t)); /* ports */

    uint32_t serial = get_u32(&payload);
    traffic->received++;
    traffic->out_of_order += serial < traffic->last_serial;
    traffic->last_serial = serial;
}

static void deliver(struct sim_node *node, const struct ip_packet *packet)
{
    struct ip_packet whole;

    if (!packet->is_fragment)
        receive(node, packet);
    else if (reassembly_add(&node->traffic.reassembly, packet, &whole))
        receive(node, &whole);
}

static void read_trap(struct timer *timer)
{
    struct sim_node *node = container_of(timer, struct sim_node, traffic.trap_reader);
    struct trapped *first = list_first(&node->traffic.trapped, struct trapped, link);
    struct ip_packet packet;

    list_remove(&first->link);
    if (!list_is_empty(&node->traffic.trapped))
        timer_in(timer, 0);
    if (ip_parse(first->bytes, first->size, &packet))
        send_buffer_trapped(&node->node->cloud.send_buffer, &packet, first->from_cloud);
    free(first);
}

/* The packet is handed over by a timer, since a host must not call back into its node. */
void sim_trap(struct sim_node *node, const struct ip_packet *packet, bool from_cloud)
{
    struct trapped *trapped = sim_alloc(sizeof *trapped + packet->size);

    trapped->from_cloud = from_cloud;
    trapped->size = packet->size;
    memcpy(trapped->bytes, packet->bytes, packet->size);
    list_append(&node->traffic.trapped, &trapped->link);
    timer_within(&node->traffic.trap_reader, 0);
}

static void forward(struct sim_link *link, const struct route_target *by,
                    const struct ip_packet *packet)
{
    note_use(link->from, packet, NULL);
    report_data(link->from, DATA_LEAVING, link->to);
    neighbour_cache_use(link, by->gateway.family);
    sim_send_frame(frame_create(FRAME_DATA, link->from, link, packet->bytes, packet->size));
}

/*
 * Hashes addresses, protocol and ports. It differs by node, or a flow would take the same branch at
 * every fork.
 */
static uint32_t flow_hash(const struct sim_node *node, const struct ip_packet *packet)
{
    struct cursor payload =
        cursor_over(packet->bytes + packet->header_size, packet->size - packet->header_size);
    const uint32_t ports = packet->protocol == IP_PROTOCOL_UDP ? get_u32(&payload) : 0;
    const uint16_t addresses = checksum_add(
        checksum_add(packet->protocol, packet->source.bytes, sizeof packet->source.bytes),
        packet->destination.bytes, sizeof packet->destination.bytes);

    return (uint32_t)mix_bits((uint64_t)ports << 32 | (uint64_t)addresses << 16 | node->number);
}

static void outlive_ttl(struct sim_node *node, const struct ip_packet *packet)
{
    struct sim_observer *observer = node->sim->observer;

    node->traffic.outlived_ttl++;
    if (observer && observer->packet_fate)
        observer->packet_fate(observer, node, packet->bytes, packet->size, LOSS_TTL);
}

/* `packet->ttl` is the TTL on arrival. */
static void route(struct sim_node *node, const struct ip_packet *packet, struct sim_ingress ingress)
{
    ingress.source = packet->source;
    ingress.flow_hash = flow_hash(node, packet);

    struct sim_step step = sim_forward_from(node, ingress, &packet->destination);
    if (step.fate == SIM_DELIVERED)
        deliver(node, packet);
    else if (ingress.port && packet->ttl <= 1)
        outlive_ttl(node, packet);
    else if (step.fate == SIM_TRAPPED && node->node)
        sim_trap(node, packet, is_in_cloud(ingress.port) && node->traffic.use_memory_us);
    else if (step.fate == SIM_FORWARDED)
        forward(step.link, &step.route->target, packet);
}

void sim_data_arrived(const struct sim_link *over, struct frame *frame)
{
    struct ip_packet packet;

    if (!ip_parse(frame->bytes, frame->size, &packet))
        return;
    note_use(over->to, &packet, over->from);
    report_data(over->to, DATA_ARRIVING, over->from);
    ip_set_ttl(frame->bytes, packet.ttl - 1);
    route(over->to->node, &packet, (struct sim_ingress){ over->to });
}

void sim_send_packet(struct sim_node *node, const uint8_t *bytes, size_t size)
{
    struct ip_packet packet;

    if (ip_parse(bytes, size, &packet))
        route(node, &packet, (struct sim_ingress){ 0 });
}

void sim_send_data(struct sim_node *node, const struct addr *source, const struct addr *destination)
{
    const struct addr *own = sim_address(node, destination->family);
    const size_t header_bytes = ip_header_bytes(destination->family);
    uint8_t bytes[IPV6_HEADER_BYTES + PAYLOAD_BYTES] = { 0 };
    struct writer payload = writer_over(bytes + header_bytes, PAYLOAD_BYTES);

    ip_put_header(bytes, header_bytes + PAYLOAD_BYTES, IP_PROTOCOL_UDP, source ? source : own,
                  destination);
    put_u16(&payload, node->traffic.source_port);
    put_u16(&payload, 0);
    put_u32(&payload, ++node->traffic.sent);
    sim_send_packet(node, bytes, header_bytes + PAYLOAD_BYTES);
}

static uint32_t open_trap(struct host *host, const struct trap *trap, struct error *error)
{
    sim_node_of(host)->traffic.use_memory_us = trap->use_memory_us;
    return SIM_TRAP_INDEX;
}

static void close_trap(struct host *host)
{
    sim_traffic_wipe(sim_node_of(host));
}

static bool trap_is_busy(struct host *host)
{
    return !list_is_empty(&sim_node_of(host)->traffic.trapped);
}

static bool send_buffered(struct host *host, const struct ip_packet *packet,
                          const struct route_target *by)
{
    struct sim_node *node = sim_node_of(host);

    if (!by) {
        route(node, packet, (struct sim_ingress){ .mark = node->config->node.cloud->mark });
        return true;
    }
    list_for_each(port, &node->ports, struct sim_port, link) {
        struct sim_link *link =
            port->device.index == by->ifindex ? sim_link_to(port, &by->gateway) : NULL;
        if (link)
            forward(link, by, packet);
    }
    return true;
}

static void send_error(struct host *host, const struct ip_packet *packet)
{
    route(sim_node_of(host), packet, (struct sim_ingress){ 0 });
}

/* The kernel's rules decide whether the packet comes back to the daemon. */
static void forward_from_trap(struct sim_node *node, const struct ip_packet *packet)
{
    if (packet->ttl <= 1) {
        outlive_ttl(node, packet);
        return;
    }

    uint8_t *bytes = memcpy(sim_alloc(packet->size), packet->bytes, packet->size);
    struct ip_packet copy = *packet;
    ip_set_ttl(bytes, --copy.ttl);
    copy.bytes = bytes;
    if (engine_forwards_data(node->node->cloud.engine))
        send_buffered(&node->host, &copy, NULL);
    else
        sim_trap(node, &copy, false);
    free(bytes);
}

static void take_from_trap(struct host *host, const struct ip_packet *packet)
{
    struct sim_node *node = sim_node_of(host);

    if (packet->protocol == IPV4_PROTOCOL_IGMP)
        sim_answer_query(node);
    else if (!addr_is_multicast(&packet->destination) &&
             !devices_have_address(node->node, &packet->destination))
        forward_from_trap(node, packet);
    else if (!addr_is_multicast(&packet->destination) || sim_is_member(node, &packet->destination))
        deliver(node, packet);
}

void sim_traffic_init(struct sim_node *node)
{
    list_init(&node->traffic.uses);
    hash_init(&node->traffic.uses_by_key, struct use, key_link, key, 0);
    list_init(&node->traffic.trapped);
    reassembly_init(&node->traffic.reassembly, node->host.timers);
    timer_init(&node->traffic.trap_reader, node->host.timers, read_trap);
    node->traffic.probes_neighbours = true;
    node->host.open_trap = open_trap;
    node->host.close_trap = close_trap;
    node->host.trap_is_busy = trap_is_busy;
    node->host.send_buffered = send_buffered;
    node->host.send_error = send_error;
    node->host.deliver = take_from_trap;
    node->host.read_use = read_use;
}

void sim_traffic_wipe(struct sim_node *node)
{
    hash_clear(&node->traffic.uses_by_key, free);
    list_init(&node->traffic.uses);
    list_for_each_safe(trapped, &node->traffic.trapped, struct trapped, link)
        free(trapped);
    list_init(&node->traffic.trapped);
    timer_stop(&node->traffic.trap_reader);
    reassembly_clear(&node->traffic.reassembly);
}
