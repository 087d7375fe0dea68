/*
 * When updates leave an interface. Triggered ones go before the periodic dump, and both go in
 * short bursts, so that a big table neither delays Hellos nor overruns a neighbour (RFC 8966 3.1).
 */
#pragma once

#include "babel/state.h"

void pacing_start(struct babel_iface *iface);
void pacing_stop(struct babel_iface *iface);

void trigger_urgently(struct babel_iface *iface, uint32_t dest_id);
void trigger_soon(struct babel_iface *iface, uint32_t dest_id);

/* The window has opened. */
void pacing_resume(struct babel_iface *iface);

/* Asks for an early dump. Neighbours can cause this, so it is rate-limited. */
void dump_soon(struct babel_iface *iface);
void dump_if_due_before(struct babel_iface *iface, uint64_t deadline_us);
