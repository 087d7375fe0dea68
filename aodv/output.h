/* Sending messages, and the debug log's line for each. */
#pragma once

#include "aodv/state.h"

extern const struct addr aodv_broadcast_addr;

void aodv_send_to(struct aodv *aodv, struct iface *iface, const struct addr *to,
                  const struct message *message, uint8_t ttl);
void aodv_broadcast(struct aodv *aodv, const struct message *message, uint8_t ttl);

/* `direction` is "to" or "from". `outcome`, which may be NULL, is what became of the message. */
void aodv_trace(const struct iface *iface, const char *direction, const struct addr *peer,
                const struct message *message, uint8_t ttl, const char *outcome);
/* RFC 3561 6.9 */
bool message_is_hello(const struct message *message, const struct addr *source,
                      const struct addr *destination);
