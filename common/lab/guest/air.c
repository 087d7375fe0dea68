#include "common/lab/guest/air.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define SLOT_NS 9000
#define SMALLEST_WINDOW 16u
#define MOST_DOUBLINGS 6u
#define LONGEST_RUN 64 /* of events, after which commands get a turn */

/* Together they stay under 200, where mac80211_hwsim discards frames behind our back. */
static const unsigned queue_limits[AC_COUNT] = { 32, 16, 128, 16 };

#define for_each_radio(radio, air)                                                                 \
    for (struct radio *radio = (air)->radios; radio < (air)->radios + (air)->radio_count; radio++)

uint64_t air_now_ns(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

static void back_off(struct air *air, struct radio *radio, uint64_t from_ns)
{
    const unsigned window = SMALLEST_WINDOW << MIN(radio->current->tries, MOST_DOUBLINGS);

    radio->ready_ns = from_ns + random_between(&air->random, 0, window - 1) * SLOT_NS;
}

/* The last byte of an address tells our radios apart, and all groups share one account. */
static uint64_t *served_ns(struct radio *radio, const struct frame *frame)
{
    return &radio->served_ns[frame_is_for_group(frame) ? 0 : frame_receiver(frame)[MAC_BYTES - 1]];
}

/* The oldest frame. A radio that shares its airtime serves the receiver that has had the least. */
static struct frame *next_in(struct radio *radio, struct list *queue)
{
    struct frame *next = list_first(queue, struct frame, link);

    if (!next || !radio->shares_airtime)
        return next;
    list_for_each(frame, queue, struct frame, link) {
        /* A receiver saves up nothing while it is idle. */
        *served_ns(radio, frame) = MAX(*served_ns(radio, frame), radio->least_served_ns);
        if (*served_ns(radio, frame) < *served_ns(radio, next))
            next = frame;
    }
    if (queue == &radio->queues[AC_BEST_EFFORT])
        radio->least_served_ns = *served_ns(radio, next);
    return next;
}

static void take_next_frame(struct air *air, struct radio *radio, uint64_t from_ns)
{
    for (size_t ac = 0; ac < AC_COUNT && !radio->current; ac++) {
        if ((radio->current = next_in(radio, &radio->queues[ac]))) {
            list_remove(&radio->current->link);
            radio->queued[ac]--;
            back_off(air, radio, from_ns);
        }
    }
}

static void forget_tries(struct frame *frame)
{
    for (size_t step = 0; step < RATES_PER_FRAME; step++)
        frame->tried[step] = (struct rate_step){ -1, 0 };
}

static void enqueue(struct hwsim *hwsim, const uint8_t *id, struct frame *frame)
{
    struct air *air = container_of(hwsim, struct air, hwsim);
    struct radio *radio = &air->radios[(id[MAC_BYTES - 1] - 1u) % MAX_RADIOS];
    const enum access_category ac = frame_category(frame);

    forget_tries(frame);
    if (frame->plan[0].index < 0)
        frame->plan[0] = (struct rate_step){ 0, 1 };
    if (radio->queued[ac] == queue_limits[ac]) {
        list_append(&air->overflow, &frame->link);
        frame->radio = radio->id;
        radio->overflows++;
        return;
    }
    list_append(&radio->queues[ac], &frame->link);
    radio->queued[ac]++;
    take_next_frame(air, radio, air_now_ns());
}

int air_open(struct air *air)
{
    list_init(&air->overflow);
    air->hwsim.take_frame = enqueue;
    return hwsim_open(&air->hwsim);
}

int air_add_radio(struct air *air, const char *name)
{
    if (air->radio_count == MAX_RADIOS)
        return ENOSPC;

    struct radio *radio = &air->radios[air->radio_count];
    *radio = (struct radio){ .id = { 2, 0, 0, 0, 0, (uint8_t)(air->radio_count + 1) },
                             .reports_status = true };
    snprintf(radio->name, sizeof radio->name, "%s", name);
    for (size_t ac = 0; ac < AC_COUNT; ac++)
        list_init(&radio->queues[ac]);

    const int error = hwsim_add_radio(&air->hwsim, radio->id);
    air->radio_count += !error;
    return error;
}

/* The radio that the current frame is addressed to, if it is in range and on the channel. */
static struct radio *addressee_of(struct air *air, struct radio *sender)
{
    const struct frame *frame = sender->current;

    for_each_radio(radio, air) {
        if (air_link(air, sender, radio)->in_range && radio->mhz == frame->mhz &&
            memcmp(radio->address, frame_receiver(frame), MAC_BYTES) == 0)
            return radio;
    }
    return NULL;
}

/* A sender also waits for its addressee's channel, as with RTS and CTS, so nothing collides. */
static uint64_t next_event_ns(struct air *air, struct radio *radio)
{
    if (!radio->current)
        return NEVER;
    if (radio->is_sending)
        return radio->ready_ns;

    const struct radio *addressee = addressee_of(air, radio);
    const uint64_t free_ns = MAX(radio->busy_until_ns, addressee ? addressee->busy_until_ns : 0);
    return MAX(MAX(radio->ready_ns, radio->paused_until_ns), free_ns);
}

static void begin_try(struct air *air, struct radio *sender, uint64_t now_ns)
{
    struct frame *frame = sender->current;
    struct radio *addressee = addressee_of(air, sender);
    struct usage *usage = &sender->usage[frame_kind(frame, &air->control)];
    const uint64_t airtime_ns = frame_airtime_ns(frame);

    sender->mhz = frame->mhz;
    memcpy(sender->address, frame_transmitter(frame), MAC_BYTES);
    sender->is_sending = true;
    sender->ready_ns = now_ns + airtime_ns;
    for_each_radio(radio, air) {
        if (radio->mhz == frame->mhz &&
            (radio == sender || air_link(air, sender, radio)->in_range ||
             (addressee && air_link(air, addressee, radio)->in_range)))
            radio->busy_until_ns = MAX(radio->busy_until_ns, sender->ready_ns);
    }
    usage->frames += !frame->tries;
    usage->bytes += frame->tries ? 0 : frame->size;
    *served_ns(sender, frame) += airtime_ns;
    usage->tries++;
    usage->airtime_ns += airtime_ns;
    frame->tries++;
    frame->tried[frame->step].index = frame->plan[frame->step].index;
    frame->tried[frame->step].tries++;
}

static bool arrives(struct air *air, struct radio *sender, const struct radio *listener)
{
    const struct air_link *link = air_link(air, sender, listener);

    return link->in_range && listener->paused_until_ns <= sender->ready_ns &&
           frame_kbits(sender->current) <= link->top_kbits &&
           !random_chance(&air->random, link->loss);
}

static bool deliver(struct air *air, struct radio *sender, const struct radio *listener)
{
    return hwsim_deliver(&air->hwsim, listener->id, sender->current,
                         air_link(air, sender, listener)->signal_dbm) == 0;
}

/* A radio may be listening for beacons on any channel, so the kernel decides about those. */
static void deliver_to_others(struct air *air, struct radio *sender, const struct radio *addressee)
{
    const struct frame *frame = sender->current;
    const bool is_beacon = frame_kind(frame, &air->control) == KIND_BEACON;

    for_each_radio(radio, air) {
        if (radio != addressee && (frame_is_for_group(frame) || radio->overhears) &&
            (radio->mhz == frame->mhz || is_beacon) && arrives(air, sender, radio))
            deliver(air, sender, radio);
    }
}

static bool is_acknowledged(struct air *air, struct radio *sender, struct radio *addressee)
{
    struct frame *frame = sender->current;
    const struct air_link *back = air_link(air, addressee, sender);

    if (!arrives(air, sender, addressee))
        return false;
    frame->was_delivered = frame->was_delivered || deliver(air, sender, addressee);
    return frame->was_delivered && back->in_range && !random_chance(&air->random, back->loss);
}

static bool has_tries_left(struct frame *frame)
{
    if (frame->tried[frame->step].tries < frame->plan[frame->step].tries)
        return true;
    return ++frame->step < RATES_PER_FRAME && frame->plan[frame->step].index >= 0;
}

static void end_try(struct air *air, struct radio *sender)
{
    struct frame *frame = sender->current;
    struct radio *addressee = addressee_of(air, sender);
    const bool succeeded = addressee && is_acknowledged(air, sender, addressee);
    enum outcome outcome = succeeded ? OUTCOME_ACKNOWLEDGED : OUTCOME_FAILED;

    deliver_to_others(air, sender, addressee);
    sender->is_sending = false;
    if (frame->wants_ack && !succeeded && has_tries_left(frame)) {
        back_off(air, sender, sender->ready_ns);
        return;
    }
    sender->failures += frame->wants_ack && !succeeded;
    if (!sender->reports_status)
        forget_tries(frame);
    if (!sender->reports_status || !frame->wants_ack)
        outcome = OUTCOME_UNKNOWN;
    sender->current = NULL;
    take_next_frame(air, sender, sender->ready_ns);
    hwsim_report(&air->hwsim, sender->id, frame, outcome,
                 succeeded ? air_link(air, addressee, sender)->signal_dbm : 0);
    free(frame);
}

/* A frame that found its queue full was never sent, so it says nothing about the link. */
static void report_overflow(struct air *air)
{
    while (!list_is_empty(&air->overflow)) {
        struct frame *frame = list_first(&air->overflow, struct frame, link);
        list_remove(&frame->link);
        hwsim_report(&air->hwsim, frame->radio, frame, OUTCOME_UNKNOWN, 0);
        free(frame);
    }
}

/* Each event starts from the time at which it was due, so our own lateness costs no airtime. */
uint64_t air_advance(struct air *air)
{
    hwsim_read(&air->hwsim);
    for (unsigned run = 0;; run++) {
        struct radio *first = NULL;
        uint64_t first_ns = NEVER;

        report_overflow(air);
        for_each_radio(radio, air) {
            const uint64_t at_ns = next_event_ns(air, radio);
            /* Of those that wait for the same channel, the one that was ready first wins. */
            if (at_ns < first_ns ||
                (first && at_ns == first_ns && radio->ready_ns < first->ready_ns)) {
                first = radio;
                first_ns = at_ns;
            }
        }
        if (!first || first_ns > air_now_ns() || run == LONGEST_RUN)
            return first_ns;
        if (first->is_sending)
            end_try(air, first);
        else
            begin_try(air, first, first_ns);
    }
}
