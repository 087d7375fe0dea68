#include "common/node/rib/redistribute.h"

#include <stdio.h>

#include "common/base/text.h"
#include "common/node/node.h"
#include "common/node/rib/describe.h"
#include "common/node/rib/precedence.h"
#include "common/node/rib/skipped.h"
#include "common/node/rib/source_copy.h"

/* The kernel's number for the route to an address's subnet. */
#define PROTOCOL_SUBNET 2
#define LOCAL_TABLE 255
/*
 * Added to a subnet without carrier. It is more than any likely path to another router on that
 * subnet.
 */
#define LINKDOWN_PENALTY 16384

struct xroute {
    struct xroute *next;
    struct kernel_route route;
    uint16_t metric; /* infinite if it is not redistributed */
    bool is_tracked, stale;
    bool would_forward; /* if it were not a default route whose uplink has failed */
};

typedef bool xroute_test(const struct xroute *xroute, const struct kernel_route *route);

static bool is_in_kernel(const struct kernel_route *route)
{
    return route->protocol < PROTOCOL_LOCAL;
}

static bool has_same_place(const struct xroute *xroute, const struct kernel_route *route)
{
    return is_in_kernel(&xroute->route) == is_in_kernel(route) &&
           xroute->route.table == route->table && xroute->route.metric == route->metric &&
           prefix_equal(&xroute->route.source, &route->source);
}

static bool is_same(const struct xroute *xroute, const struct kernel_route *route)
{
    return has_same_place(xroute, route) && xroute->route.protocol == route->protocol &&
           xroute->route.ifindex == route->ifindex &&
           addr_equal(&xroute->route.gateway, &route->gateway);
}

static bool is_stale(const struct xroute *xroute, const struct kernel_route *route)
{
    return xroute->stale;
}

static bool is_any(const struct xroute *xroute, const struct kernel_route *route)
{
    return true;
}

static const char *device_name(const struct node *node, const struct kernel_route *route)
{
    const struct device *device = device_find(node, route->ifindex);

    return device ? device->info.name : NULL;
}

static struct xroute *xroutes_of(const struct node *node, const struct dest *dest)
{
    return idmap_get(&node->xroutes, dest->id);
}

#define for_each_xroute(item, node, dest)                                                          \
    for (struct xroute *item = xroutes_of(node, dest); item; item = item->next)

/* Its metric is infinite if the prefix is not exported. */
static struct xroute best_export(const struct node *node, const struct dest *dest)
{
    struct xroute best = { .metric = METRIC_INFINITY };

    for_each_xroute(xroute, node, dest) {
        if (xroute->metric < best.metric)
            best = *xroute;
    }
    return best;
}

static void describe(const struct node *node, const struct dest *dest, const struct xroute *xroute,
                     struct record_sink *sink)
{
    bool local = xroute->route.protocol == PROTOCOL_LOCAL;
    const char *protocol = local ? "local" : is_in_kernel(&xroute->route) ? "kernel" : "cloud";

    describe_own_route(&dest->prefix, protocol, local ? NULL : &xroute->route.gateway,
                       device_name(node, &xroute->route), xroute->metric, sink);
    describe_source(dest, sink);
    record_text(sink, "state", "exported");
    sink->end(sink);
}

static void note_change(struct node *node, struct dest *dest, const struct xroute *before)
{
    const struct xroute now = best_export(node, dest);
    enum change change = before->metric == METRIC_INFINITY ? CHANGE_ADDED
                         : now.metric == METRIC_INFINITY   ? CHANGE_REMOVED
                                                           : CHANGE_ALTERED;

    dest->is_exported = now.metric != METRIC_INFINITY;

    struct record_sink *sink =
        now.metric != before->metric ? observer_begin(node, change, SUBJECT_EXPORT, dest) : NULL;
    if (sink)
        describe(node, dest, change == CHANGE_REMOVED ? before : &now, sink);
}

