#include "common/base/cursor.h"
#include "common/sim/sim.h"

/* No simulated program sends more than one link's MTU. */
#define MAX_PAYLOAD_BYTES 2048
#define TIMEOUT_US SECONDS(30)

struct partial_packet {
    struct cache_entry entry;
    struct partial_key {
        struct addr source;
        uint8_t protocol, identification[2];
    } key;
    size_t payload_bytes; /* 0 until the last fragment has come */
    bool has_byte[MAX_PAYLOAD_BYTES];
    uint8_t bytes[IPV4_HEADER_BYTES + MAX_PAYLOAD_BYTES];
};

void reassembly_init(struct reassembly *reassembly, struct timers *timers)
{
    cache_init(&reassembly->packets, struct partial_packet, key, TIMEOUT_US, timers, 0);
}

void reassembly_clear(struct reassembly *reassembly)
{
    cache_clear(&reassembly->packets);
}

bool reassembly_add(struct reassembly *reassembly, const struct ip_packet *fragment,
                    struct ip_packet *whole)
{
    const uint16_t field = u16_at(fragment->bytes, IPV4_FRAGMENT_AT);
    const size_t offset = (size_t)(field & IPV4_OFFSET_MASK) * IPV4_OFFSET_UNIT_BYTES,
                 size = fragment->size - fragment->header_size;
    struct partial_key key = { fragment->source, fragment->protocol };

    memcpy(key.identification, fragment->bytes + IPV4_IDENTIFICATION_AT, sizeof key.identification);
    if (offset + size > MAX_PAYLOAD_BYTES)
        return false;

    struct partial_packet *packet = cache_find(&reassembly->packets, &key);
    if (!packet && !(packet = cache_add(&reassembly->packets, &key)))
        sim_out_of_memory();
    memcpy(packet->bytes + IPV4_HEADER_BYTES + offset, fragment->bytes + fragment->header_size,
           size);
    memset(packet->has_byte + offset, true, size);
    if (!(field & IPV4_MORE_FRAGMENTS))
        packet->payload_bytes = offset + size;
    if (!packet->payload_bytes || memchr(packet->has_byte, false, packet->payload_bytes))
        return false;

    const size_t whole_bytes = IPV4_HEADER_BYTES + packet->payload_bytes;
    memset(packet->has_byte, false, sizeof packet->has_byte);
    ip_put_header(packet->bytes, whole_bytes, key.protocol, &key.source, &fragment->destination);
    ip_set_ttl(packet->bytes, fragment->ttl);
    return ip_parse(packet->bytes, whole_bytes, whole);
}
