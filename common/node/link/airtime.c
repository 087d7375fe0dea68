#include "common/node/link/airtime.h"

#include "common/node/node.h"

#define FIRST_POLL_US 250
#define LAST_POLL_US MILLISECONDS(20)

#define HALF_LIFE_US SECONDS(1)
#define HEADER_BYTES 100 /* the airtime of the link's headers and gaps, roughly */

/* The channel is contended if our packets took this much longer than the slowest radio needs. */
#define CONTENTION_US MILLISECONDS(4)
#define SHORT_WAIT_US MILLISECONDS(2)
#define SLOWEST_US_PER_BYTE 8
/* A unicast may wait for its own retries. */
#define MAX_TRIES 8
#define MAX_BACKOFF_US MILLISECONDS(30)
/* The channel is busy if it is contended, or we have lately heard this many control bytes. */
#define BUSY_BYTES 32768
#define REMEMBERED_US SECONDS(8)
#define STALL_US SECONDS(1)
#define EXCUSED_US MILLISECONDS(150)
/* Unicasts to us count as at most this many senders, so that a hub's spokes cannot crowd it out. */
#define MAX_UNICAST_SHARERS 3

/*
 * Each percentage is of the whole channel, for us and our neighbours together. The wait has a
 * limit, so that a radio that has stalled, as during a scan, does not stay silent long afterwards.
 */
static const struct {
    unsigned percent;
    uint64_t max_wait_us;
    bool may_borrow; /* what quiet neighbours leave unused */
} budgets[AIRTIME_BUDGETS] = {
    [AIRTIME_CONTROL] = { 25, SECONDS(2), true },
    [AIRTIME_PROBES] = { 2, SECONDS(4) },
    [AIRTIME_MINOR_UPDATES] = { 5, SECONDS(8), true },
    [AIRTIME_EXTRA_HELLOS] = { 1, SECONDS(4) },
    [AIRTIME_TRAINING] = { 2, SECONDS(4) },
};

/* Waiting for control packets does not count, or a hub would slow down when its spokes need it. */
bool airtime_was_contended(const struct iface *iface)
{
    const uint64_t now_us = engine_now_us(iface->engine);

    return now_us < iface->airtime->contended_until_us && now_us >= iface->airtime->busy_until_us;
}

bool airtime_was_contended_by(const struct iface *iface, uint64_t at_us)
{
    return airtime_was_contended(iface) && iface->airtime->uncontended_us <= at_us;
}

bool airtime_is_often_contended(const struct iface *iface)
{
    return engine_now_us(iface->engine) < iface->airtime->often_contended_until_us;
}

/*
 * Records contention if our packets waited longer than an idle channel explains. It is remembered
 * for long only once it has lasted, so a burst from routers that start together is soon forgotten.
 * After that, even a short wait renews it.
 */
static void note_wait(struct iface *iface)
{
    struct airtime *airtime = iface->airtime;
    const uint64_t now_us = engine_now_us(iface->engine),
                   waited_us = airtime->queued_us - MIN(airtime->queued_us, airtime->needed_us);

    if (!airtime_was_contended(iface))
        airtime->uncontended_us = now_us;
    if (waited_us >= CONTENTION_US)
        airtime->contended_until_us = now_us + REMEMBERED_US;
    if (airtime_is_often_contended(iface)
            ? waited_us >= SHORT_WAIT_US && now_us >= airtime->busy_until_us
            : now_us - airtime->uncontended_us > 2 * REMEMBERED_US)
        airtime->often_contended_until_us = now_us + AIRTIME_MEMORY_US;
}

static uint64_t ratio_to_sent(const struct airtime *airtime, uint64_t bytes)
{
    return (bytes + airtime->sent_bytes / 2) / (airtime->sent_bytes + 1);
}

/*
 * How many nodes a budget is split between. If it may be borrowed, neighbours count by how much
 * they have lately sent, compared with us. Under contention all count, since we do not hear their
 * unicasts to each other.
 */
static uint64_t sharers(const struct iface *iface, enum airtime_budget budget)
{
    const struct airtime *airtime = iface->airtime;
    const uint64_t all = iface->neighbour_count + 1;

    if (!budgets[budget].may_borrow || airtime_was_contended(iface))
        return all;

    const uint64_t by_unicast = ratio_to_sent(airtime, airtime->heard_unicast_bytes);
    return MIN(all, 1 + ratio_to_sent(airtime, airtime->heard_multicast_bytes) +
                        MIN(by_unicast, MAX_UNICAST_SHARERS));
}

static uint64_t free_at_us(const struct iface *iface, enum airtime_budget budget)
{
    const struct airtime *airtime = iface->airtime;
    const uint64_t now_us = engine_now_us(iface->engine);
    const uint64_t cost_us =
        airtime->queued_us * sharers(iface, budget) * 100 / budgets[budget].percent;

    return MIN(MAX(airtime->free_at_us[budget], now_us) + cost_us,
               now_us + budgets[budget].max_wait_us);
}

/* Times the queue by adding up the polling gaps, not by the clock, since a real timer may fire
 * late. */
