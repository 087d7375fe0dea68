/*
 * Redistribution between proactive engines. Each route counts how often it has crossed from one
 * protocol to another. A node takes the route with the fewest crossings, and passes it on with one
 * more. So the count falls each time that a packet changes protocols, and no loop can last.
 */
#pragma once

#include "common/base/record.h"

struct dest;
struct node;

/* A sentence for each engine that announces another's route to the prefix. */
void crossing_explain(const struct node *node, const struct dest *dest, struct record_sink *sink);
