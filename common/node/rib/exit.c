#include "common/node/rib/exit.h"

#include "common/node/node.h"
#include "common/node/rib/default_copy.h"

static void log_exit(struct node *node, enum family family, const char *verb, uint32_t ifindex,
                     const struct addr *gateway)
{
    const struct device *device = device_find(node, ifindex);

    node_log_limited(node, LEVEL_INFO, &node->neighbour_log, "%s %s exit: %s%s on %s", verb,
                     family_name(family), gateway ? "through the mesh, via " : "our own uplink",
                     gateway ? node_named_addr(node, ifindex, gateway).text : "",
                     device ? device->info.name : "an unknown device");
}

void exit_dest_settled(struct node *node, const struct dest *dest)
{
    if (!dest_is_default(dest))
        return;

    const enum family family = dest->prefix.addr.family;
    const struct kernel_route *own = export_kernel_route(node, dest, 0);
    struct route_target learnt;
    const bool own_works = own && own->forwards,
               uses_mesh = offered_target(node, dest, LAYER_BACKBONE, &learnt) &&
                           learnt.kind == TARGET_UNICAST &&
                           (default_is_copied(node, dest) || !dest->error[LAYER_BACKBONE]) &&
                           (!own_works || kernel_metric(family, &learnt) < own->metric);
    const enum exit_kind before = node->exits[family];
    const char *verb = before == EXIT_NONE ? "gained an" : "changed the";

    node->exits[family] = uses_mesh ? EXIT_MESH : own_works ? EXIT_UPLINK : EXIT_NONE;
    if (node->exits[family] == before)
        return;
    if (uses_mesh)
        log_exit(node, family, verb, learnt.ifindex, &learnt.gateway);
    else if (own_works)
        log_exit(node, family, verb, own->ifindex, NULL);
    else
        node_log_limited(node, LEVEL_WARNING, &node->neighbour_log, "lost the %s exit: %s",
                         family_name(family),
                         before == EXIT_MESH ? "no neighbour offers a default route"
                                             : "our own uplink has gone");
}

/* A node that only routes on demand looks for a gateway when it needs one, and so cannot tell. */
void exit_describe(const struct node *node, struct record_sink *sink)
{
    if (!node->has_backbone && node->settings->cloud->gateway != GATEWAY_OFFER)
        return;
    record_flag(sink, "exit.ipv4", node->exits[FAMILY_IPV4] != EXIT_NONE);
    record_flag(sink, "exit.ipv6", node->exits[FAMILY_IPV6] != EXIT_NONE);
}
