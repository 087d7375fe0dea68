#include "babel/send/probe.h"

#include "babel/send/hello.h"
#include "babel/send/outbox.h"
#include "babel/send/window.h"

#define ANSWER_WITHIN_CS 1

/* The Opaque field holds our clock, so an Acknowledgment gives its own RTT. It wraps in 65 s. */
static uint16_t clock_ms(const struct babel *babel)
{
    return (uint16_t)(babel_now_us(babel) / MILLISECONDS(1));
}

/*
 * Sent alone and at once, since it is being timed. An Acknowledgment also carries an IHU, which the
 * neighbour may have missed.
 */
static void send_at_once(struct babel_neighbour *to, const struct tlv *tlv)
{
    struct outbox outbox;

    babel_expect_urgent_input(to->iface);
    babel_outbox_init(&outbox, to->iface, &to->shared->key.addr);
    outbox.is_probe = true;
    babel_outbox_add(&outbox, tlv);
    if (tlv->type == TLV_ACK)
        babel_ihu_add(&outbox, to);
    babel_outbox_flush(&outbox);
}

struct tlv babel_probe_request(const struct babel *babel)
{
    return (struct tlv){ TLV_ACK_REQUEST, .ack = { clock_ms(babel), ANSWER_WITHIN_CS } };
}

void babel_probe_send(struct babel_neighbour *neighbour)
{
    const struct tlv request = babel_probe_request(neighbour->iface->babel);

    send_at_once(neighbour, &request);
}

bool babel_probe(struct engine *engine, struct neighbour *shared)
{
    struct babel_neighbour *neighbour = babel_neighbour_of(shared);

    if (neighbour->rxcost == BABEL_INFINITY || neighbour->txcost == BABEL_INFINITY)
        return false;
    babel_probe_send(neighbour);
    return true;
}

void babel_handle_ack_request(struct babel_neighbour *from, const struct ack_tlv *request)
{
    send_at_once(from, &(struct tlv){ TLV_ACK, .ack.opaque = request->opaque });
}

void babel_handle_ack(struct babel_neighbour *from, const struct ack_tlv *ack)
{
    const uint16_t round_trip_ms = (uint16_t)(clock_ms(from->iface->babel) - ack->opaque);

    if (from->lost_updates && ack->opaque == from->table_request_opaque) {
        from->lost_updates = false;
        return;
    }
    babel_window_acknowledged(from, MILLISECONDS(round_trip_ms));
    if (liveness_probed_us(from->shared))
        liveness_answered(from->shared, MILLISECONDS(round_trip_ms + 1));
}
