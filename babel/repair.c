#include "babel/repair.h"

#include "babel/outbox.h"
#include "babel/pacing.h"
#include "babel/route.h"

/* Fetching so few updates again costs less than another packet. */
#define MERGED_WITHIN 16
#define RANGES_PER_REQUEST 4
/* The rest of a burst of repairs arrives within this. */
#define NEXT_REQUEST_US MILLISECONDS(5)
#define FIRST_RETRY_US MILLISECONDS(200)
#define MOST_DOUBLINGS 4
/* In a crowd, many miss the same packet, and the first few to ask get it repeated for all. */
#define JITTER_PER_NEIGHBOUR_US MILLISECONDS(10)

static uint64_t jitter_us(const struct babel_iface *iface)
{
    const uint64_t others = iface->shared->neighbour_count - 1;

    return urgent_jitter_us(iface) +
           random_between(iface->babel->engine.random, 0, others * JITTER_PER_NEIGHBOUR_US);
}

static void ask(struct timer *timer)
{
    struct babel_neighbour *neighbour =
        container_of(timer, struct babel_neighbour, summary.request_timer);
    struct received_summary *summary = &neighbour->summary;

    if (!summary->missing_count || neighbour->cost == BABEL_INFINITY)
        return;
    timer_in(timer, (FIRST_RETRY_US << summary->unanswered) + jitter_us(neighbour->iface));
    if (!link_has_room(neighbour->iface))
        return;
    for (size_t i = 0; i < MIN(summary->missing_count, RANGES_PER_REQUEST); i++)
        outbox_add(&neighbour->outbox,
                   &(struct tlv){ TLV_REPAIR_REQUEST,
                                  .summary = { summary->epoch, summary->missing[i] } });
    outbox_flush(&neighbour->outbox);
    summary->unanswered = (uint8_t)MIN(summary->unanswered + 1, MOST_DOUBLINGS);
}

void repair_resume(struct babel_neighbour *neighbour)
{
    struct received_summary *summary = &neighbour->summary;

    if (summary->missing_count && neighbour->cost != BABEL_INFINITY &&
        !timer_is_armed(&summary->request_timer))
        timer_in(&summary->request_timer, jitter_us(neighbour->iface));
}

/* The ranges are in order. When there is no room for another, the last one grows. */
static void note_missing(struct received_summary *summary, struct number_range range)
{
    const size_t count = summary->missing_count;

    if (count == MAX_MISSING_RANGES ||
        (count && range.after - summary->missing[count - 1].last < MERGED_WITHIN))
        summary->missing[count - 1].last = range.last;
    else
        summary->missing[summary->missing_count++] = range;
}

/* Returns whether any of it was missing. */
static bool note_received(struct received_summary *summary, struct number_range got)
{
    struct number_range left[MAX_MISSING_RANGES];
    size_t count = 0, spare = MAX_MISSING_RANGES - summary->missing_count;
    bool was_missing = false;

    for (size_t i = 0; i < summary->missing_count; i++) {
        const struct number_range range = summary->missing[i];
        const bool has_head = range.after < got.after, has_tail = got.last < range.last;
        if (got.last <= range.after || range.last <= got.after ||
            (has_head && has_tail && !spare)) {
            left[count++] = range;
            continue;
        }
        was_missing = true;
        if (has_head)
            left[count++] = (struct number_range){ range.after, got.after };
        if (has_tail)
            left[count++] = (struct number_range){ got.last, range.last };
    }
    memcpy(summary->missing, left, count * sizeof *left);
    summary->missing_count = (uint8_t)count;
    return was_missing;
}

void repair_everything(struct babel_neighbour *neighbour)
{
    struct received_summary *summary = &neighbour->summary;

    summary->missing[0] = (struct number_range){ 0, summary->latest };
    summary->missing_count = summary->latest > 0;
    repair_resume(neighbour);
}

static void overdue(struct timer *timer)
{
    routes_resume_ageing(container_of(timer, struct babel_neighbour, summary.overdue_timer), true);
}

static void change_epoch(struct babel_neighbour *neighbour, uint32_t epoch)
{
    const bool was_numbered = neighbour_numbers_updates(neighbour);

    repair_stop(neighbour);
    if (was_numbered)
        routes_resume_ageing(neighbour, false);
    repair_start(neighbour);
    neighbour->summary.epoch = epoch;
}

bool repair_begin_packet(struct babel_neighbour *from, const struct summary_tlv *tlv)
{
    struct received_summary *summary = &from->summary;
    const uint32_t epoch = tlv ? tlv->epoch : 0;

    if (epoch != summary->epoch)
        change_epoch(from, epoch);
    if (!epoch)
        return true;
    if (tlv->latest < summary->latest)
        return false;

    /* New updates end at the latest number, and leave no gap if they begin where we stood. */
    const uint32_t gap_end = tlv->range.last == tlv->latest ? tlv->range.after : tlv->latest;
    if (gap_end > summary->latest)
        note_missing(summary, (struct number_range){ summary->latest, gap_end });
    summary->latest = tlv->latest;
    return true;
}

/* A refresh counts from when it was heard, once all that came before it has been repaired. */
static void take_refresh(struct babel_neighbour *from, const struct summary_tlv *tlv)
{
    struct received_summary *summary = &from->summary;
    struct refresh *waiting = &summary->waiting;

    if (tlv->interval_cs && (!waiting->interval_cs || !summary->missing_count))
        *waiting =
            (struct refresh){ babel_now_us(from->iface->babel), tlv->latest, tlv->interval_cs };
    if (!waiting->interval_cs ||
        (summary->missing_count && summary->missing[0].after < waiting->latest))
        return;
    summary->expires_ds =
        (uint32_t)((waiting->heard_us + validity_us(waiting->interval_cs)) / DECISECOND_US);
    timer_at(&summary->overdue_timer, waiting->heard_us + 3 * CENTISECONDS(waiting->interval_cs));
    waiting->interval_cs = 0;
}

void repair_end_packet(struct babel_neighbour *from, const struct summary_tlv *tlv)
{
    struct received_summary *summary = &from->summary;

    if (!tlv || !tlv->epoch || tlv->epoch != summary->epoch || tlv->latest != summary->latest)
        return;
    if (tlv->range.after < tlv->range.last && note_received(summary, tlv->range)) {
        summary->unanswered = 0;
        timer_in(&summary->request_timer, NEXT_REQUEST_US + jitter_us(from->iface));
    }
    if (summary->missing_count)
        repair_resume(from);
    else
        timer_stop(&summary->request_timer);
    take_refresh(from, tlv);
}

void repair_start(struct babel_neighbour *neighbour)
{
    struct timers *timers = neighbour->iface->babel->engine.timers;

    neighbour->summary = (struct received_summary){ 0 };
    timer_init(&neighbour->summary.request_timer, timers, ask);
    timer_init(&neighbour->summary.overdue_timer, timers, overdue);
}

void repair_stop(struct babel_neighbour *neighbour)
{
    timer_stop(&neighbour->summary.request_timer);
    timer_stop(&neighbour->summary.overdue_timer);
}
