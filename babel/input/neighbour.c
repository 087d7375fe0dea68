#include "babel/input/neighbour.h"

#include <stdlib.h>

#include "babel/ext/delay.h"
#include "babel/ext/drain.h"
#include "babel/journal.h"
#include "babel/link/contention.h"
#include "babel/route/update.h"
#include "babel/send/backlog.h"
#include "babel/send/hello.h"
#include "babel/send/outbox.h"
#include "babel/send/pacing.h"
#include "babel/send/repair.h"
#include "babel/send/request.h"
#include "babel/send/summary.h"
#include "babel/show/explain.h"

#define WIRE_GRACE_HELLOS 4
#define MIN_MISSED_HELLOS 3
#define MAIN_NEXT_HOP_PART 4
/* With extra Hellos, a gap of more than 16 seqnos need not mean a restart (RFC 8966 A.1). */
#define MAX_GAP_WITH_EXTRA_HELLOS 255

/* RFC 8966 A.2.1 */
static bool heard_two_of_three(const struct hello_stream *stream)
{
    return reception_count(stream->history, 3) >= 2;
}

/* If the neighbour has sent no scheduled Hello, use our own interval so that it still expires. */
static uint64_t interval_us(const struct hello_stream *stream)
{
    return CENTISECONDS(stream->interval_cs ? stream->interval_cs
                                            : stream->neighbour->iface->params.hello_cs);
}

static bool sends_summaries(const struct babel_neighbour *neighbour)
{
    return neighbour->refresh == REFRESH_BY_SUMMARY;
}

static bool answers_probes(const struct babel_neighbour *neighbour)
{
    return liveness_confirmed_us(neighbour->shared) + interval_us(&neighbour->multicast) * 3 / 2 >
           babel_now_us(neighbour->iface->babel);
}

/* A lossy wired link is costed by its loss too, since 2-out-of-3 would make it flap. */
static bool is_costed_by_loss(const struct babel_neighbour *neighbour)
{
    const struct link_params *params = &neighbour->iface->params;

    return params->link_quality || (params->link_quality_if_lossy && neighbour->loss.etx > ETX_ONE);
}

/*
 * 2-out-of-3 (RFC 8966 A.2.1). Even a good link sometimes loses two Hellos in a row, so a dvmesh
 * neighbour stays up a little longer if its latest Hello arrived or it answers probes.
 */
static bool wire_is_up(const struct babel_neighbour *neighbour)
{
    const struct reception *history = neighbour->multicast.history;

    if (heard_two_of_three(&neighbour->multicast) || heard_two_of_three(&neighbour->unicast))
        return true;
    return sends_summaries(neighbour) && neighbour->iface->params.link_quality_if_lossy &&
           2 * neighbour->loss.lost < neighbour->loss.count &&
           (reception_count(history, 1)
                ? reception_count(history, RECEPTION_SLOTS) >= 2
                : reception_count(history, WIRE_GRACE_HELLOS) >= 2 && answers_probes(neighbour));
}

/*
 * Whether the neighbour's Hellos have stopped. The RFC's history counts only scheduled Hellos, and
 * a long silence pushes out the loss rate that it is compared with. So a link that is down stays
 * down, and a dvmesh neighbour is also judged by the usual gap between its Hellos.
 */
static bool has_ceased(const struct babel_neighbour *neighbour)
{
    const struct hello_stream *stream = &neighbour->multicast;

    return reception_has_ceased(stream->history) ||
           (stream->missed && neighbour->rxcost == BABEL_INFINITY) ||
           (stream->missed >= MIN_MISSED_HELLOS && sends_summaries(neighbour) &&
            babel_loss_is_unusually_silent(&neighbour->loss,
                                           babel_now_us(neighbour->iface->babel)));
}

