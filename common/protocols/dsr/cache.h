/*
 * The Route Cache: a graph of links that work both ways, with the lifetimes of Link-MaxLife
 * (RFC 4728 4.1 and Appendix A).
 */
#pragma once

#include "common/protocols/dsr/state.h"

void dsr_cache_init(struct dsr *dsr);
void dsr_cache_clear(struct dsr *dsr);
/* Our interfaces have changed, and with them the links that we can use. */
void dsr_cache_changed(struct dsr *dsr);

/*
 * Adds the links from the node at index `from` on. Those before index `traversed_to` have just
 * carried the packet, which outweighs a recent Route Error.
 */
void dsr_cache_learn(struct dsr *dsr, const struct dsr_path *path, size_t from,
                     size_t traversed_to);
void dsr_cache_break_link(struct dsr *dsr, uint32_t a, uint32_t b);

/* The route begins with the address of one of our interfaces. */
bool dsr_cache_find(struct dsr *dsr, uint32_t destination, struct dsr_path *route);
/* Prolongs the links of a route that we have chosen for a packet. */
void dsr_cache_use(struct dsr *dsr, const struct dsr_path *route);
/* When the first of the route's links expires. */
uint64_t dsr_cache_expiry_us(const struct dsr *dsr, const struct dsr_path *route);
