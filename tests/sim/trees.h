/* Follows the tree engine's own next hops, which no kernel table shows. */
#pragma once

#include "tests/sim/flows.h"

#define TREE "default protocol tree\ntree-prefix 10.0.0.0/16\n"

/* The nodes that a packet would cross, followed by " lost" if it would not arrive. */
const char *tree_path(const struct sim_node *from, const struct sim_node *to);
/* The one root that all running nodes reach and are reached from, or NULL. */
struct sim_node *tree_whole_root(struct sim *net);
/* Runs until there is one, and returns how long that took. Fails after `limit_us`. */
uint64_t await_whole_tree(struct sim *net, uint64_t limit_us);
/* Each node's place, for a test that is about to fail. */
void print_tree(struct sim *net);
