/* A parent's side of its links: it accepts children, hears their reports and drops them. */
#pragma once

#include "common/protocols/tree/state.h"

void tree_handle_join(struct tree_neighbour *from, const struct tree_message *join);
void tree_handle_report(struct tree_neighbour *from, const struct tree_message *report);
/* Its status has come. */
void tree_child_follow_status(struct tree_neighbour *child);
/* Does nothing if it is no child. */
void tree_child_drop(struct tree_neighbour *child);
/* Drops the newest children, if a reload has lowered the limit. */
void tree_children_keep_to_limit(struct tree *tree);
