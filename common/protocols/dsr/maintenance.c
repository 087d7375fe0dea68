#include "common/protocols/dsr/maintenance.h"

#include "common/protocols/dsr/cache.h"
#include "common/protocols/dsr/output.h"

/* With twice the round trip, this is how long we wait before the node probes the link. */
#define ACK_TIMEOUT_US MILLISECONDS(100)
/* A radio acknowledges frames even if the daemon behind it has died, so that is asked too. */
#define NETWORK_ACK_GAP_US SECONDS(8)
/* An Acknowledgement counts if it is for one of this many latest requests. */
#define ACK_WINDOW 64
#define POLL_US MILLISECONDS(25)
/* A link is hearsay if it has never been confirmed, and nothing has come over it for this long. */
#define HEARSAY_US SECONDS(2)
#define RTT_WEIGHT 32
/* For this long, a link that has failed is not tried again. */
#define PROBABLE_US SECONDS(2)
#define BLACKLIST_US SECONDS(30)
#define TEST_GAP_US MILLISECONDS(25)

static struct dsr *engine_of(const struct dsr_neighbour *neighbour)
{
    return dsr_of(neighbour->shared->iface->engine);
}

static uint64_t now_us(const struct dsr_neighbour *neighbour)
{
    return dsr_now_us(engine_of(neighbour));
}

static uint32_t number_of(const struct dsr_neighbour *neighbour)
{
    return dsr_number_of(&neighbour->shared->key.addr);
}

static uint64_t holdoff_us(const struct dsr_neighbour *neighbour)
{
    return MILLISECONDS(settings_of(engine_of(neighbour))->maint_holdoff_time_ms);
}

static uint64_t ack_timeout_us(const struct dsr_neighbour *neighbour)
{
    return ACK_TIMEOUT_US + 2 * (uint64_t)neighbour->shared->rtt_us;
}

/* An entry outlasts the links in the cache, since only it tells on which interface they are. */
static uint64_t expires_us(const struct dsr_neighbour *neighbour)
{
    return MAX(neighbour->shared->heard_us, neighbour->sent_us) +
           (neighbour->blacklisted_us
                ? BLACKLIST_US
                : MILLISECONDS(settings_of(engine_of(neighbour))->route_cache_timeout_ms));
}

static void expire(struct timer *timer)
{
    struct dsr_neighbour *neighbour = container_of(timer, struct dsr_neighbour, expiry);

    if (expires_us(neighbour) > now_us(neighbour))
        timer_at(timer, expires_us(neighbour));
    else
        neighbour_drop(neighbour->shared, NULL);
}

static void forget_packets_until(struct dsr_neighbour *neighbour, uint64_t sent_us)
{
    list_for_each_safe(copy, &neighbour->maintenance_buffer.packets, struct queued_packet, link) {
        if (copy->queued_us > sent_us)
            return;
        dvmesh_free(packet_queue_pop(&neighbour->maintenance_buffer));
    }
}

static void strand_packets(struct dsr_neighbour *neighbour)
{
    struct dsr *dsr = engine_of(neighbour);

    for (struct queued_packet *copy; (copy = packet_queue_pop(&neighbour->maintenance_buffer));
         dvmesh_free(copy)) {
        if (!packet_queue_add(&dsr->stranded, copy->bytes, copy->size, dsr_now_us(dsr)))
            engine_lacked_memory(&dsr->engine, "a packet to salvage");
        timer_within(&dsr->salvage, 0);
    }
}

void dsr_link_works(struct dsr_neighbour *neighbour)
{
    const bool was_usable = neighbour->shared->usable;

    if (neighbour->blacklisted_us)
        neighbour->acked_id = neighbour->ack_request_id;
    neighbour->blacklisted_us = 0;
    neighbour_set_usable(neighbour->shared, true, NULL);
    if (!was_usable)
        neighbour_notify(neighbour->shared, CHANGE_ALTERED);
}

/* The neighbour has received what we sent until `sent_us`. */
static void confirm(struct dsr_neighbour *neighbour, uint64_t sent_us)
{
    neighbour->confirmed_us = now_us(neighbour);
    neighbour->awaited_since_us = neighbour->lost_frames = 0;
    forget_packets_until(neighbour, sent_us);
    dsr_link_works(neighbour);
}

