#include "common/protocols/dsr/output.h"

#define MESSAGE_TTL 255
/* Longer than any copy of a request stays in the network. */
#define REQUEST_MEMORY_US SECONDS(10)
/* A source whose packets keep coming is told of a broken link again after this long. */
#define ERROR_HOLDOFF_US MILLISECONDS(250)

struct recent_message {
    struct cache_entry entry;
    uint32_t key[3];
};

struct delayed_packet {
    struct queued_packet queued;
    struct timer timer;
    struct dsr *dsr;
    void (*send)(struct dsr *, struct dsr_packet *);
};

struct dsr_packet dsr_message(uint32_t source, uint32_t destination, struct cursor options)
{
    return (struct dsr_packet){ .source = source,
                                .destination = destination,
                                .ttl = MESSAGE_TTL,
                                .next_header = IP_NO_NEXT_HEADER,
                                .options = options };
}

/* A packet counts once, as the first of these that it is. */
void dsr_count(uint64_t counters[DSR_MESSAGES], const struct dsr_packet *packet)
{
    counters[packet->has_request       ? MESSAGE_REQUEST
             : packet_has_data(packet) ? MESSAGE_DATA
             : packet->has_reply       ? MESSAGE_REPLY
             : packet->has_ack         ? MESSAGE_ACK
             : packet->has_ack_request && packet->options.left <= sizeof(uint32_t)
                 ? MESSAGE_ACK_REQUEST
                 : MESSAGE_ERROR]++;
}

void dsr_send_encoded(struct iface *iface, uint32_t next_hop, const struct dsr_packet *packet,
                      struct cursor bytes)
{
    struct dsr_counters *counters = &dsr_of(iface->engine)->counters;
    const struct datagram datagram = { iface,
                                       iface->ipv4,
                                       dsr_addr_of(next_hop),
                                       .is_data = packet_has_data(packet) && !packet->has_request,
                                       .bytes = bytes.at,
                                       .size = bytes.left };

    if (!engine_send(iface->engine, &datagram))
        return;
    dsr_count(counters->sent, packet);
    if (datagram.is_data)
        counters->header_bytes += bytes.left - packet->ip_header.left - packet->payload.left;
}

void dsr_send(struct iface *iface, uint32_t next_hop, const struct dsr_packet *packet)
{
    uint8_t bytes[DSR_MAX_PACKET_BYTES];
    struct writer out = writer_over(bytes, dsr_mtu_bytes(iface));

    dsr_encode(&out, packet);
    if (out.failed)
        dsr_of(iface->engine)->counters.dropped[DROP_TOO_BIG]++;
    else
        dsr_send_encoded(iface, next_hop, packet, cursor_written(&out));
}

static void end_delay(struct timer *timer)
{
    struct delayed_packet *delayed = container_of(timer, struct delayed_packet, timer);
    struct dsr_packet packet;

    packet_queue_remove(&delayed->dsr->delayed, delayed);
    if (dsr_decode(cursor_over(delayed->queued.bytes, delayed->queued.size), &packet))
        delayed->send(delayed->dsr, &packet);
    dvmesh_free(delayed);
}

void dsr_delay(struct dsr *dsr, const struct dsr_packet *packet,
               void (*send)(struct dsr *, struct dsr_packet *))
{
    static const char what[] = "a message that waits for its jitter";
    uint8_t bytes[DSR_MAX_PACKET_BYTES];
    struct writer out = writer_over(bytes, sizeof bytes);

    dsr_encode(&out, packet);
    dsr->counters.dropped[DROP_TOO_BIG] += out.failed;
    if (out.failed || !engine_has_room(&dsr->engine, LIMIT_DELAYED, dsr->delayed.count, what))
        return;

    struct delayed_packet *delayed =
        packet_queue_add(&dsr->delayed, bytes, out.used, dsr_now_us(dsr));
    if (!delayed) {
        engine_lacked_memory(&dsr->engine, what);
        return;
    }
    delayed->dsr = dsr;
    delayed->send = send;
    timer_init(&delayed->timer, dsr->engine.timers, end_delay);
    timer_in(&delayed->timer, random_between(dsr->engine.random, 0,
                                             MILLISECONDS(settings_of(dsr)->broadcast_jitter_ms)));
}

bool dsr_is_first(struct dsr *dsr, struct cache *table, uint32_t a, uint32_t b, uint32_t c)
{
    static const char what[] = "a recent message";
    const uint32_t key[] = { a, b, c };

    return !cache_find(table, key) &&
           engine_has_room(&dsr->engine, LIMIT_REQUESTS, cache_count(table), what) &&
           engine_cache_add(&dsr->engine, table, key, what);
}

static void init_table(struct dsr *dsr, struct cache *table, uint64_t lifetime_us)
{
    cache_init(table, struct recent_message, key, lifetime_us, dsr->engine.timers,
               random_u64(dsr->engine.random));
}

void dsr_output_init(struct dsr *dsr)
{
    init_table(dsr, &dsr->requests_seen, REQUEST_MEMORY_US);
    init_table(dsr, &dsr->errors_sent, ERROR_HOLDOFF_US);
    init_table(dsr, &dsr->gratuitous_replies_sent,
               MILLISECONDS(settings_of(dsr)->grat_reply_holdoff_ms));
    packet_queue_init(&dsr->delayed, sizeof(struct delayed_packet), NULL);
}

void dsr_output_clear(struct dsr *dsr)
{
    cache_clear(&dsr->requests_seen);
    cache_clear(&dsr->errors_sent);
    cache_clear(&dsr->gratuitous_replies_sent);
    for (struct delayed_packet *delayed; (delayed = packet_queue_pop(&dsr->delayed));
         dvmesh_free(delayed))
        timer_stop(&delayed->timer);
}
