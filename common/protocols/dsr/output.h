/* Puts packets on a link, and limits how often a message is repeated. */
#pragma once

#include "common/protocols/dsr/state.h"

void dsr_output_init(struct dsr *dsr);
void dsr_output_clear(struct dsr *dsr);

/* A message of ours with those options, for one hop unless the caller gives it a route. */
struct dsr_packet dsr_message(uint32_t source, uint32_t destination, struct cursor options);
void dsr_count(uint64_t counters[DSR_MESSAGES], const struct dsr_packet *packet);

static inline size_t dsr_mtu_bytes(const struct iface *iface)
{
    return MIN(iface->mtu_bytes, DSR_MAX_PACKET_BYTES);
}

/* `bytes` is the encoded `packet`. */
void dsr_send_encoded(struct iface *iface, uint32_t next_hop, const struct dsr_packet *packet,
                      struct cursor bytes);
/* With no Route Maintenance. `next_hop` may be DSR_BROADCAST. */
void dsr_send(struct iface *iface, uint32_t next_hop, const struct dsr_packet *packet);

/* Passes a copy of the packet to `send` within BroadcastJitter. */
void dsr_delay(struct dsr *dsr, const struct dsr_packet *packet,
               void (*send)(struct dsr *, struct dsr_packet *));

/* Notes the key in one of the tables of recent messages. Fails if it is there, or finds no room. */
bool dsr_is_first(struct dsr *dsr, struct cache *table, uint32_t a, uint32_t b, uint32_t c);
