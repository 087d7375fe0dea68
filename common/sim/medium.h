/* Simulated devices, and who hears whom. */
#pragma once

#include "common/node/host.h"
#include "common/node/link/device.h"
#include "common/sim/frame.h"
#include "common/sim/neighbour_cache.h"
#include "common/sim/radio/bursts.h"
#include "common/sim/radio/radio.h"
#include "common/sim/radio/rate_control.h"

struct sim;
struct sim_node;

/* Full duplex. */
struct wire_model {
    double bit_rate;
    unsigned queue_packets; /* counted in packets of full size */
};

/* A simulated device. With no model of a radio or a wire, it sends any amount at once. */
struct sim_port {
    struct list link;
    struct sim_node *node;
    struct device_info device;
    struct addr link_local, ipv4;
    struct addr ipv6;  /* unset unless a test gives it one */
    struct list links; /* outgoing */
    struct sim_radio radio;
    const struct wire_model *wire;
    uint64_t wire_free_us,
        routing_sent_us; /* when the last frame, and the engine's, will have left */
    bool congested;      /* reports congestion to the engine, whatever its queue holds */
    uint64_t bytes;      /* sent and received */
    /* While an engine has the port open. */
    struct iface *iface;
    struct transport transport;
    /* The loop check's marks: its last walk here, where to go back to, and the next hop it took. */
    uint64_t walk;
    struct sim_port *earlier_fork;
    const struct sim_port *walked_from; /* NULL where a walk begins */
    uint32_t walked_hop;
};

/* One direction of a link. Its fields may be changed at any time. */
struct sim_link {
    struct list link;
    struct sim_port *from, *to;
    struct sim_link *reverse; /* may be NULL */
    bool cut;
    double loss;                  /* of each try */
    const double *broadcast_loss; /* NULL if it equals `loss` */
    double bit_rate;              /* of a wire, or of a radio's unicasts; 0 for the device's own */
    uint64_t delay_us;
    uint64_t jitter_us; /* drawn for each packet, so packets overtake each other */
    /* These three touch only the engines' packets. */
    bool drops_multicast;
    size_t drops_above_bytes; /* with their headers; 0 for no limit */
    double duplication;
    int signal_dbm;             /* at the receiver; 0 if it cannot tell */
    uint32_t retries, failures; /* of the sender's radio, which has given up on `failures` frames */
    /* If not 0, the driver counts frames, and reports its lowest bit rate for this many of them. */
    uint32_t training_frames, frames;
    uint64_t active_us; /* when it last had a frame or an acknowledgment from the receiver */
    uint64_t
        heard_fragment; /* the last of the sender's that came with all before it in its packet */
    struct bursts bursts;
    struct link_signal signal;
    struct rate_control *rate_control; /* NULL until it is needed */

    struct neighbour_cache_entry cache[2]; /* the sender's, for IPv4 and IPv6 */
};

struct medium {
    struct list in_flight;
    uint64_t packets, bytes; /* that engines have sent, counting IP and UDP headers */
    uint64_t overflows, collisions, retries;
    /* Sees each of the engines' packets as it is sent. */
    void (*tap)(void *context, const struct sim_port *from, const struct datagram *datagram);
    void *tap_context;
};

/* The port has a link-local address and the node's IPv4 address. */
struct sim_port *sim_add_port(struct sim_node *node, const char *name, bool wireless);
struct sim_port *sim_find_port(const struct sim_node *node, const char *name);
/* Tells a running node of a change to the port's device. */
void sim_report_port(struct sim_port *port);
bool sim_port_has_address(const struct sim_port *port, const struct addr *addr);
bool sim_port_is_congested(const struct sim_port *port);
bool sim_port_has_unsent(const struct sim_port *port); /* of the engines' packets */
double sim_wire_bit_rate(const struct sim_port *port);
unsigned sim_wire_backlog(const struct sim_port *port); /* in packets of full size */
/* Whether the link's receiver listens in on the frame, which is for somebody else. */
bool sim_link_overhears(const struct sim_link *link, const struct frame *frame);

/* A clean link with a delay of 1 ms. */
struct sim_link *sim_connect(struct sim_port *from, struct sim_port *to);
struct sim_link *sim_find_link(const struct sim_node *from, const struct sim_node *to);
/* To whoever has that address, or NULL. */
struct sim_link *sim_link_to(const struct sim_port *from, const struct addr *addr);
bool sim_link_carries(const struct sim_link *link);
/* Draws at random whether one transmission attempt is lost. */
enum loss sim_link_draw_loss(struct sim_link *link, bool is_broadcast);

void sim_transmit(struct sim_port *port, const struct datagram *datagram);
void sim_transmit_status(struct host *host, const struct datagram *datagram);
/* Takes over the caller's reference. */
void sim_send_frame(struct frame *frame);
/* Tells the observer of a frame that no queue can drop any more. */
void sim_observe_frame(const struct frame *frame);
void sim_observe_loss(const struct frame *frame, enum loss loss);
/* Delivers a frame that was not lost, after the link's delay plus the given one. */
void sim_carry(struct frame *frame, struct sim_link *link, uint64_t delay_us);
void medium_clear(struct sim *sim);
