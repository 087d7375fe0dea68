/* What a map says of a link's medium and losses, in the words of the programs that export maps. */
#pragma once

#include "common/sim/plan/keys.h"

enum map_medium { MAP_UNKNOWN, MAP_RADIO, MAP_WIRE };

struct map_link {
    enum map_medium medium;
    double qualities[2]; /* the shares of the source's and the target's frames that arrive, or -1 */
    unsigned bad_qualities;
    bool has_unused_cost;
};

/* The cost of a link with an ETX of 1: 0 if costs are no ETX, and NAN if no unit fits them. */
double map_cost_unit(json_t *map);
struct map_link map_link_read(json_t *link, double cost_unit);
