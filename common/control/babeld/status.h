/* The tables, as babeld prints them on SIGUSR1. */
#pragma once

#include <stdio.h>

#include "common/node/node.h"

void babeld_print_status(const struct node *node, FILE *out);
