#include "common/node/link/liveness.h"

#include "common/node/link/probe_queue.h"
#include "common/node/node.h"

#define CHECK_GAP_US MILLISECONDS(100)
/* A link in use is probed after this long with no sign that it works. */
#define REACHABLE_US MILLISECONDS(200)
#define REACHABLE_PER_PEER_US MILLISECONDS(25)
/* It is also probed this often in any case, since data that comes back does not prove that ours
 * arrives. */
#define MAX_REACHABLE_US SECONDS(2)
#define MAX_REACHABLE_BY_DRIVER_US SECONDS(10)
/* Linux sends one host at most one ICMP error in this time. */
#define ICMP_ERROR_GAP_US SECONDS(1)
#define FRESH_ANSWER_US SECONDS(1)
#define FALSE_ALARM_US SECONDS(8)
#define MAX_FALSE_ALARMS 3
/* Packets that are closer together than this form a flow. */
#define FLOW_GAP_US MILLISECONDS(240)

#define PROBE_GAP_US MILLISECONDS(75)
#define QUEUE_POLL_US MILLISECONDS(25)
#define MIN_PROBES 4
#define MIN_LOST_FRAMES 2
#define SLOW_LINK_PROBES 16
/* About the least that a radio's slowest rates work with. */
#define WEAK_SIGNAL_DBM (-88)
#define WEAK_SIGNAL_US SECONDS(2)

/*
 * A failed link is probed for this long, since it may only be lossy: at 70% loss each way, one
 * probe in eleven is answered.
 */
#define RECOVERY_US (64 * PROBE_GAP_US)
/* And for this long whenever the neighbour is heard. */
#define RETEST_US (8 * PROBE_GAP_US)
#define EXEMPT_RETEST_GAP_US SECONDS(1)
#define DRIVER_RETEST_GAP_US MILLISECONDS(250)
#define BLOCKED_QUEUE_US MILLISECONDS(140)

static uint64_t now_us(const struct neighbour *neighbour)
{
    return engine_now_us(neighbour->iface->engine);
}

static bool is_tunnel(const struct iface *iface)
{
    return iface->device && iface->device->info.lacks_discovery;
}

static bool is_enabled(const struct iface *iface)
{
    return iface->engine->node->settings->routing.fast_failover && iface->engine->ops->probe;
}

static void await_data(struct neighbour *neighbour, enum data_direction direction)
{
    if (is_enabled(neighbour->iface))
        data_watch_await(neighbour, direction);
}

/* Asks a radio's driver when it last heard the neighbour. Unlike a probe, that costs no airtime. */
static struct station read_station(struct neighbour *neighbour)
{
    if (!is_enabled(neighbour->iface) || !neighbour->iface->device->info.wireless)
        return (struct station){ 0 };

    const struct station station = neighbour_read_station(neighbour);
    const uint64_t inactive_us = MIN(MILLISECONDS(station.inactive_ms), now_us(neighbour));
    neighbour->liveness->has_lost_frame |= station.failures > 0;
    if (station.times_activity)
        neighbour->liveness->arrived_us =
            MAX(neighbour->liveness->arrived_us, now_us(neighbour) - inactive_us);
    return station;
}

uint64_t liveness_last_heard_us(struct neighbour *neighbour)
{
    read_station(neighbour);
    await_data(neighbour, DATA_ARRIVING);
    return MAX(neighbour->heard_us, neighbour->liveness->arrived_us);
}

bool liveness_loses_no_data(struct neighbour *neighbour, uint64_t lately_us)
{
    const uint64_t since_us = now_us(neighbour) - MIN(now_us(neighbour), lately_us);

    return is_enabled(neighbour->iface) && (neighbour->liveness->used_us < since_us ||
                                            liveness_last_heard_us(neighbour) >= since_us);
}

/* Returns false if the engine has no use for the link. */
static bool probe(struct neighbour *neighbour)
{
    struct iface *iface = neighbour->iface;

    neighbour->liveness->probed_us = now_us(neighbour);
    airtime_set_probing(iface, true);

    const bool is_wanted = iface->engine->ops->probe(iface->engine, neighbour);
    airtime_set_probing(iface, false);
    return is_wanted;
}

