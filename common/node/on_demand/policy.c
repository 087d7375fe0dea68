#include <assert.h>

#include "common/base/text.h"
#include "common/node/node.h"

#define MAX_RULES(ifaces)                                                                          \
    (2 * ((ifaces) + MAX_LISTED_PREFIXES + 2) * (CLOUD_EARLY_RULES + CLOUD_LATE_RULES + 1))
#define MAX_ROUTES (4 * MAX_LISTED_PREFIXES + 2)

static_assert(MAX_RULES(MAX_CLOUD_IFACES) <= MAX_POLICY_RULES, "the host can take them all");

/* The kinds of packet that a rule can select. */
enum traffic {
    ARRIVED = 1,  /* on an interface of the cloud */
    BUFFERED = 2, /* sent on from the send buffer */
    OWN = 4,      /* from this node, or from a subnet that it answers for */
    CLOUD_TRAFFIC = ARRIVED | BUFFERED | OWN,
};

static struct policy_rule *add_rule(struct policy *policy, struct policy_rule rule, const char *iif)
{
    text_copy(rule.iif, sizeof rule.iif, iif);
    policy->rules[policy->rule_count] = rule;
    return &policy->rules[policy->rule_count++];
}

static void add_rules(const struct cloud *cloud, struct policy *policy, unsigned traffic,
                      struct policy_rule rule)
{
    const struct prefix_list *subnets = &cloud->settings->subnets;

    list_for_each(iface, &cloud->node->ifaces, struct iface, link) {
        if (traffic & ARRIVED && cloud_has_iface(cloud, iface))
            add_rule(policy, rule, iface->name);
    }
    if (traffic & BUFFERED)
        add_rule(policy, rule, "")->mark = cloud->settings->mark;
    if (!(traffic & OWN))
        return;
    add_rule(policy, rule, POLICY_LOCAL_IIF);
    for (size_t i = 0; i < subnets->count; i++) {
        if (subnets->items[i].addr.family == rule.family)
            add_rule(policy, rule, "")->source = subnets->items[i];
    }
}

static struct policy_rule look_in(const struct cloud *cloud, enum family family, uint32_t priority,
                                  enum cloud_table table)
{
    return (struct policy_rule){ priority, cloud_table(cloud, table), .family = family };
}

static bool has_backbone_table(const struct cloud *cloud)
{
    return cloud->is_border && cloud->node->settings->routing.export_table != MAIN_TABLE;
}

/* The rules that come before any default route. */
static void plan_early_rules(const struct cloud *cloud, struct policy *policy, enum family family)
{
    const bool has_mesh = prefix_list_has_family(&cloud->settings->mesh, family);
    const uint32_t first = cloud->settings->rule_priority;
    /*
     * On a border, on-demand routes come before the main table, where an unreachable backbone route
     * would hide them. It has such a route only where it has no exit. On other nodes the main table
     * comes first.
     */
    const uint32_t through_cloud = first + (cloud->is_border ? 2 : 4);

    /*
     * Returns packets to firewall_pass.h. It matches the mark too, so that the reverse path
     * filter's lookups skip it.
     */
    if (cloud->engine->ops->on_demand->passed_firewall)
        add_rule(policy, look_in(cloud, family, first, TABLE_CATCH_ALL), cloud->settings->trap_name)
            ->mark = cloud->settings->mark;
    if (!cloud->relays)
        add_rules(cloud, policy, ARRIVED, look_in(cloud, family, first, TABLE_CATCH_ALL));
    add_rule(policy, look_in(cloud, family, first + 1, TABLE_INSIDE), "");
    if (has_mesh)
        add_rules(cloud, policy, CLOUD_TRAFFIC,
                  look_in(cloud, family, through_cloud, TABLE_OUTSIDE));
    add_rules(cloud, policy, ARRIVED | BUFFERED,
              look_in(cloud, family, through_cloud, TABLE_BEYOND));
    add_rules(
        cloud, policy, CLOUD_TRAFFIC,
        (struct policy_rule){ first + 3, MAIN_TABLE, .family = family, .skips_default = true });
    if (has_backbone_table(cloud))
        add_rules(cloud, policy, CLOUD_TRAFFIC,
                  (struct policy_rule){ first + 4, cloud->node->settings->routing.export_table,
                                        .family = family, .skips_default = true });
    if (has_mesh)
        add_rules(cloud, policy, CLOUD_TRAFFIC, look_in(cloud, family, first + 5, TABLE_MESH));
    /*
     * Unless we are a gateway, transit packets are trapped before our default route, so that they
     * cause a RERR.
     */
    if (cloud->settings->gateway != GATEWAY_OFFER)
        add_rules(cloud, policy, ARRIVED, look_in(cloud, family, first + 6, TABLE_CATCH_ALL));
    /* While the uplink has failed its check, the host's default route must not be reached at all.
     */
    if (cloud_uses_gateway(cloud, family) && uplink_has_failed(cloud->node, family)) {
        add_rules(cloud, policy, OWN, look_in(cloud, family, first + 5, TABLE_BEYOND));
        add_rules(cloud, policy,
                  cloud->settings->gateway == GATEWAY_OFFER ? CLOUD_TRAFFIC : OWN | BUFFERED,
                  look_in(cloud, family, first + 6, TABLE_CATCH_ALL));
    }
}

