#include "common/lab/guest/frame.h"

#include <linux/batadv_packet.h>
#include <linux/if_ether.h>
#include <netinet/icmp6.h>
#include <netinet/in.h>
#include <string.h>

enum { TYPE_MANAGEMENT = 0x00, TYPE_DATA = 0x08, TYPE_MASK = 0x0c, BEACON = 0x80, QOS = 0x80 };
enum { FOUR_ADDRESSES = 0x03 };

#define FCS_BYTES 4
#define ACK_BYTES 14
#define SIFS_US 10
#define DIFS_US 28
#define LONGEST_MESH_HEADER_BYTES 18

static bool is_data(const struct frame *frame)
{
    return (frame->bytes[0] & TYPE_MASK) == TYPE_DATA;
}

static size_t addresses_end(const struct frame *frame)
{
    return (frame->bytes[1] & FOUR_ADDRESSES) == FOUR_ADDRESSES ? 30 : 24;
}

enum access_category frame_category(const struct frame *frame)
{
    static const enum access_category of_priority[] = { AC_BEST_EFFORT, AC_BACKGROUND,
                                                        AC_BACKGROUND,  AC_BEST_EFFORT,
                                                        AC_VIDEO,       AC_VIDEO,
                                                        AC_VOICE,       AC_VOICE };

    if (!is_data(frame))
        return AC_VOICE;
    if (!(frame->bytes[0] & QOS) || frame->size <= addresses_end(frame))
        return AC_BEST_EFFORT;
    return of_priority[frame->bytes[addresses_end(frame)] & 7];
}

static uint8_t u8_at(const struct frame *frame, size_t offset)
{
    return offset < frame->size ? frame->bytes[offset] : 0;
}

static uint16_t u16_at(const struct frame *frame, size_t offset)
{
    return (uint16_t)(u8_at(frame, offset) << 8 | u8_at(frame, offset + 1));
}

/* Where the EtherType of the packet inside is, or the frame's size if none is in the clear. */
static size_t ether_type_at(const struct frame *frame)
{
    static const uint8_t snap[] = { 0xaa, 0xaa, 3, 0, 0, 0 };
    const size_t body = MIN(addresses_end(frame) + (frame->bytes[0] & QOS ? 2 : 0), frame->size);
    const uint8_t *found =
        memmem(frame->bytes + body,
               MIN(frame->size - body, LONGEST_MESH_HEADER_BYTES + sizeof snap), snap, sizeof snap);

    if (!found)
        return frame->size;

    const size_t at = (size_t)(found - frame->bytes) + sizeof snap;
    if (u16_at(frame, at) == ETH_P_BATMAN && u8_at(frame, at + 2) == BATADV_UNICAST)
        return at + sizeof(struct batadv_unicast_packet) + ETH_HLEN;
    return at;
}

static bool is_listed(uint16_t port, const struct control_traffic *control)
{
    for (size_t i = 0; i < control->port_count; i++) {
        if (port == control->ports[i])
            return true;
    }
    return false;
}

static bool is_control(const struct frame *frame, const struct control_traffic *control)
{
    const size_t at = ether_type_at(frame), ip = at + 2;
    const size_t after_ipv4 = ip + (size_t)(u8_at(frame, ip) & 0xf) * 4, after_ipv6 = ip + 40;

    switch (u16_at(frame, at)) {
    case ETH_P_ARP:
        return true;
    case ETH_P_BATMAN:
        return u8_at(frame, at + 2) != BATADV_UNICAST_FRAG;
    case ETH_P_IP:
        if (control->ip_protocol && u8_at(frame, ip + 9) == control->ip_protocol)
            return u8_at(frame, after_ipv4) == IPPROTO_NONE;
        return u8_at(frame, ip + 9) == IPPROTO_UDP &&
               is_listed(u16_at(frame, after_ipv4 + 2), control);
    case ETH_P_IPV6:
        if (u8_at(frame, ip + 6) == IPPROTO_ICMPV6)
            return u8_at(frame, after_ipv6) == ND_NEIGHBOR_SOLICIT ||
                   u8_at(frame, after_ipv6) == ND_NEIGHBOR_ADVERT;
        return u8_at(frame, ip + 6) == IPPROTO_UDP &&
               is_listed(u16_at(frame, after_ipv6 + 2), control);
    default:
        return false;
    }
}

enum frame_kind frame_kind(const struct frame *frame, const struct control_traffic *control)
{
    if (!is_data(frame))
        return frame->bytes[0] == (TYPE_MANAGEMENT | BEACON) ? KIND_BEACON : KIND_MANAGEMENT;
    return is_control(frame, control) ? KIND_CONTROL : KIND_DATA;
}

uint32_t frame_kbits(const struct frame *frame)
{
    static const uint32_t rates[] = { 1000,  2000,  5500,  11000, 6000,  9000,
                                      12000, 18000, 24000, 36000, 48000, 54000 };
    const size_t first = frame->mhz < 3000 ? 0 : 4; /* 802.11b is for 2.4 GHz alone */

    return rates[MIN(first + (size_t)frame->plan[frame->step].index, COUNT_OF(rates) - 1)];
}

static uint64_t duration_us(size_t bytes, uint32_t kbits)
{
    const bool is_ofdm = kbits % 3000 == 0;

    if (!is_ofdm)
        return 192 + (bytes * 8000 + kbits - 1) / kbits;

    /* A preamble, then symbols of 4 us that also carry 22 service and tail bits, then a pause. */
    const uint32_t symbol_bits = kbits / 250;
    return 20 + 4 * ((bytes * 8 + 22 + symbol_bits - 1) / symbol_bits) + 6;
}

uint64_t frame_airtime_ns(const struct frame *frame)
{
    const uint32_t kbits = frame_kbits(frame);
    const uint64_t ack_us =
        frame->wants_ack ? SIFS_US + duration_us(ACK_BYTES, MIN(kbits, 24000)) : 0;

    return (DIFS_US + duration_us(frame->size + FCS_BYTES, kbits) + ack_us) * 1000;
}
