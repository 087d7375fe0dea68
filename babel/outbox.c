#include "babel/outbox.h"

#include <stdlib.h>

#include "babel/backlog.h"
#include "babel/ext/auth.h"
#include "babel/ext/peers.h"
#include "babel/output.h"
#include "babel/trace.h"

#define WIRED_JITTER_US MILLISECONDS(5)
#define RADIO_JITTER_US MILLISECONDS(20)

static void flush_on_time(struct timer *timer)
{
    outbox_flush(container_of(timer, struct outbox, timer));
}

void outbox_init(struct outbox *outbox, struct babel_iface *iface, const struct addr *destination)
{
    *outbox = (struct outbox){ .iface = iface, .destination = *destination };
    timer_init(&outbox->timer, iface->babel->engine.timers, flush_on_time);
}

void outbox_discard(struct outbox *outbox)
{
    timer_stop(&outbox->timer);
    free(outbox->encoder.out.start);
    outbox->encoder.out.start = NULL;
    outbox->has_hello = outbox->is_urgent = false;
}

static void dispatch(void *context, const struct addr *destination)
{
    const struct outbox *outbox = context;
    const struct cursor packet = cursor_over(outbox->encoder.out.start, outbox->encoder.out.used);

    if (!outbox->is_urgent && backlog_is_needed(outbox->iface))
        backlog_add(outbox->iface, destination, packet);
    else
        packet_send(outbox->iface, destination, packet, outbox->has_hello);
}

void outbox_flush(struct outbox *outbox)
{
    if (!outbox->encoder.out.start)
        return;
    encoder_close(&outbox->encoder);
    if (outbox->iface->peers.count && addr_is_multicast(&outbox->destination))
        peers_visit(outbox->iface, dispatch, outbox);
    else
        dispatch(outbox, &outbox->destination);
    outbox_discard(outbox);
}

bool outbox_has_room(const struct outbox *outbox, size_t bytes)
{
    const struct writer *out = &outbox->encoder.out;

    return !out->start || out->capacity - out->used >= bytes;
}

void outbox_make_room(struct outbox *outbox, size_t bytes)
{
    if (!outbox_has_room(outbox, bytes))
        outbox_flush(outbox);
}

void outbox_add(struct outbox *outbox, const struct tlv *tlv)
{
    struct iface *iface = outbox->iface->shared;

    babel_trace(iface, "to", &outbox->destination, tlv);
    if (outbox->encoder.out.start && encoder_add(&outbox->encoder, tlv))
        return;
    outbox_flush(outbox);

    size_t capacity = link_payload_bytes(outbox->iface) - auth_overhead_bytes(outbox->iface);
    uint8_t *buffer = malloc(capacity);
    if (!buffer) {
        iface->counters.send_errors++;
        return;
    }
    encoder_open(&outbox->encoder, buffer, capacity);
    encoder_add(&outbox->encoder, tlv);
}

void outbox_send(struct outbox *outbox, const struct tlv *tlv)
{
    outbox_add(outbox, tlv);
    if (!timer_is_armed(&outbox->timer))
        timer_in(&outbox->timer, urgent_jitter_us(outbox->iface));
}

struct outbox *outbox_towards(struct babel_neighbour *neighbour)
{
    return neighbour->iface->params.unicast ? &neighbour->outbox : &neighbour->iface->outbox;
}

void outbox_add_for_all(struct babel_iface *iface, const struct tlv *tlv)
{
    if (!iface->params.unicast) {
        outbox_add(&iface->outbox, tlv);
        return;
    }
    /* Packets for one that cannot hear us would clog the socket until the kernel gives up on it. */
    list_for_each(shared, &iface->shared->neighbours, struct neighbour, link) {
        if (babel_neighbour_of(shared)->txcost != BABEL_INFINITY)
            outbox_add(&babel_neighbour_of(shared)->outbox, tlv);
    }
}

void outbox_flush_all(struct babel_iface *iface)
{
    outbox_flush(&iface->outbox);
    if (!iface->params.unicast)
        return;
    list_for_each(neighbour, &iface->shared->neighbours, struct neighbour, link)
        outbox_flush(&babel_neighbour_of(neighbour)->outbox);
}

uint64_t urgent_jitter_us(const struct babel_iface *iface)
{
    uint64_t most_us = iface->params.link_quality ? RADIO_JITTER_US : WIRED_JITTER_US;

    return random_between(iface->babel->engine.random, most_us / 5, most_us);
}

uint64_t jittered_period_us(const struct babel_iface *iface, uint16_t interval_cs)
{
    uint64_t interval_us = CENTISECONDS(interval_cs);

    return random_between(iface->babel->engine.random, interval_us - interval_us / 8, interval_us);
}
