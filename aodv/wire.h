/* AODV's messages and their encoding (RFC 3561 5 and 9). It knows nothing of the engine. */
#pragma once

#include "common/base/cursor.h"

#define AODV_PORT 654
/* In a message. Its receiver must be able to add one. */
#define MAX_HOP_COUNT 254
#define RERR_MAX_DESTINATIONS 255
#define RERR_HEADER_BYTES 4
#define RERR_DESTINATION_BYTES 8
/* What fits in a packet of the usual size. A longer message is dropped. */
#define MAX_EXTENSION_BYTES 1448
#define MAX_MESSAGE_BYTES (RERR_HEADER_BYTES + RERR_MAX_DESTINATIONS * RERR_DESTINATION_BYTES)

enum message_type { AODV_RREQ = 1, AODV_RREP, AODV_RERR, AODV_RREP_ACK };

struct rreq {
    bool gratuitous, destination_only, unknown_seqno;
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
};

struct unreachable {
    struct addr destination;
    uint32_t seqno;
};

struct rerr {
    bool no_delete;
    uint8_t count;
    struct unreachable unreachable[RERR_MAX_DESTINATIONS];
};

struct message {
    enum message_type type;
    /* Those after a RREQ or RREP, as they came, so that a relay can pass them on. */
    struct cursor extensions;
    union {
        struct rreq rreq;
        struct rrep rrep;
        struct rerr rerr;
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
    WIRE_FAULT_COUNT,
};

enum wire_fault aodv_decode(const uint8_t *bytes, size_t size, struct message *out);
size_t aodv_encode(const struct message *message, uint8_t out[MAX_MESSAGE_BYTES]);

/* RFC 3561 6.1 */
static inline bool seqno_is_newer(uint32_t a, uint32_t b)
{
    return a - b - 1 < INT32_MAX;
}

static inline uint32_t seqno_max(uint32_t a, uint32_t b)
{
    return seqno_is_newer(b, a) ? b : a;
}
