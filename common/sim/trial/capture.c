#include "common/sim/trial/capture.h"

#include "common/base/cursor.h"
#include "common/sim/sim.h"

#define PCAP_MAGIC 0xa1b2c3d4
#define PCAP_ETHERNET 1
#define SNAP_BYTES 2048

enum { TYPE_IPV4 = 0x0800, TYPE_ARP = 0x0806, TYPE_IPV6 = 0x86dd };
enum { PROTOCOL_ICMPV6 = 58, ICMPV6_SOLICITATION = 135, ICMPV6_ADVERTISEMENT };
enum { UDP_CHECKSUM_AT = 6, ICMPV6_CHECKSUM_AT = 2 };
#define SOLICITED_FLAG 0x40000000

void capture_begin(FILE *file)
{
    uint8_t bytes[24];
    struct writer out = writer_over(bytes, sizeof bytes);

    put_u32(&out, PCAP_MAGIC);
    put_u16(&out, 2); /* the format's version */
    put_u16(&out, 4);
    put_u64(&out, 0);
    put_u32(&out, SNAP_BYTES);
    put_u32(&out, PCAP_ETHERNET);
    fwrite(bytes, 1, out.used, file);
}

static void put_udp(struct writer *out, const struct frame *frame)
{
    put_u16(out, frame->port);
    put_u16(out, frame->port);
    put_u16(out, UDP_HEADER_BYTES + frame->size);
    put_u16(out, 0);
    put_bytes(out, frame->bytes, frame->size);
}

static void put_discovery(struct writer *out, const struct frame *frame)
{
    const bool asks = frame->kind == FRAME_SOLICITATION;

    put_u8(out, asks ? ICMPV6_SOLICITATION : ICMPV6_ADVERTISEMENT);
    put_uint(out, 0, 3); /* code and checksum */
    put_u32(out, asks ? 0 : SOLICITED_FLAG);
    put_bytes(out, (asks ? &frame->destination : &frame->source)->bytes, 16);
    put_bytes(out, frame->bytes, frame->size);
}

static void put_ipv6_packet(struct writer *out, const struct frame *frame)
{
    const bool is_udp = frame->kind == FRAME_ROUTING;
    const size_t size = frame_packet_bytes(frame) - IPV6_HEADER_BYTES;
    const uint8_t protocol = is_udp ? IP_PROTOCOL_UDP : PROTOCOL_ICMPV6;
    struct addr destination = frame->destination;

    if (!is_udp && !frame->to) /* its solicited-node group */
        memcpy(destination.bytes, (const uint8_t[13]){ 0xff, 0x02, [11] = 0x01, 0xff }, 13);
    put_u32(out, 6u << 28);
    put_u16(out, size);
    put_u8(out, protocol);
    put_u8(out, is_udp ? frame->hop_limit : UINT8_MAX);

    uint8_t *addresses = out->start + out->used;
    put_bytes(out, frame->source.bytes, 16);
    put_bytes(out, destination.bytes, 16);
    (is_udp ? put_udp : put_discovery)(out, frame);

    struct writer field =
        writer_over(addresses + 32 + (is_udp ? UDP_CHECKSUM_AT : ICMPV6_CHECKSUM_AT), 2);
    const uint16_t sum = checksum_add((uint16_t)(size + protocol), addresses, 32 + size);
    put_u16(&field, sum == UINT16_MAX ? sum : ~sum);
}

static void put_ipv4_packet(struct writer *out, const struct frame *frame)
{
    uint8_t header[IPV4_HEADER_BYTES];

    ip_put_header(header, frame_packet_bytes(frame), IP_PROTOCOL_UDP, &frame->source,
                  &frame->destination);
    ip_set_ttl(header, frame->hop_limit);
    put_bytes(out, header, sizeof header);
    put_udp(out, frame);
}

static void put_arp(struct writer *out, const struct frame *frame)
{
    const bool asks = frame->kind == FRAME_SOLICITATION;

    put_u16(out, PCAP_ETHERNET);
    put_u16(out, TYPE_IPV4);
    put_u8(out, MAC_BYTES);
    put_u8(out, 4);
    put_u16(out, asks ? 1 : 2);
    put_bytes(out, frame->from->device.mac, MAC_BYTES);
    put_ipv4(out, &frame->source);
    if (frame->to && !asks)
        put_bytes(out, frame->to->to->device.mac, MAC_BYTES);
    else
        put_uint(out, 0, MAC_BYTES);
    put_ipv4(out, &frame->destination);
}

static void put_ethernet(struct writer *out, const struct frame *frame)
{
    if (frame->to)
        put_bytes(out, frame->to->to->device.mac, MAC_BYTES);
    else
        put_uint(out, UINT64_MAX, MAC_BYTES);
    put_bytes(out, frame->from->device.mac, MAC_BYTES);
    if (frame->kind == FRAME_DATA || frame->is_raw) {
        put_u16(out, frame->bytes[0] >> 4 == 6 ? TYPE_IPV6 : TYPE_IPV4);
        put_bytes(out, frame->bytes, frame->size);
    } else if (frame->source.family == FAMILY_IPV6) {
        put_u16(out, TYPE_IPV6);
        put_ipv6_packet(out, frame);
    } else {
        put_u16(out, frame->kind == FRAME_ROUTING ? TYPE_IPV4 : TYPE_ARP);
        (frame->kind == FRAME_ROUTING ? put_ipv4_packet : put_arp)(out, frame);
    }
}

void capture_frame(FILE *file, uint64_t now_us, const struct frame *frame)
{
    uint8_t header_bytes[16], bytes[SNAP_BYTES];
    struct writer header = writer_over(header_bytes, sizeof header_bytes),
                  out = writer_over(bytes, sizeof bytes);

    put_ethernet(&out, frame);
    put_u32(&header, now_us / SECONDS(1));
    put_u32(&header, now_us % SECONDS(1));
    put_u32(&header, out.used);
    put_u32(&header, out.used);
    fwrite(header_bytes, 1, header.used, file);
    fwrite(bytes, 1, out.used, file);
}