void dsr_link_fails(struct dsr_neighbour *neighbour, const char *reason)
{
    struct dsr *dsr = engine_of(neighbour);

    if (!neighbour->blacklisted_us) {
        dsr->counters.links_broken++;
        neighbour_report_broken(neighbour->shared, reason);
    }
    neighbour->blacklisted_us = now_us(neighbour);
    neighbour->awaited_since_us = neighbour->confirmed_us = neighbour->acked_us = 0;
    neighbour->lost_frames = 0;
    neighbour->acked_id = neighbour->ack_request_id;
    timer_by(&neighbour->expiry, expires_us(neighbour));
    dsr_cache_break_link(dsr, iface_number(neighbour->shared->iface), number_of(neighbour));
    strand_packets(neighbour);
    neighbour_notify(neighbour->shared, CHANGE_ALTERED);
}

/* When a radio's driver last heard the neighbour, or 0 if it cannot tell. */
static uint64_t ask_driver(struct dsr_neighbour *neighbour)
{
    const struct station station = neighbour->shared->iface->wireless
                                       ? neighbour_read_station(neighbour->shared)
                                       : (struct station){ 0 };
    const bool had_link_layer_acks = neighbour->has_link_layer_acks;

    neighbour->has_link_layer_acks = station.times_activity && station.counts_failures;
    if (!neighbour->has_link_layer_acks)
        return 0;
    if (had_link_layer_acks && station.failures > neighbour->driver_failures)
        neighbour->lost_frames += station.failures - neighbour->driver_failures;
    neighbour->driver_failures = station.failures;
    return now_us(neighbour) - MIN(now_us(neighbour), MILLISECONDS(station.inactive_ms));
}

/*
 * MaxMaintRexmt decides where the driver has given up on each attempt, or the link is only hearsay.
 * On any other link, so few losses could be chance.
 */
static bool is_surely_broken(const struct dsr_neighbour *neighbour, uint64_t driver_heard_us)
{
    const unsigned most = settings_of(engine_of(neighbour))->max_maint_rexmt;

    if (neighbour->has_link_layer_acks)
        return neighbour->lost_frames > most && driver_heard_us < neighbour->awaited_since_us;
    return !neighbour->acked_us && neighbour->heard_us + HEARSAY_US < now_us(neighbour) &&
           (uint16_t)(neighbour->ack_request_id - neighbour->acked_id) > most + 1;
}

/* The node's probes are the retransmissions. If none is answered, they end in dsr_link_broken(). */
static void await_confirmation(struct dsr_neighbour *neighbour)
{
    const uint64_t driver_heard_us = ask_driver(neighbour),
                   confirmed_us =
                       MAX(liveness_confirmed_us(neighbour->shared),
                           neighbour->awaits_ack || neighbour->lost_frames ? 0 : driver_heard_us);

    if (confirmed_us >= neighbour->awaited_since_us) {
        confirm(neighbour, confirmed_us);
    } else if (is_surely_broken(neighbour, driver_heard_us)) {
        dsr_link_fails(neighbour, "it does not acknowledge our packets");
        liveness_reset(neighbour->shared);
    } else if (neighbour->lost_frames ||
               now_us(neighbour) - neighbour->awaited_since_us >= ack_timeout_us(neighbour)) {
        neighbour->awaits_ack = true;
        liveness_verify(neighbour->shared, 0);
    }
}

static void maintain(struct timer *timer)
{
    struct dsr_neighbour *neighbour = container_of(timer, struct dsr_neighbour, maintenance);

    if (liveness_has_failed(neighbour->shared)) {
        dsr_link_fails(neighbour, "it does not answer our probes");
        liveness_reset(neighbour->shared);
    } else if (neighbour->awaited_since_us) {
        await_confirmation(neighbour);
    } else if (now_us(neighbour) - neighbour->sent_us >= 2 * holdoff_us(neighbour)) {
        packet_queue_clear(&neighbour->maintenance_buffer);
    }
    if (neighbour->awaited_since_us || neighbour->maintenance_buffer.count)
        timer_in(timer, neighbour->awaited_since_us ? POLL_US : holdoff_us(neighbour) + POLL_US);
}

static struct dsr_neighbour *add_neighbour(struct iface *iface, uint32_t number)
{
    const struct addr addr = dsr_addr_of(number);
    struct neighbour *shared = neighbour_add(iface, &addr);

