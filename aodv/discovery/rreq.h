/* Other nodes' route requests: answering and relaying them (RFC 3561 6.5). */
#pragma once

#include "aodv/variant.h"

void aodv_rreq_init(struct aodv *aodv);
void aodv_rreq_clear(struct aodv *aodv);
struct request aodv_request_received(struct aodv_neighbour *from, const struct message *message,
                                     uint8_t ttl);
/* The reverse route that the RREQ offers. */
struct route_update aodv_request_update(const struct request *request);
/* The cost of the copy that we hold: UINT32_MAX before the first, and 0 once we have acted. */
uint32_t aodv_rreq_cost_to_beat(const struct aodv *aodv, const struct rreq *rreq);
/* Sends a request of our own, which is repeated like a relayed one. */
void aodv_request_originate(struct aodv *aodv, const struct request *request);
void aodv_request_send(struct aodv *aodv, const struct request *request);
/* Returns what became of the message. */
const char *aodv_handle_rreq(struct aodv_neighbour *from, const struct message *message,
                             uint8_t ttl);
