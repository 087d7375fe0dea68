/* The node's tables as records, for whoever presents them. */
#pragma once

#include "common/node/node.h"

/* The fields of one record, which the caller ends. */
void describe_node(const struct node *node, struct record_sink *sink);

void describe_ifaces(const struct node *node, struct record_sink *sink);
void describe_neighbours(const struct node *node, struct record_sink *sink);
void describe_dest(const struct node *node, const struct dest *dest, struct record_sink *sink);
