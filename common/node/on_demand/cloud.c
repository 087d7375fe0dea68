#include "common/node/node.h"
#include "common/node/on_demand/border.h"

#define ETHERNET_MTU 1500
#define RETRY_US SECONDS(2)
#define DETOUR_POLL_US MILLISECONDS(10)

static bool is_in_service(const struct cloud *cloud)
{
    if (cloud->is_border && (cloud->service == CLOUD_WAITING || cloud->is_yielding))
        return false;
    list_for_each(iface, &cloud->node->ifaces, struct iface, link) {
        if (cloud_has_iface(cloud, iface) && iface->up && (iface->carrier || !cloud->is_border))
            return true;
    }
    return false;
}

static bool has_only_ipv6(const struct device *device)
{
    bool has_subnet = false;

    list_for_each(address, &device->addresses, struct device_address, link) {
        if (address->addr.family == FAMILY_IPV4)
            return false;
        has_subnet |= device_address_has_subnet(address);
    }
    return has_subnet;
}

/*
 * IPv6 comes on by itself only where an interface has no IPv4 address, since autoconfiguration adds
 * IPv6 addresses that nobody chose.
 */
static bool wants_ipv6(const struct node *node, const struct engine *engine,
                       const struct cloud_settings *settings)
{
    if (engine_forwards_data(engine))
        return false;
    if (prefix_list_has_family(&settings->prefixes, FAMILY_IPV6) ||
        prefix_list_has_family(&settings->mesh, FAMILY_IPV6) ||
        prefix_list_has_family(&settings->subnets, FAMILY_IPV6))
        return true;
    list_for_each(iface, &node->ifaces, struct iface, link) {
        if (iface->engine->ops->on_demand && iface->device && has_only_ipv6(iface->device))
            return true;
    }
    return false;
}

static void find_prefixes(struct cloud *cloud)
{
    cloud->prefixes = cloud->settings->prefixes;
    list_for_each(iface, &cloud->node->ifaces, struct iface, link) {
        if (!cloud_has_iface(cloud, iface) || !iface->up)
            continue;
        list_for_each(address, &iface->device->addresses, struct device_address, link) {
            const enum family family = address->addr.family;
            if (cloud_has_family(cloud, family) && device_address_has_subnet(address) &&
                !prefix_list_has_family(&cloud->settings->prefixes, family))
                prefix_list_add(&cloud->prefixes, &address->subnet);
        }
    }
}

static void add_source(struct cloud *cloud, const struct addr *addr)
{
    struct prefix host = prefix_of_host(addr);

    if (cloud_has_family(cloud, addr->family) && !prefix_is_martian(&host))
        prefix_list_add(&cloud->sources, &host);
}

/*
 * Lists our addresses, best first: those on the cloud's interfaces, and then any within its
 * prefixes.
 */
static void find_sources(struct cloud *cloud)
{
    cloud->sources = (struct prefix_list){ 0 };
    list_for_each(iface, &cloud->node->ifaces, struct iface, link) {
        if (!cloud_has_iface(cloud, iface) || !iface->up)
            continue;
        list_for_each(address, &iface->device->addresses, struct device_address, link)
            add_source(cloud, &address->addr);
    }
    list_for_each(device, &cloud->node->devices, struct device, link) {
        list_for_each(address, &device->addresses, struct device_address, link) {
            if (device->info.up && prefix_list_contains(&cloud->prefixes, &address->addr))
                add_source(cloud, &address->addr);
        }
    }
}

static void exempt_if_inside(struct cloud *cloud, const struct prefix *subnet)
{
    const struct prefix *around = prefix_list_find(&cloud->prefixes, subnet);

    if (around && around->length < subnet->length)
        prefix_list_add(&cloud->exempt, subnet);
}

static void find_exemptions(struct cloud *cloud)
{
    cloud->exempt = (struct prefix_list){ 0 };
    for (size_t i = 0; i < cloud->settings->subnets.count; i++)
        exempt_if_inside(cloud, &cloud->settings->subnets.items[i]);
    list_for_each(device, &cloud->node->devices, struct device, link) {
        if (!device->info.up || cloud_has_iface(cloud, device->iface))
            continue;
        list_for_each(address, &device->addresses, struct device_address, link) {
            if (device_address_has_subnet(address))
                exempt_if_inside(cloud, &address->subnet);
        }
    }
}

/*
 * The TUN device gets the least MTU, since buffered packets leave by a raw socket that cannot
 * fragment.
 */
static uint32_t smallest_mtu(const struct cloud *cloud)
{
    uint32_t mtu_bytes = UINT32_MAX;

    list_for_each(iface, &cloud->node->ifaces, struct iface, link) {
        if (cloud_has_iface(cloud, iface) && iface->up)
            mtu_bytes = MIN(mtu_bytes, iface->mtu_bytes);
    }
    return mtu_bytes == UINT32_MAX ? ETHERNET_MTU : mtu_bytes;
}

