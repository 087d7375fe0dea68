#include "common/node/export.h"

#include <stdlib.h>

#include "common/node/node.h"

struct export
{
    struct export *next;
    struct kernel_route route;
    uint16_t metric;
    bool stale;
};

typedef bool export_test(const struct export *export, const struct kernel_route *route);

static bool has_same_place(const struct export *export, const struct kernel_route *route)
{
    return (export->route.protocol == PROTOCOL_LOCAL) == (route->protocol == PROTOCOL_LOCAL) &&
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

static void remove_if(struct node *node, struct dest *dest, export_test *test,
                      const struct kernel_route *route)
{
    if (!dest)
        return;
    for (struct export **at = &dest->exports; *at;) {
        struct export *export = *at;
        if (test(export, route)) {
            *at = export->next;
            free(export);
            fib_review(&node->fib, dest);
        } else {
            at = &export->next;
        }
    }
    if (!dest->exports)
        idset_remove(&node->exported, dest->id);
}

static const char *device_name(const struct node *node, const struct kernel_route *route)
{
    const struct device *device = device_find(node, route->ifindex);

    return device ? device->info.name : NULL;
}

static uint16_t metric_for(const struct node *node, const struct kernel_route *route)
{
    if (prefix_is_martian(&route->prefix))
        return METRIC_INFINITY;
    if (route->protocol != PROTOCOL_LOCAL && !settings_import_from(node->settings, route->table))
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

    if (metric == METRIC_INFINITY) {
        export_report_gone(node, route);
        return;
    }

    struct dest *dest = fib_claim(&node->fib, &route->prefix);
    struct export *export = dest ? find_or_add(node, dest, route) : NULL;
    if (!export)
        return;
    if (export->metric != metric)
        fib_review(&node->fib, dest);
    export->metric = metric;
    export->stale = false;
}

void export_report_gone(struct node *node, const struct kernel_route *route)
{
    remove_if(node, dest_find(&node->dests, &route->prefix), is_same, route);
}

void export_report_replaced(struct node *node, const struct kernel_route *route)
{
    remove_if(node, dest_find(&node->dests, &route->prefix), has_same_place, route);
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
            export->stale = export->route.protocol != PROTOCOL_LOCAL;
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
        if (threshold == OPTION_UNSET || export->route.metric < threshold)
            return true;
    }
    return false;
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

    if (!export)
        return;

    bool local = export->route.protocol == PROTOCOL_LOCAL;
    record_text(sink, "prefix", prefix_text(&dest->prefix).text);
    record_text(sink, "protocol", local ? "local" : "kernel");
    record_addr(sink, "via", local ? &(struct addr){ 0 } : &export->route.gateway);
    record_text(sink, "interface", device_name(node, &export->route));
    record_number(sink, "metric", export->metric);
    record_flag(sink, "valid", true);
    record_flag(sink, "selected", true);
    record_flag(sink, "installed", false);
    record_text(sink, "state", "exported");
    sink->end(sink);
}