/* The rules that follow the kernel's own rule for the main table. */
static void plan_late_rules(const struct cloud *cloud, struct policy *policy, enum family family)
{
    const uint32_t first = cloud->settings->late_rule_priority, gateway = cloud->settings->gateway;

    if (has_backbone_table(cloud))
        add_rules(cloud, policy, CLOUD_TRAFFIC,
                  (struct policy_rule){ first, cloud->node->settings->routing.export_table,
                                        .family = family });
    /*
     * Our own packets use routes to outside addresses last, so that relaying for others does not
     * take them off our uplink.
     */
    add_rules(cloud, policy, OWN, look_in(cloud, family, first + 1, TABLE_BEYOND));
    if (gateway != GATEWAY_NONE)
        add_rules(cloud, policy, gateway == GATEWAY_USE ? OWN | BUFFERED : ARRIVED,
                  look_in(cloud, family, first + 2, TABLE_CATCH_ALL));
}

static void add_route(const struct cloud *cloud, struct policy *policy, const struct prefix *prefix,
                      enum cloud_table table, enum target_kind kind)
{
    struct route_target target = { .kind = kind,
                                   .table = cloud_table(cloud, table),
                                   .metric = FIXED_KERNEL_METRIC };

    if (kind == TARGET_TRAP) {
        target.ifindex = cloud->trap_index;
        target.preferred_source = cloud_source_for(cloud, prefix);
    }
    policy->routes[policy->route_count++] = (struct fixed_route){ *prefix, target };
}

static void add_routes(const struct cloud *cloud, struct policy *policy,
                       const struct prefix_list *list, enum cloud_table table,
                       enum target_kind kind)
{
    for (size_t i = 0; i < list->count; i++)
        add_route(cloud, policy, &list->items[i], table, kind);
}

static void plan_routes(const struct cloud *cloud, struct policy *policy)
{
    /* These stay while the cloud is down, since a shorter route could send the packets back. */
    add_routes(cloud, policy, &cloud->settings->mesh, TABLE_MESH, TARGET_TRAP);
    add_routes(cloud, policy, &cloud->exempt, TABLE_INSIDE, TARGET_THROW);
    add_routes(cloud, policy, &cloud->prefixes, TABLE_INSIDE, TARGET_TRAP);
    /* With this route, a program that names no interface joins its groups on the TUN device. */
    add_routes(cloud, policy, cloud_groups(cloud), TABLE_INSIDE, TARGET_TRAP);
}

static const struct route_target *find_target(const struct policy *policy,
                                              const struct fixed_route *wanted)
{
    for (size_t i = 0; i < policy->route_count; i++) {
        const struct fixed_route *route = &policy->routes[i];
        if (prefix_equal(&route->prefix, &wanted->prefix) &&
            route->target.table == wanted->target.table)
            return &route->target;
    }
    return NULL;
}

static bool write_route(struct host *host, struct route_change change, struct error *error)
{
    host->change_routes(host, &change, 1);
    return !change.error ||
           fail(error, "%s: the kernel refused the route in table %u: %s",
                prefix_text(&change.prefix).text, (change.to ? change.to : change.from)->table,
                change.detail[0] ? change.detail : strerror(change.error));
}

