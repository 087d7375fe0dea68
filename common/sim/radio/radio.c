#include "common/sim/radio/disc.h"
#include "common/sim/sim.h"

#define MAX_WINDOW_SLOTS 1024

struct sim_port *radio_port(const struct sim_radio *radio)
{
    return container_of(radio, struct sim_port, radio);
}

struct sim *radio_sim(const struct sim_radio *radio)
{
    return radio_port(radio)->node->sim;
}

double radio_bit_rate(const struct sim_link *link)
{
    return link->bit_rate ? link->bit_rate : link->from->radio.model->bit_rate;
}

static void count_down(struct sim_radio *radio)
{
    const struct phy *phy = radio_phy(radio);
    const uint64_t difs_us = phy->sifs_us + 2 * phy->slot_us;

    timer_at(&radio->timer, MAX(radio_sim(radio)->timers.now_us, radio->busy_until_us) + difs_us +
                                radio->backoff_us);
}

static void contend(struct sim_radio *radio)
{
    const struct phy *phy = radio_phy(radio);
    uint64_t window = phy->min_window_slots;

    for (unsigned i = 0; i < radio->tries && window < MAX_WINDOW_SLOTS; i++)
        window *= 2;
    radio->backoff_us = phy->slot_us * random_between(&radio_sim(radio)->random, 0, window - 1);
    count_down(radio);
}

/*
 * The backoff pauses while the channel is busy. In its last slot it is too late, and the frames
 * collide.
 */
void radio_defer(struct sim_radio *radio, uint64_t until_us)
{
    const uint64_t now_us = radio_sim(radio)->timers.now_us;

    radio->busy_until_us = MAX(radio->busy_until_us, until_us);
    if (!radio->frame || radio->is_on_air ||
        radio->timer.deadline_us < now_us + radio_phy(radio)->slot_us)
        return;
    radio->backoff_us = MIN(radio->backoff_us, radio->timer.deadline_us - now_us);
    count_down(radio);
}

void radio_sense(struct sim_radio *radio, enum power_state state, uint64_t length_us,
                 bool is_control)
{
    const uint64_t now_us = radio_sim(radio)->timers.now_us, until_us = now_us + length_us;

    radio_defer(radio, until_us);
    if (is_control && until_us > radio->control_until_us) {
        radio->control_us += until_us - MAX(now_us, radio->control_until_us);
        radio->control_until_us = until_us;
    }
    if (is_control && state == POWER_SENDING)
        radio->own_control_us += length_us;
    battery_use_radio(radio_port(radio)->node, state, length_us);
}

uint64_t radio_control_us(const struct sim_radio *radio)
{
    const uint64_t now_us = radio_sim(radio)->timers.now_us;

    return radio->control_us - (MAX(radio->control_until_us, now_us) - now_us);
}

static size_t fragment_bytes(const struct sim_radio *radio)
{
    const size_t left = frame_packet_bytes(radio->frame) - radio->fragment_at;

    return radio_phy(radio)->frame_bytes ? MIN(left, radio_phy(radio)->frame_bytes) : left;
}

static bool is_last_fragment(const struct sim_radio *radio)
{
    return radio->fragment_at + fragment_bytes(radio) == frame_packet_bytes(radio->frame);
}

size_t radio_frame_bytes(const struct sim_radio *radio)
{
    return radio_phy(radio)->header_bytes + fragment_bytes(radio);
}

void radio_carry(const struct sim_radio *radio, struct sim_link *link)
{
    if (radio->fragment_at && link->heard_fragment + 1 < radio->fragment_count)
        return;
    link->heard_fragment = radio->fragment_count;
    if (is_last_fragment(radio))
        sim_carry(radio->frame, link, 0);
}

/* A retransmission is not delivered twice: 802.11 detects duplicates by sequence number. */
void radio_deliver(struct sim_radio *radio)
{
    if (!radio->has_arrived)
        radio_carry(radio, radio->frame->to);
    radio->has_arrived = true;
}

static void begin_try(struct sim_radio *radio)
{
    if (radio->tries == 0 && radio->fragment_at == 0)
        sim_observe_frame(radio->frame);
    if (radio->tries == 0 && radio->frame->to)
        radio->frame->to->frames++;
    radio->is_on_air = true;
    (radio->model->signal ? exchange_begin_try : disc_begin_try)(radio);
}

/* Returns whether the frame needs no further attempt. */
static bool end_try(struct sim_radio *radio)
{
    struct sim_link *receiver = radio->frame->to;

    if ((radio->model->signal ? exchange_end_try : disc_end_try)(radio)) {
        if (receiver)
            receiver->active_us = radio_sim(radio)->timers.now_us;
        return true;
    }
    if (radio->tries++ < radio->model->retries) {
        receiver->retries++;
        return false;
    }
    receiver->failures++;
    if (!radio->has_arrived || !is_last_fragment(radio))
        sim_observe_loss(radio->frame, radio->loss);
    return true;
}

static void begin_fragment(struct sim_radio *radio, size_t at)
{
    radio->fragment_at = at;
    radio->fragment_count++;
    radio->tries = 0;
    radio->has_arrived = false;
    contend(radio);
}

static void take_next(struct sim_radio *radio)
{
    struct radio_queue *queue = radio->routing.length ? &radio->routing : &radio->others;

    radio->frame = list_first(&queue->frames, struct frame, link);
    if (!radio->frame)
        return;
    list_remove(&radio->frame->link);
    queue->length--;
    begin_fragment(radio, 0);
}

static void step(struct timer *timer)
{
    struct sim_radio *radio = container_of(timer, struct sim_radio, timer);

    if (!radio->is_on_air) {
        begin_try(radio);
        return;
    }
    radio->is_on_air = false;
    if (!end_try(radio)) {
        radio_sim(radio)->medium.retries++;
        contend(radio);
    } else if (radio->tries <= radio->model->retries && !is_last_fragment(radio)) {
        begin_fragment(radio, radio->fragment_at + fragment_bytes(radio));
    } else {
        frame_release(radio->frame);
        take_next(radio);
    }
}

static bool has_priority(const struct frame *frame)
{
    return frame->kind == FRAME_ROUTING && !frame->is_data;
}

void radio_send(struct frame *frame)
{
    struct sim_radio *radio = &frame->from->radio;
    struct radio_queue *queue = has_priority(frame) ? &radio->routing : &radio->others;

    if (queue->length >= radio->model->queue_packets) {
        radio_sim(radio)->medium.overflows++;
        sim_observe_loss(frame, LOSS_QUEUE_FULL);
        return;
    }
    frame->references++;
    list_append(&queue->frames, &frame->link);
    queue->length++;
    if (!radio->frame)
        take_next(radio);
}

bool radio_has_unsent(const struct sim_radio *radio)
{
    return radio->routing.length || (radio->frame && has_priority(radio->frame));
}

bool radio_is_congested(const struct sim_radio *radio)
{
    return radio->model && radio->routing.length > radio->model->queue_packets / 2;
}

void radio_init(struct sim_port *port)
{
    list_init(&port->radio.routing.frames);
    list_init(&port->radio.others.frames);
    timer_init(&port->radio.timer, &port->node->sim->timers, step);
    exchange_init(&port->radio);
}

void radio_clear(struct sim_radio *radio)
{
    for (; radio->frame; take_next(radio))
        frame_release(radio->frame);
    timer_stop(&radio->timer);
    timer_stop(&radio->exchange.timer);
}
