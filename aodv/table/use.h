/*
 * Routes live while data uses them (RFC 3561 6.2), and a node that carries data sends Hellos (6.9).
 * The kernel forwards the data, so we poll its record of use while we have valid routes.
 */
#pragma once

#include "aodv/state.h"

void aodv_use_init(struct aodv *aodv);
/* A route has become valid, or a variant has come to need Hellos. */
void aodv_use_watch(struct aodv *aodv);
/*
 * Reads the kernel's record, unless it was just read. Returns whether we know of all use up to
 * `since_us`.
 */
bool aodv_use_read_since(struct aodv *aodv, uint64_t since_us);
uint64_t aodv_use_next_reading_us(const struct aodv *aodv);
uint64_t aodv_use_memory_us(const void *settings);
void aodv_route_used(void *engine, const struct route_use *use);
void aodv_send_hellos_now(struct aodv *aodv, struct iface *iface);
