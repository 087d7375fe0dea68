#include <stdlib.h>

#include "common/base/text.h"
#include "common/node/node.h"

/* Below any route of an engine's, but above a hold. */
#define FIXED_KERNEL_METRIC (HOLD_KERNEL_METRIC - 1)
#define MAX_RULES ((MAX_CLOUD_IFACES + 2) * (CLOUD_EARLY_RULES + CLOUD_LATE_RULES + 1))
#define MAX_ROUTES (3 * MAX_LISTED_PREFIXES + 1)

static void add_rule(struct policy *policy, struct policy_rule rule, const char *iif)
{
    text_copy(rule.iif, sizeof rule.iif, iif);
    policy->rules[policy->rule_count++] = rule;
}

static void for_arrivals(const struct cloud *cloud, struct policy *policy, struct policy_rule rule)
{
    list_for_each(iface, &cloud->node->ifaces, struct iface, link) {
        if (iface->engine == cloud->engine)
            add_rule(policy, rule, iface->name);
    }
}

/* Cloud traffic is what arrived from the cloud, our own, and held packets on their way again. */
static void for_cloud_traffic(const struct cloud *cloud, struct policy *policy,
                              struct policy_rule rule)
{
    for_arrivals(cloud, policy, rule);
    add_rule(policy, rule, POLICY_LOCAL_IIF);
    rule.mark = cloud->settings->mark;
    add_rule(policy, rule, "");
}

static void plan_rules(const struct cloud *cloud, struct policy *policy)
{
    const uint32_t early = cloud->settings->rule_priority,
                   late = cloud->settings->late_rule_priority;
    const uint32_t backbone_table = cloud->node->settings->export_table;
    const bool own_backbone_table = cloud->is_border && backbone_table != MAIN_TABLE;
    const struct policy_rule catch_all = { late + 1, cloud_table(cloud, TABLE_CATCH_ALL) };

    if (!cloud->relays)
        for_arrivals(cloud, policy, (struct policy_rule){ early, catch_all.table });
    add_rule(policy, (struct policy_rule){ early + 1, cloud_table(cloud, TABLE_INSIDE) }, "");
    /*
     * A border has a route through the cloud only where it has no exit, and a backbone prefix on
     * hold must not hide it. Elsewhere the node's other routes come first.
     */
    for_cloud_traffic(cloud, policy,
                      (struct policy_rule){ early + (cloud->is_border ? 2 : 4),
                                            cloud_table(cloud, TABLE_OUTSIDE) });
    for_cloud_traffic(cloud, policy,
                      (struct policy_rule){ early + 3, MAIN_TABLE, .skips_default = true });
    if (own_backbone_table)
        for_cloud_traffic(cloud, policy,
                          (struct policy_rule){ early + 4, backbone_table, .skips_default = true });
    if (cloud->settings->mesh.count)
        for_cloud_traffic(cloud, policy,
                          (struct policy_rule){ early + 5, cloud_table(cloud, TABLE_MESH) });

    /* The kernel's own rule for the main table, with its default route, stands here. */

    if (own_backbone_table)
        for_cloud_traffic(cloud, policy, (struct policy_rule){ late, backbone_table });
    /* Even with no gateway, a neighbour must learn that we have no route for its packet. */
    (cloud->settings->gateway == GATEWAY_USE ? for_cloud_traffic : for_arrivals)(cloud, policy,
                                                                                 catch_all);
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
    add_route(cloud, policy, &(struct prefix){ .addr.family = FAMILY_IPV4 }, TABLE_CATCH_ALL,
              TARGET_TRAP);
    /* Also while the cloud is down, since a shorter route could send these packets back. */
    add_routes(cloud, policy, &cloud->settings->mesh, TABLE_MESH, TARGET_TRAP);
    add_routes(cloud, policy, &cloud->exempt, TABLE_INSIDE, TARGET_THROW);
    add_routes(cloud, policy, &cloud->prefixes, TABLE_INSIDE, TARGET_TRAP);
}

static const struct route_target *find_target(const struct policy *policy,
                                              const struct fixed_route *wanted)
{
    for (const struct fixed_route *route = policy->routes;
         route < policy->routes + policy->route_count; route++) {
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

static bool write_routes(struct host *host, const struct policy *old, const struct policy *new,
                         struct error *error)
{
    bool ok = true;

    for (size_t i = 0; i < new->route_count; i++) {
        const struct fixed_route *route = &new->routes[i];
        const struct route_target *from = find_target(old, route);
        if (old->in_doubt || !from || memcmp(from, &route->target, sizeof *from) != 0)
            ok &= write_route(host, (struct route_change){ route->prefix, from, &route->target },
                              error);
    }
    for (size_t i = 0; i < old->route_count; i++) {
        const struct fixed_route *route = &old->routes[i];
        if (!find_target(new, route))
            ok &= write_route(host, (struct route_change){ route->prefix, &route->target }, error);
    }
    return ok;
}

static bool write_rules(struct host *host, const struct policy *old, const struct policy *new,
                        struct error *error)
{
    if (!old->in_doubt && old->rule_count ==
                              new->rule_count &&memcmp(old->rules, new->rules,
                                                       new->rule_count * sizeof *new->rules) == 0)
        return true;
    return host->set_rules(host, new->rules, new->rule_count, error);
}

static void *shrink(void *memory, size_t size)
{
    void *smaller = realloc(memory, size);

    return smaller ? smaller : memory;
}

bool policy_apply(struct cloud *cloud, struct error *error)
{
    struct host *host = cloud->node->host;
    struct policy wanted = { calloc(MAX_RULES, sizeof *wanted.rules),
                             calloc(MAX_ROUTES, sizeof *wanted.routes) };

    if (!wanted.rules || !wanted.routes) {
        policy_clear(&wanted);
        return fail(error, "out of memory");
    }
    plan_rules(cloud, &wanted);
    plan_routes(cloud, &wanted);
    wanted.rules = shrink(wanted.rules, wanted.rule_count * sizeof *wanted.rules);
    wanted.routes = shrink(wanted.routes, wanted.route_count * sizeof *wanted.routes);
    wanted.in_doubt = !write_routes(host, &cloud->policy, &wanted, error);
    wanted.in_doubt |= !write_rules(host, &cloud->policy, &wanted, error);
    policy_clear(&cloud->policy);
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
    policy_clear(&cloud->policy);
}

void policy_clear(struct policy *policy)
{
    free(policy->rules);
    free(policy->routes);
    *policy = (struct policy){ 0 };
}
