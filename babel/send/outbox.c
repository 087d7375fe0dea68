#include "babel/send/outbox.h"

#include "babel/ext/auth.h"
#include "babel/ext/peers.h"
#include "babel/send/output.h"
#include "babel/send/summary.h"
#include "babel/wire/trace.h"

#define WIRED_JITTER_US MILLISECONDS(5)
#define RADIO_JITTER_US MILLISECONDS(20)
#define JITTER_PER_NEIGHBOUR_US MILLISECONDS(1)
/* RFC 8966 Appendix B has an urgent timeout of 200 ms. */
#define MAX_JITTER_US MILLISECONDS(180)
#define FEW_NEIGHBOURS 5
/* Room for any update, with its router-id and next hop. */
#define LEAST_CAPACITY_BYTES 128

static void flush_on_time(struct timer *timer)
{
    babel_outbox_flush(container_of(timer, struct outbox, timer));
}

void babel_outbox_init(struct outbox *outbox, struct babel_iface *iface,
                       const struct addr *destination)
{
    *outbox = (struct outbox){ .iface = iface, .destination = *destination };
    timer_init(&outbox->timer, iface->babel->engine.timers, flush_on_time);
}

void babel_outbox_discard(struct outbox *outbox)
{
    timer_stop(&outbox->timer);
    dvmesh_free(outbox->encoder.out.start);
    outbox->encoder.out.start = NULL;
    outbox->has_hello = false;
    outbox->covered = (struct number_range){ 0 };
    outbox->last_tlv_bytes = 0;
}

static void dispatch(void *context, const struct addr *destination)
{
    const struct outbox *outbox = context;
    const struct writer *out = &outbox->encoder.out;
    struct tlv summary = { TLV_SUMMARY };
    const bool has_summary = babel_summary_for(outbox, &summary.summary);

    if (has_summary)
        babel_trace(outbox->iface->shared, "to", destination, &summary);
    babel_packet_send(outbox->iface, destination, has_summary ? &summary : NULL,
                      cursor_over(out->start + BABEL_HEADER_BYTES, out->used - BABEL_HEADER_BYTES),
                      outbox->has_hello);
}

bool babel_link_has_few_neighbours(const struct babel_iface *iface)
{
    return iface->shared->neighbour_count <= FEW_NEIGHBOURS;
}

/*
 * A radio sends multicast at a low rate and without retries, so with few neighbours a unicast to
 * each is cheaper and more reliable. Unusable neighbours are skipped, and request a repair later.
 */
static bool is_better_unicast(const struct outbox *outbox)
{
    const struct babel_iface *iface = outbox->iface;

    return iface->is_sparse && iface->params.link_quality && !outbox->has_hello &&
           outbox->covered.last && babel_link_has_few_neighbours(iface);
}

static void dispatch_to_each(struct outbox *outbox)
{
    list_for_each(neighbour, &outbox->iface->shared->neighbours, struct neighbour, link) {
        if (neighbour->usable)
            dispatch(outbox, &neighbour->key.addr);
    }
}

static void send_once(struct outbox *outbox)
{
    if (!outbox->encoder.out.start)
        return;

    const bool is_for_all = addr_is_multicast(&outbox->destination);
    if (is_for_all && outbox->iface->peers.count)
        babel_peers_visit(outbox->iface, dispatch, outbox);
    else if (is_for_all && is_better_unicast(outbox))
        dispatch_to_each(outbox);
    else
        dispatch(outbox, &outbox->destination);
}

/* A request and its repair must both arrive, which is rare on a link that loses most packets. */
void babel_outbox_flush_for(struct outbox *outbox, const struct babel_neighbour *to)
{
    const unsigned copies = babel_loss_copies_needed(&to->loss, outbox->iface->params.link_quality);

    for (unsigned i = 0; i < copies; i++)
        send_once(outbox);
    babel_outbox_discard(outbox);
}

void babel_outbox_flush(struct outbox *outbox)
{
    send_once(outbox);
    babel_outbox_discard(outbox);
}

bool babel_outbox_has_room(const struct outbox *outbox, size_t bytes)
{
    const struct writer *out = &outbox->encoder.out;

    return !out->start || out->capacity - out->used >= bytes;
}

void babel_outbox_make_room(struct outbox *outbox, size_t bytes)
{
    if (!babel_outbox_has_room(outbox, bytes))
        babel_outbox_flush(outbox);
}

bool babel_outbox_is_full(const struct outbox *outbox)
{
    return !babel_outbox_has_room(outbox, outbox->last_tlv_bytes);
}

