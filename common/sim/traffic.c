#include <stdlib.h>

#include "common/base/cursor.h"
#include "common/sim/sim.h"

#define PACKET_BYTES (IPV4_HEADER_BYTES + 8)
#define INITIAL_TTL 64
/* As the daemon tunes Linux: a request each 100 ms for 10 s, once a confirmation is 200 ms old. */
#define PROBE_TRIES 100
#define PROBE_GAP_US MILLISECONDS(100)
#define REACHABLE_US MILLISECONDS(200)

struct use {
    struct list link;
    struct route_use record;
};

struct data {
    struct flight flight;
    const struct sim_link *link; /* that it is crossing, or else */
    struct sim_node *trapped_at;
    bool from_cloud;
    uint8_t ttl;
    size_t size;
    uint8_t bytes[];
};

static void note_use(const struct sim_port *port, const struct ipv4_packet *packet,
                     const struct sim_port *from)
{
    struct sim_node *node = port->node;
    struct route_use record = { packet->source, packet->destination, node->sim->timers.now_us,
                                from ? port->device.index : 0 };

    if (!port->iface || !port->iface->engine->ops->on_demand)
        return;
    if (from)
        memcpy(record.from, from->device.mac, MAC_BYTES);
    list_for_each(use, &node->traffic.uses, struct use, link) {
        const struct route_use *known = &use->record;
        if (addr_equal(&known->source, &record.source) &&
            addr_equal(&known->destination, &record.destination) &&
            known->arrived_on == record.arrived_on &&
            memcmp(known->from, record.from, MAC_BYTES) == 0) {
            use->record = record;
            return;
        }
    }

    struct use *use = sim_alloc(sizeof *use);
    use->record = record;
    list_append(&node->traffic.uses, &use->link);
}

static void read_use(struct host *host, use_visitor *visit, void *context)
{
    struct sim_traffic *traffic = &sim_node_of(host)->traffic;

    list_for_each_safe(use, &traffic->uses, struct use, link) {
        if (use->record.at_us + traffic->use_memory_us > host->timers->now_us) {
            visit(context, &use->record);
        } else {
            list_remove(&use->link);
            free(use);
        }
    }
}

static bool survives(struct sim *sim, const struct sim_link *link)
{
    return link && link->to->node->has_power && sim_link_carries(link) &&
           !random_chance(&sim->random, link->loss);
}

static void probe_neighbour(struct timer *timer)
{
    struct sim_link *link = container_of(timer, struct sim_link, probe_timer);
    struct sim *sim = link->from->node->sim;
    if (link->probes_sent++ == 0) {
        liveness_report_kernel(link->from->iface, &link->probed, NULL, PROBE_BEGUN);
        timer_in(timer, 2 * link->delay_us);
        return;
    }

    bool confirmed =
        survives(sim, link) && survives(sim, sim_find_link(link->to->node, link->from->node));
    if (!confirmed && link->probes_sent <= PROBE_TRIES) {
        timer_in(timer, PROBE_GAP_US);
        return;
    }
    link->probes_sent = 0;
    link->reachable_until_us = confirmed ? sim->timers.now_us + REACHABLE_US : 0;
    liveness_report_kernel(link->from->iface, &link->probed, link->to->device.mac,
                           confirmed ? PROBE_ANSWERED : PROBE_FAILED);
}

void sim_link_init_probing(struct sim_link *link)
{
    timer_init(&link->probe_timer, &link->from->node->sim->timers, probe_neighbour);
}

void sim_link_used(struct sim_link *link, const struct addr *next_hop)
{
    struct sim_node *node = link->from->node;

    if (!node->traffic.is_tuned || !node->traffic.probes_neighbours ||
        link->from->device.lacks_discovery || timer_is_armed(&link->probe_timer) ||
        link->reachable_until_us > node->sim->timers.now_us)
        return;
    link->probed = *next_hop;
    timer_in(&link->probe_timer, 0);
}

static void note_departure(struct sim_port *port)
{
    port->activity.data_left = true;
    if (port->iface && port->device.lacks_discovery)
        liveness_report_traffic(port->iface);
}

static void deliver(struct sim_node *node, const struct ipv4_packet *packet)
{
    struct sim_traffic *traffic = &node->traffic;
    struct cursor payload =
        cursor_over(packet->bytes + packet->header_size, packet->size - packet->header_size);

    if (packet->protocol == IPV4_PROTOCOL_ICMP) {
        traffic->unreachables++;
        return;
    }

    uint32_t serial = get_u32(&payload);
    traffic->received++;
    traffic->out_of_order += serial < traffic->last_serial;
    traffic->last_serial = serial;
}