/* The on-demand engine that those settings use, or NULL. */
static struct engine *engine_under(const struct node *node, const struct node_settings *settings)
{
    return settings_count_ifaces(settings, true)
               ? node_engine(node, (size_t)(settings->on_demand - settings->engines))
               : NULL;
}

/* Returns the TUN device's index, or 0. */
static uint32_t open_trap(const struct cloud *cloud, const struct node_settings *settings,
                          const struct engine *engine, const struct addr *address,
                          struct error *error)
{
    struct host *host = cloud->node->host;
    struct trap trap = {
        .name = settings->cloud->trap_name,
        .mtu_bytes = smallest_mtu(cloud),
        .mark = settings->cloud->mark,
        .takes_ipv6 = wants_ipv6(cloud->node, engine, settings->cloud),
        .address = address,
    };

    if (!engine_forwards_data(engine))
        trap.use_memory_us =
            engine->ops->on_demand->use_memory_us(settings->engines[engine->index].settings);
    trap.mtu_bytes -=
        engine->ops->transport(settings->engines[engine->index].settings).tunnel_bytes;
    if (trap.takes_ipv6)
        trap.mtu_bytes = MAX(trap.mtu_bytes, IPV6_LEAST_MTU_BYTES);
    return host->open_trap(host, &trap, error);
}

bool cloud_prepare(struct cloud *cloud, const struct node_settings *settings, struct error *error)
{
    const struct engine *engine = engine_under(cloud->node, settings);
    struct host *host = cloud->node->host;

    if (engine && cloud->last_engine && engine != cloud->last_engine)
        return fail(error, "a change from %s to %s needs a restart", cloud->last_engine->ops->name,
                    engine->ops->name);
    if (engine && !policy_reserve(cloud, 0))
        return fail(error, "out of memory");
    if (!engine || cloud->trap_index || open_trap(cloud, settings, engine, NULL, error))
        return true;
    host->close_trap(host);
    return false;
}

bool cloud_uses_gateway(const struct cloud *cloud, enum family family)
{
    return cloud->settings->gateway == GATEWAY_USE ||
           (cloud->settings->gateway == GATEWAY_OFFER && uplink_has_failed(cloud->node, family));
}

static void warn_if_no_prefix(struct cloud *cloud)
{
    bool has_no_prefix = cloud->active && !cloud->prefixes.count && !cloud->settings->mesh.count &&
                         cloud->settings->gateway != GATEWAY_USE;

    if (has_no_prefix && !cloud->warned_of_no_prefix)
        log_warning(cloud->node->host->log,
                    "no packet will start a search, since no %s interface has a subnet: write "
                    "'%s PREFIX'",
                    cloud->engine->ops->name, cloud_keyword(cloud->node->settings, "prefix"));
    cloud->warned_of_no_prefix = has_no_prefix;
}

/*
 * IPv6 has come on or gone off. That changes which interfaces can be used, and which kernel routes
 * are exits.
 */
static void follow_families(struct cloud *cloud)
{
    cloud->node->host->recheck_routes(cloud->node->host);
    list_for_each(iface, &cloud->node->ifaces, struct iface, link) {
        if (cloud_has_iface(cloud, iface))
            timer_within(&iface->retry, 0);
    }
}

/*
 * Gives the TUN device a copy of our address. Multicast from a bound or connected socket ignores
 * routes, and leaves by the device that was last given its source address.
 */
static bool copy_address_to_tun(const struct cloud *cloud, struct error *error)
{
    const struct prefix_list *groups = cloud_groups(cloud);

    if (!groups->count)
        return true;

    const struct addr source = cloud_source_for(cloud, &groups->items[0]);
    return open_trap(cloud, cloud->node->settings, cloud->engine, &source, error);
}

