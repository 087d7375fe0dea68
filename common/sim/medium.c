#include <stdlib.h>

#include "common/base/text.h"
#include "common/sim/sim.h"

#define FIRST_PORT_INDEX 2
#define ETHERNET_MTU 1500
#define IPV4_UDP_BYTES 28
#define IPV6_UDP_BYTES 48

struct control_packet {
    struct flight flight;
    struct sim_port *to;
    struct datagram datagram;
    uint8_t bytes[];
};

struct sim_port *sim_add_port(struct sim_node *node, const char *name, bool wireless)
{
    struct sim_port *port = sim_alloc(sizeof *port);
    uint32_t index = FIRST_PORT_INDEX;

    list_for_each(other, &node->ports, struct sim_port, link)
        index++;
    port->node = node;
    port->device = (struct device_info){
        .index = index, .mtu_bytes = ETHERNET_MTU, .up = true, .carrier = true, .wireless = wireless
    };
    text_copy(port->device.name, sizeof port->device.name, name);
    port->link_local =
        (struct addr){ FAMILY_IPV6,
                       { 0xfe, 0x80, [12] = (uint8_t)(node->number >> 8), (uint8_t)node->number,
                         (uint8_t)(index >> 8), (uint8_t)index } };
    port->ipv4 = node->ipv4;
    port->device.mac[0] = 0x02;
    memcpy(port->device.mac + 2, port->link_local.bytes + 12, 4);
    list_init(&port->links);
    list_append(&node->ports, &port->link);
    return port;
}

struct sim_port *sim_find_port(const struct sim_node *node, const char *name)
{
    list_for_each(port, &node->ports, struct sim_port, link) {
        if (strcmp(port->device.name, name) == 0)
            return port;
    }
    return NULL;
}

void sim_report_port(struct sim_port *port)
{
    struct node *node = port->node->node;
    const struct addr *addrs[] = { &port->link_local, &port->ipv4 };

    if (!node)
        return;
    device_report(node, &port->device);
    for (size_t i = 0; i < COUNT_OF(addrs); i++) {
        struct prefix subnet = prefix_of_host(addrs[i]);
        if (addr_is_set(addrs[i]))
            device_report_address(node, port->device.index, addrs[i], &subnet);
    }
}

struct sim_link *sim_connect(struct sim_port *from, struct sim_port *to)
{
    struct sim_link *link = sim_alloc(sizeof *link);

    *link = (struct sim_link){ .from = from, .to = to, .delay_us = MILLISECONDS(1) };
    sim_link_init_probing(link);
    list_append(&from->links, &link->link);
    return link;
}

struct sim_link *sim_find_link(const struct sim_node *from, const struct sim_node *to)
{
    list_for_each(port, &from->ports, struct sim_port, link) {
        list_for_each(link, &port->links, struct sim_link, link) {
            if (link->to->node == to)
                return link;
        }
    }
    return NULL;
}

static bool port_works(const struct sim_port *port)
{
    return port->device.up && port->device.carrier;
}

bool sim_link_carries(const struct sim_link *link)
{
    return !link->cut && port_works(link->from) && port_works(link->to);
}

bool sim_port_has_address(const struct sim_port *port, const struct addr *addr)
{
    return addr_equal(addr, &port->link_local) || addr_equal(addr, &port->ipv4);
}

void flight_launch(struct sim *sim, struct flight *flight, uint64_t delay_us,
                   void (*arrive)(struct timer *))
{
    list_append(&sim->medium.in_flight, &flight->link);
    timer_init(&flight->arrival, &sim->timers, arrive);
    timer_in(&flight->arrival, delay_us);
}

void flight_end(struct flight *flight)
{
    timer_stop(&flight->arrival);
    list_remove(&flight->link);
    free(flight);
}

static bool is_listening(const struct sim_port *port, const struct addr *destination)
{
    return port->iface && port->transport.group.family == destination->family &&
           (addr_equal(destination, &port->transport.group) ||
            sim_port_has_address(port, destination));
}

static void arrive(struct timer *timer)
{
    struct control_packet *packet = container_of(timer, struct control_packet, flight.arrival);

    packet->to->activity.anything_came = true;
    if (is_listening(packet->to, &packet->datagram.destination)) {
        packet->datagram.iface = packet->to->iface;
        node_receive(packet->to->node->node, &packet->datagram);
    }
    flight_end(&packet->flight);
}

static void launch(struct sim *sim, const struct sim_link *link, const struct datagram *datagram)
{
    struct control_packet *packet = sim_alloc(sizeof *packet + datagram->size);

    packet->to = link->to;
    packet->datagram = *datagram;
    packet->datagram.source_port = link->from->transport.port;
    packet->datagram.bytes = memcpy(packet->bytes, datagram->bytes, datagram->size);
    flight_launch(sim, &packet->flight,
                  link->delay_us + random_between(&sim->random, 0, link->jitter_us), arrive);
}

static bool lets_through(const struct sim_link *link, const struct datagram *datagram, size_t bytes)
{
    return !(link->drops_multicast && addr_is_multicast(&datagram->destination)) &&
           !(link->drops_above_bytes && bytes > link->drops_above_bytes);
}

void sim_transmit(struct sim_port *port, const struct datagram *datagram)
{
    struct sim *sim = port->node->sim;
    size_t bytes =
        datagram->size + (datagram->source.family == FAMILY_IPV4 ? IPV4_UDP_BYTES : IPV6_UDP_BYTES);

    sim->medium.packets++;
    sim->medium.bytes += bytes;
    if (sim->medium.tap)
        sim->medium.tap(sim->medium.tap_context, port, datagram);
    list_for_each(link, &port->links, struct sim_link, link) {
        if (sim_port_has_address(link->to, &datagram->destination))
            sim_link_used(link, &datagram->destination);
        if (!sim_link_carries(link) || !lets_through(link, datagram, bytes) ||
            random_chance(&sim->random, link->loss))
            continue;
        launch(sim, link, datagram);
        if (random_chance(&sim->random, link->duplication))
            launch(sim, link, datagram);
    }
}

void medium_clear(struct sim *sim)
{
    list_for_each_safe(flight, &sim->medium.in_flight, struct flight, link)
        flight_end(flight);
    list_for_each(node, &sim->nodes, struct sim_node, link) {
        list_for_each_safe(port, &node->ports, struct sim_port, link) {
            list_for_each_safe(link, &port->links, struct sim_link, link) {
                timer_stop(&link->probe_timer);
                free(link);
            }
            free(port);
        }
    }
}
