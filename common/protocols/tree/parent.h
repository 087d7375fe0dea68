/* A child's side of its link: it chooses a parent, joins it, follows it and leaves it. */
#pragma once

#include "common/protocols/tree/state.h"

void tree_join_init(struct tree *tree);
/* Begins to join the best neighbour, if we need a parent or it is a better one. */
void tree_parent_review(struct tree *tree);
void tree_handle_reply(struct tree_neighbour *from, const struct tree_message *reply);
/* The parent's status has come. */
void tree_parent_follow_status(struct tree *tree);
/* Leaves our parent, if we have one, and gives up any join. */
void tree_parent_leave(struct tree *tree, const char *reason);
void tree_set_disconnected(struct tree *tree);
/* The link has failed, so the neighbour is neither our parent nor about to be. */
void tree_parent_forget(struct tree_neighbour *neighbour, const char *reason);
/* Why the neighbour cannot be our parent now, or NULL. */
const char *tree_parent_obstacle(const struct tree_neighbour *neighbour);