    if (!shared)
        return NULL;

    struct dsr_neighbour *neighbour = dsr_neighbour_of(shared);
    neighbour->shared = shared;
    neighbour->ack_request_id = neighbour->acked_id = (uint16_t)random_u64(iface->engine->random);
    packet_queue_init(&neighbour->maintenance_buffer, sizeof(struct queued_packet), NULL);
    packet_queue_init(&neighbour->held_request, sizeof(struct queued_packet), NULL);
    timer_init(&neighbour->maintenance, iface->engine->timers, maintain);
    timer_init(&neighbour->expiry, iface->engine->timers, expire);
    timer_at(&neighbour->expiry, expires_us(neighbour));
    neighbour_notify(shared, CHANGE_ADDED);
    return neighbour;
}

static struct dsr_neighbour *find_neighbour(const struct iface *iface, uint32_t number)
{
    const struct addr addr = dsr_addr_of(number);
    const struct neighbour *shared = neighbour_find(iface, &addr);

    return shared ? dsr_neighbour_of(shared) : NULL;
}

struct dsr_neighbour *dsr_neighbour_heard(const struct datagram *datagram, uint32_t number)
{
    struct dsr_neighbour *neighbour = find_neighbour(datagram->iface, number);

    if (!neighbour && !(neighbour = add_neighbour(datagram->iface, number)))
        return NULL;
    if (datagram->sender_mac)
        neighbour_set_mac(neighbour->shared, datagram->sender_mac);
    neighbour->heard_us = now_us(neighbour);
    liveness_heard(neighbour->shared);
    return neighbour;
}

/* Among interfaces that share an address, we cannot guess where an unknown neighbour is. */
struct iface *dsr_iface_towards(const struct dsr *dsr, uint32_t own, uint32_t next)
{
    const struct dsr_neighbour *best = NULL;
    struct iface *only = NULL;
    size_t count = 0;

    list_for_each(iface, &dsr->ifaces, struct dsr_iface, link) {
        if (!iface_works(iface->shared) || iface_number(iface->shared) != own)
            continue;

        const struct dsr_neighbour *found = find_neighbour(iface->shared, next);
        if (found && (!best || found->blacklisted_us < best->blacklisted_us))
            best = found;
        only = count++ ? NULL : iface->shared;
    }
    return best ? best->shared->iface : only;
}

struct dsr_neighbour *dsr_next_hop(struct dsr *dsr, uint32_t own, uint32_t next)
{
    struct iface *iface = dsr_iface_towards(dsr, own, next);
    struct dsr_neighbour *known = iface ? find_neighbour(iface, next) : NULL;

    if (!known)
        return iface ? add_neighbour(iface, next) : NULL;
    return known->blacklisted_us && dsr_now_us(dsr) < known->blacklisted_us + PROBABLE_US ? NULL
                                                                                          : known;
}

/* When the buffer is full, its oldest packet is the one most likely to have arrived. */
static void keep_copy(struct dsr_neighbour *next_hop, struct cursor bytes)
{
    struct packet_queue *buffer = &next_hop->maintenance_buffer;
    struct dsr *dsr = engine_of(next_hop);

    if (!packet_queue_add(buffer, bytes.at, bytes.left, dsr_now_us(dsr)))
        engine_lacked_memory(&dsr->engine, "a packet in the maintenance buffer");
    while (buffer->count > settings_of(dsr)->rexmt_buffer_size)
        dvmesh_free(packet_queue_pop(buffer));
}

bool dsr_transmit(struct dsr_neighbour *next_hop, struct dsr_packet *packet)
{
    uint8_t bytes[DSR_MAX_PACKET_BYTES];
    struct writer out = writer_over(bytes, dsr_mtu_bytes(next_hop->shared->iface));
    const bool needs_confirmation =
        !next_hop->awaited_since_us &&
        now_us(next_hop) >= next_hop->confirmed_us + holdoff_us(next_hop);

    packet->has_ack_request =
        needs_confirmation && (!next_hop->has_link_layer_acks ||
                               now_us(next_hop) >= next_hop->acked_us + NETWORK_ACK_GAP_US);
    packet->ack_request_id = (uint16_t)(next_hop->ack_request_id + 1);
    dsr_encode(&out, packet);
    if (out.failed)
        return false;
    next_hop->sent_us = now_us(next_hop);
    if (packet->has_ack_request) {
        next_hop->ack_request_id++;
        next_hop->ack_requested_us = next_hop->sent_us;
    }
    if (needs_confirmation) {
        next_hop->awaited_since_us = next_hop->sent_us;
        next_hop->awaits_ack = packet->has_ack_request;
    }
    if (needs_confirmation || !timer_is_armed(&next_hop->maintenance))
        timer_in(&next_hop->maintenance, POLL_US);
    if (packet_has_data(packet))
        keep_copy(next_hop, cursor_written(&out));
    dsr_send_encoded(next_hop->shared->iface, number_of(next_hop), packet, cursor_written(&out));
    return true;
}

