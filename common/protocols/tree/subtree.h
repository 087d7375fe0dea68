/* The prefixes of our subtree: our own, and those that children report. */
#pragma once

#include "common/protocols/tree/state.h"

void tree_subtree_review_own(struct tree *tree);
/* Returns false if there was no room for some entry. */
bool tree_subtree_take_report(struct tree_neighbour *child, struct cursor entries);
void tree_subtree_forget(struct tree_neighbour *child);
/* The longest prefix of the subtree that contains the address, or NULL. */
const struct dest *tree_subtree_match(const struct tree *tree, const struct addr *addr);
/* A child that reports the prefix, other than `except`; or NULL. */
struct tree_neighbour *tree_subtree_child(const struct tree *tree, const struct dest *dest,
                                          const struct tree_neighbour *except);

bool tree_dest_settled(struct engine *engine, struct dest *dest);