static size_t remove_if(struct node *node, struct dest *dest, xroute_test *test,
                        const struct kernel_route *route)
{
    struct xroute *first = dest ? xroutes_of(node, dest) : NULL;
    size_t count = 0;

    if (!first)
        return 0;

    const struct xroute before = best_export(node, dest);
    for (struct xroute **at = &first; *at;) {
        struct xroute *xroute = *at;
        if (test(xroute, route)) {
            *at = xroute->next;
            dvmesh_free(xroute);
            count++;
        } else {
            at = &xroute->next;
        }
    }
    idmap_set(&node->xroutes, dest->id, first); /* it has a place already, so this cannot fail */
    if (!first)
        idset_remove(&node->exported, dest->id);
    if (count)
        fib_review(&node->fib, dest);
    note_change(node, dest, &before);
    return count;
}

/*
 * Such a kernel route is never redistributed: only border.c announces the cloud, and only while it
 * is in service.
 */
static bool leads_into_cloud(const struct node *node, const struct kernel_route *route)
{
    const struct device *device = device_find(node, route->ifindex);

    return cloud_has_family(&node->cloud, route->prefix.addr.family) && device &&
           cloud_has_iface(&node->cloud, device->iface);
}

static bool is_uplink(const struct node *node, const struct kernel_route *route)
{
    return border_has_exits(&node->cloud) && is_in_kernel(route) && route->table == MAIN_TABLE &&
           cloud_has_family(&node->cloud, route->prefix.addr.family) &&
           !addr_is_link_local(&route->prefix.addr) && !leads_into_cloud(node, route);
}

static bool affects_source_copies(const struct node *node, const struct kernel_route *route)
{
    return is_in_kernel(route) && prefix_can_be_hidden(&route->prefix) &&
           (route->source.length || dest_table_has_sources(&node->dests, &route->prefix)) &&
           settings_export_to(node->settings, route->table);
}

static bool is_checked(const struct node *node, const struct kernel_route *route)
{
    return route->prefix.length == 0 && is_in_kernel(route) &&
           node->settings->routing.uplink_checks.count;
}

static bool fails_check(const struct node *node, const struct kernel_route *route)
{
    return is_checked(node, route) && uplink_has_failed(node, route->prefix.addr.family);
}

static bool must_track(const struct node *node, const struct kernel_route *route)
{
    return is_checked(node, route) || is_uplink(node, route) ||
           affects_source_copies(node, route) ||
           (is_in_kernel(route) && !leads_into_cloud(node, route) && precedence_needs(node, route));
}

/* Only a subnet stays announced, as a last resort, since the node's own address is in it. */
static uint16_t metric_without_carrier(const struct kernel_route *route, uint16_t metric)
{
    if (metric == METRIC_INFINITY || route->protocol != PROTOCOL_SUBNET)
        return METRIC_INFINITY;
    return (uint16_t)MIN(metric + LINKDOWN_PENALTY, METRIC_INFINITY - 1);
}

static bool is_routable(const struct node *node, const struct kernel_route *route)
{
    return node->has_backbone && !prefix_is_martian(&route->prefix) &&
           !prefix_is_martian(&route->source);
}

/* Why the route is not offered to the `redistribute` rules, or NULL. */
static const char *find_obstacle(const struct node *node, const struct kernel_route *route)
{
    if (route->protocol == PROTOCOL_LOCAL && border_hides_address(&node->cloud, route))
        return "the cloud's prefix covers it";
    if (is_in_kernel(route) && !settings_import_from(node->settings, route->table))
        return "its table is no 'import-table'";
    if (is_in_kernel(route) && leads_into_cloud(node, route))
        return "it leads into the cloud, which is announced as a whole";
    if (fails_check(node, route))
        return "no address of 'uplink-check' answers";
    /* As in babeld: such a default route is a last resort, like the one that closes a VRF. */
    if (route->prefix.addr.family == FAMILY_IPV6 && route->prefix.length == 0 &&
        route->metric >= METRIC_INFINITY)
        return "an IPv6 default route with a metric of 65535 or more is a last resort";
    return NULL;
}

static const struct filter_action *filter(const struct node *node, const struct kernel_route *route)
{
    const struct filter_subject subject = {
        .prefix = &route->prefix,
        .iface = device_name(node, route),
        .protocol = route->protocol,
        .source = &route->source,
    };

    return filter_apply(&node->settings->filters, FILTER_REDISTRIBUTE, &subject);
}