/* RFC 8966 A.2.2: ETX counts only Multicast Hellos, since the link layer retries unicast. */
static uint16_t compute_rxcost(const struct babel_neighbour *neighbour)
{
    const struct link_params *params = &neighbour->iface->params;
    const struct reception *history = neighbour->multicast.history;

    if (!is_costed_by_loss(neighbour))
        return wire_is_up(neighbour) ? params->rxcost : BABEL_INFINITY;
    /* A run of missed Hellos does not take the link down while the neighbour answers probes. */
    if (!history->bits || (has_ceased(neighbour) && !answers_probes(neighbour) &&
                           !babel_tolerates_missed_hellos(neighbour)))
        return BABEL_INFINITY;

    const uint32_t factor = params->sparse_updates && neighbour->loss.etx
                                ? babel_loss_cost_factor(&neighbour->loss, params->link_quality)
                                : reception_mean_etx(history);
    return (uint16_t)MIN((uint64_t)params->rxcost * factor / ETX_ONE, BABEL_INFINITY);
}

static uint16_t compute_cost(const struct babel_neighbour *neighbour)
{
    const struct link_params *params = &neighbour->iface->params;
    const uint32_t rxcost = neighbour->rxcost, txcost = neighbour->txcost;

    if (rxcost == BABEL_INFINITY || txcost == BABEL_INFINITY || neighbour->has_said_goodbye)
        return BABEL_INFINITY;
    /* A cost of 0 would break strict monotonicity, and with it loop freedom (3.5.2). */
    if (!params->link_quality || (rxcost < ETX_ONE && txcost < ETX_ONE))
        return (uint16_t)MAX(txcost, 1);

    const uint32_t limit = MAX(MAX_ETX_COST, MAX(rxcost, txcost));
    return (uint16_t)MIN(MAX(txcost, ETX_ONE) * MAX(rxcost, ETX_ONE) / ETX_ONE, limit);
}

/*
 * A slow link costs at least its airtime. That is not added to the cost of loss, since a lossy link
 * is slow for the same reason. An rxcost that either end has configured is left as it is.
 */
static uint16_t compute_airtime_penalty(const struct babel_neighbour *neighbour, uint16_t cost)
{
    const struct link_params *params = &neighbour->iface->params;

    if (!params->costs_airtime || neighbour->txcost < params->rxcost)
        return 0;

    const unsigned penalty = neighbour_airtime_penalty(neighbour->shared);
    return (uint16_t)(penalty ? MAX(params->rxcost + penalty, cost) - cost : 0);
}

void babel_neighbour_update_cost(struct babel_neighbour *neighbour)
{
    uint16_t old_rxcost = neighbour->rxcost, old_cost = neighbour->cost;

    neighbour->rxcost = compute_rxcost(neighbour);
    const uint16_t link_cost = compute_cost(neighbour);
    neighbour->airtime_penalty = compute_airtime_penalty(neighbour, link_cost);
    neighbour->cost = metric_add(metric_add(link_cost, neighbour->airtime_penalty),
                                 babel_delay_penalty(neighbour) + drain_cost(neighbour->iface));
    if (liveness_has_failed(neighbour->shared))
        neighbour->cost = metric_add(neighbour->cost, LAST_RESORT_COST);
    neighbour->shared->cost = neighbour->cost;
    neighbour_notify(neighbour->shared, CHANGE_ALTERED);
    babel_journal_neighbour(neighbour);
    if ((old_rxcost == BABEL_INFINITY) != (neighbour->rxcost == BABEL_INFINITY) &&
        babel_link_is_idle(neighbour->iface))
        babel_ihu_send(neighbour);
    if (neighbour->cost == old_cost)
        return;

    const char *fault = babel_neighbour_fault(neighbour->shared);
    neighbour_set_usable(neighbour->shared, !fault, fault);
    /* Request its table once the link is known to work in both directions. */
    if (neighbour->cost != BABEL_INFINITY && !neighbour->table_requested) {
        neighbour->table_requested = true;
        babel_request_table(neighbour);
        liveness_link_in_use(neighbour->shared);
    }
    babel_repair_resume(neighbour);
    babel_routes_reconsider(neighbour);
}

