/* The rule that keeps a node from taking a parent in its own subtree, as in RFC 8966 3.5.1. */
#pragma once

#include "common/protocols/tree/wire.h"

bool tree_distance_is_feasible(struct tree_distance parent, struct tree_distance own);
