/* Sends messages, and keeps the beacons going. */
#pragma once

#include "common/protocols/tree/state.h"

/* Adds our status to a control message. Returns whether it was sent. */
void tree_send(struct tree_neighbour *to, struct tree_message message);
/* Tells the neighbour whether it is our child, with its window and its last report. */
/* The copy that is sent has the TTL that `packet` gives. */
void tree_send_data(struct tree_neighbour *to, const struct ip_packet *packet, uint16_t counter);
void tree_send_reply(struct tree_neighbour *to);
void tree_send_beacon(struct tree *tree);
/* Within half an interval, for what many neighbours may have to say at once. */
void tree_beacon_soon(struct tree *tree);
/* Sends one only if neighbours would act on what has changed since the last. */
void tree_send_news(struct tree *tree);
void tree_send_goodbye(struct iface *iface);
