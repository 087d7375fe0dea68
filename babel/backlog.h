/*
 * Finished packets that wait for a congested link. Requests and their answers come in floods when
 * a big table loses its path, and would otherwise overrun the socket and take Hellos with them.
 */
#pragma once

#include "babel/state.h"

void backlog_init(struct babel_iface *iface);
void backlog_clear(struct babel_iface *iface);
bool backlog_is_needed(const struct babel_iface *iface);
void backlog_add(struct babel_iface *iface, const struct addr *destination, struct cursor bytes);