static void await_hello(struct hello_stream *stream)
{
    timer_in(&stream->timer, interval_us(stream) * 3 / 2);
}

/* With no estimate, a radio link would count as lossy until a few Hellos had arrived. */
static void estimate_loss_from_history(const struct hello_stream *stream)
{
    struct babel_neighbour *neighbour = stream->neighbour;
    const uint64_t now_us = babel_now_us(neighbour->iface->babel);
    unsigned missed = 0;

    for (unsigned age = stream->history->span; age-- > 0;) {
        const struct loss_rules rules = { neighbour->iface->params.link_quality,
                                          now_us - MIN(now_us, age * interval_us(stream)),
                                          interval_us(stream) };
        if (stream->history->bits << age & 0x8000) {
            babel_loss_record(&neighbour->loss, missed, rules);
            missed = 0;
        } else {
            missed++;
        }
    }
}

void babel_hello_stream_resume(struct hello_stream *stream, uint64_t downtime_us)
{
    /* The neighbour may have been sending extra Hellos, and with jitter at twice their rate. */
    const uint64_t intervals = downtime_us / interval_us(stream) + 1;

    stream->allowance = (uint16_t)MIN(2 * LOSS_MAX_HELLOS_WANTED * intervals, INT16_MAX / 2);
    if (stream == &stream->neighbour->multicast)
        estimate_loss_from_history(stream);
    if (stream->interval_cs)
        await_hello(stream);
}

/* Probes add to congestion, so on a busy link only a next hop for many prefixes is probed. */
static void probe_before_timeout(struct babel_neighbour *neighbour)
{
    const size_t prefixes = dest_count(neighbour->iface->babel->engine.dests);

    if (neighbour->selected_count > prefixes / MAIN_NEXT_HOP_PART
            ? babel_link_has_room(neighbour->iface)
            : babel_link_is_idle(neighbour->iface))
        liveness_probe_once(neighbour->shared);
}

static void hello_missed(struct timer *timer)
{
    struct hello_stream *stream = container_of(timer, struct hello_stream, timer);
    struct babel_neighbour *neighbour = stream->neighbour;

    reception_record(stream->history, false);
    stream->expected_seqno++;
    stream->missed++;
    /* Forget unscheduled Unicast Hellos: no timer ages them, so they would keep a dead link up. */
    if (!neighbour->unicast.interval_cs)
        *neighbour->unicast.history = (struct reception){ 0 };
    if (!neighbour->multicast.history->bits && !neighbour->unicast.history->bits) {
        neighbour_drop(neighbour->shared, "its Hellos do not reach us");
        return;
    }
    timer_in(timer, interval_us(stream));
    babel_neighbour_update_cost(neighbour);
    if (neighbour->iface->params.link_quality ? reception_count(stream->history, 2) == 0
                                              : sends_summaries(neighbour))
        probe_before_timeout(neighbour);
}

static void set_txcost(struct babel_neighbour *neighbour, uint16_t txcost)
{
    neighbour->txcost = txcost;
    neighbour->shared->etx_out = neighbour->iface->params.link_quality ? txcost : 0;
}

/* Collisions take IHUs as they take Hellos, so on a contended channel the hold time runs twice. */
static void ihu_expired(struct timer *timer)
{
    struct babel_neighbour *neighbour = container_of(timer, struct babel_neighbour, ihu_timer);

    if (neighbour->ihu_grace_us && babel_tolerates_missed_ihus(neighbour)) {
        timer_in(timer, neighbour->ihu_grace_us);
        neighbour->ihu_grace_us = 0;
        return;
    }
    neighbour->hellos_wanted = 0;
    set_txcost(neighbour, BABEL_INFINITY);
    babel_neighbour_update_cost(neighbour);
}