static bool apply(struct cloud *cloud, struct error *error)
{
    const struct cloud before = *cloud;
    struct node *node = cloud->node;

    cloud->trap_index = open_trap(cloud, node->settings, cloud->engine, NULL, error);
    if (!cloud->trap_index)
        return false;
    cloud->has_ipv6 = wants_ipv6(node, cloud->engine, cloud->settings);
    if (cloud->has_ipv6 != before.has_ipv6)
        follow_families(cloud);
    find_prefixes(cloud);
    find_sources(cloud);
    if (!copy_address_to_tun(cloud, error))
        return false;
    find_exemptions(cloud);
    if (node->host->guard_nat)
        node->host->guard_nat(node->host);
    cloud->is_yielding = border_should_yield(cloud);
    cloud->active = is_in_service(cloud);
    warn_if_no_prefix(cloud);
    if (cloud->active != before.active || cloud->trap_index != before.trap_index ||
        cloud->has_ipv6 != before.has_ipv6 ||
        prefix_lists_differ(&cloud->prefixes, &before.prefixes) ||
        prefix_lists_differ(&cloud->sources, &before.sources) ||
        prefix_lists_differ(&cloud->exempt, &before.exempt)) {
        dest_for_each(dest, &node->dests) {
            if (cloud_has_family(cloud, dest->prefix.addr.family) || before.has_ipv6)
                fib_review(&node->fib, dest);
        }
    }
    /*
     * We relay only once our route through another border is gone, or its packets would go back to
     * it.
     */
    cloud->relays = cloud->active && cloud->service == CLOUD_RELAYING;
    if (cloud->relays && !before.relays && border_has_detour(cloud)) {
        cloud->relays = false;
        timer_within(&cloud->review, DETOUR_POLL_US);
    }
    border_announce(cloud);
    border_exits_may_have_changed(cloud);
    return policy_apply(cloud, error);
}

static void review(struct timer *timer)
{
    struct cloud *cloud = container_of(timer, struct cloud, review);
    struct error error;

    if (apply(cloud, &error))
        return;
    node_log_limited(cloud->node, LEVEL_WARNING, &cloud->node->limit_log, "%s", error.text);
    timer_in(timer, RETRY_US);
}

void cloud_review_soon(struct cloud *cloud)
{
    if (cloud->engine && cloud->node->phase == NODE_RUNNING)
        timer_within(&cloud->review, 0);
    /*
     * At the start this is needed early: the host reports routes next, and it decides which are
     * exits.
     */
    if (cloud->engine && cloud->node->phase == NODE_CREATED)
        cloud->has_ipv6 = wants_ipv6(cloud->node, cloud->engine, cloud->settings);
}

void cloud_repair_soon(struct cloud *cloud)
{
    cloud->policy.in_doubt = true;
    cloud_review_soon(cloud);
}

static void take_up_settings(struct cloud *cloud)
{
    const struct node_settings *settings = cloud->node->settings;

    cloud->settings = settings->cloud;
    cloud->engine = engine_under(cloud->node, settings);
    cloud->is_border = settings_make_border(settings);
    if (cloud->engine)
        cloud->last_engine = cloud->engine;
}

static bool may_install(struct node *node, const struct dest *dest,
                        const struct route_target *route)
{
    return send_buffer_drain_before_route(&node->cloud.send_buffer, dest, route);
}

static void dest_settled(struct node *node, const struct dest *dest)
{
    if (cloud_has_family(&node->cloud, dest->prefix.addr.family) && border_has_exits(&node->cloud))
        border_exits_may_have_changed(&node->cloud);
    border_dest_settled(&node->cloud, dest);
    if (node->host->note_next_hop_change && node->cloud.engine &&
        node->cloud.engine->ops->on_demand->find_relay_hop)
        node->host->note_next_hop_change(node->host, &dest->prefix);
}

static void uplink_changed(struct node *node)
{
    cloud_review_soon(&node->cloud);
}

void cloud_init(struct cloud *cloud, struct node *node)
{
    static const struct fib_hooks hooks = { may_install, dest_settled, uplink_changed };

    cloud->node = node;
    node->fib.hooks = &hooks;
    timer_init(&cloud->review, node->host->timers, review);
    border_init(cloud);
    send_buffer_init(&cloud->send_buffer, cloud);
    take_up_settings(cloud);
}

static void dissolve(struct cloud *cloud)
{
    cloud_stop(cloud);
    timer_stop(&cloud->review);
    timer_stop(&cloud->exits_timer);
    send_buffer_clear(&cloud->send_buffer);
    cloud->active = cloud->relays = cloud->is_yielding = cloud->has_ipv6 = false;
    cloud->trap_index = 0;
    cloud->prefixes.count = cloud->exempt.count = cloud->sources.count = 0;
}

void cloud_reconfigure(struct cloud *cloud)
{
    struct node *node = cloud->node;

    border_withdraw_outdated(cloud, node->settings);
    if (cloud->engine && !engine_under(node, node->settings))
        dissolve(cloud);
    take_up_settings(cloud);
    /* At once, so that no route is written from a mixture of old and new settings. */
    if (cloud->engine)
        review(&cloud->review);
}

bool cloud_start(struct cloud *cloud, struct error *error)
{
    return !cloud->engine || apply(cloud, error);
}

void cloud_stop(struct cloud *cloud)
{
    struct host *host = cloud->node->host;

    if (!cloud->engine)
        return;
    policy_withdraw(cloud);
    host->close_trap(host);
}

void cloud_clear(struct cloud *cloud)
{
    timer_stop(&cloud->review);
    timer_stop(&cloud->exits_timer);
    send_buffer_clear(&cloud->send_buffer);
    policy_clear(cloud);
}
