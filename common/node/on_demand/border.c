#include "common/node/on_demand/border.h"

#include "common/node/rib/default_copy.h"

/* Lets changes in the backbone gather, so that the engine checks its table once for them all. */
#define EXITS_DELAY_US MILLISECONDS(10)

static void tell_engine(struct timer *timer)
{
    struct cloud *cloud = container_of(timer, struct cloud, exits_timer);

    if (cloud->engine->ops->on_demand->places_changed)
        cloud->engine->ops->on_demand->places_changed(cloud->engine);
    if (cloud->is_yielding != border_should_yield(cloud))
        cloud_review_soon(cloud);
}

void border_init(struct cloud *cloud)
{
    timer_init(&cloud->exits_timer, cloud->node->host->timers, tell_engine);
}

void border_exits_may_have_changed(struct cloud *cloud)
{
    if (cloud->node->phase == NODE_RUNNING)
        timer_within(&cloud->exits_timer, EXITS_DELAY_US);
}

/* `dest` may be NULL. */
static bool backbone_offers(const struct node *node, const struct dest *dest, uint32_t below_metric)
{
    if (!dest)
        return false;
    for_each_engine(engine, node) {
        struct route_offer offer = { 0 };
        if (engine_layer(engine) == LAYER_BACKBONE && engine->ops->offer(engine, dest, &offer) &&
            offer.iface && offer.metric < below_metric)
            return true;
    }
    return false;
}

/*
 * Whether an isolated border should go out of service. If there is no other border it stays, since
 * its neighbours may only be leaves or asleep.
 */
bool border_should_yield(const struct cloud *cloud)
{
    const struct prefix_list *prefixes = &cloud->settings->prefixes;
    bool is_yielding = cloud->is_border && cloud->is_isolated;

    for (size_t i = 0; is_yielding && i < prefixes->count; i++)
        is_yielding = backbone_offers(
            cloud->node, dest_find(&cloud->node->dests, &prefixes->items[i]), LAST_RESORT_METRIC);
    return is_yielding;
}

static bool lies_within(const struct prefix_list *prefixes, const struct prefix *host)
{
    return prefix_list_find(prefixes, host) && !prefix_list_has(prefixes, host);
}

/*
 * Announces another border's host route too, as a last resort. A border whose wire shares its
 * radio's address announces such a route. If it were retracted, the backbone would make the address
 * unreachable, which hides the cloud's prefix. We never retract it, for the same reason.
 */
void border_dest_settled(struct cloud *cloud, const struct dest *dest)
{
    if (cloud->is_border && prefix_is_host(&dest->prefix) && !dest->has_source &&
        lies_within(&cloud->settings->prefixes, &dest->prefix) &&
        !prefix_list_find(&cloud->exempt, &dest->prefix) &&
        !prefix_list_has(&cloud->shared_hosts, &dest->prefix) &&
        backbone_offers(cloud->node, dest, METRIC_INFINITY) &&
        prefix_list_add(&cloud->shared_hosts, &dest->prefix))
        cloud_review_soon(cloud);
}

static void set_announced(struct cloud *cloud, const struct prefix *prefix, bool is_announced)
{
    const struct kernel_route route = { *prefix, PROTOCOL_CLOUD };

    (is_announced ? export_report : export_report_gone)(cloud->node, &route);
}

void border_announce(struct cloud *cloud)
{
    const struct prefix_list *prefixes = &cloud->settings->prefixes, *hosts = &cloud->shared_hosts;

    for (size_t i = 0; cloud->is_border && i < prefixes->count; i++)
        set_announced(cloud, &prefixes->items[i], cloud->active);
    for (size_t i = 0; i < hosts->count; i++)
        set_announced(cloud, &hosts->items[i],
                      cloud->active && !prefix_list_find(&cloud->exempt, &hosts->items[i]));
}

