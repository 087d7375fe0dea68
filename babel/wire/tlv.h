/* Babel's messages, as the engine sees them (RFC 8966 4.6). */
#pragma once

#include "common/base/addr.h"

#define BABEL_MAGIC 42
#define BABEL_VERSION 2
#define BABEL_HEADER_BYTES 4
#define BABEL_INFINITY 0xffff

#define HELLO_FLAG_UNICAST 0x8000
#define UPDATE_FLAG_PREFIX 0x80
#define UPDATE_FLAG_ROUTER_ID 0x40
#define SUB_TLV_MANDATORY 0x80

enum tlv_type {
    TLV_PAD1,
    TLV_PADN,
    TLV_ACK_REQUEST,
    TLV_ACK,
    TLV_HELLO,
    TLV_IHU,
    TLV_ROUTER_ID,
    TLV_NEXT_HOP,
    TLV_UPDATE,
    TLV_ROUTE_REQUEST,
    TLV_SEQNO_REQUEST,
    TLV_TYPE_COUNT,
};

enum address_encoding {
    AE_WILDCARD,
    AE_IPV4,
    AE_IPV6,
    AE_LINK_LOCAL,
    AE_V4_VIA_V6, /* RFC 9229 */
    AE_COUNT,
};

/* The part of an AE_LINK_LOCAL address that is not sent: fe80::/64. */
#define LINK_LOCAL_IMPLIED_BYTES 8

struct ack_tlv {
    uint16_t opaque;
    uint16_t interval_cs; /* of a request */
};

struct hello_tlv {
    bool unicast;
    uint16_t seqno;
    uint16_t interval_cs; /* 0 if unscheduled */
};

struct ihu_tlv {
    uint16_t rxcost, interval_cs;
    struct addr addr;
};

/* Whole: the codec deals with Router-Id and Next Hop TLVs. A retraction needs neither. */
struct update_tlv {
    struct prefix prefix;
    uint16_t interval_cs, seqno, metric;
    uint64_t router_id;
    struct addr next_hop;
};

struct request_tlv {
    struct prefix prefix;
    /* The rest is for seqno requests. */
    uint8_t hop_count;
    uint16_t seqno;
    uint64_t router_id;
};

/* An address or prefix of no family is the wildcard. */
struct tlv {
    enum tlv_type type;
    union {
        struct ack_tlv ack;
        struct hello_tlv hello;
        struct ihu_tlv ihu;
        struct update_tlv update;
        struct request_tlv request;
    };
};

/* What both ends remember from one TLV of a packet to the next (RFC 8966 4.5). */
struct parser_state {
    uint64_t router_id;
    struct addr next_hop[FAMILY_COUNT];
    struct addr default_prefix[AE_COUNT];
};

static inline bool prefix_is_wildcard(const struct prefix *prefix)
{
    return !addr_is_set(&prefix->addr);
}

static inline unsigned prefix_bytes(unsigned length)
{
    return (length + 7) / 8;
}

/* RFC 8966 3.2.1 */
static inline bool seqno_less(uint16_t a, uint16_t b)
{
    uint16_t ahead = (uint16_t)(b - a);

    return ahead > 0 && ahead < 0x8000;
}
