#include <stdlib.h>

#include "common/base/text.h"
#include "common/node/status/message.h"
#include "common/node/status/status.h"
#include "common/sim/sim.h"

#define FIRST_PORT_INDEX 2
#define ETHERNET_MTU 1500
/* Ethernet's preamble, header, checksum and gap. */
#define WIRE_OVERHEAD_BYTES 38

struct flight {
    struct list link;
    struct timer arrival;
    struct frame *frame;
    struct sim_link *over;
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
    radio_init(port);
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
    const struct addr *addrs[] = { &port->link_local, &port->ipv4, &port->ipv6 };

    if (!node)
        return;
    port->device.frame_bytes = port->radio.model ? radio_phy(&port->radio)->frame_bytes : 0;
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
    list_for_each(back, &to->links, struct sim_link, link) {
        if (back->to == from) {
            link->reverse = back;
            back->reverse = link;
        }
    }
    neighbour_cache_init(link);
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

struct sim_link *sim_link_to(const struct sim_port *from, const struct addr *addr)
{
    list_for_each(link, &from->links, struct sim_link, link) {
        if (sim_port_has_address(link->to, addr))
            return link;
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
    return addr_equal(addr, &port->link_local) || addr_equal(addr, &port->ipv4) ||
           (addr_is_set(addr) && addr_equal(addr, &port->ipv6));
}

enum loss sim_link_draw_loss(struct sim_link *link, bool is_broadcast)
{
    struct sim *sim = link->from->node->sim;
    const double loss = is_broadcast && link->broadcast_loss ? *link->broadcast_loss : link->loss;

