#include "common/base/ip.h"

#include "common/base/cursor.h"

#define DEFAULT_TTL 64
#define TTL_AT 8
#define HEADER_CHECKSUM_AT 10
#define IPV6_HOP_LIMIT_AT 7
#define IPV6_FRAGMENT_OFFSET_MASK 0xfff8

enum { HOP_BY_HOP = 0, ROUTING = 43, FRAGMENT = 44, AUTHENTICATION = 51, DESTINATION = 60 };

#define ICMP_CHECKSUM_AT 2
#define ICMP_UNREACHABLE 3
#define ICMP_CODE_HOST 1
#define ICMP_ECHO_REQUEST 8
/* Unreachable, quench, redirect, time exceeded and parameter problem. */
#define ICMP_ERROR_TYPES (1 << 3 | 1 << 4 | 1 << 5 | 1 << 11 | 1 << 12)
/* RFC 1812 4.3.2.3 */
#define ICMP_IPV4_MAX_BYTES 576

#define ICMPV6_UNREACHABLE 1
#define ICMPV6_CODE_ADDRESS 3
#define ICMPV6_FIRST_INFORMATIONAL 128
#define ICMPV6_ECHO_REQUEST 128
#define ICMPV6_REDIRECT 137

static bool parse_ipv4(const uint8_t *bytes, size_t size, struct ip_packet *out)
{
    struct cursor in = cursor_over(bytes, size);
    uint8_t version_and_length = get_u8(&in);

    *out = (struct ip_packet){ .bytes = bytes, .header_size = (version_and_length & 0xfu) * 4 };
    get_span(&in, 1); /* type of service */
    out->size = get_u16(&in);
    get_span(&in, 2); /* identification */

    const uint16_t fragment = get_u16(&in);
    out->later_fragment = fragment & IPV4_OFFSET_MASK;
    out->is_fragment = fragment & (IPV4_MORE_FRAGMENTS | IPV4_OFFSET_MASK);
    out->ttl = get_u8(&in);
    out->protocol = get_u8(&in);
    get_span(&in, 2); /* checksum */
    out->source = get_ipv4(&in);
    out->destination = get_ipv4(&in);
    return !in.failed && version_and_length >> 4 == 4 && out->header_size >= IPV4_HEADER_BYTES &&
           out->header_size <= out->size && out->size <= size;
}

/* The length of an extension header (RFC 8200 4), or 0 if `protocol` is not one. */
static size_t extension_bytes(uint8_t protocol, uint8_t length_field)
{
    if (protocol == HOP_BY_HOP || protocol == ROUTING || protocol == DESTINATION)
        return (length_field + 1u) * 8;
    if (protocol == AUTHENTICATION)
        return (length_field + 2u) * 4;
    return protocol == FRAGMENT ? 8 : 0;
}

/* A truncated extension header ends the walk. It is no error, since routers need not check them. */
static void skip_extensions(struct ip_packet *packet)
{
    while (!packet->later_fragment) {
        const size_t left = packet->size - packet->header_size;
        struct cursor in = cursor_over(packet->bytes + packet->header_size, left);
        const uint8_t next = get_u8(&in);
        const size_t size = extension_bytes(packet->protocol, get_u8(&in));
        if (size == 0 || size > left)
            return;
        packet->later_fragment =
            packet->protocol == FRAGMENT && get_u16(&in) & IPV6_FRAGMENT_OFFSET_MASK;
        packet->protocol = next;
        packet->header_size += size;
    }
}

static bool parse_ipv6(const uint8_t *bytes, size_t size, struct ip_packet *out)
{
    struct cursor in = cursor_over(bytes, size);

    *out = (struct ip_packet){ .bytes = bytes, .header_size = IPV6_HEADER_BYTES };
    get_span(&in, 4); /* version, traffic class and flow label */
    out->size = IPV6_HEADER_BYTES + (size_t)get_u16(&in);
    out->protocol = get_u8(&in);
    out->ttl = get_u8(&in);
    out->source.family = out->destination.family = FAMILY_IPV6;
    get_bytes(&in, out->source.bytes, sizeof out->source.bytes);
    get_bytes(&in, out->destination.bytes, sizeof out->destination.bytes);
    if (in.failed || out->size > size)
        return false;
    skip_extensions(out);
    return true;
}

static bool is_ipv6(const uint8_t *bytes)
{
    return bytes[0] >> 4 == 6;
}

bool ip_parse(const uint8_t *bytes, size_t size, struct ip_packet *out)
{
    return (size && is_ipv6(bytes) ? parse_ipv6 : parse_ipv4)(bytes, size, out);
}

struct ip_ports ip_ports_of(const struct ip_packet *packet)
{
    struct cursor in =
        cursor_over(packet->bytes + packet->header_size, packet->size - packet->header_size);
    struct ip_ports ports = { packet->protocol };

    if (packet->later_fragment)
        return ports;
    if (packet->protocol == IP_PROTOCOL_TCP || packet->protocol == IP_PROTOCOL_UDP) {
        ports.source = get_u16(&in);
        ports.destination = get_u16(&in);
    } else if (packet->protocol == icmp_protocol(packet->destination.family)) {
        ports.destination = get_u16(&in); /* the type and code */
        get_span(&in, sizeof(uint16_t));  /* the checksum */
        ports.source = get_u16(&in);
    }
    return ports;
}

uint16_t checksum_add(uint16_t sum, const uint8_t *bytes, size_t size)
{
    uint32_t wide = sum;

    for (size_t i = 0; i < size; i++)
        wide += i % 2 ? bytes[i] : (uint32_t)bytes[i] << 8;
    while (wide >> 16)
        wide = (wide & 0xffff) + (wide >> 16);
    return (uint16_t)wide;
}

