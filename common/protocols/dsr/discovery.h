/* Our own Route Discoveries, for packets that have no route (RFC 4728 4.3 and 8.2.1). */
#pragma once

#include "common/protocols/dsr/state.h"

void dsr_discoveries_init(struct dsr *dsr);
void dsr_discoveries_clear(struct dsr *dsr);
/* Ends the discoveries whose target the cache now has a route to. */
void dsr_discoveries_review(struct dsr *dsr);
void dsr_discovery_answered(struct dsr *dsr, uint32_t target);
/* A link of a route that we chose is broken. */
void dsr_remember_error(struct dsr *dsr, const struct dsr_error *error);

enum packet_fate dsr_route_needed(struct engine *engine, const struct route_need *need);
bool dsr_discover(struct engine *engine, const struct addr *target, struct error *error);
enum discovery_state dsr_discovery_state(const struct engine *engine, const struct addr *target);
void dsr_explain_discovery(const struct engine *engine, const struct addr *target,
                           struct record_sink *sink);
