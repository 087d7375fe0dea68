/* What we tell neighbours about a prefix, and which changes cannot wait (RFC 8966 3.7). */
#pragma once

#include "babel/state.h"

enum occasion { ON_CHANGE, ON_DUMP };

void announce_init(struct babel *babel);
void announce_clear(struct babel *babel);

/* Our own route, or else the selected one once the kernel has it. Infinite if there is neither. */
struct update_tlv announcement_for(const struct babel *babel, const struct dest *dest);
/* Whether the `out` filter and the link's addresses let it through. */
bool announcement_is_allowed(const struct babel_iface *iface, const struct dest *dest);

/* The same, and split horizon does not hide it. */
bool announcement_is_made(const struct babel_iface *iface, const struct dest *dest);

/* Adds an update or a retraction to the interface's outboxes, if either is called for. */
void announce_on(struct babel_iface *iface, struct dest *dest, enum occasion occasion);
/* Adds one or the other to the neighbour's own outbox. */
void announce_to(struct babel_neighbour *neighbour, struct dest *dest);
void announce_in(struct outbox *outbox, const struct request_tlv *request);
void announce_urgently(struct babel *babel, const struct dest *dest);
/* Records that the link may have heard of the prefix. Returns false without memory. */
bool announce_note(struct babel_iface *iface, const struct dest *dest);
void announce_wildcard_retraction(struct outbox *outbox);

bool babel_dest_settled(struct engine *engine, struct dest *dest);
