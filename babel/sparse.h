/*
 * When a link's updates are sparse. Where neighbours keep coming and going, each newcomer gets the
 * whole table anyway, and receipts would only add to the load. So the link has to be calm first.
 */
#pragma once

#include "babel/state.h"

void sparse_note_newcomer(struct babel_iface *iface);
/* As a round begins. Returns whether updates have just become sparse. */
bool sparse_review(struct babel_iface *iface);
/* Sparse updates may have been sent, or may be until the next round. */
void sparse_extend_promise(struct babel_iface *iface);

static inline bool link_is_sparse(const struct babel_iface *iface)
{
    return iface->sparse.is_on && updates_are_sparse(&iface->params);
}

/* Whether a neighbour may still hold one. */
static inline bool sparse_updates_linger(const struct babel_iface *iface)
{
    return iface->sparse.promised_until_us > babel_now_us(iface->babel);
}

static inline uint16_t advertised_interval_cs(const struct babel_iface *iface)
{
    return link_is_sparse(iface) ? iface->params.update_cs : iface->params.round_cs;
}
