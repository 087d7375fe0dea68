/* What a simulated node can measure: its battery, the load on its ports, and its radio's view. */
#pragma once

#include "common/node/host.h"

void sim_sensors_init(struct host *host);
