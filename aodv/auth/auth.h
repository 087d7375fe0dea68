/* Authentication: each message on an interface with keys ends in a counter and MACs. */
#pragma once

#include "common/auth/auth.h"
#include "common/base/packet_queue.h"
#include "common/engine/packet.h"

struct aodv;
struct aodv_iface;

enum aodv_auth_fault {
    DROP_UNSIGNED,
    DROP_BAD_MAC,
    DROP_REPLAYED,
    DROP_UNCHALLENGED,
    AODV_AUTH_FAULTS
};

/* Of all interfaces. */
struct aodv_auth_totals {
    size_t senders;
    uint64_t faults[AODV_AUTH_FAULTS], challenge_messages, refused_senders;
};

/* Takes a datagram that has passed authentication. */
typedef void aodv_accept_fn(struct aodv *aodv, const struct datagram *datagram);

struct aodv_auth {
    struct link_auth link;
    bool is_lenient;                               /* accept-bad-signatures */
    uint64_t keyed_us;                             /* since when it has had keys */
    uint64_t sent_us[CAPACITY(PC_WINDOW_SIZE, 1)]; /* a ring, by counter */
    struct packet_queue held; /* messages that wait for a challenge reply, oldest first */
    struct timer review;
    aodv_accept_fn *accept;
};

void aodv_auth_start(struct aodv_iface *iface, aodv_accept_fn *accept);
/* Loads the interface's keys. Call it after each change of the keyring. */
void aodv_auth_configure(struct aodv_iface *iface);
void aodv_auth_stop(struct aodv_iface *iface);

size_t aodv_auth_overhead_bytes(const struct aodv_iface *iface);
/* Returns false if the message must not be sent. */
bool aodv_auth_sign(struct aodv_iface *iface, const struct datagram *addresses,
                    struct writer *message);
/*
 * Passes an authentic message to `accept`, without its counter and MACs, now or after a challenge.
 */
void aodv_auth_receive(struct aodv *aodv, const struct datagram *datagram);
/* For an overheard message. If it is authentic, the counter and MACs are cut from its size. */
bool aodv_auth_admits_overheard(struct aodv *aodv, struct datagram *datagram);

void aodv_auth_describe(const struct aodv *aodv, struct record_sink *sink);
void aodv_auth_describe_iface(const struct aodv_iface *iface, struct record_sink *sink);

/* For challenge.c. */
void aodv_auth_pass_on(const struct datagram *datagram, struct cursor content);
void aodv_auth_count_fault(struct aodv_iface *iface, enum aodv_auth_fault fault);