static void set_state(struct neighbour *neighbour, enum link_state state)
{
    struct engine *engine = neighbour->iface->engine;
    struct liveness *link = neighbour->liveness;
    const bool had_failed = link->state == LINK_FAILED;

    probe_queue_leave(neighbour);
    link->state = state;
    link->probes = link->silent_probes = link->exempt_probes = 0;
    link->is_probe_out = false;
    if (had_failed == (state == LINK_FAILED))
        return;
    if (!had_failed)
        neighbour_record_down(neighbour, "it does not answer our probes");
    engine->ops->liveness_changed(engine, neighbour);
    if (had_failed && neighbour->usable)
        neighbour_record_up(neighbour);
}

/* The jitter keeps probes from meeting the packets of a steady flow again and again. */
static void check_soon(struct neighbour *neighbour)
{
    const uint64_t jitter_us = mix_bits(now_us(neighbour) + neighbour->serial) % (CHECK_GAP_US / 4);

    timer_within(&neighbour->liveness->timer, CHECK_GAP_US - jitter_us);
}

static void set_reachable(struct neighbour *neighbour, uint64_t as_of_us)
{
    struct liveness *link = neighbour->liveness;

    link->reachable_us = as_of_us;
    link->verify_us = 0;
    timer_stop(&link->timer);
    if (link->watch_until_us >= as_of_us)
        check_soon(neighbour);
    else
        data_watch_cancel(neighbour, DATA_ARRIVING);
    await_data(neighbour, DATA_LEAVING);
    set_state(neighbour, LINK_REACHABLE);
}

/* A round of probes does not wait for the airtime budget once it has begun, but is charged to it.
 */
static void begin_probing(struct neighbour *neighbour, enum link_state state,
                          uint64_t first_probe_in_us)
{
    set_state(neighbour, state);
    neighbour->liveness->exempt_probes =
        (uint8_t)(MIN_PROBES + MAX(neighbour_probes_needed(neighbour), MIN_PROBES));
    timer_in(&neighbour->liveness->timer, first_probe_in_us);
}

/* Where we cannot tell which neighbour data is for, all are probed, and so each less often. */
static uint64_t reachable_time_us(const struct iface *iface)
{
    return data_watch_has_macs(iface)
               ? REACHABLE_US
               : MAX(REACHABLE_US, iface->neighbour_count * REACHABLE_PER_PEER_US);
}

/*
 * A false alarm is a frame that was lost to a neighbour which is then heard. Two of them in a short
 * time mean congestion. We then stop probing and rely on Hellos, since probes and the route
 * discoveries that follow them would make it worse. A proactive engine also loses frames to its own
 * bursts of updates, so for it the channel must be contended as well.
 */
static bool is_congested(const struct iface *iface)
{
    return iface->liveness->false_alarms_until_us > engine_now_us(iface->engine) + FALSE_ALARM_US &&
           (iface->engine->ops->on_demand || airtime_was_contended(iface));
}

static void note_lost_frames(struct neighbour *neighbour, uint32_t failures, uint64_t alive_us)
{
    struct liveness *link = neighbour->liveness;
    struct iface_liveness *shared = neighbour->iface->liveness;

    if (link->frame_lost_us && alive_us > link->frame_lost_us) {
        link->frame_lost_us = 0;
        shared->false_alarms_until_us =
            MIN(MAX(shared->false_alarms_until_us, now_us(neighbour)) + FALSE_ALARM_US,
                now_us(neighbour) + MAX_FALSE_ALARMS * FALSE_ALARM_US);
    }
    /* Later contention does not count, since the retries for a dead neighbour would cause it. */
    if (alive_us + CHECK_GAP_US >= now_us(neighbour) || failures == link->failures_when_heard ||
        alive_us > link->checked_us + 2 * CHECK_GAP_US) {
        link->failures_when_heard = failures;
        link->was_contended = airtime_was_contended_by(neighbour->iface, alive_us);
    }
    if (failures > link->failures && alive_us + CHECK_GAP_US < now_us(neighbour) &&
        !link->frame_lost_us)
        link->frame_lost_us = now_us(neighbour);
    link->failures = failures;
    link->checked_us = now_us(neighbour);
    shared->has_lost_frames |= failures > 0;
}

/* When to probe a link that is in use. `alive_us` is the last sign that it works. */
static uint64_t probe_due_us(const struct neighbour *neighbour, const struct station *station,
                             uint64_t alive_us)
{
    const struct liveness *link = neighbour->liveness;
    const uint64_t latest_us =
        link->reachable_us +
        (station->times_activity ? MAX_REACHABLE_BY_DRIVER_US : MAX_REACHABLE_US);

    if (is_congested(neighbour->iface))
        return NEVER;
    if (link->frame_lost_us || !station->counts_failures)
        return MIN(latest_us, alive_us + reachable_time_us(neighbour->iface));
    /*
     * No frame was lost, so ours are only queued. But some drivers never count a loss, so rely on
     * that only once this one has.
     */
    return neighbour->iface->liveness->has_lost_frames
               ? latest_us
               : MIN(latest_us, alive_us + 2 * REACHABLE_US);
}

