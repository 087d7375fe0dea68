#include "common/node/rib/source_copy.h"

#include "common/node/node.h"

const struct prefix source_copy_halves[2] = { { { FAMILY_IPV6, { 0x00 } }, 1 },
                                              { { FAMILY_IPV6, { 0x80 } }, 1 } };

/* Whether the table has a source-specific route to the prefix. */
static bool is_hidden(const struct node *node, const struct prefix *prefix, uint32_t table,
                      bool count_foreign)
{
    dest_for_each_source(dest, &node->dests, prefix) {
        struct route_target ours;
        if (!dest->has_source)
            continue;
        if (offered_target(node, dest, LAYER_BACKBONE, &ours) && ours.table == table)
            return true;
        if (count_foreign && export_kernel_route(node, dest, table))
            return true;
    }
    return false;
}

static struct route_target copy_of(const struct kernel_route *route)
{
    struct route_target target = { .kind = TARGET_UNREACHABLE,
                                   .table = route->table,
                                   .metric = route->metric };

    if (route->forwards) {
        target.kind = TARGET_UNICAST;
        target.ifindex = route->ifindex;
        target.gateway = route->gateway;
    }
    return target;
}

/*
 * Finds the plain route that is hidden: ours, or another program's that one of ours hides. We do
 * not mend what other programs do to each other.
 */
static bool hidden_target(const struct node *node, const struct dest *plain,
                          struct route_target *target)
{
    const bool is_ours = offered_target(node, plain, LAYER_BACKBONE, target);
    const struct kernel_route *foreign =
        export_kernel_route(node, plain, is_ours ? target->table : 0);
    const bool foreign_wins =
        foreign && (!is_ours || foreign->metric <= kernel_metric(FAMILY_IPV6, target));

    if (foreign_wins)
        *target = copy_of(foreign);
    return (is_ours || foreign) && is_hidden(node, &plain->prefix, target->table, !foreign_wins);
}

bool source_copy_target(const struct node *node, const struct dest *dest,
                        struct route_target *target)
{
    const struct dest *plain = dest_source(dest)->length == 1 && prefix_can_be_hidden(&dest->prefix)
                                   ? dest_find(&node->dests, &dest->prefix)
                                   : NULL;

    /* An operator may have added such a copy by hand. */
    if (!plain || !hidden_target(node, plain, target) ||
        export_kernel_route(node, dest, target->table))
        return false;
    target->engine = NO_ENGINE;
    return true;
}
