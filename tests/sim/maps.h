/* Generated topologies, as the `topology` key of a scenario. */
#pragma once

#include <jansson.h>

/* Hubs in a wired line. Each spoke has a radio that hears only its hub. */
json_t *map_of_hubs(unsigned hubs, unsigned spokes_each);