static void poll_queue(struct timer *timer)
{
    struct airtime *airtime = container_of(timer, struct airtime, poll);
    struct iface *iface = airtime->iface;

    if (engine_has_unsent(iface->engine, iface)) {
        const uint64_t gap_us = MIN(MAX(airtime->queued_us / 4, FIRST_POLL_US), LAST_POLL_US);
        airtime->queued_us += gap_us;
        if (airtime->queued_us >= STALL_US)
            airtime->stalled_us = engine_now_us(iface->engine);
        timer_in(timer, gap_us);
        return;
    }
    note_wait(iface);
    for (enum airtime_budget budget = 0; budget < AIRTIME_BUDGETS; budget++) {
        if (airtime->is_charged[budget])
            airtime->free_at_us[budget] = free_at_us(iface, budget);
        airtime->is_charged[budget] = false;
    }
}

uint64_t airtime_backlog_us(const struct iface *iface)
{
    return timer_is_armed(&iface->airtime->poll) ? iface->airtime->queued_us : 0;
}

uint64_t airtime_last_stall_us(const struct iface *iface)
{
    return iface->airtime->stalled_us;
}

void airtime_charge(struct iface *iface, enum airtime_budget budget)
{
    struct airtime *airtime = iface->airtime;

    if (!timer_is_armed(&airtime->poll)) {
        if (!iface->device->info.wireless ||
            engine_now_us(iface->engine) < airtime->excused_until_us ||
            !engine_has_unsent(iface->engine, iface))
            return;
        airtime->queued_us = FIRST_POLL_US;
        timer_in(&airtime->poll, FIRST_POLL_US);
    }
    airtime->is_charged[budget] = true;
}

static void add_recent(struct iface *iface, uint64_t *bytes, size_t packet_bytes)
{
    struct airtime *airtime = iface->airtime;
    const uint64_t halvings = (engine_now_us(iface->engine) - airtime->halved_us) / HALF_LIFE_US;

    airtime->halved_us += halvings * HALF_LIFE_US;
    airtime->sent_bytes >>= MIN(halvings, 63);
    airtime->heard_unicast_bytes >>= MIN(halvings, 63);
    airtime->heard_multicast_bytes >>= MIN(halvings, 63);
    *bytes += packet_bytes + HEADER_BYTES;
}

static bool is_unicast(const struct datagram *datagram)
{
    return !addr_is_multicast(&datagram->destination) &&
           !addr_equal(&datagram->destination, &ipv4_broadcast);
}

static uint64_t time_on_idle_channel_us(const struct datagram *datagram)
{
    if (!is_unicast(datagram))
        return datagram->size * SLOWEST_US_PER_BYTE;
    return MAX_TRIES * (datagram->size + HEADER_BYTES) * SLOWEST_US_PER_BYTE + MAX_BACKOFF_US;
}

void airtime_set_probing(struct iface *iface, bool is_probing)
{
    iface->airtime->is_probing = is_probing;
}

void airtime_note_sent(const struct datagram *datagram)
{
    struct iface *iface = datagram->iface;
    struct airtime *airtime = iface->airtime;

    if (!airtime_is_being_spent(iface))
        airtime->needed_us = 0;
    airtime->needed_us += time_on_idle_channel_us(datagram);
    add_recent(iface, &airtime->sent_bytes, datagram->size);
    airtime_charge(iface, airtime->is_probing ? AIRTIME_PROBES : AIRTIME_CONTROL);
}

void airtime_note_heard(const struct datagram *datagram)
{
    struct iface *iface = datagram->iface;
    struct airtime *airtime = iface->airtime;

    if (!iface->device->info.wireless)
        return;
    add_recent(iface,
               is_unicast(datagram) ? &airtime->heard_unicast_bytes
                                    : &airtime->heard_multicast_bytes,
               datagram->size);
    if (airtime->heard_unicast_bytes + airtime->heard_multicast_bytes >= BUSY_BYTES)
        airtime->busy_until_us = engine_now_us(iface->engine) + REMEMBERED_US;
}

bool airtime_was_busy(const struct iface *iface)
{
    return airtime_was_contended(iface) ||
           engine_now_us(iface->engine) < iface->airtime->busy_until_us;
}

uint64_t airtime_free_at_us(const struct iface *iface, enum airtime_budget budget)
{
    return iface->airtime->is_charged[budget] ? free_at_us(iface, budget)
                                              : iface->airtime->free_at_us[budget];
}

void airtime_excuse_wait(struct iface *iface)
{
    struct airtime *airtime = iface->airtime;

    timer_stop(&airtime->poll);
    memset(airtime->is_charged, 0, sizeof airtime->is_charged);
    airtime->free_at_us[AIRTIME_CONTROL] = 0;
    airtime->excused_until_us = engine_now_us(iface->engine) + EXCUSED_US;
}

bool airtime_is_being_spent(const struct iface *iface)
{
    return timer_is_armed(&iface->airtime->poll);
}

void airtime_init(struct iface *iface)
{
    *iface->airtime = (struct airtime){ iface };
    timer_init(&iface->airtime->poll, iface->engine->timers, poll_queue);
}

void airtime_clear(struct iface *iface)
{
    timer_stop(&iface->airtime->poll);
    airtime_init(iface);
}
