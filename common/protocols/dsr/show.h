/* What an operator sees. The routes that are listed are those to our own destinations. */
#pragma once

#include "common/protocols/dsr/state.h"

void dsr_note_destination(struct dsr *dsr, const struct addr *destination);
/* Tells monitors which of those routes have changed, and forgets those that are gone. */
void dsr_destinations_review(struct dsr *dsr);
bool dsr_dest_settled(struct engine *engine, struct dest *dest);

bool dsr_find_next_hop(struct engine *engine, const struct addr *destination,
                       struct route_offer *offer);
bool dsr_offer(const struct engine *engine, const struct dest *dest, struct route_offer *offer);

void dsr_describe(const struct engine *engine, struct record_sink *sink);
void dsr_describe_iface(const struct engine *engine, const struct iface *iface,
                        struct record_sink *sink);
void dsr_describe_neighbour(const struct engine *engine, const struct neighbour *shared,
                            struct record_sink *sink);
const char *dsr_neighbour_fault(const struct neighbour *shared);
void dsr_describe_routes(const struct engine *engine, const struct dest *dest,
                         struct record_sink *sink);
void dsr_explain_cached_route(struct dsr *dsr, const struct addr *destination,
                              struct record_sink *sink);
