/* Who the root is: ranks, the election, and the root's sequence number. */
#pragma once

#include "common/protocols/tree/state.h"

/* Votes, and becomes the root or stops being it. */
void tree_root_review(struct tree *tree);
/* The neighbour's status has come. Passes on a sequence number that our root has to overtake. */
void tree_root_note_seqno(const struct tree_neighbour *from);
/* Call it before each periodic beacon. */
void tree_root_raise_seqno(struct tree *tree);
