/* The tables in the form that babeld prints on SIGUSR1, for the scripts that read it. */
#pragma once

#include <stdio.h>

#include "common/node/node.h"

void babeld_dump(const struct node *node, FILE *out);
