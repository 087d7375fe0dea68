#include "common/node/export.h"

#include <stdlib.h>

#include "common/node/border.h"
#include "common/node/describe.h"

struct export
{
    struct export *next;
    struct kernel_route route;
    uint16_t metric; /* infinite if it is not redistributed */
    bool is_uplink, stale;
};

typedef bool export_test(const struct export *export, const struct kernel_route *route);

static bool is_in_kernel(const struct kernel_route *route)
{
    return route->protocol < PROTOCOL_LOCAL;
}

static bool has_same_place(const struct export *export, const struct kernel_route *route)
{
    return is_in_kernel(&export->route) == is_in_kernel(route) &&
           export->route.table == route->table && export->route.metric == route->metric;
}

static bool is_same(const struct export *export, const struct kernel_route *route)
{
    return has_same_place(export, route) && export->route.protocol == route->protocol &&
           export->route.ifindex == route->ifindex &&
           addr_equal(&export->route.gateway, &route->gateway);
}

static bool is_stale(const struct export *export, const struct kernel_route *route)
{
    return export->stale;
}

static bool is_any(const struct export *export, const struct kernel_route *route)
{
    return true;
}

static size_t remove_if(struct node *node, struct dest *dest, export_test *test,
                        const struct kernel_route *route)
{
    size_t count = 0;

    if (!dest)
        return 0;
    for (struct export **at = &dest->exports; *at;) {
        struct export *export = *at;
        if (test(export, route)) {
            *at = export->next;
            free(export);
            count++;
            fib_review(&node->fib, dest);
        } else {
            at = &export->next;
        }
    }
    if (!dest->exports)
        idset_remove(&node->exported, dest->id);
    return count;
}

static const char *device_name(const struct node *node, const struct kernel_route *route)
{
    const struct device *device = device_find(node, route->ifindex);

    return device ? device->info.name : NULL;
}

/* Only the border announces the cloud, and only while it can serve it. */
static bool leads_into_cloud(const struct node *node, const struct kernel_route *route)
{
    const struct device *device = device_find(node, route->ifindex);

    return route->prefix.addr.family == FAMILY_IPV4 && device &&
           cloud_has_iface(&node->cloud, device->iface);
}

static bool is_uplink(const struct node *node, const struct kernel_route *route)
{
    return border_has_exits(&node->cloud) && is_in_kernel(route) && route->table == MAIN_TABLE &&
           route->prefix.addr.family == FAMILY_IPV4 && !leads_into_cloud(node, route);
}

static uint16_t metric_for(const struct node *node, const struct kernel_route *route)
{
    if (route->protocol == PROTOCOL_CLOUD)
        return (uint16_t)node->settings->cloud.prefix_metric;
    if (prefix_is_martian(&route->prefix) || !node->has_backbone)
        return METRIC_INFINITY;
    if (is_in_kernel(route) &&
        (!settings_import_from(node->settings, route->table) || leads_into_cloud(node, route)))
        return METRIC_INFINITY;

    struct filter_subject subject = {
        .prefix = &route->prefix,
        .iface = device_name(node, route),
        .protocol = route->protocol,
    };
    const struct filter_action *action =
        filter_apply(&node->settings->filters, FILTER_REDISTRIBUTE, &subject);
    /* A route meant for some sources would attract the traffic of all. */
    return action->source_prefix.length ? METRIC_INFINITY : action->metric;
}

static struct export *find_or_add(struct node *node, struct dest *dest,
                                  const struct kernel_route *route)
{
    struct export *export = dest->exports;

    while (export && !is_same(export, route))
        export = export->next;
    if (export)
        return export;
    export = idset_add(&node->exported, dest->id) ? malloc(sizeof *export) : NULL;
    if (export) {
        *export = (struct export){ dest->exports, *route, .metric = METRIC_INFINITY };
        dest->exports = export;
    }
    return export;
}

void export_report(struct node *node, const struct kernel_route *route)
{
    uint16_t metric = metric_for(node, route);
    bool uplink = is_uplink(node, route);

    if (metric == METRIC_INFINITY && !uplink) {
        export_report_gone(node, route);
        return;
    }

    struct dest *dest = fib_claim(&node->fib, &route->prefix);
    struct export *export = dest ? find_or_add(node, dest, route) : NULL;
    if (!export)
        return;
    struct export before = *export;
    *export = (struct export){ export->next, *route, metric, uplink };
    if (before.metric != metric || before.is_uplink != export->is_uplink ||
        before.route.forwards != route->forwards)
        fib_review(&node->fib, dest);
}

void export_report_gone(struct node *node, const struct kernel_route *route)
{
    remove_if(node, dest_find(&node->dests, &route->prefix), is_same, route);
}

size_t export_report_replaced(struct node *node, const struct kernel_route *route)
{
    return remove_if(node, dest_find(&node->dests, &route->prefix), has_same_place, route);
}

static void remove_everywhere(struct node *node, export_test *test)
{
    idset_for_each(id, &node->exported)
        remove_if(node, dest_at(&node->dests, id), test, NULL);
}

void exports_begin_census(struct node *node)
{
    idset_for_each(id, &node->exported) {
        const struct dest *dest = dest_at(&node->dests, id);
        for (struct export *export = dest ? dest->exports : NULL; export; export = export->next)
            export->stale = is_in_kernel(&export->route);
    }
}

void exports_end_census(struct node *node)
{
    remove_everywhere(node, is_stale);
}

void exports_clear(struct node *node)
{
    remove_everywhere(node, is_any);
    idset_clear(&node->exported);
}

bool export_excludes_learnt(const struct node *node, const struct dest *dest)
{
    uint32_t threshold = node->settings->allow_duplicates;

    for (const struct export *export = dest->exports; export; export = export->next) {
        if (export->metric != METRIC_INFINITY &&
            (threshold == OPTION_UNSET || export->route.metric < threshold))
            return true;
    }
    return false;
}

const struct kernel_route *export_uplink(const struct dest *dest)
{
    const struct kernel_route *best = NULL;

    for (const struct export *export = dest->exports; export; export = export->next) {
        const struct kernel_route *route = &export->route;
        if (export->is_uplink && (!best || route->metric < best->metric ||
                                  (route->metric == best->metric && route->forwards)))
            best = route;
    }
    return best;
}

size_t exports_count(const struct node *node)
{
    size_t count = 0;

    idset_for_each(id, &node->exported)
        count += dest_at(&node->dests, id) && dest_is_exported(dest_at(&node->dests, id));
    return count;
}

static const struct export *best_export(const struct dest *dest)
{
    const struct export *best = dest->exports;

    for (const struct export *export = best; export; export = export->next) {
        if (export->metric < best->metric)
            best = export;
    }
    return best;
}

uint16_t dest_export_metric(const struct dest *dest)
{
    return dest->exports ? best_export(dest)->metric : METRIC_INFINITY;
}

void export_describe(const struct node *node, const struct dest *dest, struct record_sink *sink)
{
    const struct export *export = best_export(dest);

    if (!dest_is_exported(dest))
        return;

    bool local = export->route.protocol == PROTOCOL_LOCAL;
    const char *protocol = local ? "local" : is_in_kernel(&export->route) ? "kernel" : "cloud";
    describe_own_route(&dest->prefix, protocol, local ? NULL : &export->route.gateway,
                       device_name(node, &export->route), export->metric, sink);
    record_text(sink, "state", "exported");
    sink->end(sink);
}
