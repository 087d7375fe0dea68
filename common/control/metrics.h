/* The node's figures in Prometheus's text format. None is for a single route. */
#pragma once

#include <stdio.h>

#include "common/node/node.h"

void metrics_print(const struct node *node, FILE *out);
