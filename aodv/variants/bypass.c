/* Bypass-AODV: a short search finds a way back to the route beyond the break, and the rest stays.
 */
#include "aodv/variants/leg.h"
#include "aodv/variants/parts.h"

#define REACH_HOPS 3

static void start(struct variant *variant)
{
    detours_start(variant);
    detours_of(variant)->reach = REACH_HOPS;
    detours_of(variant)->longest_us = NEVER;
}

const struct variant_ops bypass_part = {
    .size = sizeof(struct detours),
    .start = start,
    .clear = detours_clear,
    .receive = detours_receive,
    .explain = detours_explain,
    DETOUR_HOOKS,
};