static void fill_checksum(uint8_t *bytes, size_t size, size_t field_at, uint16_t sum_so_far)
{
    struct writer field = writer_over(memset(bytes + field_at, 0, 2), 2);

    put_u16(&field, ~checksum_add(sum_so_far, bytes, size));
}

void ip_set_ttl(uint8_t *bytes, uint8_t ttl)
{
    if (is_ipv6(bytes)) {
        bytes[IPV6_HOP_LIMIT_AT] = ttl;
        return;
    }
    bytes[TTL_AT] = ttl;
    fill_checksum(bytes, (bytes[0] & 0xfu) * 4, HEADER_CHECKSUM_AT, 0);
}

static void put_ipv4_header(uint8_t *bytes, size_t size, uint8_t protocol,
                            const struct addr *source, const struct addr *destination)
{
    struct writer out = writer_over(bytes, IPV4_HEADER_BYTES);

    put_u8(&out, 4 << 4 | IPV4_HEADER_BYTES / 4);
    put_u8(&out, 0);
    put_u16(&out, size);
    put_u32(&out, 0); /* no fragments */
    put_u8(&out, DEFAULT_TTL);
    put_u8(&out, protocol);
    put_u16(&out, 0);
    put_ipv4(&out, source);
    put_ipv4(&out, destination);
    fill_checksum(bytes, IPV4_HEADER_BYTES, HEADER_CHECKSUM_AT, 0);
}

static void put_ipv6_header(uint8_t *bytes, size_t size, uint8_t protocol,
                            const struct addr *source, const struct addr *destination)
{
    struct writer out = writer_over(bytes, IPV6_HEADER_BYTES);

    put_u32(&out, 6u << 28);
    put_u16(&out, size - IPV6_HEADER_BYTES);
    put_u8(&out, protocol);
    put_u8(&out, DEFAULT_TTL);
    put_bytes(&out, source->bytes, sizeof source->bytes);
    put_bytes(&out, destination->bytes, sizeof destination->bytes);
}

void ip_put_header(uint8_t *bytes, size_t size, uint8_t protocol, const struct addr *source,
                   const struct addr *destination)
{
    (destination->family == FAMILY_IPV4 ? put_ipv4_header : put_ipv6_header)(bytes, size, protocol,
                                                                             source, destination);
}

static bool is_icmp_error(const struct ip_packet *packet)
{
    const enum family family = packet->destination.family;

    if (packet->protocol != icmp_protocol(family) || packet->size == packet->header_size)
        return false;

    uint8_t type = packet->bytes[packet->header_size];
    if (family == FAMILY_IPV6)
        return type < ICMPV6_FIRST_INFORMATIONAL || type == ICMPV6_REDIRECT;
    return type < 16 && ICMP_ERROR_TYPES >> type & 1;
}

/* RFC 8200 8.1 */
static uint16_t pseudo_header_sum(const uint8_t *header, size_t icmp_size)
{
    const uint8_t rest[] = { (uint8_t)(icmp_size >> 8), (uint8_t)icmp_size, 0, IPV6_PROTOCOL_ICMP };

    return checksum_add(
        checksum_add(0, header + IPV6_SOURCE_AT, IPV6_HEADER_BYTES - IPV6_SOURCE_AT), rest,
        sizeof rest);
}

size_t ip_make_unreachable(const struct ip_packet *cause, const struct addr *source,
                           uint8_t out[ICMP_ERROR_MAX_BYTES])
{
    const enum family family = cause->destination.family;
    const bool v4 = family == FAMILY_IPV4;
    const size_t header_bytes = ip_header_bytes(family);
    struct writer icmp = writer_over(
        out + header_bytes, (v4 ? ICMP_IPV4_MAX_BYTES : ICMP_ERROR_MAX_BYTES) - header_bytes);

    /* The kernel fills in a missing source address for IPv4, but not for IPv6. */
    if (cause->later_fragment || is_icmp_error(cause) || addr_is_martian(&cause->source) ||
        (!v4 && !addr_is_set(source)))
        return 0;
    put_u8(&icmp, v4 ? ICMP_UNREACHABLE : ICMPV6_UNREACHABLE);
    put_u8(&icmp, v4 ? ICMP_CODE_HOST : ICMPV6_CODE_ADDRESS);
    put_u16(&icmp, 0);
    put_u32(&icmp, 0);
    put_bytes(&icmp, cause->bytes, MIN(cause->size, icmp.capacity - ICMP_HEADER_BYTES));
    ip_put_header(out, header_bytes + icmp.used, icmp_protocol(family), source, &cause->source);
    fill_checksum(icmp.start, icmp.used, ICMP_CHECKSUM_AT,
                  v4 ? 0 : pseudo_header_sum(out, icmp.used));
    return header_bytes + icmp.used;
}

size_t ip_make_echo_request(const struct addr *source, const struct addr *destination, uint16_t id,
                            uint8_t out[ECHO_MAX_BYTES])
{
    const enum family family = destination->family;
    const bool v4 = family == FAMILY_IPV4;
    struct writer icmp = writer_over(out + ip_header_bytes(family), ICMP_HEADER_BYTES);

    put_u8(&icmp, v4 ? ICMP_ECHO_REQUEST : ICMPV6_ECHO_REQUEST);
    put_uint(&icmp, 0, 3); /* the code and the checksum */
    put_u16(&icmp, id);
    put_u16(&icmp, 0); /* the sequence number */
    ip_put_header(out, ip_header_bytes(family) + icmp.used, icmp_protocol(family), source,
                  destination);
    fill_checksum(icmp.start, icmp.used, ICMP_CHECKSUM_AT,
                  v4 ? 0 : pseudo_header_sum(out, icmp.used));
    return ip_header_bytes(family) + icmp.used;
}
