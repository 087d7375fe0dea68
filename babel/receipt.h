/*
 * A neighbour may keep a sparse update for many minutes, far longer than we want to hold a lost
 * prefix or a feasibility distance. So when an announcement lapses, each neighbour has to
 * acknowledge what replaced it (RFC 8966 3.3, 3.5.4). One that does not is told in our IHUs that
 * the link is down, until it has acknowledged a wildcard retraction. Either way, nobody routes by
 * the old announcement once the usual hold time is over.
 */
#pragma once

#include "babel/state.h"

void receipts_start(struct babel_iface *iface);
void receipts_stop(struct babel_iface *iface);
/* What the link has been told of the prefix no longer holds: it is gone, or has another origin. */
void receipts_note_lapse(struct babel_iface *iface, const struct dest *dest);

/* Sends what is in the neighbour's outbox, with a request to acknowledge it. */
void request_receipt(struct babel_neighbour *neighbour, uint16_t opaque);

void debt_open(struct babel_neighbour *neighbour);
void debt_close(struct babel_neighbour *neighbour);
/* We have heard it, so this is a good moment to ask again. */
void debt_remind(struct babel_neighbour *neighbour);
/* Returns false if the acknowledgment is of something else. */
bool debt_acknowledged(struct babel_neighbour *neighbour, uint16_t opaque);
