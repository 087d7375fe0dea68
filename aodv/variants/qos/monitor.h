/*
 * Keeps a route in use to its bounds. Each node measures its own hop, and tells the sources when
 * that hop exceeds its share of the allowed delay. These are hooks of variant.h.
 */
#pragma once

#include "aodv/variant.h"

void aodv_qos_monitor_start(struct variant *variant);
void aodv_qos_monitor_begin(struct variant *variant);
void aodv_qos_monitor_clear(struct variant *variant);
const char *aodv_qos_receive(struct variant *variant, struct aodv_neighbour *from,
                             const struct message *message, uint8_t ttl);
bool aodv_qos_avoids_direct_route(struct variant *variant, struct aodv_neighbour *neighbour,
                                  const struct addr *addr);