void dsr_acknowledge(struct dsr_neighbour *previous_hop, uint32_t own, uint16_t id)
{
    uint8_t bytes[DSR_OPTION_MAX_BYTES];
    struct writer options = writer_over(bytes, sizeof bytes);

    dsr_put_ack(&options, &(struct dsr_ack){ id, own, number_of(previous_hop) });

    struct dsr_packet packet = dsr_message(own, number_of(previous_hop), cursor_written(&options));
    packet.has_ack = true;
    dsr_send(previous_hop->shared->iface, packet.destination, &packet);
}

/* The node learns from this how many probes may go unanswered on a link that works. */
static void record_reception(struct dsr_neighbour *from, uint16_t id)
{
    const uint16_t gap = (uint16_t)(id - from->acked_id);

    if (gap == 0 || gap > UINT16_MAX - ACK_WINDOW)
        return;
    for (unsigned missed = from->blacklisted_us ? 0 : MIN(gap, ACK_WINDOW) - 1u; missed; missed--)
        reception_record(&from->shared->unicast, false);
    reception_record(&from->shared->unicast, true);
    from->acked_id = id;
}

void dsr_handle_ack(struct dsr_neighbour *from, uint16_t id)
{
    const uint16_t age = (uint16_t)(from->ack_request_id - id);
    const uint64_t round_trip_us = age == 0 ? now_us(from) - from->ack_requested_us : 0;

    if (!from->ack_requested_us || age >= ACK_WINDOW)
        return;
    if (round_trip_us)
        neighbour_record_rtt(from->shared, (uint32_t)MIN(round_trip_us, SLOW_LINK_TIMEOUT_US),
                             RTT_WEIGHT);
    from->acked_us = now_us(from);
    record_reception(from, id);
    ask_driver(from);
    confirm(from, from->ack_requested_us);
    liveness_answered(from->shared, round_trip_us);
}

static void request_ack(struct dsr_neighbour *neighbour)
{
    struct iface *iface = neighbour->shared->iface;
    struct dsr_packet packet =
        dsr_message(iface_number(iface), number_of(neighbour), (struct cursor){ 0 });

    packet.has_ack_request = true;
    packet.ack_request_id = ++neighbour->ack_request_id;
    neighbour->ack_requested_us = now_us(neighbour);
    dsr_send(iface, packet.destination, &packet);
}

void dsr_test_link(struct dsr_neighbour *neighbour)
{
    if (now_us(neighbour) - neighbour->ack_requested_us >= TEST_GAP_US)
        request_ack(neighbour);
}

bool dsr_probe(struct engine *engine, struct neighbour *shared)
{
    struct dsr_neighbour *neighbour = dsr_neighbour_of(shared);

    if (neighbour->blacklisted_us && !neighbour->awaited_since_us)
        return false;
    request_ack(neighbour);
    return true;
}

void dsr_liveness_changed(struct engine *engine, struct neighbour *shared)
{
    if (liveness_has_failed(shared))
        timer_in(&dsr_neighbour_of(shared)->maintenance, 0);
}

void dsr_link_broken(struct engine *engine, struct neighbour *shared)
{
    dsr_link_fails(dsr_neighbour_of(shared), "it does not acknowledge our packets");
}

void dsr_neighbour_lost(struct engine *engine, struct neighbour *shared)
{
    struct dsr_neighbour *neighbour = dsr_neighbour_of(shared);

    strand_packets(neighbour);
    packet_queue_clear(&neighbour->held_request);
    timer_stop(&neighbour->maintenance);
    timer_stop(&neighbour->expiry);
    dsr_cache_changed(dsr_of(engine));
}
