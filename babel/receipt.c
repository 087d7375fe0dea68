#include "babel/receipt.h"

#include "babel/announce.h"
#include "babel/hello.h"
#include "babel/outbox.h"
#include "babel/pacing.h"
#include "babel/resume.h"
#include "babel/sparse.h"

/*
 * In Hello intervals: a round of waiting, since most lapses mend themselves, these for the
 * acknowledgment, and 10.5 for our last IHU to run out. That is within the hold time of 24.
 */
#define HELLOS_OF_PATIENCE 8
#define TRIES_PER_HELLO 2
#define ANSWER_WITHIN_CS 20
/* An update with its router-id, next hop, source and channels, and the request after it. */
#define LONGEST_ITEM_BYTES 128

/* Its IHU may say that the link is down, since it may be waiting for a receipt too. */
static bool hears_us(const struct babel_neighbour *neighbour)
{
    return timer_is_armed(&neighbour->ihu_timer);
}

void request_receipt(struct babel_neighbour *neighbour, uint16_t opaque)
{
    const struct ack_tlv request = { opaque, ANSWER_WITHIN_CS };

    outbox_add(&neighbour->outbox, &(struct tlv){ TLV_ACK_REQUEST, .ack = request });
    outbox_flush(&neighbour->outbox);
}

/* The receipt is for one packet, so a retry takes the same prefixes, as they are by then. */
static bool send_instalment(struct babel_neighbour *neighbour)
{
    struct debt *debt = &neighbour->debt;
    const struct dest_table *dests = neighbour->iface->babel->engine.dests;

    while (debt->sent.count) {
        if (!idset_add(&debt->unsent, idset_pop(&debt->sent)))
            return false;
    }
    while (debt->unsent.count && outbox_has_room(&neighbour->outbox, LONGEST_ITEM_BYTES)) {
        const uint32_t id = idset_pop(&debt->unsent);
        if (!dest_at(dests, id) || !idset_add(&debt->sent, id))
            return false;
        announce_to(neighbour, dest_at(dests, id));
    }
    request_receipt(neighbour, debt->opaque);
    return true;
}

static void foreclose(struct babel_neighbour *neighbour)
{
    debt_close(neighbour);
    neighbour->debt.is_total = true;
    remember_neighbour(neighbour);
    ihu_send(neighbour);
}

static void collect(struct timer *timer)
{
    struct babel_neighbour *neighbour = container_of(timer, struct babel_neighbour, debt.timer);
    struct babel *babel = neighbour->iface->babel;
    struct debt *debt = &neighbour->debt;
    const uint64_t gap_us = CENTISECONDS(neighbour->iface->params.hello_cs) / TRIES_PER_HELLO;

    outbox_flush(&neighbour->outbox);
    debt->opaque = (uint16_t)random_u64(babel->engine.random);
    if (debt->is_total) {
        debt->due_us = babel_now_us(babel) + gap_us;
        announce_wildcard_retraction(&neighbour->outbox);
        request_receipt(neighbour, debt->opaque);
        return;
    }
    timer_in(timer, gap_us);
    if (babel_now_us(babel) >= debt->due_us || (hears_us(neighbour) && !send_instalment(neighbour)))
        foreclose(neighbour);
}

static void charge(struct babel_neighbour *neighbour, uint32_t id)
{
    const struct babel_iface *iface = neighbour->iface;
    struct debt *debt = &neighbour->debt;

    if (debt->is_total)
        return;
    if (!timer_is_armed(&debt->timer)) {
        debt->due_us =
            babel_now_us(iface->babel) + CENTISECONDS(iface->params.hello_cs) * HELLOS_OF_PATIENCE;
        timer_in(&debt->timer, random_between(iface->babel->engine.random, 0,
                                              CENTISECONDS(iface->params.hello_cs) / 4));
    }
    if (!idset_add(&debt->unsent, id))
        foreclose(neighbour);
}

/* If it is back under the only origin that it has had, the old announcement is as good as new. */
static bool has_mended(const struct babel_iface *iface, const struct dest *dest)
{
    const struct babel_dest *state = babel_dest_of(iface->babel, dest);
    const struct babel_source *source = state->sources;

    return announcement_is_made(iface, dest) &&
           (!source || (!source->next && source->router_id == state->told_router_id));
}

static void hand_out(struct timer *timer)
{
    struct babel_iface *iface = container_of(timer, struct babel_iface, lapses.timer);

    idset_for_each(id, &iface->lapses.ids) {
        const struct dest *dest = dest_at(iface->babel->engine.dests, id);
        if (dest && has_mended(iface, dest))
            continue;
        iface->lapses.relevant_until_us = iface->sparse.promised_until_us;
        list_for_each(neighbour, &iface->shared->neighbours, struct neighbour, link)
            charge(babel_neighbour_of(neighbour), id);
    }
    idset_clear(&iface->lapses.ids);
    remember_iface(iface);
}

void receipts_note_lapse(struct babel_iface *iface, const struct dest *dest)
{
    if (!sparse_updates_linger(iface) || !idset_has(&iface->announced, dest->id))
        return;
    timer_within(&iface->lapses.timer, CENTISECONDS(iface->params.round_cs));
    if (idset_add(&iface->lapses.ids, dest->id))
        return;
    list_for_each(neighbour, &iface->shared->neighbours, struct neighbour, link)
        foreclose(babel_neighbour_of(neighbour));
}

void receipts_start(struct babel_iface *iface)
{
    timer_init(&iface->lapses.timer, iface->babel->engine.timers, hand_out);
}

void receipts_stop(struct babel_iface *iface)
{
    timer_stop(&iface->lapses.timer);
    idset_clear(&iface->lapses.ids);
}

/* It may have been listening to us for longer than we have known of it. */
void debt_open(struct babel_neighbour *neighbour)
{
    const struct babel_iface *iface = neighbour->iface;

    timer_init(&neighbour->debt.timer, iface->babel->engine.timers, collect);
    neighbour->debt.is_total = iface->lapses.relevant_until_us > babel_now_us(iface->babel);
}

void debt_close(struct babel_neighbour *neighbour)
{
    timer_stop(&neighbour->debt.timer);
    idset_clear(&neighbour->debt.unsent);
    idset_clear(&neighbour->debt.sent);
}

void debt_remind(struct babel_neighbour *neighbour)
{
    struct debt *debt = &neighbour->debt;

    if (debt->is_total && hears_us(neighbour))
        timer_by(&debt->timer, MAX(debt->due_us, babel_now_us(neighbour->iface->babel)));
}

bool debt_acknowledged(struct babel_neighbour *neighbour, uint16_t opaque)
{
    struct debt *debt = &neighbour->debt;

    if (opaque != debt->opaque || !(debt->is_total || debt->sent.count))
        return false;
    idset_clear(&debt->sent);
    if (debt->unsent.count)
        timer_in(&debt->timer, 0);
    else
        debt_close(neighbour);
    if (debt->is_total) {
        debt->is_total = false;
        remember_neighbour(neighbour);
        ihu_send(neighbour);
        dump_soon(neighbour->iface);
    }
    return true;
}
