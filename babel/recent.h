/*
 * With sparse updates, most rounds repeat only what has changed lately. A neighbour that missed a
 * triggered update then catches up as soon as it would if every round had the whole table.
 */
#pragma once

#include "babel/state.h"

void recent_note(struct babel_iface *iface, uint32_t dest_id);
/* A neighbour may have missed anything, so the next few rounds have the whole table. */
void recent_note_all(struct babel_iface *iface);

/* Returns whether the round that begins now must have the whole table. */
bool recent_begin_round(struct babel_iface *iface, bool is_wanted_in_full);
/* The lowest id to repeat that is at least `from`, or IDSET_END. */
uint32_t recent_next(const struct babel_iface *iface, uint32_t from);
void recent_clear(struct babel_iface *iface);
