/* Follows each packet of a unicast flow from node to node, to tell where and why it was lost. */
#pragma once

#include <stdio.h>

#include "common/base/hash.h"
#include "common/sim/sim.h"

struct fate;
struct trial;

/* Each is kept once, however many packets take it. */
struct path {
    struct hash_link link;
    struct path_key {
        const struct path *before; /* NULL at the source */
        const struct sim_node *node;
    } key;
};

extern const char *const loss_names[LOSS_COUNT];

void paths_begin(struct trial *trial);
void paths_end(struct trial *trial);
/* The packet is at that node now. It counts as having no route until the node sends it on. */
void paths_extend(struct trial *trial, struct fate *fate, const struct sim_node *node);
/* The positions of its nodes in the plan, with spaces between. */
void path_write(const struct path *path, FILE *file);
