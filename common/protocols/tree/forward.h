/*
 * Carries data. A packet goes down to the child that has its destination, and otherwise up. One
 * that came down never goes up, and none goes back to its sender, so none passes a node twice.
 */
#pragma once

#include "common/protocols/tree/state.h"

enum packet_fate tree_route_needed(struct engine *engine, const struct route_need *need);
void tree_group_packet(struct engine *engine, const struct ip_packet *packet);
void tree_handle_data(struct tree_neighbour *from, const struct tree_message *message);

/* Sends what the window allows, drops what has waited too long, and renews children's windows. */
void tree_send_upward(struct tree *tree);
/* Renews the child's window, if half of it is used and our own queue is short. */
bool tree_renew_window(struct tree_neighbour *child);

bool tree_find_next_hop(struct engine *engine, const struct addr *destination,
                        struct route_offer *offer);
bool tree_find_relay_hop(struct engine *engine, const struct neighbour *from,
                         const struct addr *destination, struct route_offer *offer);
bool tree_offer(const struct engine *engine, const struct dest *dest, struct route_offer *offer);
