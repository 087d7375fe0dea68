/* Redistribution: which of the host's addresses and kernel routes this node originates. */
#pragma once

#include "common/base/record.h"
#include "common/node/dest.h"

struct node;

/* One next hop of a route that is not ours. A prefix is exported while any of them passes. */
struct kernel_route {
    struct prefix prefix;
    uint16_t protocol; /* the kernel's number, or PROTOCOL_LOCAL */
    uint32_t table, metric, ifindex;
    struct addr gateway;
};

/* Reports from the host. Repeating one is harmless. */
void export_report(struct node *node, const struct kernel_route *route);
void export_report_gone(struct node *node, const struct kernel_route *route);
/* Whatever had this route's prefix, table and metric is gone. */
void export_report_replaced(struct node *node, const struct kernel_route *route);

/* A kernel route that the host does not report again between these two calls is gone. */
void exports_begin_census(struct node *node);
void exports_end_census(struct node *node);

void exports_clear(struct node *node);
/* Whether our own route to the prefix keeps learnt ones out of the kernel. */
bool export_excludes_learnt(const struct node *node, const struct dest *dest);
/* One record, if the prefix is exported. */
void export_describe(const struct node *node, const struct dest *dest, struct record_sink *sink);