/* A `src-prefix` action replaces `*source`. */
static uint16_t metric_for(const struct node *node, const struct kernel_route *route,
                           const struct prefix **source)
{
    if (route->protocol == PROTOCOL_CLOUD)
        return border_metric(&node->cloud, &route->prefix);
    if (!is_routable(node, route) || find_obstacle(node, route))
        return METRIC_INFINITY;

    const struct filter_action *action = filter(node, route);
    if (addr_is_set(&action->source_prefix.addr))
        *source = &action->source_prefix;
    return route->linkdown ? metric_without_carrier(route, action->metric) : action->metric;
}

void export_explain_skipped(const struct node *node, const struct kernel_route *route,
                            struct record_sink *sink)
{
    const struct filter_action *action = filter(node, route);
    const char *obstacle = find_obstacle(node, route);
    char what[128], why[OPTION_TEXT_SIZE + 64];

    snprintf(what, sizeof what,
             is_in_kernel(route) ? "The kernel's route to %s, of protocol %u in table %u,"
                                 : "The address %s",
             prefix_text(&route->prefix).text, route->protocol, route->table);
    if (obstacle || action->metric != METRIC_INFINITY)
        text_copy(why, sizeof why, obstacle ? obstacle : "its link has no carrier");
    else if (action->file)
        snprintf(why, sizeof why, "the 'redistribute' rule at %s:%u denies it", action->file,
                 action->line);
    else
        snprintf(why, sizeof why, "no 'redistribute' rule allows it%s",
                 route->protocol == PROTOCOL_BOOT
                     ? ". Only a rule with 'proto 3' matches a route that was added by hand"
                     : "");
    explain(sink, "%s is not announced: %s.", what, why);
}

/* Nobody expects the kernel's local table, or a mesh interface's own subnet, to be announced. */
static bool is_worth_explaining(const struct node *node, const struct kernel_route *route)
{
    const struct device *device = device_find(node, route->ifindex);

    return is_routable(node, route) && route->protocol != PROTOCOL_CLOUD &&
           route->table != LOCAL_TABLE &&
           !(route->protocol == PROTOCOL_SUBNET && device && device->iface);
}

static struct xroute *find_or_add(struct node *node, struct dest *dest,
                                  const struct kernel_route *route)
{
    for_each_xroute(known, node, dest) {
        if (is_same(known, route))
            return known;
    }

    struct xroute *xroute =
        idset_add(&node->exported, dest->id) ? dvmesh_alloc(sizeof *xroute) : NULL;
    if (!xroute)
        return NULL;
    *xroute = (struct xroute){ xroutes_of(node, dest), *route, .metric = METRIC_INFINITY };
    if (idmap_set(&node->xroutes, dest->id, xroute))
        return xroute;
    dvmesh_free(xroute);
    return NULL;
}

static void keep(struct node *node, struct dest *dest, const struct kernel_route *route,
                 uint16_t metric, bool is_tracked)
{
    const struct xroute best_before = best_export(node, dest);
    struct xroute *xroute = find_or_add(node, dest, route);

    if (!xroute) {
        node_lacked_memory(node, dest_text(dest).text);
        return;
    }

    const bool forwards = route->forwards && !fails_check(node, route);
    if (xroute->metric != metric || xroute->is_tracked != is_tracked ||
        xroute->route.forwards != forwards)
        fib_review(&node->fib, dest);
    *xroute = (struct xroute){ xroute->next, *route, metric, is_tracked,
                               .would_forward = route->forwards };
    xroute->route.forwards = forwards;
    note_change(node, dest, &best_before);
}

void export_report(struct node *node, const struct kernel_route *route)
{
    const struct prefix *source = &route->source;
    const uint16_t metric = metric_for(node, route, &source);
    const struct dest *announced =
        metric != METRIC_INFINITY ? fib_claim(&node->fib, &route->prefix, source) : NULL;
    const struct dest *minded =
        must_track(node, route) ? fib_claim(&node->fib, &route->prefix, &route->source) : NULL;

    dest_for_each_source(dest, &node->dests, &route->prefix) {
        if (dest == announced || dest == minded)
            keep(node, dest, route, dest == announced ? metric : METRIC_INFINITY, dest == minded);
        else
            remove_if(node, dest, is_same, route);
    }
    (metric == METRIC_INFINITY && is_worth_explaining(node, route) ? skipped_add
                                                                   : skipped_remove)(node, route);
}

