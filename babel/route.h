/* The route table: acquiring routes from updates, and letting them expire (RFC 8966 3.5.3). */
#pragma once

#include "babel/state.h"

void handle_update(struct babel_neighbour *from, const struct update_tlv *update);
/* The neighbour's cost has changed. */
void routes_reconsider(struct babel_neighbour *neighbour);
void routes_flush(struct babel_neighbour *neighbour);
/* Route selection must follow. */
void routes_age(struct babel *babel, struct dest *dest);
