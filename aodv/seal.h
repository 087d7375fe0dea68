/* Authentication of messages. */
#pragma once

#include "common/node/engine.h"

struct aodv;
struct aodv_iface;

struct seal {
    struct key_set keys;
};

void seal_start(struct aodv_iface *iface);
void seal_configure(struct aodv_iface *iface);
void seal_stop(struct aodv_iface *iface);

size_t seal_overhead_bytes(const struct aodv_iface *iface);
/* Returns false if the message must not be sent. */
bool seal_apply(struct aodv_iface *iface, const struct datagram *addresses, struct writer *message);
/* Passes what it believes to aodv_handle_datagram(), without the seal. */
void seal_receive(struct aodv *aodv, const struct datagram *datagram);
/* For a message between two others. If it is believed, its size no longer includes the seal. */
bool seal_admits_overheard(struct aodv *aodv, struct datagram *datagram);

void seal_describe(const struct aodv *aodv, struct record_sink *sink);
void seal_describe_iface(const struct aodv_iface *iface, struct record_sink *sink);
