/* Generated topologies, as the `topology` key of a scenario. */
#pragma once

#include <jansson.h>
#include <stdint.h>

/* Hubs in a wired line. Each spoke has a radio that hears only its hub. */
json_t *map_of_hubs(unsigned hubs, unsigned spokes_each);
/* Like a community network: clusters of lossy radios, with tunnels to a few gateways. */
json_t *map_of_community(unsigned nodes, uint64_t seed);