void border_withdraw_outdated(struct cloud *cloud, const struct node_settings *coming)
{
    const struct prefix_list *prefixes = &cloud->settings->prefixes;
    const bool stays_border = settings_make_border(coming);
    struct prefix_list *hosts = &cloud->shared_hosts;
    size_t kept = 0;

    for (size_t i = 0; cloud->is_border && i < prefixes->count; i++) {
        if (!stays_border || !prefix_list_has(&coming->cloud->prefixes, &prefixes->items[i]))
            set_announced(cloud, &prefixes->items[i], false);
    }
    for (size_t i = 0; i < hosts->count; i++) {
        if (stays_border && lies_within(&coming->cloud->prefixes, &hosts->items[i]))
            hosts->items[kept++] = hosts->items[i];
        else
            set_announced(cloud, &hosts->items[i], false);
    }
    hosts->count = kept;
}

bool border_has_detour(const struct cloud *cloud)
{
    dest_for_each(dest, &cloud->node->dests) {
        const struct route_target *target = dest->installed[LAYER_BACKBONE];
        if (target && target->kind == TARGET_UNICAST &&
            target->table == cloud_table(cloud, TABLE_INSIDE))
            return true;
    }
    return false;
}

struct exit_route border_exit_route(const struct cloud *cloud, const struct addr *addr)
{
    const struct dest_table *dests = &cloud->node->dests;

    for (const struct dest *dest = dest_match(dests, addr); dest; dest = dest_parent(dests, dest)) {
        const struct kernel_route *uplink = export_kernel_route(cloud->node, dest, MAIN_TABLE);
        const struct route_target *learnt = dest->installed[LAYER_BACKBONE];
        if (learnt && learnt->engine == NO_ENGINE && dest->prefix.length == 1)
            continue; /* a copy of the default route */
        if (default_is_copied(cloud->node, dest))
            return (struct exit_route){ dest, NULL, true };
        if (learnt && (!uplink || learnt->metric < uplink->metric))
            return (struct exit_route){ dest, NULL, learnt->kind == TARGET_UNICAST };
        if (uplink)
            return (struct exit_route){ dest, uplink, uplink->forwards };
    }
    return (struct exit_route){ 0 };
}

static bool is_on_other_network(const struct cloud *cloud, const struct addr *addr)
{
    bool found = false;

    list_for_each(device, &cloud->node->devices, struct device, link) {
        list_for_each(address, &device->addresses, struct device_address, link) {
            if (!device->info.up || !prefix_contains(&address->subnet, addr))
                continue;
            if (cloud_has_iface(cloud, device->iface))
                return false;
            found = true;
        }
    }
    return found;
}

static enum address_place place_outside(const struct cloud *cloud, const struct addr *addr)
{
    const bool offers = cloud->settings->gateway == GATEWAY_OFFER,
               in_mesh = cloud_in_mesh(cloud, addr);

    if (!border_has_exits(cloud))
        return is_on_other_network(cloud, addr) ? PLACE_PRIVATE : PLACE_CLOUD;

    struct exit_route way = border_exit_route(cloud, addr);
    if (!way.forwards)
        return PLACE_CLOUD;
    /*
     * A default route is no exit for a mesh address: its gateway would send the packets back, or
     * out of the mesh.
     */
    if (way.dest->prefix.length == 0)
        return offers && !in_mesh ? PLACE_EXIT : PLACE_CLOUD;
    return !way.uplink || in_mesh || offers ? PLACE_EXIT : PLACE_PRIVATE;
}

enum address_place border_place_of(const struct cloud *cloud, const struct addr *addr)
{
    if (addr_is_martian(addr) || (addr->family == FAMILY_IPV6 && !cloud->has_ipv6))
        return PLACE_PRIVATE;
    if (devices_have_address(cloud->node, addr))
        return PLACE_OWN;
    if (prefix_list_contains(&cloud->settings->subnets, addr))
        return PLACE_SUBNET;
    if (prefix_list_contains(&cloud->exempt, addr))
        return PLACE_PRIVATE;
    return prefix_list_contains(&cloud->prefixes, addr) ? PLACE_CLOUD : place_outside(cloud, addr);
}
