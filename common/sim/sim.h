/*
 * The simulated host: many nodes in virtual time, running the daemon's own object code. The same
 * seed and the same calls give the same run. It ends the program if memory runs out.
 */
#pragma once

#include "common/config/config.h"
#include "common/node/node.h"
#include "common/sim/battery.h"
#include "common/sim/groups.h"
#include "common/sim/loops.h"
#include "common/sim/medium.h"
#include "common/sim/settling.h"
#include "common/sim/store.h"
#include "common/sim/tables.h"
#include "common/sim/traffic.h"

#define SIM_MAX_NODES 60000
#define SIM_STATE_FILES 5

/* The clock starts here, so that code cannot rely on it starting at zero. */
#define SIM_START_US SECONDS(1000)

struct sim_observer {
    void (*frame_sent)(struct sim_observer *, const struct frame *);
    void (*packet_delivered)(struct sim_observer *, struct sim_node *, const struct ip_packet *);
    /* These two are optional. A unicast frame has reached its addressee. */
    void (*frame_arrived)(struct sim_observer *, const struct frame *);
    /* What has become of the data packet within these bytes, unless it is heard of again. */
    void (*packet_fate)(struct sim_observer *, const struct sim_node *, const uint8_t *bytes,
                        size_t size, enum loss);
};

struct sim {
    const struct engine_ops *const *engines;
    struct timers timers;
    struct random random;
    enum log_level log_level; /* lines go to stderr */
    bool keeps_history;       /* for the nodes that are added from now on */
    struct list nodes;
    uint32_t node_count;
    struct medium medium;
    struct route_numbers route_numbers;
    struct loop_check loops;
    struct settling settling;
    struct sim_observer *observer; /* may be NULL */
    /* Runs after each instant at which anything happened. */
    void (*after_event)(void *context);
    void *after_event_context;
};

struct sim_state_file {
    char name[16], text[128];
};

struct sim_node {
    struct list link;
    struct sim *sim;
    char name[32];
    uint32_t number;
    struct addr ipv4, ipv6;
    struct list ports;
    struct sim_tables tables;
    struct sim_traffic traffic;
    struct sim_groups groups;
    struct sim_state_file files[SIM_STATE_FILES];

    struct sim_store store;
    struct battery battery;

    struct host host;
    struct logger log;
    char *config_text;
    struct config *config;
    bool has_power;
    struct node *node;      /* NULL while no daemon runs */
    uint32_t starts, boots; /* `boots` leaves out starts that resumed */
    uint64_t booted_us, booted_before_us;
};

static inline struct sim_node *sim_node_of(struct host *host)
{
    return container_of(host, struct sim_node, host);
}

static inline const struct addr *sim_address(const struct sim_node *node, enum family family)
{
    return family == FAMILY_IPV4 ? &node->ipv4 : &node->ipv6;
}

struct sim *sim_create(uint64_t seed, const struct engine_ops *const *engines);
void sim_destroy(struct sim *sim);
void sim_run_for(struct sim *sim, uint64_t duration_us);
void *sim_alloc(size_t size); /* zeroed */
_Noreturn void sim_out_of_memory(void);

/* It is off, and has an address in 10.SUBNET.0.0/16 and one in 2001:db8:0:SUBNET::/64. */
struct sim_node *sim_add_node(struct sim *sim, const char *name, uint8_t subnet);
/* With `ipv6` NULL, the second byte of `ipv4` is the SUBNET. */
struct sim_node *sim_add_node_at(struct sim *sim, const char *name, const struct addr *ipv4,
                                 const struct addr *ipv6);
struct sim_node *sim_find_node(const struct sim *sim, const char *name);
/* Adds configuration lines for its next start or reload. Every port is an interface. */
void sim_configure(struct sim_node *node, const char *lines);

/* Starts the daemon, and the power if that is off. */
bool sim_boot(struct sim_node *node, struct error *error);
bool sim_reload(struct sim_node *node, struct error *error);
/* The daemon dies, and the kernel goes on forwarding. */
void sim_kill(struct sim_node *node);
void sim_shut_down(struct sim_node *node);
/* The node sends no goodbye, and loses its routes and all state that it had not saved. */
void sim_cut_power(struct sim_node *node);