static bool write_routes(struct host *host, const struct policy *old, const struct policy *wanted,
                         struct error *error)
{
    bool ok = true;

    for (size_t i = 0; i < wanted->route_count; i++) {
        const struct fixed_route *route = &wanted->routes[i];
        const struct route_target *from = find_target(old, route);
        if (old->in_doubt || !from || memcmp(from, &route->target, sizeof *from) != 0)
            ok &= write_route(host, (struct route_change){ route->prefix, from, &route->target },
                              error);
    }
    for (size_t i = 0; i < old->route_count; i++) {
        const struct fixed_route *route = &old->routes[i];
        if (!find_target(wanted, route))
            ok &= write_route(host, (struct route_change){ route->prefix, &route->target }, error);
    }
    return ok;
}

static bool write_rules(struct host *host, const struct policy *old, const struct policy *wanted,
                        struct error *error)
{
    if (!old->in_doubt && old->rule_count == wanted->rule_count &&
        memcmp(old->rules, wanted->rules, wanted->rule_count * sizeof *wanted->rules) == 0)
        return true;
    return host->set_rules(host, wanted->rules, wanted->rule_count, error);
}

static bool make_room(struct policy *policy, size_t rule_count)
{
    if (policy->rule_capacity < rule_count) {
        struct policy_rule *rules = array_resize(policy->rules, rule_count, sizeof *rules);
        if (!rules)
            return false;
        policy->rules = rules;
        policy->rule_capacity = rule_count;
    }
    if (!policy->routes)
        policy->routes = array_resize(NULL, MAX_ROUTES, sizeof *policy->routes);
    return policy->routes;
}

bool policy_reserve(struct cloud *cloud, size_t iface_count)
{
    if (make_room(&cloud->policy, MAX_RULES(iface_count)) &&
        make_room(&cloud->next_policy, MAX_RULES(iface_count)))
        return true;
    node_lacked_memory(cloud->node, "policy rules");
    return false;
}

bool policy_adopt(struct cloud *cloud, const struct prefix *prefix,
                  const struct route_target *target)
{
    struct policy *policy = &cloud->policy;

    if (policy->route_count == MAX_ROUTES || !policy_reserve(cloud, 0))
        return false;
    policy->routes[policy->route_count++] = (struct fixed_route){ *prefix, *target };
    policy->in_doubt = true;
    return true;
}

bool policy_apply(struct cloud *cloud, struct error *error)
{
    struct host *host = cloud->node->host;
    struct policy wanted = cloud->next_policy;

    wanted.rule_count = wanted.route_count = 0;
    for (enum family family = FAMILY_IPV4; family < FAMILY_COUNT; family++) {
        if (!cloud_has_family(cloud, family))
            continue;
        plan_early_rules(cloud, &wanted, family);
        plan_late_rules(cloud, &wanted, family);
        add_route(cloud, &wanted, &(struct prefix){ .addr.family = family }, TABLE_CATCH_ALL,
                  TARGET_TRAP);
    }
    plan_routes(cloud, &wanted);
    wanted.in_doubt = !write_routes(host, &cloud->policy, &wanted, error);
    wanted.in_doubt |= !write_rules(host, &cloud->policy, &wanted, error);
    cloud->next_policy = cloud->policy;
    cloud->policy = wanted;
    return !wanted.in_doubt;
}

void policy_withdraw(struct cloud *cloud)
{
    struct host *host = cloud->node->host;
    struct error error;
    bool ok = host->set_rules(host, NULL, 0, &error);

    if (!write_routes(host, &cloud->policy, &(struct policy){ 0 }, &error) || !ok)
        log_warning(host->log, "%s", error.text);
    cloud->policy.rule_count = cloud->policy.route_count = 0;
}

static void give_back_room(struct policy *policy)
{
    dvmesh_free(policy->rules);
    dvmesh_free(policy->routes);
    *policy = (struct policy){ 0 };
}

void policy_clear(struct cloud *cloud)
{
    give_back_room(&cloud->policy);
    give_back_room(&cloud->next_policy);
}