static void stream_init(struct hello_stream *stream, struct babel_neighbour *neighbour,
                        struct reception *history)
{
    *history = (struct reception){ 0 };
    *stream = (struct hello_stream){ .neighbour = neighbour, .history = history };
    timer_init(&stream->timer, neighbour->iface->babel->engine.timers, hello_missed);
}

static void init_neighbour(struct neighbour *shared)
{
    struct babel_neighbour *neighbour = babel_neighbour_of(shared);
    struct babel_iface *iface = babel_iface_of(shared->iface);

    *neighbour = (struct babel_neighbour){
        .shared = shared,
        .iface = iface,
        .rxcost = BABEL_INFINITY,
        .cost = BABEL_INFINITY,
        .hello_seqno = (uint16_t)random_u64(iface->babel->engine.random),
    };
    set_txcost(neighbour, BABEL_INFINITY);
    stream_init(&neighbour->multicast, neighbour, &shared->multicast);
    stream_init(&neighbour->unicast, neighbour, &shared->unicast);
    timer_init(&neighbour->ihu_timer, iface->babel->engine.timers, ihu_expired);
    babel_outbox_init(&neighbour->outbox, iface, &shared->key.addr);
    list_init(&neighbour->backlog);
    babel_repair_start(neighbour);
    await_hello(&neighbour->multicast);
    babel_hellos_send_early(iface);
    babel_summary_update_mode(iface);
}

void babel_neighbour_set_refresh(struct babel_neighbour *neighbour, enum refresh_kind refresh)
{
    struct babel_iface *iface = neighbour->iface;
    const bool has_changed = refresh != neighbour->refresh;

    neighbour->refresh = refresh;
    if (has_changed || (refresh == REFRESH_BY_SUMMARY && !iface->summary.epoch))
        babel_summary_update_mode(iface);
    if (has_changed && refresh == REFRESH_BY_UPDATES)
        babel_dump_soon(iface);
}

struct babel_neighbour *babel_neighbour_heard(struct babel_iface *iface, const struct addr *addr)
{
    struct neighbour *shared = neighbour_find(iface->shared, addr);

    if (!shared) {
        shared = neighbour_add(iface->shared, addr);
        if (!shared)
            return NULL;
        iface->neighbour_added_us = babel_now_us(iface->babel);
        init_neighbour(shared);
        neighbour_notify(shared, CHANGE_ADDED);
    }
    shared->heard_us = babel_now_us(iface->babel);
    return babel_neighbour_of(shared);
}

void babel_neighbour_lost(struct engine *engine, struct neighbour *shared)
{
    struct babel_neighbour *neighbour = babel_neighbour_of(shared);

    neighbour->cost = BABEL_INFINITY;
    babel_journal_remove_neighbour(neighbour);
    babel_routes_flush(neighbour);
    timer_stop(&neighbour->multicast.timer);
    timer_stop(&neighbour->unicast.timer);
    timer_stop(&neighbour->ihu_timer);
    babel_outbox_discard(&neighbour->outbox);
    babel_requests_forget(neighbour);
    babel_backlog_clear(neighbour);
    if (neighbour->is_waiting)
        list_remove(&neighbour->waiting_link);
    babel_repair_stop(neighbour);
    babel_summary_remove_requester(neighbour);
    if (shared->iface->up)
        babel_summary_update_mode(neighbour->iface);
}

static void reset_neighbour(struct babel_neighbour *neighbour)
{
    struct neighbour *shared = neighbour->shared;

    neighbour_set_usable(shared, false,
                         "its Hellos began anew, so its interface or its daemon has restarted");
    babel_neighbour_lost(shared->iface->engine, shared);
    init_neighbour(shared);
}

/*
 * Hellos missed during an outage are not counted as loss. They are if only single Hellos arrive
 * between the gaps, since that is a lossy link.
 */