/* On a link with small frames a packet fills one, since the loss of any part would lose it all. */
static size_t capacity_bytes(const struct babel_iface *iface)
{
    const size_t added_bytes =
        babel_auth_overhead_bytes(iface) + (iface->params.sparse_updates ? SUMMARY_TLV_BYTES : 0);
    const size_t most_bytes = babel_link_payload_bytes(iface) - added_bytes,
                 frame_bytes = iface->shared->frame_bytes;

    return frame_bytes >= IPV6_UDP_BYTES + added_bytes + LEAST_CAPACITY_BYTES
               ? MIN(most_bytes, frame_bytes - IPV6_UDP_BYTES - added_bytes)
               : most_bytes;
}

bool babel_outbox_open(struct outbox *outbox)
{
    const struct babel_iface *iface = outbox->iface;

    if (outbox->encoder.out.start)
        return true;

    const size_t capacity = capacity_bytes(iface);
    uint8_t *buffer = engine_alloc(&iface->babel->engine, capacity, "a packet");
    if (buffer)
        babel_encoder_open(&outbox->encoder, buffer, capacity);
    else
        iface->shared->counters.send_errors++;
    return buffer;
}

static bool add_if_room(struct outbox *outbox, const struct tlv *tlv)
{
    const size_t used_before = outbox->encoder.out.used;
    const bool fits = babel_encoder_add(&outbox->encoder, tlv);

    outbox->last_tlv_bytes = outbox->encoder.out.used - used_before;
    return fits;
}

void babel_outbox_add(struct outbox *outbox, const struct tlv *tlv)
{
    babel_trace(outbox->iface->shared, "to", &outbox->destination, tlv);
    if (outbox->encoder.out.start && add_if_room(outbox, tlv))
        return;
    babel_outbox_flush(outbox);
    if (babel_outbox_open(outbox))
        add_if_room(outbox, tlv);
}

void babel_outbox_cover(struct outbox *outbox, uint32_t number)
{
    if (!outbox->encoder.out.start)
        return;
    if (!outbox->covered.last)
        outbox->covered.after = number - 1;
    outbox->covered.last = number;
}

void babel_outbox_flush_soon(struct outbox *outbox)
{
    if (!timer_is_armed(&outbox->timer))
        timer_in(&outbox->timer, babel_urgent_jitter_us(outbox->iface));
}

bool babel_link_is_wired_pair(const struct babel_iface *iface)
{
    return iface->shared->neighbour_count == 1 && !iface->params.link_quality &&
           !iface->params.unicast;
}

struct outbox *babel_outbox_towards(struct babel_neighbour *neighbour)
{
    return neighbour->iface->params.unicast ? &neighbour->outbox : &neighbour->iface->outbox;
}

/*
 * Iterates over the outboxes that together reach every neighbour, from NULL to NULL. A neighbour
 * that cannot hear us is skipped, since packets for it would fill the socket's buffer.
 */
static struct outbox *next_for_all(struct babel_iface *iface, const struct outbox *previous)
{
    if (!iface->params.unicast)
        return previous ? NULL : &iface->outbox;

    struct babel_neighbour *neighbour =
        previous ? container_of(previous, struct babel_neighbour, outbox) : NULL;
    do
        neighbour = next_neighbour(iface, neighbour);
    while (neighbour && neighbour->txcost == BABEL_INFINITY);
    return neighbour ? &neighbour->outbox : NULL;
}

bool babel_outbox_add_for_all(struct babel_iface *iface, const struct tlv *tlv)
{
    bool is_full = false;

    for (struct outbox *outbox = NULL; (outbox = next_for_all(iface, outbox));) {
        babel_outbox_add(outbox, tlv);
        is_full |= babel_outbox_is_full(outbox);
    }
    return is_full;
}

void babel_outbox_open_for_all(struct babel_iface *iface)
{
    for (struct outbox *outbox = NULL; (outbox = next_for_all(iface, outbox));)
        babel_outbox_open(outbox);
}

void babel_outbox_cover_for_all(struct babel_iface *iface, uint32_t number)
{
    for (struct outbox *outbox = NULL; (outbox = next_for_all(iface, outbox));)
        babel_outbox_cover(outbox, number);
}

void babel_outbox_flush_all(struct babel_iface *iface)
{
    babel_outbox_flush(&iface->outbox);
    if (!iface->params.unicast)
        return;
    for_each_neighbour(neighbour, iface)
        babel_outbox_flush(&neighbour->outbox);
}

uint64_t babel_urgent_jitter_us(const struct babel_iface *iface)
{
    const uint64_t on_radio_us =
        RADIO_JITTER_US + iface->shared->neighbour_count * JITTER_PER_NEIGHBOUR_US;
    const uint64_t max_us =
        iface->params.link_quality ? MIN(on_radio_us, MAX_JITTER_US) : WIRED_JITTER_US;

    return random_between(iface->babel->engine.random, max_us / 5, max_us);
}

uint64_t babel_jittered_period_us(const struct babel_iface *iface, uint16_t interval_cs)
{
    uint64_t interval_us = CENTISECONDS(interval_cs);

    return random_between(iface->babel->engine.random, interval_us - interval_us / 8, interval_us);
}
