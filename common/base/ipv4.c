#include "common/base/ipv4.h"

#include "common/base/cursor.h"

#define DEFAULT_TTL 64
#define FRAGMENT_OFFSET_MASK 0x1fff
#define TTL_AT 8
#define HEADER_CHECKSUM_AT 10

#define ICMP_HEADER_BYTES 8
#define ICMP_CHECKSUM_AT 2
#define ICMP_UNREACHABLE 3
#define ICMP_CODE_HOST 1
/* Unreachable, quench, redirect, time exceeded and parameter problem. */
#define ICMP_ERROR_TYPES (1 << 3 | 1 << 4 | 1 << 5 | 1 << 11 | 1 << 12)

bool ipv4_parse(const uint8_t *bytes, size_t size, struct ipv4_packet *out)
{
    struct cursor in = cursor_over(bytes, size);
    uint8_t version_and_length = get_u8(&in);

    *out = (struct ipv4_packet){ .bytes = bytes, .header_size = (version_and_length & 0xfu) * 4 };
    get_span(&in, 1); /* type of service */
    out->size = get_u16(&in);
    get_span(&in, 2); /* identification */
    out->later_fragment = get_u16(&in) & FRAGMENT_OFFSET_MASK;
    out->ttl = get_u8(&in);
    out->protocol = get_u8(&in);
    get_span(&in, 2); /* checksum */
    out->source = get_ipv4(&in);
    out->destination = get_ipv4(&in);
    return !in.failed && version_and_length >> 4 == 4 && out->header_size >= IPV4_HEADER_BYTES &&
           out->header_size <= out->size && out->size <= size;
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

static void fill_checksum(uint8_t *bytes, size_t size, size_t field_at)
{
    struct writer field = writer_over(memset(bytes + field_at, 0, 2), 2);

    put_u16(&field, ~checksum_add(0, bytes, size));
}

void ipv4_set_ttl(uint8_t *bytes, uint8_t ttl)
{
    bytes[TTL_AT] = ttl;
    fill_checksum(bytes, (bytes[0] & 0xfu) * 4, HEADER_CHECKSUM_AT);
}

void ipv4_put_header(uint8_t *bytes, size_t size, uint8_t protocol, const struct addr *source,
                     const struct addr *destination)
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
    fill_checksum(bytes, IPV4_HEADER_BYTES, HEADER_CHECKSUM_AT);
}

static bool is_icmp_error(const struct ipv4_packet *packet)
{
    if (packet->protocol != IPV4_PROTOCOL_ICMP || packet->size == packet->header_size)
        return false;

    uint8_t type = packet->bytes[packet->header_size];
    return type < 16 && ICMP_ERROR_TYPES >> type & 1;
}

size_t ipv4_make_unreachable(const struct ipv4_packet *cause, const struct addr *source,
                             uint8_t out[ICMP_ERROR_MAX_BYTES])
{
    struct writer icmp =
        writer_over(out + IPV4_HEADER_BYTES, ICMP_ERROR_MAX_BYTES - IPV4_HEADER_BYTES);

    if (cause->later_fragment || is_icmp_error(cause) || addr_is_martian(&cause->source))
        return 0;
    put_u8(&icmp, ICMP_UNREACHABLE);
    put_u8(&icmp, ICMP_CODE_HOST);
    put_u16(&icmp, 0);
    put_u32(&icmp, 0);
    put_bytes(&icmp, cause->bytes, MIN(cause->size, icmp.capacity - ICMP_HEADER_BYTES));
    fill_checksum(icmp.start, icmp.used, ICMP_CHECKSUM_AT);
    ipv4_put_header(out, IPV4_HEADER_BYTES + icmp.used, IPV4_PROTOCOL_ICMP, source, &cause->source);
    return IPV4_HEADER_BYTES + icmp.used;
}
