/* Other nodes' route requests: answering and relaying them (RFC 3561 6.5). */
#pragma once

#include "aodv/state.h"

void rreq_init(struct aodv *aodv);
void rreq_clear(struct aodv *aodv);
/* Returns what became of the message. */
const char *handle_rreq(struct aodv_neighbour *from, const struct message *message, uint8_t ttl);
