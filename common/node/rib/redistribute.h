/*
 * The host's own addresses and routes: those that we redistribute, and those that affect where our
 * routes go.
 */
#pragma once

#include "common/base/record.h"
#include "common/node/rib/dest.h"

struct node;

/*
 * One next hop of a route that is not ours. A prefix is exported while any of them passes the
 * filters.
 */
struct kernel_route {
    struct prefix prefix;
    uint16_t protocol; /* the kernel's number, PROTOCOL_LOCAL or PROTOCOL_CLOUD */
    uint32_t table, metric, ifindex;
    struct addr gateway;
    bool forwards;        /* it is no blackhole, and its link has carrier */
    struct prefix source; /* of length 0 for any */
    bool linkdown;        /* its link has no carrier */
};

/* Reports from the host. Repeating one is harmless. */
void export_report(struct node *node, const struct kernel_route *route);
void export_report_gone(struct node *node, const struct kernel_route *route);
/* Whatever had this route's prefix, table and metric is gone. Returns how many that was. */
size_t export_report_replaced(struct node *node, const struct kernel_route *route);

/* A kernel route that the host does not report again between these two calls is gone. */
void exports_begin_resync(struct node *node);
void exports_end_resync(struct node *node);

void exports_clear(struct node *node);
size_t exports_count(const struct node *node);
/*
 * Another program's best route for the entry in a table, or with 0 in any. We track only those that
 * we need: for exits, for source_copy.h and for precedence.h.
 */
const struct kernel_route *export_kernel_route(const struct node *node, const struct dest *dest,
                                               uint32_t table);
/* The host's best default route that leads out of a device, whether or not the uplink works. */
const struct kernel_route *export_uplink_route(const struct node *node, enum family family);
/* The answer of uplink_has_failed() may have changed. */
void exports_review_defaults(struct node *node);
/* Whether our own route to the prefix keeps learnt ones out of the kernel. */
bool export_excludes_learnt(const struct node *node, const struct dest *dest);
/* METRIC_INFINITY unless the prefix is exported. */
uint16_t export_best_metric(const struct node *node, const struct dest *dest);
/* One record, if the prefix is exported. */
void export_describe(const struct node *node, const struct dest *dest, struct record_sink *sink);
/* One sentence that says why the route is not redistributed. */
void export_explain_skipped(const struct node *node, const struct kernel_route *route,
                            struct record_sink *sink);
