/*
 * Whether a packet with a good MAC is fresh (RFC 8967 4.3). Its sender has to answer a challenge,
 * and after that to count upwards. Senders have a table of their own, so that one which merely
 * replays packets never becomes a neighbour.
 */
#pragma once

#include "babel/state.h"

void senders_init(struct babel_iface *iface);
void senders_clear(struct babel_iface *iface);
/* Also sends and answers challenges. */
enum verdict sender_check(struct babel_iface *iface, const struct datagram *datagram,
                          struct cursor body);