static void arrive(struct timer *timer);

static struct data *launch(struct sim *sim, const struct ipv4_packet *packet, uint8_t ttl,
                           uint64_t delay_us, void (*land)(struct timer *))
{
    struct data *data = sim_alloc(sizeof *data + packet->size);

    data->ttl = ttl;
    data->size = packet->size;
    memcpy(data->bytes, packet->bytes, packet->size);
    flight_launch(sim, &data->flight, delay_us, land);
    return data;
}

/* Takes a moment, since a host must not call back into its node. */
static void reach_trap(struct timer *timer)
{
    struct data *data = container_of(timer, struct data, flight.arrival);
    struct ipv4_packet packet;

    if (data->trapped_at->node && ipv4_parse(data->bytes, data->size, &packet))
        held_trapped(&data->trapped_at->node->cloud.held, &packet, data->from_cloud);
    flight_end(&data->flight);
}

static void route(struct sim_node *node, const struct ipv4_packet *packet,
                  struct sim_ingress ingress, uint8_t ttl)
{
    struct sim *sim = node->sim;

    ingress.source = packet->source;

    struct sim_step step = sim_forward_from(node, ingress, &packet->destination);
    if (step.fate == SIM_DELIVERED) {
        deliver(node, packet);
    } else if (step.fate == SIM_TRAPPED) {
        struct data *data = launch(sim, packet, ttl, 0, reach_trap);
        data->trapped_at = node;
        data->from_cloud =
            ingress.port && ingress.port->iface && ingress.port->iface->engine->ops->on_demand;
    } else if (step.fate == SIM_FORWARDED && ttl > 1) {
        struct sim_link *link = step.link;
        note_use(link->from, packet, NULL);
        note_departure(link->from);
        sim_link_used(link, &step.route->target.gateway);
        if (survives(sim, link))
            launch(sim, packet, (uint8_t)(ttl - 1),
                   link->delay_us + random_between(&sim->random, 0, link->jitter_us), arrive)
                ->link = link;
    }
}

static void arrive(struct timer *timer)
{
    struct data *data = container_of(timer, struct data, flight.arrival);
    struct sim_port *port = data->link->to;
    struct ipv4_packet packet;

    port->activity.anything_came = true;

    if (ipv4_parse(data->bytes, data->size, &packet)) {
        note_use(port, &packet, data->link->from);
        route(port->node, &packet, (struct sim_ingress){ port }, data->ttl);
    }
    flight_end(&data->flight);
}

void sim_send_data(struct sim_node *node, const struct addr *source, const struct addr *destination)
{
    uint8_t bytes[PACKET_BYTES] = { 0 };
    struct writer payload =
        writer_over(bytes + IPV4_HEADER_BYTES, sizeof bytes - IPV4_HEADER_BYTES);
    struct ipv4_packet packet;

    ipv4_put_header(bytes, sizeof bytes, IPV4_PROTOCOL_UDP, source ? source : &node->ipv4,
                    destination);
    put_u32(&payload, ++node->traffic.sent);
    ipv4_parse(bytes, sizeof bytes, &packet);
    route(node, &packet, (struct sim_ingress){ 0 }, INITIAL_TTL);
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

static bool send_held(struct host *host, const struct ipv4_packet *packet, uint32_t ifindex)
{
    struct sim_node *node = sim_node_of(host);
    struct sim_ingress ingress = { .mark = node->config->node.cloud.mark };

    if (ifindex && sim_forward_from(node, ingress, &packet->destination).fate == SIM_TRAPPED)
        return false;
    route(node, packet, ingress, INITIAL_TTL);
    return true;
}

static void send_error(struct host *host, const struct ipv4_packet *packet)
{
    route(sim_node_of(host), packet, (struct sim_ingress){ 0 }, INITIAL_TTL);
}

void sim_traffic_init(struct sim_node *node)
{
    list_init(&node->traffic.uses);
    node->traffic.probes_neighbours = true;
    node->host.open_trap = open_trap;
    node->host.close_trap = close_trap;
    node->host.send_held = send_held;
    node->host.send_error = send_error;
    node->host.read_use = read_use;
}

void sim_traffic_wipe(struct sim_node *node)
{
    list_for_each_safe(use, &node->traffic.uses, struct use, link)
        free(use);
    list_init(&node->traffic.uses);
}