static void estimate_loss(struct babel_neighbour *from, unsigned missed)
{
    const bool was_down = from->rxcost == BABEL_INFINITY && from->multicast.missed >= 2 &&
                          from->last_hello_was_in_run;
    const struct loss_rules rules = { from->iface->params.link_quality,
                                      babel_now_us(from->iface->babel),
                                      interval_us(&from->multicast),
                                      babel_loss_is_frozen(from, missed) };

    from->last_hello_was_in_run = !missed && from->loss.count;
    if (missed && !rules.is_frozen && (was_down || babel_is_lost_to_congestion(from)))
        missed = 0;
    babel_loss_record(&from->loss, missed, rules);
}

/* RFC 8966 A.1 */
void babel_handle_hello(struct babel_neighbour *from, const struct hello_tlv *hello)
{
    struct hello_stream *stream = hello->unicast ? &from->unicast : &from->multicast;
    int ahead = stream->history->bits ? (int16_t)(hello->seqno - stream->expected_seqno) : 0;
    int missed = 0;

    if (ahead > 0)
        ahead -= MIN(ahead, stream->allowance);
    stream->allowance = 0;
    if (abs(ahead) <= RECEPTION_SLOTS ||
        (ahead > 0 && ahead <= MAX_GAP_WITH_EXTRA_HELLOS && sends_summaries(from))) {
        missed = stream->history->bits ? ahead + stream->missed : 0;
        reception_undo(stream->history, (unsigned)MAX(-ahead, 0));
        for (; ahead > 0; ahead--)
            reception_record(stream->history, false);
    } else if (hello->unicast) {
        /* Not a restart: the Unicast Hello seqno also changes when the neighbour has expired us. */
        *stream->history = (struct reception){ 0 };
    } else {
        reset_neighbour(from);
    }
    reception_record(stream->history, true);
    if (!hello->unicast && missed >= 0)
        estimate_loss(from, (unsigned)missed);
    stream->missed = 0;
    stream->expected_seqno = (uint16_t)(hello->seqno + 1);
    babel_delay_note_hello(from, hello);
    neighbour_measure_throughput(from->shared, from->iface->params.speed_kbits);
    if (hello->interval_cs) {
        stream->interval_cs = hello->interval_cs;
        await_hello(stream);
        /* So short an interval leaves no room for reading the next Hello late. */
        if (interval_us(stream) < SECONDS(1))
            babel_expect_urgent_input(from->iface);
    }
    babel_neighbour_update_cost(from);
    babel_extra_hellos_schedule(from);
    if (sends_summaries(from) &&
        from->ihu_timer.deadline_us <
            babel_now_us(from->iface->babel) + CENTISECONDS(from->iface->params.ihu_cs))
        probe_before_timeout(from);
}

/* A dvmesh neighbour tells us if it stops hearing us, so on a lossy link its IHU lasts longer. */
static uint64_t ihu_hold_us(const struct babel_neighbour *from, const struct ihu_tlv *ihu)
{
    return validity_us(ihu->interval_cs) *
           (sends_summaries(from) && is_costed_by_loss(from) ? 2 : 1);
}

bool babel_handle_ihu(struct babel_neighbour *from, const struct ihu_tlv *ihu)
{
    if (addr_is_set(&ihu->addr) && !iface_has_address(from->iface->shared, &ihu->addr))
        return false;
    /* Unicast updates skipped this neighbour while it could not hear us, so send a full dump. */
    if (from->txcost == BABEL_INFINITY && ihu->rxcost != BABEL_INFINITY &&
        from->iface->params.unicast)
        babel_dump_soon(from->iface);
    set_txcost(from, ihu->rxcost);
    from->ihu_grace_us = ihu_hold_us(from, ihu);
    timer_in(&from->ihu_timer, from->ihu_grace_us);
    from->hellos_wanted = sends_summaries(from) ? ihu->hellos_wanted : 0;
    babel_extra_hellos_schedule(from);
    babel_neighbour_update_cost(from);
    return true;
}

void babel_liveness_changed(struct engine *engine, struct neighbour *shared)
{
    babel_neighbour_update_cost(babel_neighbour_of(shared));
}
