/* The host's own addresses and routes: those that we redistribute, and those that are uplinks. */
#pragma once

#include "common/base/record.h"
#include "common/node/dest.h"

struct node;

/* One next hop of a route that is not ours. A prefix is exported while any of them passes. */
struct kernel_route {
    struct prefix prefix;
    uint16_t protocol; /* the kernel's number, PROTOCOL_LOCAL or PROTOCOL_CLOUD */
    uint32_t table, metric, ifindex;
    struct addr gateway;
    bool forwards; /* it is no blackhole, and its link has carrier */
};

/* Reports from the host. Repeating one is harmless. */
void export_report(struct node *node, const struct kernel_route *route);
void export_report_gone(struct node *node, const struct kernel_route *route);
/* Whatever had this route's prefix, table and metric is gone. Returns how many that was. */
size_t export_report_replaced(struct node *node, const struct kernel_route *route);

/* A kernel route that the host does not report again between these two calls is gone. */
void exports_begin_census(struct node *node);
void exports_end_census(struct node *node);

void exports_clear(struct node *node);
size_t exports_count(const struct node *node);
/* The main table's best route to the prefix. Known only on a node that can have exits. */
const struct kernel_route *export_uplink(const struct dest *dest);
/* Whether our own route to the prefix keeps learnt ones out of the kernel. */
bool export_excludes_learnt(const struct node *node, const struct dest *dest);
/* One record, if the prefix is exported. */
void export_describe(const struct node *node, const struct dest *dest, struct record_sink *sink);
