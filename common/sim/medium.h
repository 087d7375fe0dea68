/* Simulated devices, and who hears whom. A wire and a radio differ only in how many do. */
#pragma once

#include "common/node/device.h"
#include "common/node/host.h"

struct sim;
struct sim_node;

struct sim_port {
    struct list link;
    struct sim_node *node;
    struct device_info device;
    struct addr link_local, ipv4;
    struct list links; /* outgoing */
    bool congested;    /* only what it tells the engine; it still sends at once */
    struct link_activity activity;
    /* While an engine has the port open. */
    struct iface *iface;
    struct transport transport;
    uint64_t walk; /* the loop check's mark */
};

/* One direction. Its fields may be changed at any time. */
struct sim_link {
    struct list link;
    struct sim_port *from, *to;
    bool cut, drops_multicast;
    size_t drops_above_bytes; /* of control packets, with their headers; 0 for no limit */
    double loss, duplication;
    uint64_t delay_us;
    uint64_t jitter_us; /* drawn for each packet, so packets overtake each other */

    /* The sender's kernel checking on its neighbour. */
    struct timer probe_timer;
    uint64_t reachable_until_us;
    struct addr probed;
    unsigned probes_sent;
};

/* The first member of anything that is on its way somewhere. */
struct flight {
    struct list link;
    struct timer arrival;
};

struct medium {
    struct list in_flight;
    uint64_t packets, bytes; /* sent, counting IP and UDP headers */
    /* Sees each packet as it is sent. */
    void (*tap)(void *context, const struct sim_port *from, const struct datagram *datagram);
    void *tap_context;
};

/* The port has a link-local address and the node's IPv4 address. */
struct sim_port *sim_add_port(struct sim_node *node, const char *name, bool wireless);
struct sim_port *sim_find_port(const struct sim_node *node, const char *name);
/* Tells a running node of a change to the port's device. */
void sim_report_port(struct sim_port *port);

/* A clean link with a delay of 1 ms. */
struct sim_link *sim_connect(struct sim_port *from, struct sim_port *to);
struct sim_link *sim_find_link(const struct sim_node *from, const struct sim_node *to);
bool sim_link_carries(const struct sim_link *link);
bool sim_port_has_address(const struct sim_port *port, const struct addr *addr);

void sim_transmit(struct sim_port *port, const struct datagram *datagram);
void flight_launch(struct sim *sim, struct flight *flight, uint64_t delay_us,
                   void (*arrive)(struct timer *));
void flight_end(struct flight *flight); /* frees what it is part of */
void medium_clear(struct sim *sim);
