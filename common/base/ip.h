/* Parsing and building IPv4 and IPv6 headers, and the ICMP errors for undeliverable packets. */
#pragma once

#include "common/base/addr.h"

#define IPV4_HEADER_BYTES 20
#define IPV6_HEADER_BYTES 40
#define IPV6_LEAST_MTU_BYTES 1280
#define IPV4_PROTOCOL_ICMP 1
#define IPV6_PROTOCOL_ICMP 58
#define IPV4_PROTOCOL_IGMP 2
#define IP_PROTOCOL_IPV4 4
#define IP_PROTOCOL_TCP 6
#define IP_PROTOCOL_UDP 17
#define IP_NO_NEXT_HEADER 59
#define ICMP_HEADER_BYTES 8

/* The offsets of fields in their headers. */
#define IPV4_TOS_AT 1
#define IPV4_LENGTH_AT 2
#define IPV4_IDENTIFICATION_AT 4
#define IPV4_FRAGMENT_AT 6
#define IPV4_PROTOCOL_AT 9
#define IPV4_SOURCE_AT 12
#define IPV4_DESTINATION_AT 16
#define IPV6_NEXT_HEADER_AT 6
#define IPV6_SOURCE_AT 8
#define IPV6_DESTINATION_AT 24
#define UDP_DESTINATION_PORT_AT 2

/* The parts of IPv4's fragment field. */
#define IPV4_MORE_FRAGMENTS 0x2000
#define IPV4_OFFSET_MASK 0x1fff
#define IPV4_OFFSET_UNIT_BYTES 8

/* DSCP CS6, for the messages of routing protocols. */
#define NETWORK_CONTROL_CLASS 0xc0

/* RFC 4443 2.4 (c) */
#define ICMP_ERROR_MAX_BYTES IPV6_LEAST_MTU_BYTES

struct ip_packet {
    const uint8_t *bytes;
    size_t size, header_size; /* `header_size` includes options and extension headers */
    struct addr source, destination;
    uint8_t protocol, ttl;
    /* A fragment other than the first, which has no transport header. */
    bool later_fragment;
    bool is_fragment; /* for IPv4 only */
};

static inline size_t ip_header_bytes(enum family family)
{
    return family == FAMILY_IPV4 ? IPV4_HEADER_BYTES : IPV6_HEADER_BYTES;
}

static inline uint8_t icmp_protocol(enum family family)
{
    return family == FAMILY_IPV4 ? IPV4_PROTOCOL_ICMP : IPV6_PROTOCOL_ICMP;
}

bool ip_parse(const uint8_t *bytes, size_t size, struct ip_packet *out);
/*
 * With the addresses, this identifies a flow. For ICMP, `source` is the identifier of the query,
 * and `destination` is the type and code.
 */
struct ip_ports {
    uint16_t protocol, source, destination;
};

static inline bool ip_ports_equal(struct ip_ports a, struct ip_ports b)
{
    return a.protocol == b.protocol && a.source == b.source && a.destination == b.destination;
}

/* Both ports are 0 for a later fragment, or a protocol without ports. */
struct ip_ports ip_ports_of(const struct ip_packet *packet);
/* Writes a header with no options, for a packet of `size` bytes including the header. */
void ip_put_header(uint8_t *bytes, size_t size, uint8_t protocol, const struct addr *source,
                   const struct addr *destination);
/* Sets the TTL or hop limit of a valid packet, and updates the IPv4 checksum. */
void ip_set_ttl(uint8_t *bytes, uint8_t ttl);
/* Adds bytes to an Internet checksum (RFC 1071). Only the last piece may have an odd size. */
uint16_t checksum_add(uint16_t sum, const uint8_t *bytes, size_t size);
/*
 * Builds an ICMP Host Unreachable or ICMPv6 Address Unreachable for `cause`. Returns its size, or 0
 * if RFC 1812 4.3.2.7 or RFC 4443 2.4 forbids an error for that packet.
 */
size_t ip_make_unreachable(const struct ip_packet *cause, const struct addr *source,
                           uint8_t out[ICMP_ERROR_MAX_BYTES]);

#define ECHO_MAX_BYTES (IPV6_HEADER_BYTES + ICMP_HEADER_BYTES)
/* Builds a ping with no data, and returns its size. */
size_t ip_make_echo_request(const struct addr *source, const struct addr *destination, uint16_t id,
                            uint8_t out[ECHO_MAX_BYTES]);
