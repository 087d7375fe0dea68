/* How an engine shows its state to an operator: records, events and explanations. */
#pragma once

#include "common/base/record.h"

struct dest;
struct engine;
struct iface;
struct neighbour;

#define NODE_NAME_SIZE CAPACITY(64, 1)

/* An address or a router-id, followed by the node's name in brackets if that is known. */
struct named_text {
    char text[sizeof(struct addr_text) + NODE_NAME_SIZE + sizeof " ()"];
};

/* The first is for an address on that link. */
struct named_text named_addr(const struct iface *iface, const struct addr *addr);
struct named_text named_destination(const struct engine *engine, const struct addr *addr);
struct named_text named_router(const struct engine *engine, uint64_t router_id);

/* The fields that the routes of all engines have. */
struct route_summary {
    const struct iface *iface;
    struct addr via;
    uint32_t metric;
    bool valid, selected;
    const char *invalid_because; /* one word */
    uint64_t origin;             /* a router-id, or 0 */
};

/* Begins a route's record. The engine adds its own fields, and ends it. */
void describe_route(const struct engine *engine, const struct dest *dest,
                    const struct route_summary *route, struct record_sink *sink);
/* One sentence of the answer to `dvmeshctl explain`. */
void explain(struct record_sink *sink, const char *format, ...) PRINTF_LIKE(2);

enum change { CHANGE_ADDED, CHANGE_ALTERED, CHANGE_REMOVED };

/* Tells monitors of a change. Returns the sink for the route's record, or NULL if there is none. */
struct record_sink *route_notify(const struct engine *engine, const struct dest *dest,
                                 enum change change);
/* Call it once the engine's own state is in order. The node itself reports a removal. */
void neighbour_notify(const struct neighbour *neighbour, enum change change);