    if (!sim_link_carries(link) || !link->to->node->has_power)
        return LOSS_LINK_BROKEN;
    return random_chance(&sim->random, loss) ||
                   random_chance(&sim->random, bursts_loss(&link->bursts, sim->timers.now_us))
               ? LOSS_LINK_LOSS
               : LOSS_NONE;
}

static void end_flight(struct flight *flight)
{
    timer_stop(&flight->arrival);
    list_remove(&flight->link);
    frame_release(flight->frame);
    free(flight);
}

static bool is_listening(const struct sim_port *port, const struct addr *destination)
{
    const struct transport *transport = &port->transport;
    const struct addr *group = transport->group.family == destination->family
                                   ? &transport->group
                                   : &transport->second_group;

    return port->iface && group->family == destination->family &&
           (addr_equal(destination, group) || sim_port_has_address(port, destination));
}

bool sim_link_overhears(const struct sim_link *link, const struct frame *frame)
{
    return link->to->transport.overhears && frame->kind == FRAME_ROUTING &&
           (!frame->is_data || frame->is_raw) && frame->to && frame->to != link;
}

/* The ICMP error takes no time, and no room on the link. */
static void report_closed_port(const struct sim_link *link)
{
    struct iface *sender = link->from->iface;

    if (sender && link->to->node->has_power && link->reverse &&
        !sim_link_draw_loss(link->reverse, false))
        data_watch_report_closed_port(sender,
                                      data_watch_has_macs(sender) ? link->to->device.mac : NULL);
}

static void pass_status(const struct sim_link *link, const struct frame *frame,
                        const struct datagram *datagram)
{
    if (link->to->iface && (!frame->to || frame->to == link))
        status_receive(link->to->node->node, datagram);
}

static void pass_to_engine(const struct sim_link *link, const struct frame *frame)
{
    struct sim_port *port = link->to;
    const struct datagram datagram = { port->iface,         frame->source,
                                       frame->destination,  frame->port,
                                       frame->hop_limit,    .bytes = frame->bytes,
                                       .size = frame->size, .sender_mac = link->from->device.mac };

    if (frame->port == STATUS_PORT)
        pass_status(link, frame, &datagram);
    else if (frame->is_raw != (port->transport.ip_protocol != 0))
        return;
    else if (is_listening(port, &frame->destination))
        node_receive(port->node->node, &datagram);
    else if (!port->node->node && frame->to == link && !frame->is_raw)
        report_closed_port(link);
    else if (port->iface && sim_link_overhears(link, frame))
        port->iface->engine->ops->on_demand->datagram_overheard(port->iface->engine, &datagram);
}

static void arrive(struct timer *timer)
{
    struct flight *flight = container_of(timer, struct flight, arrival);
    struct sim_link *link = flight->over;
    struct sim_observer *observer = link->to->node->sim->observer;

    if (observer && observer->frame_arrived && flight->frame->to == link)
        observer->frame_arrived(observer, flight->frame);
    if (link->reverse)
        link->reverse->active_us = timer->queue->now_us;
    link->to->bytes += frame_packet_bytes(flight->frame);
    if (flight->frame->kind == FRAME_ROUTING)
        pass_to_engine(link, flight->frame);
    else if (flight->frame->kind == FRAME_DATA)
        sim_data_arrived(link, flight->frame);
    else
        neighbour_cache_receive(link, flight->frame);
    end_flight(flight);
}

static void launch(struct frame *frame, struct sim_link *link, uint64_t delay_us)
{
    struct sim *sim = link->from->node->sim;
    struct flight *flight = sim_alloc(sizeof *flight);

    *flight = (struct flight){ .frame = frame, .over = link };
    frame->references++;
    list_append(&sim->medium.in_flight, &flight->link);
    timer_init(&flight->arrival, &sim->timers, arrive);
    timer_in(&flight->arrival,
             delay_us + link->delay_us + random_between(&sim->random, 0, link->jitter_us));
}

static bool is_filtered(const struct frame *frame, const struct sim_link *link)
{
    return (link->drops_multicast && !frame->to) ||
           (link->drops_above_bytes && frame_packet_bytes(frame) > link->drops_above_bytes);
}

void sim_carry(struct frame *frame, struct sim_link *link, uint64_t delay_us)
{
    if (frame->kind == FRAME_ROUTING && is_filtered(frame, link))
        return;
    launch(frame, link, delay_us);
    if (frame->kind == FRAME_ROUTING &&
        random_chance(&link->from->node->sim->random, link->duplication))
        launch(frame, link, delay_us);
}

double sim_wire_bit_rate(const struct sim_port *port)
{
    const struct sim_link *link = list_first(&port->links, struct sim_link, link);

    return link && link->bit_rate ? link->bit_rate : port->wire->bit_rate;
}

static uint64_t wire_time_us(const struct sim_port *port, size_t bytes)
{
    return 1 + (uint64_t)((double)(bytes + WIRE_OVERHEAD_BYTES) * 8 * SECONDS(1) /
                          sim_wire_bit_rate(port));
}

unsigned sim_wire_backlog(const struct sim_port *port)
{
    const uint64_t now_us = port->node->sim->timers.now_us;

    return (unsigned)((MAX(port->wire_free_us, now_us) - now_us) /
                      wire_time_us(port, ETHERNET_MTU));
}

bool sim_port_is_congested(const struct sim_port *port)
{
    return port->congested || radio_is_congested(&port->radio) ||
           (port->wire && sim_wire_backlog(port) > port->wire->queue_packets / 2);
}

bool sim_port_has_unsent(const struct sim_port *port)
{
    return radio_has_unsent(&port->radio) || port->routing_sent_us > port->node->sim->timers.now_us;
}

void sim_observe_frame(const struct frame *frame)
{
    struct sim_observer *observer = frame->from->node->sim->observer;

    if (observer)
        observer->frame_sent(observer, frame);
}

void sim_observe_loss(const struct frame *frame, enum loss loss)
{
    struct sim_observer *observer = frame->from->node->sim->observer;

    if (observer && observer->packet_fate && frame_carries_flow(frame))
        observer->packet_fate(observer, frame->from->node, frame->bytes, frame->size, loss);
}

static void send_by_wire(struct frame *frame)
{
    struct sim_port *port = frame->from;
    struct sim *sim = port->node->sim;
    uint64_t wait_us = 0;

    if (port->wire && sim_wire_backlog(port) >= port->wire->queue_packets) {
        sim->medium.overflows++;
        sim_observe_loss(frame, LOSS_QUEUE_FULL);
        return;
    }
    sim_observe_frame(frame);
    if (port->wire) {
        port->wire_free_us = MAX(port->wire_free_us, sim->timers.now_us) +
                             wire_time_us(port, frame_packet_bytes(frame));
        wait_us = port->wire_free_us - sim->timers.now_us;
        if (frame->kind == FRAME_ROUTING && !(frame->is_raw && frame->is_data))
            port->routing_sent_us = port->wire_free_us;
    }
    list_for_each(link, &port->links, struct sim_link, link) {
        if (frame->to && frame->to != link && !sim_link_overhears(link, frame))
            continue;

        const enum loss loss = sim_link_draw_loss(link, !frame->to);
        if (!loss)
            sim_carry(frame, link, wait_us);
        else if (frame->to == link)
            sim_observe_loss(frame, loss);
    }
}

void sim_send_frame(struct frame *frame)
{
    frame->from->bytes += frame_packet_bytes(frame);
    sim_observe_loss(frame, LOSS_UNDER_WAY);
    (frame->from->radio.model ? radio_send : send_by_wire)(frame);
    frame_release(frame);
}

static void transmit(struct sim_port *port, const struct datagram *datagram, uint16_t udp_port)
{
    struct medium *medium = &port->node->sim->medium;
    const bool is_raw = port->transport.ip_protocol && udp_port != STATUS_PORT;
    struct sim_link *link =
        addr_is_multicast(&datagram->destination) || (is_raw && !next_hop_mac(datagram))
            ? NULL
            : sim_link_to(port, &datagram->destination);
    struct frame *frame = frame_create(FRAME_ROUTING, port, link, datagram->bytes, datagram->size);

    frame->source = datagram->source;
    frame->destination = datagram->destination;
    frame->port = udp_port;
    frame->hop_limit = datagram->hop_limit;
    frame->is_data = datagram->is_data;
    frame->is_raw = is_raw;
    medium->packets++;
    medium->bytes += frame_packet_bytes(frame);
    if (medium->tap && udp_port != STATUS_PORT)
        medium->tap(medium->tap_context, port, datagram);
    if (link && datagram->is_confirmed)
        neighbour_cache_extend(link, datagram->destination.family);
    if (link && !is_raw)
        neighbour_cache_use(link, datagram->destination.family);
    sim_send_frame(frame);
}

void sim_transmit(struct sim_port *port, const struct datagram *datagram)
{
    transmit(port, datagram, port->transport.port);
}

/* A routed one is dropped, since the simulator forwards only the packets of its own flows. */
void sim_transmit_status(struct host *host, const struct datagram *datagram)
{
    if (datagram->iface)
        transmit(datagram->iface->host_state, datagram, STATUS_PORT);
}

void medium_clear(struct sim *sim)
{
    list_for_each_safe(flight, &sim->medium.in_flight, struct flight, link)
        end_flight(flight);
    list_for_each(node, &sim->nodes, struct sim_node, link) {
        list_for_each_safe(port, &node->ports, struct sim_port, link) {
            list_for_each_safe(link, &port->links, struct sim_link, link) {
                neighbour_cache_forget(link);
                free(link->rate_control);
                free(link);
            }
            radio_clear(&port->radio);
            free(port);
        }
    }
}