static void report_broken(struct neighbour *neighbour)
{
    neighbour->iface->engine->ops->link_broken(neighbour->iface->engine, neighbour);
    liveness_reset(neighbour);
}

/* The driver is giving up on the neighbour's frames, on a channel that was otherwise idle. */
static bool loses_frames(const struct liveness *link)
{
    return link->frame_lost_us && !link->was_contended;
}

static void time_out(struct neighbour *neighbour)
{
    struct liveness *link = neighbour->liveness;

    if (link->verify_us) {
        report_broken(neighbour);
        return;
    }
    /* On a tunnel, silence means nothing from a peer that has never answered. */
    if (!link->has_answered && is_tunnel(neighbour->iface)) {
        set_reachable(neighbour, now_us(neighbour) + MAX_PROBE_TIMEOUT_US);
        return;
    }
    /*
     * A Hello may be waiting behind the frames for this neighbour, and being charged for their
     * retries. That must not hold up the news of the break.
     */
    if (loses_frames(link))
        airtime_excuse_wait(neighbour->iface);
    neighbour->iface->engine->node->failed_links++;
    link->watch_until_us = now_us(neighbour) + RECOVERY_US;
    link->queue_moved_us = now_us(neighbour);
    set_state(neighbour, LINK_FAILED);
}

/* The driver knows that the link is gone, so no probe is needed. */
static void fail_at_once(struct neighbour *neighbour)
{
    if (!neighbour->liveness->first_probe_us)
        neighbour->liveness->first_probe_us = now_us(neighbour);
    timer_in(&neighbour->liveness->timer, PROBE_GAP_US);
    time_out(neighbour);
}

/*
 * One lost frame is enough where the signal has stayed at the radio's limit. Such a link still lets
 * a probe through now and then, and would otherwise be kept while it loses most data.
 */
static bool has_faded(struct neighbour *neighbour, const struct station *station)
{
    struct liveness *link = neighbour->liveness;

    if (!station->signal_dbm || station->signal_dbm > WEAK_SIGNAL_DBM)
        link->strong_us = now_us(neighbour);
    return station->failures > link->failures &&
           link->strong_us + WEAK_SIGNAL_US < now_us(neighbour);
}

/* The step of a link that is reachable. */
static void check(struct neighbour *neighbour)
{
    struct liveness *link = neighbour->liveness;
    const struct station station = read_station(neighbour);
    const bool needs_probes = link->timeout.is_changing && !station.times_activity;
    const uint64_t alive_us = MAX(link->reachable_us, needs_probes ? 0 : link->arrived_us);
    const bool is_faded = has_faded(neighbour, &station);

    note_lost_frames(neighbour, station.failures, alive_us);
    if (station.lacks_peer_link || (is_faded && !is_congested(neighbour->iface))) {
        fail_at_once(neighbour);
        return;
    }
    /* Such a link is seldom probed, so lower its timeout while the driver shows that it works. */
    if (station.times_activity && !is_congested(neighbour->iface) &&
        link->arrived_us + CHECK_GAP_US >= now_us(neighbour))
        probe_timeout_decay(&link->timeout);
    await_data(neighbour, DATA_LEAVING);
    if (alive_us > link->watch_until_us) {
        data_watch_cancel(neighbour, DATA_ARRIVING);
        probe_queue_leave(neighbour);
        return;
    }
    await_data(neighbour, DATA_ARRIVING);
    check_soon(neighbour);

    const uint64_t due_us = probe_due_us(neighbour, &station, alive_us);
    if (due_us > now_us(neighbour)) {
        probe_queue_leave(neighbour);
        timer_by(&link->timer, due_us);
    } else if (link->frame_lost_us || probe_queue_admit(neighbour)) {
        begin_probing(neighbour, LINK_PROBING, 0);
    }
}

/*
 * Whether the driver has given up on enough frames in a row that we need not wait for probes. Each
 * has had all its retries. That proves little where frames have lately been lost to collisions.
 */
