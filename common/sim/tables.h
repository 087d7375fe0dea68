/* A simulated node's kernel: the routes written to it, and where they send a packet. */
#pragma once

#include "common/base/hash.h"
#include "common/base/list.h"
#include "common/node/host.h"

struct sim_node;

struct sim_route {
    struct hash_link link;
    struct prefix prefix;
    struct route_target target;
};

struct sim_tables {
    struct hash routes;
    uint32_t count_by_length[FAMILY_COUNT][ADDR_MAX_BITS + 1];
    struct list attached;  /* prefixes that end at this node */
    struct prefix refused; /* the kernel refuses to forward anything within it */
};

enum sim_fate { SIM_FORWARDED, SIM_DELIVERED, SIM_REFUSED, SIM_NO_ROUTE };

struct sim_step {
    enum sim_fate fate;
    const struct sim_link *link; /* if forwarded; whether it carries anything is another matter */
};

void sim_tables_init(struct sim_node *node);
void sim_tables_clear(struct sim_node *node);
void sim_tables_change(struct sim_node *node, struct route_change *change);
void sim_tables_wipe(struct sim_node *node);
/* Tells a node that has just booted of its attached prefixes. */
void sim_tables_report(struct sim_node *node);

/* A network behind the node, which it sees as a static route. It takes a `redistribute` rule. */
void sim_attach(struct sim_node *node, const struct prefix *prefix);
void sim_detach(struct sim_node *node, const struct prefix *prefix);

const struct sim_route *sim_find_route(const struct sim_node *node, const struct prefix *prefix);
struct sim_step sim_forward(const struct sim_node *node, const struct addr *destination);
