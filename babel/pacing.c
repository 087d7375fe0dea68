#include "babel/pacing.h"

#include "babel/announce.h"
#include "babel/backlog.h"
#include "babel/outbox.h"
#include "babel/prefetch.h"
#include "babel/recent.h"
#include "babel/request.h"
#include "babel/window.h"

#define BURST_PACKETS 8
#define BURST_PREFIXES 4096
#define BURST_GAP_US MILLISECONDS(5)
/* A change costs a packet on every link, so a hub lets those that follow it gather. */
#define GAP_PER_IFACE_US 500
#define EARLY_DUMP_BURST 3
#define EARLY_DUMP_PERIOD_US SECONDS(1)

static bool has_work(const struct babel_iface *iface)
{
    return (iface->triggered.count || iface->dump_position != IDSET_END) &&
           window_is_open(iface, iface->triggered.count);
}

static struct dest *next_in_dump(const struct babel_iface *iface)
{
    const struct dest_table *table = iface->babel->engine.dests;
    uint32_t id = iface->dump_position;

    if (iface->dump_is_full)
        return dest_from(table, id);
    while ((id = recent_next(iface, id)) != IDSET_END && !dest_at(table, id))
        id++;
    return dest_at(table, id);
}

static void announce_next(struct babel_iface *iface)
{
    struct dest *dest;

    if (iface->triggered.count) {
        dest = dest_at(iface->babel->engine.dests, idset_pop(&iface->triggered));
        if (dest) {
            recent_note(iface, dest->id);
            announce_on(iface, dest, ON_CHANGE);
        }
    } else if ((dest = next_in_dump(iface))) {
        iface->dump_position = dest->id + 1;
        announce_on(iface, dest, ON_DUMP);
    } else {
        iface->dump_position = iface->dump_again ? 0 : IDSET_END;
        iface->dump_is_full = iface->dump_again;
        iface->dump_again = false;
    }
}

static void prefetch_next(const struct babel_iface *iface)
{
    if (iface->triggered.count)
        prefetch_for_announcing(iface->babel, &iface->triggered, 0);
    else if (iface->dump_is_full)
        prefetch_for_announcing(iface->babel, NULL, iface->dump_position);
}

/* Any backlog counts as a full burst. */
static uint64_t packets_tried(const struct babel_iface *iface)
{
    return iface->shared->counters.packets_sent + iface->shared->counters.send_errors +
           iface->backlog_bytes;
}

static void send_burst(struct timer *timer)
{
    struct babel_iface *iface = container_of(timer, struct babel_iface, burst_timer);
    uint64_t now_us = babel_now_us(iface->babel), first_packet = packets_tried(iface);

    if (now_us < iface->next_burst_us) {
        timer_at(timer, iface->next_burst_us);
        return;
    }
    for (size_t i = 0; i < BURST_PREFIXES && has_work(iface) &&
                       packets_tried(iface) - first_packet < BURST_PACKETS;
         i++) {
        if (i % PREFETCH_BATCH == 0)
            prefetch_next(iface);
        announce_next(iface);
    }
    if (!has_work(iface)) {
        timer_stop(timer);
        outbox_flush_all(iface);
        if (packets_tried(iface) != first_packet)
            iface->next_burst_us = now_us + iface->babel->iface_count * GAP_PER_IFACE_US;
        return;
    }
    iface->next_burst_us = now_us + BURST_GAP_US;
    timer_at(timer, iface->next_burst_us);
}

static void send_burst_if_clear(struct timer *timer)
{
    struct babel_iface *iface = container_of(timer, struct babel_iface, burst_timer);

    if (backlog_is_needed(iface))
        timer_in(timer, BURST_GAP_US);
    else
        send_burst(timer);
}

static void begin_dump(struct timer *timer)
{
    struct babel_iface *iface = container_of(timer, struct babel_iface, dump_timer);

    const bool is_full = recent_begin_round(iface, iface->dump_wanted);

    if (!iface->dump_wanted) /* or two full routers would set each other off */
        request_lost_updates(iface);
    iface->dump_wanted = false;
    ratelimit_take(&iface->dump_rate, babel_now_us(iface->babel));
    timer_in(timer, CENTISECONDS(iface->params.round_cs));
    /* Starting over could keep the end of the table from ever being sent. */
    if (iface->dump_position == IDSET_END) {
        iface->dump_position = 0;
        iface->dump_is_full = is_full;
    } else {
        iface->dump_again |= is_full;
    }
    send_burst_if_clear(&iface->burst_timer);
}

void dump_soon(struct babel_iface *iface)
{
    uint64_t earliest_us = MAX(babel_now_us(iface->babel), ratelimit_next_us(&iface->dump_rate));

    /* BIRD ignores updates from a router whose Hello it has yet to hear. */
    if (iface->early_hellos)
        earliest_us = MAX(earliest_us, iface->hello_timer.deadline_us);
    iface->dump_wanted = true;
    timer_by(&iface->dump_timer, earliest_us + urgent_jitter_us(iface));
}

void dump_if_due_before(struct babel_iface *iface, uint64_t deadline_us)
{
    if (iface->dump_timer.deadline_us < deadline_us)
        begin_dump(&iface->dump_timer);
}

void trigger_urgently(struct babel_iface *iface, uint32_t dest_id)
{
    idset_add(&iface->triggered, dest_id);
    timer_within(&iface->burst_timer, urgent_jitter_us(iface));
}

void trigger_soon(struct babel_iface *iface, uint32_t dest_id)
{
    uint64_t most_us = CENTISECONDS(iface->params.hello_cs) / 4;

    idset_add(&iface->triggered, dest_id);
    timer_within(&iface->burst_timer,
                 random_between(iface->babel->engine.random, most_us / 2, most_us));
}

void pacing_resume(struct babel_iface *iface)
{
    if (has_work(iface))
        timer_within(&iface->burst_timer, 0);
}

void pacing_start(struct babel_iface *iface)
{
    iface->dump_position = IDSET_END;
    iface->dump_rate =
        (struct ratelimit){ .period_us = EARLY_DUMP_PERIOD_US, .burst = EARLY_DUMP_BURST };
    timer_init(&iface->dump_timer, iface->babel->engine.timers, begin_dump);
    timer_init(&iface->burst_timer, iface->babel->engine.timers, send_burst_if_clear);
    window_start(iface);
}

void pacing_stop(struct babel_iface *iface)
{
    timer_stop(&iface->dump_timer);
    timer_stop(&iface->burst_timer);
    idset_clear(&iface->triggered);
    window_stop(iface);
    recent_clear(iface);
}
