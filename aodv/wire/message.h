/*
 * AODV's messages and their encoding: RFC 3561 5 and 9, draft-perkins-aodv6-01 for IPv6, and
 * draft-ietf-manet-maodv-00. It knows nothing of the engine.
 */
#pragma once

#include "common/base/cursor.h"

#define AODV_PORT 654
/* The largest in a message, since the receiver adds one. */
#define MAX_HOP_COUNT 254
#define RERR_HEADER_BYTES 4
/* What fits in a packet of the usual size. A longer message is dropped. */
#define MAX_EXTENSION_BYTES 1448
#define MAX_MESSAGE_BYTES 65507
#define CARRIER_HEADER_BYTES 12

/* The first five have these numbers on the wire, for IPv4. */
enum message_type {
    AODV_RREQ = 1,
    AODV_RREP,
    AODV_RERR,
    AODV_RREP_ACK,
    AODV_GRPH,
    AODV_MACT,
    /* Our own two, which carry a packet of data. */
    AODV_DETOUR = 32,
    AODV_GROUP_DATA,
};

struct rreq {
    bool gratuitous, destination_only, unknown_seqno;
    bool join, repair; /* for a group */
    uint8_t hop_count;
    uint32_t id, destination_seqno, originator_seqno;
    struct addr destination, originator;
};

struct rrep {
    bool ack_required;
    uint8_t prefix_size; /* 0 for a host */
    uint8_t hop_count;
    uint32_t destination_seqno, lifetime_ms;
    struct addr destination, originator;
    uint32_t hello_interval_ms; /* the extension; 0 if absent */
    bool repair;                /* for a group */
};

struct unreachable {
    struct addr destination;
    uint32_t seqno;
};

struct rerr {
    bool no_delete;
    uint8_t count;
    enum family family;
    struct cursor list; /* as on the wire: see aodv_rerr_entry() */
};

struct mact {
    bool join, prune, group_leader, update, reboot;
    uint8_t hop_count;
    struct addr group, source;
    uint32_t source_seqno;
};

struct grph {
    bool update, off_tree;
    uint8_t hop_count;
    struct addr leader, group;
    uint32_t seqno;
};

struct carrier {
    uint64_t tag; /* which detour it is on, or which packet of the group it is */
    struct cursor packet;
};

struct message {
    enum message_type type;
    struct cursor extensions; /* as they came, so that a relay can pass them on */
    union {
        struct rreq rreq;
        struct rrep rrep;
        struct rerr rerr;
        enum family ack_family;
        struct mact mact;
        struct grph grph;
        struct carrier carrier;
    };
};

enum wire_fault {
    WIRE_OK,
    WIRE_SHORT,
    WIRE_UNKNOWN_TYPE,
    WIRE_BAD_FIELD,
    WIRE_MULTICAST,
    WIRE_BAD_EXTENSION,
    WIRE_MANDATORY_EXTENSION,
    WIRE_ROUTED,
    WIRE_FAULT_COUNT,
};

enum wire_fault aodv_decode(const uint8_t *bytes, size_t size, struct message *out);
size_t aodv_most_encoded_bytes(const struct message *message);
/* `out` must have room for that many bytes. Returns how many it took. */
size_t aodv_encode(const struct message *message, uint8_t *out);

struct unreachable aodv_rerr_entry(const struct rerr *rerr, size_t index);
void aodv_rerr_put_entry(struct writer *list, const struct unreachable *entry);

/* Where its extensions begin. For a message that will not decode, all of it. */
size_t aodv_fixed_bytes(struct cursor message);

/* The one that it must travel in, or FAMILY_NONE if either will do. */
enum family aodv_message_family(const struct message *message);
/* Whether it is for a variant to handle. Plain AODV drops it. */
bool aodv_message_is_foreign(const struct message *message);

static inline size_t rerr_destination_bytes(enum family family)
{
    return sizeof(uint32_t) + family_bits(family) / 8;
}

/* RFC 3561 6.1 */
static inline bool seqno_is_newer(uint32_t a, uint32_t b)
{
    return a - b - 1 < INT32_MAX;
}

static inline uint32_t seqno_max(uint32_t a, uint32_t b)
{
    return seqno_is_newer(b, a) ? b : a;
}
