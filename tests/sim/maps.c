#include "tests/sim/maps.h"

json_t *map_of_hubs(unsigned hubs, unsigned spokes_each)
{
    json_t *links = json_array();

    for (unsigned hub = 0; hub < hubs; hub++) {
        if (hub > 0)
            json_array_append_new(links, json_sprintf("h%u-h%u", hub - 1, hub));
        for (unsigned spoke = 0; spoke < spokes_each; spoke++)
            json_array_append_new(links, json_sprintf("h%u~s%u", hub, hub * spokes_each + spoke));
    }
    return json_pack("{so}", "links", links);
}