static bool driver_confirms_break(struct neighbour *neighbour)
{
    const struct liveness *link = neighbour->liveness;
    const struct station station = read_station(neighbour);
    const uint64_t heard_us = MAX(neighbour->heard_us, link->arrived_us),
                   silence_us = now_us(neighbour) - heard_us;
    const bool lost_data = link->frame_lost_us > heard_us && !link->verify_us;

    if (!station.times_activity || link->was_contended ||
        neighbour->iface->liveness->false_alarms_until_us > now_us(neighbour) ||
        silence_us < probe_timeout_for_delay_us(&link->timeout) ||
        !(lost_data || (link->silent_probes && link->silent_probes == link->probes)))
        return false;

    /* A radio that retries each frame for long cannot lose many before the timeout. */
    const bool is_late = lost_data && silence_us >= probe_timeout_us(neighbour);
    return station.failures >=
           link->failures_when_heard +
               (is_late ? MIN_LOST_FRAMES : MAX(neighbour_probes_needed(neighbour), MIN_PROBES));
}

/* It takes a number of probes as well as time, since our own daemon may have been stalled. */
static bool is_overdue(const struct neighbour *neighbour)
{
    const struct liveness *link = neighbour->liveness;
    const uint64_t timeout_us = probe_timeout_us(neighbour);

    return (link->silent_probes >= MIN_PROBES &&
            now_us(neighbour) - link->silent_us >= timeout_us) ||
           (link->probes >= SLOW_LINK_PROBES &&
            now_us(neighbour) - link->first_probe_us >= timeout_us + SLOW_LINK_TIMEOUT_US);
}

/* Counts the last probe as unanswered, unless our device's queue may have dropped it. */
static void count_silence(struct neighbour *neighbour)
{
    struct liveness *link = neighbour->liveness;
    const uint64_t heard_us = liveness_last_heard_us(neighbour);

    if (link->is_probe_out && (link->was_probe_queued || !iface_queue_is_filling(neighbour->iface)))
        link->silent_probes++;
    link->is_probe_out = false;
    if (heard_us > link->silent_us) {
        link->silent_us = heard_us;
        link->silent_probes = 0;
    }
}

/* The neighbour has been heard since the last probe, so its answer is probably in a queue. */
static bool seems_slow(const struct neighbour *neighbour)
{
    const struct liveness *link = neighbour->liveness;

    return link->probes && link->silent_us > link->probed_us &&
           now_us(neighbour) - link->silent_us < PROBE_GAP_US &&
           now_us(neighbour) - link->probed_us < SLOW_LINK_TIMEOUT_US / SLOW_LINK_PROBES;
}

/* The step of a link that is being probed. */
static void probe_again(struct neighbour *neighbour)
{
    struct liveness *link = neighbour->liveness;
    struct iface *iface = neighbour->iface;

    /* Ask the driver first, since a probe would wait behind the frames that it is retrying. */
    if (driver_confirms_break(neighbour)) {
        fail_at_once(neighbour);
        return;
    }
    /* Let the last probe leave first. But a queue that never empties must not keep a link up. */
    if ((!link->verify_us || now_us(neighbour) < link->verify_us + SLOW_LINK_TIMEOUT_US) &&
        engine_has_unsent(iface->engine, iface)) {
        if (!link->silent_probes)
            link->silent_us = now_us(neighbour);
        timer_in(&link->timer, QUEUE_POLL_US);
        return;
    }
    timer_in(&link->timer, PROBE_GAP_US);
    count_silence(neighbour);
    if (is_overdue(neighbour) || driver_confirms_break(neighbour)) {
        time_out(neighbour);
        return;
    }
    /* The engine's routes wait for the outcome, so do not round the wait up to a whole gap. */
    const uint64_t overdue_us = link->silent_us + probe_timeout_us(neighbour);
    if (link->verify_us && overdue_us > now_us(neighbour))
        timer_by(&link->timer, overdue_us);
    if (seems_slow(neighbour) || !probe_queue_admit(neighbour))
        return;
    if (link->probes++ == 0) {
        link->first_probe_us = link->silent_us = now_us(neighbour);
        timer_in(&link->timer, PROBE_GAP_US + link->timeout.rtt_us);
    }
    link->is_probe_out = probe(neighbour);
    link->was_probe_queued = engine_has_unsent(iface->engine, iface);
    if (!link->is_probe_out) {
        link->first_probe_us = 0;
        set_reachable(neighbour, now_us(neighbour));
    }
}

/*
 * A radio with one queue sends a route request only after it has given up on every earlier frame
 * for the lost neighbour. While the old route stands, a fast flow adds more than the radio clears.
 */
