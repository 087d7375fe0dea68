/* Receives messages, and decides from them and from the node's probes which links work. */
#pragma once

#include "common/protocols/tree/state.h"

void tree_datagram_received(struct engine *engine, const struct datagram *datagram);
bool tree_probe(struct engine *engine, struct neighbour *shared);
void tree_liveness_changed(struct engine *engine, struct neighbour *shared);
void tree_link_broken(struct engine *engine, struct neighbour *shared);
void tree_neighbour_lost(struct engine *engine, struct neighbour *shared);