/* Returns the most that one entry lost. */
static size_t remove_for_prefix(struct node *node, xroute_test *test,
                                const struct kernel_route *route)
{
    size_t most = 0;

    dest_for_each_source(dest, &node->dests, &route->prefix) {
        size_t count = remove_if(node, dest, test, route);
        most = MAX(most, count);
    }
    return most;
}

void export_report_gone(struct node *node, const struct kernel_route *route)
{
    remove_for_prefix(node, is_same, route);
    skipped_remove(node, route);
}

size_t export_report_replaced(struct node *node, const struct kernel_route *route)
{
    return remove_for_prefix(node, has_same_place, route);
}

static void remove_everywhere(struct node *node, xroute_test *test)
{
    idset_for_each(id, &node->exported)
        remove_if(node, dest_at(&node->dests, id), test, NULL);
}

void exports_begin_resync(struct node *node)
{
    skipped_begin_resync(node);
    idset_for_each(id, &node->exported) {
        for (struct xroute *xroute = idmap_get(&node->xroutes, id); xroute; xroute = xroute->next)
            xroute->stale = is_in_kernel(&xroute->route);
    }
}

void exports_end_resync(struct node *node)
{
    remove_everywhere(node, is_stale);
    skipped_end_resync(node);
}

void exports_clear(struct node *node)
{
    remove_everywhere(node, is_any);
    idset_clear(&node->exported);
    idmap_clear(&node->xroutes);
}

bool export_excludes_learnt(const struct node *node, const struct dest *dest)
{
    uint32_t threshold = node->settings->routing.allow_duplicates;

    for_each_xroute(xroute, node, dest) {
        if (xroute->metric != METRIC_INFINITY &&
            (threshold == OPTION_UNSET || xroute->route.metric < threshold))
            return true;
    }
    return false;
}

const struct kernel_route *export_kernel_route(const struct node *node, const struct dest *dest,
                                               uint32_t table)
{
    const struct kernel_route *best = NULL;

    for_each_xroute(xroute, node, dest) {
        const struct kernel_route *route = &xroute->route;
        if (!xroute->is_tracked || (table && route->table != table))
            continue;
        if (!best || route->metric < best->metric ||
            (route->metric == best->metric && route->forwards))
            best = route;
    }
    return best;
}

/* Reporting a route again may remove its own entry from the list, but no other. */
static void report_again(struct node *node, struct dest *dest)
{
    for (const struct xroute *xroute = xroutes_of(node, dest), *next; xroute; xroute = next) {
        struct kernel_route route = xroute->route;
        next = xroute->next;
        route.forwards = xroute->would_forward;
        if (xroute->is_tracked && !xroute->stale)
            export_report(node, &route);
    }
    fib_review(&node->fib, dest);
}

void exports_review_defaults(struct node *node)
{
    for (enum family family = FAMILY_IPV4; family < FAMILY_COUNT; family++) {
        dest_for_each_source(dest, &node->dests, &(struct prefix){ .addr.family = (uint8_t)family })
            report_again(node, dest);
    }
    /* The node's policy rules depend on the uplink too. */
    if (node->fib.hooks)
        node->fib.hooks->uplink_changed(node);
}

const struct kernel_route *export_uplink_route(const struct node *node, enum family family)
{
    const struct kernel_route *best = NULL;

    dest_for_each_source(dest, &node->dests, &(struct prefix){ .addr.family = (uint8_t)family }) {
        for_each_xroute(xroute, node, dest) {
            if (xroute->would_forward && (!best || xroute->route.metric < best->metric))
                best = &xroute->route;
        }
    }
    return best;
}

size_t exports_count(const struct node *node)
{
    size_t count = 0;

    idset_for_each(id, &node->exported)
        count += dest_at(&node->dests, id) && dest_at(&node->dests, id)->is_exported;
    return count;
}

uint16_t export_best_metric(const struct node *node, const struct dest *dest)
{
    return dest->is_exported ? best_export(node, dest).metric : METRIC_INFINITY;
}

void export_describe(const struct node *node, const struct dest *dest, struct record_sink *sink)
{
    const struct xroute best = best_export(node, dest);

    if (best.metric != METRIC_INFINITY)
        describe(node, dest, &best, sink);
}