static bool blocks_discovery(struct neighbour *neighbour)
{
    struct liveness *link = neighbour->liveness;
    const struct engine *engine = neighbour->iface->engine;

    if (!engine->ops->on_demand || !loses_frames(link))
        return false;
    if (!engine_has_unsent(engine, neighbour->iface))
        link->queue_moved_us = now_us(neighbour);
    return now_us(neighbour) - MAX(link->queue_moved_us, liveness_last_heard_us(neighbour)) >=
           BLOCKED_QUEUE_US;
}

/* The step of a link that has failed. */
static void retest(struct neighbour *neighbour)
{
    struct liveness *link = neighbour->liveness;

    if (blocks_discovery(neighbour)) {
        report_broken(neighbour);
        return;
    }
    await_data(neighbour, DATA_LEAVING);
    if (link->watch_until_us < now_us(neighbour)) {
        probe_queue_leave(neighbour);
        return;
    }
    /* An acknowledgment that only the driver has seen is also a sign that the link is back. */
    if (read_station(neighbour).times_activity && link->arrived_us > link->probed_us &&
        now_us(neighbour) - link->probed_us >= DRIVER_RETEST_GAP_US)
        link->exempt_probes = 1;
    timer_in(&link->timer, PROBE_GAP_US);
    if (!engine_has_unsent(neighbour->iface->engine, neighbour->iface) &&
        probe_queue_admit(neighbour) && !probe(neighbour))
        timer_stop(&link->timer);
}

static void step(struct timer *timer)
{
    struct neighbour *neighbour = container_of(timer, struct liveness, timer)->neighbour;

    if (neighbour->liveness->state == LINK_PROBING || neighbour->liveness->verify_us)
        probe_again(neighbour);
    else if (neighbour->liveness->state == LINK_REACHABLE)
        check(neighbour);
    else
        retest(neighbour);
}

void liveness_reset(struct neighbour *neighbour)
{
    neighbour->liveness->watch_until_us = neighbour->liveness->first_probe_us = 0;
    set_reachable(neighbour, now_us(neighbour));
}

void liveness_answered(struct neighbour *neighbour, uint64_t round_trip_us)
{
    struct liveness *link = neighbour->liveness;

    link->verify_us = 0;
    probe_timeout_learn(neighbour, round_trip_us);
    if (link->state == LINK_FAILED)
        link->watch_until_us = 0;
    link->first_probe_us = 0;
    link->confirmed_us = now_us(neighbour);
    link->has_answered = true;
    set_reachable(neighbour, now_us(neighbour));
}

static void watch_until(struct neighbour *neighbour, uint64_t until_us)
{
    struct liveness *link = neighbour->liveness;

    link->watch_until_us = MAX(link->watch_until_us, until_us);
    if (!timer_is_armed(&link->timer))
        check_soon(neighbour);
}

static void retest_if_failed(struct neighbour *neighbour)
{
    struct liveness *link = neighbour->liveness;

    if (link->state != LINK_FAILED || link->verify_us)
        return;
    if (now_us(neighbour) - link->probed_us >= EXEMPT_RETEST_GAP_US) {
        link->exempt_probes = 1;
        timer_within(&link->timer, 0);
    }
    watch_until(neighbour, now_us(neighbour) + RETEST_US);
}

void liveness_heard(struct neighbour *neighbour)
{
    neighbour->heard_us = now_us(neighbour);
    data_watch_seek_mac(neighbour);
    retest_if_failed(neighbour);
}

/*
 * Watches the link for a little longer after a flow, so that it is probed once more. A flow may
 * stop because the link broke, and we would otherwise learn that only when it resumed.
 */
static void note_use(struct neighbour *neighbour)
{
    struct liveness *link = neighbour->liveness;
    const bool is_flow = now_us(neighbour) - link->used_us <= FLOW_GAP_US;

    link->used_us = now_us(neighbour);
    watch_until(neighbour, link->used_us + (is_flow ? FLOW_GAP_US : 0));
}

void liveness_saw_data(struct neighbour *neighbour, enum data_direction direction)
{
    if (!is_enabled(neighbour->iface))
        return;
    if (direction == DATA_LEAVING) {
        note_use(neighbour);
        return;
    }
    neighbour->liveness->arrived_us = now_us(neighbour);
    retest_if_failed(neighbour);
}

/* Counts the link as working: the neighbour's daemon may be restarting while its kernel forwards.
 */
