/* The tree's fields in the node's records, and its sentences for `dvmeshctl explain`. */
#pragma once

#include "common/protocols/tree/state.h"

void tree_describe(const struct engine *engine, struct record_sink *sink);
void tree_describe_iface(const struct engine *engine, const struct iface *iface,
                         struct record_sink *sink);
void tree_describe_neighbour(const struct engine *engine, const struct neighbour *shared,
                             struct record_sink *sink);
void tree_describe_routes(const struct engine *engine, const struct dest *dest,
                          struct record_sink *sink);
void tree_explain(const struct engine *engine, const struct addr *addr, struct record_sink *sink);
const char *tree_neighbour_fault(const struct neighbour *shared);
/* Tells monitors that a route's next hop has changed. Either may be NULL. */
void tree_notify(const struct tree *tree, const struct dest *dest,
                 const struct tree_neighbour *before, const struct tree_neighbour *now);
