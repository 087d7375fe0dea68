#include "common/node/rib/default_copy.h"

#include "common/node/node.h"
#include "common/node/rib/precedence.h"

static bool hidden_target(const struct node *node, const struct dest *dest,
                          struct route_target *target)
{
    return dest && uplink_has_failed(node, dest->prefix.addr.family) &&
           offered_target(node, dest, LAYER_BACKBONE, target) && target->kind == TARGET_UNICAST &&
           export_kernel_route(node, dest, target->table);
}

bool default_is_copied(const struct node *node, const struct dest *dest)
{
    struct route_target unused;

    return dest_is_default(dest) && hidden_target(node, dest, &unused);
}

bool default_copy_target(const struct node *node, const struct dest *dest,
                         struct route_target *target)
{
    const struct prefix everything = { .addr.family = dest->prefix.addr.family };

    if (dest->prefix.length != 1 ||
        !hidden_target(node, dest_find(&node->dests, &everything), target))
        return false;
    target->metric = DEFAULT_ROUTE_METRIC; /* behind the halves that a VPN may have added */
    target->engine = NO_ENGINE;
    return true;
}
