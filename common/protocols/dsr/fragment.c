#include "common/protocols/dsr/fragment.h"

#include "common/protocols/dsr/maintenance.h"
#include "common/protocols/dsr/output.h"

/* The fixed part, an Acknowledgement Request, and a Source Route option less its addresses. */
#define FIXED_HEADER_BYTES 12
/* The route back may be longer, and either may grow while a connection lasts. */
#define SPARE_HOPS 4

#define TCP_HEADER_BYTES 20
#define TCP_DATA_OFFSET_AT 12
#define TCP_FLAGS_AT 13
#define TCP_CHECKSUM_AT 16
#define TCP_SYN 0x02
#define LEAST_MSS_BYTES 536
enum { TCP_END_OF_OPTIONS, TCP_NO_OPERATION, TCP_MSS };

static size_t header_bytes(const struct dsr_packet *packet)
{
    return FIXED_HEADER_BYTES + sizeof(uint32_t) * (packet->route.path.count - 2u);
}

bool dsr_is_bare_fragment(const struct dsr_packet *packet)
{
    return packet->ip_header.left && u16_at(packet->ip_header.at, IPV4_FRAGMENT_AT) &
                                         (IPV4_MORE_FRAGMENTS | IPV4_OFFSET_MASK);
}

/* Other IP-in-IP packets belong to a user's tunnel, and must not be unwrapped past the firewall. */
static bool encapsulates_fragment(const struct dsr_packet *packet)
{
    struct ip_packet inner;

    return packet->next_header == IP_PROTOCOL_IPV4 &&
           ip_parse(packet->payload.at, packet->payload.left, &inner) && inner.is_fragment &&
           dsr_number_of(&inner.source) == packet->source &&
           dsr_number_of(&inner.destination) == packet->destination;
}

bool dsr_unwrap(const struct dsr_packet *packet, struct writer *out, struct ip_packet *plain)
{
    if (!dsr_is_bare_fragment(packet) && encapsulates_fragment(packet)) {
        put_span(out, packet->payload);
        if (!out->failed)
            ip_set_ttl(out->start, packet->ttl);
    } else {
        dsr_encode_plain(out, packet);
    }
    return !out->failed && ip_parse(out->start, out->used, plain);
}

/* Clears the Don't Fragment flag: the packet fits the link, and only our header does not. */
static struct cursor make_fragment(uint8_t *bytes, const struct ip_packet *whole, size_t offset,
                                   size_t size)
{
    const bool is_last = whole->header_size + offset + size == whole->size;
    const size_t field =
        u16_at(whole->bytes, IPV4_FRAGMENT_AT) & (IPV4_MORE_FRAGMENTS | IPV4_OFFSET_MASK);

    memcpy(bytes, whole->bytes, whole->header_size);
    memcpy(bytes + whole->header_size, whole->bytes + whole->header_size + offset, size);
    set_u16_at(bytes, IPV4_LENGTH_AT, whole->header_size + size);
    set_u16_at(bytes, IPV4_FRAGMENT_AT,
               (field + offset / IPV4_OFFSET_UNIT_BYTES) | (is_last ? 0 : IPV4_MORE_FRAGMENTS));
    ip_set_ttl(bytes, whole->ttl);
    return cursor_over(bytes, whole->header_size + size);
}

void dsr_transmit_fragments(struct dsr_neighbour *next_hop, const struct dsr_packet *packet)
{
    struct dsr *dsr = dsr_of(next_hop->shared->iface->engine);
    uint8_t bytes[UINT16_MAX], fragment[DSR_MAX_PACKET_BYTES], outer_header[IPV4_HEADER_BYTES];
    struct writer out = writer_over(bytes, sizeof bytes);
    const size_t mtu_bytes = dsr_mtu_bytes(next_hop->shared->iface);
    struct dsr_packet outer = *packet;
    struct ip_packet whole;

    if (!packet_has_data(packet) || !dsr_unwrap(packet, &out, &whole) ||
        IPV4_HEADER_BYTES + header_bytes(packet) + whole.header_size + IPV4_OFFSET_UNIT_BYTES >
            mtu_bytes) {
        dsr->counters.dropped[DROP_TOO_BIG]++;
        return;
    }
    dsr->counters.fragmented++;
    /* A source that does not expect fragmentation may have left the identification at 0. */
    while (!whole.is_fragment && !u16_at(bytes, IPV4_IDENTIFICATION_AT))
        set_u16_at(bytes, IPV4_IDENTIFICATION_AT, ++dsr->last_fragment_id);
    ip_put_header(outer_header, sizeof outer_header, DSR_PROTOCOL, &whole.source,
                  &whole.destination);
    outer_header[IPV4_TOS_AT] = bytes[IPV4_TOS_AT];
    outer.ip_header = cursor_over(outer_header, sizeof outer_header);
    outer.next_header = IP_PROTOCOL_IPV4;
    outer.options = (struct cursor){ 0 };

    const size_t room = mtu_bytes - IPV4_HEADER_BYTES - header_bytes(packet) - whole.header_size,
                 step = room - room % IPV4_OFFSET_UNIT_BYTES,
                 data_bytes = whole.size - whole.header_size;
    for (size_t offset = 0; offset < data_bytes; offset += step) {
        outer.payload = make_fragment(fragment, &whole, offset, MIN(step, data_bytes - offset));
        dsr_transmit(next_hop, &outer);
    }
}

/* The offset of the option's value, or 0. */
static size_t find_mss(const uint8_t *tcp, size_t header_size)
{
    struct cursor options = cursor_over(tcp + TCP_HEADER_BYTES, header_size - TCP_HEADER_BYTES);

    for (uint8_t kind; (kind = get_u8(&options)) != TCP_END_OF_OPTIONS;) {
        if (kind == TCP_NO_OPERATION)
            continue;

        const struct cursor value = get_span(&options, get_u8(&options) - (size_t)2);
        if (kind == TCP_MSS && value.left == sizeof(uint16_t))
            return (size_t)(value.at - tcp);
    }
    return 0;
}

void dsr_clamp_mss(struct dsr_packet *packet, const struct iface *iface, struct writer *out)
{
    const struct cursor tcp = packet->payload;

    if (packet->next_header != IP_PROTOCOL_TCP || dsr_is_bare_fragment(packet) ||
        tcp.left < TCP_HEADER_BYTES || tcp.left > out->capacity ||
        !(tcp.at[TCP_FLAGS_AT] & TCP_SYN))
        return;

    const size_t header_size = (tcp.at[TCP_DATA_OFFSET_AT] >> 4) * sizeof(uint32_t),
                 mss_at = header_size > TCP_HEADER_BYTES && header_size <= tcp.left
                              ? find_mss(tcp.at, header_size)
                              : 0,
                 overhead = IPV4_HEADER_BYTES + header_bytes(packet) +
                            sizeof(uint32_t) * SPARE_HOPS + TCP_HEADER_BYTES,
                 mss = MAX(dsr_mtu_bytes(iface), LEAST_MSS_BYTES + overhead) - overhead;
    if (!mss_at || u16_at(tcp.at, mss_at) <= mss)
        return;
    put_span(out, tcp);
    set_u16_at(out->start, mss_at, mss);
    /* What the header's sum has lost is added to the checksum (RFC 1624). */
    set_u16_at(out->start, TCP_CHECKSUM_AT, 0);
    set_u16_at(
        out->start, TCP_CHECKSUM_AT,
        checksum_add((uint16_t)~checksum_add(0, out->start, header_size), tcp.at, header_size));
    packet->payload = cursor_written(out);
}