void liveness_saw_closed_port(struct neighbour *neighbour)
{
    struct engine *engine = neighbour->iface->engine;

    if (neighbour->liveness->state != LINK_PROBING)
        return;
    if (engine->ops->link_probed)
        engine->ops->link_probed(engine, neighbour, true);
    neighbour->liveness->first_probe_us = 0;
    set_reachable(neighbour, now_us(neighbour) + ICMP_ERROR_GAP_US);
}

bool liveness_probe_once(struct neighbour *neighbour)
{
    struct engine *engine = neighbour->iface->engine;

    if (neighbour->liveness->state != LINK_REACHABLE)
        return false;
    neighbour->liveness->probed_us = now_us(neighbour);
    return engine->ops->probe(engine, neighbour);
}

void liveness_verify(struct neighbour *neighbour, uint64_t first_probe_in_us)
{
    struct liveness *link = neighbour->liveness;

    if (link->verify_us)
        return;
    link->verify_us = now_us(neighbour);
    /* Frames that were lost while no data was watched say nothing of the link as it is now. */
    if (link->state == LINK_REACHABLE && !timer_is_armed(&link->timer))
        link->failures = link->failures_when_heard = read_station(neighbour).failures;
    if (link->state != LINK_PROBING)
        begin_probing(neighbour, link->state, first_probe_in_us);
}

bool liveness_is_verifying(const struct neighbour *neighbour)
{
    return neighbour->liveness->verify_us;
}

void liveness_link_in_use(struct neighbour *neighbour)
{
    if (is_tunnel(neighbour->iface) && is_enabled(neighbour->iface) &&
        neighbour->liveness->state == LINK_REACHABLE)
        begin_probing(neighbour, LINK_PROBING, PROBE_GAP_US);
}

bool liveness_has_just_answered(const struct iface *iface, const struct addr *addr)
{
    const struct neighbour *neighbour =
        addr_is_multicast(addr) ? NULL : neighbour_find(iface, addr);

    return neighbour && neighbour->liveness->confirmed_us &&
           now_us(neighbour) - neighbour->liveness->confirmed_us < FRESH_ANSWER_US;
}

void liveness_report_kernel(struct iface *iface, const struct addr *addr, const uint8_t *mac,
                            enum kernel_event event)
{
    struct neighbour *neighbour = iface && iface->up ? neighbour_find_next_hop(iface, addr) : NULL;

    if (!neighbour)
        return;
    if (mac)
        neighbour_set_mac(neighbour, mac);
    if (event != KERNEL_RESOLVED && iface->engine->ops->link_probed)
        iface->engine->ops->link_probed(iface->engine, neighbour, event == KERNEL_CONFIRMED);
    if (event == KERNEL_CONFIRMED)
        liveness_answered(neighbour, 0);
    else if (event == KERNEL_GAVE_UP && neighbour->liveness->state == LINK_REACHABLE)
        liveness_saw_data(neighbour, DATA_LEAVING); /* data was waiting for its MAC address */
}

void liveness_report_station_gone(struct iface *iface, const uint8_t *mac)
{
    if (!iface || !iface->up || !is_enabled(iface))
        return;
    list_for_each(neighbour, &iface->neighbours, struct neighbour, link) {
        if (memcmp(neighbour->mac, mac, MAC_BYTES) == 0 && !liveness_has_failed(neighbour))
            fail_at_once(neighbour);
    }
}

void liveness_init(struct neighbour *neighbour)
{
    neighbour->liveness->neighbour = neighbour;
    timer_init(&neighbour->liveness->timer, neighbour->iface->engine->timers, step);
    await_data(neighbour, DATA_LEAVING);
}

void liveness_clear(struct neighbour *neighbour)
{
    probe_queue_leave(neighbour);
    timer_stop(&neighbour->liveness->timer);
}

void liveness_follow_settings(struct neighbour *neighbour)
{
    if (is_enabled(neighbour->iface))
        await_data(neighbour, DATA_LEAVING);
    else if (!neighbour->liveness->verify_us)
        liveness_reset(neighbour);
}

void liveness_init_iface(struct iface *iface)
{
    list_init(&iface->liveness->probe_queue);
}

bool liveness_has_failed(const struct neighbour *neighbour)
{
    return neighbour->liveness->state == LINK_FAILED;
}

uint64_t liveness_probed_us(const struct neighbour *neighbour)
{
    return neighbour->liveness->probed_us;
}

uint64_t liveness_confirmed_us(const struct neighbour *neighbour)
{
    return neighbour->liveness->confirmed_us;
}

uint64_t liveness_unanswered_since_us(const struct neighbour *neighbour)
{
    return neighbour->liveness->first_probe_us;
}
