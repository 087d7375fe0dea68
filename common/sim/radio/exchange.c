#include "common/sim/sim.h"

/* A signal this far below both the noise and what is sensed changes nothing. */
#define NEGLIGIBLE_DB 15
#define STRONGEST_DBM (-10)

static uint64_t now_us(const struct sim_radio *radio)
{
    return radio_sim(radio)->timers.now_us;
}

static uint64_t length_us(const struct sim_radio *radio, const struct transmission *transmission)
{
    return phy_airtime_us(radio_phy(radio), transmission->bytes, transmission->rate->bit_rate);
}

/* RTS, CTS and acknowledgments go at the rate of broadcasts, or at the frame's if that is lower. */
static const struct rate *basic_rate(const struct sim_radio *radio, const struct rate *rate)
{
    return phy_rate(radio_phy(radio), MIN(rate->bit_rate, radio->model->broadcast_bit_rate));
}

/* From the end of a transmission at that rate until the end of the CTS or acknowledgment. */
static uint64_t response_us(const struct sim_radio *radio, const struct rate *rate)
{
    const struct phy *phy = radio_phy(radio);

    return phy->sifs_us + phy_airtime_us(phy, ACK_BYTES, basic_rate(radio, rate)->bit_rate);
}

static struct transmission frame_of(const struct sim_radio *radio)
{
    const struct frame *frame = radio->frame;
    const struct rate *rate = radio->exchange.rate;

    return (struct transmission){ SENDS_FRAME,
                                  frame->to,
                                  rate,
                                  radio_frame_bytes(radio),
                                  frame->to ? response_us(radio, rate) : 0,
                                  frame_is_control(frame) };
}

static struct transmission rts_for(const struct sim_radio *radio, const struct transmission *frame)
{
    const uint64_t reserved_us =
        2 * frame->reserved_us + radio_phy(radio)->sifs_us + length_us(radio, frame);

    return (struct transmission){ SENDS_RTS, frame->to,   basic_rate(radio, frame->rate),
                                  RTS_BYTES, reserved_us, frame->is_control };
}

/* The strongest signal can be decoded if it stands out from the rest, even if it came later. */
static void begin_arrival(struct sim_link *link, double power_mw)
{
    struct exchange *receiver = &link->to->radio.exchange;

    if (!receiver->is_sending && power_mw > receiver->arriving_mw) {
        receiver->decoding = link;
        receiver->interference_mw = 0;
    }
    link->signal.arriving_mw = power_mw;
    receiver->arriving_mw += power_mw;
    receiver->arrivals++;
    if (receiver->decoding)
        receiver->interference_mw =
            MAX(receiver->interference_mw,
                receiver->arriving_mw - receiver->decoding->signal.arriving_mw);
}

static void begin_transmission(struct sim_radio *radio)
{
    struct exchange *exchange = &radio->exchange;
    const struct signal_model *model = radio->model->signal;
    const uint64_t airtime_us = length_us(radio, &exchange->transmission);
    const double sensed_mw = from_db(model->sense_dbm);
    const double negligible_mw = from_db(MIN(model->sense_dbm, NOISE_DBM) - NEGLIGIBLE_DB);

    exchange->is_sending = true;
    exchange->decoding = NULL;
    timer_in(&exchange->timer, airtime_us);
    radio_sense(radio, POWER_SENDING, airtime_us, exchange->transmission.is_control);
    list_for_each(link, &radio_port(radio)->links, struct sim_link, link) {
        if (link->signal.mean_mw < negligible_mw || !sim_link_carries(link))
            continue;
        begin_arrival(link, signal_faded_mw(&link->signal, model, now_us(radio)));
        if (link->signal.arriving_mw >= sensed_mw)
            radio_sense(&link->to->radio, POWER_RECEIVING, airtime_us,
                        exchange->transmission.is_control);
    }
}

/* One draw serves with and without the interference, which tells a collision from a weak signal. */
static enum loss decode(struct sim_link *link, const struct transmission *transmission)
{
    const struct sim_radio *radio = &link->to->radio;
    const struct exchange *receiver = &radio->exchange;
    const struct signal_model *model = radio->model->signal;
    const double power_dbm = to_db(link->signal.arriving_mw);
    const double draw = random_share(&radio_sim(radio)->random);

    if (power_dbm < model->sense_dbm ||
        draw < rate_frame_loss(transmission->rate, transmission->bytes, power_dbm - NOISE_DBM))
        return link->signal.mean_mw < from_db(model->range_dbm) ? LOSS_LINK_BROKEN : LOSS_LINK_LOSS;

    const enum loss loss = sim_link_draw_loss(link, !transmission->to);
    if (loss || (receiver->decoding == link && receiver->interference_mw == 0))
        return loss;

    const double sinr_db = power_dbm - to_db(from_db(NOISE_DBM) + receiver->interference_mw);
    if (receiver->decoding == link &&
        power_dbm - to_db(receiver->interference_mw) >= model->capture_db &&
        draw >= rate_frame_loss(transmission->rate, transmission->bytes, sinr_db))
        return LOSS_NONE;
    radio_sim(radio)->medium.collisions += !transmission->to || transmission->to == link;
    return LOSS_COLLISION;
}

static void end_arrival(struct sim_link *link)
{
    struct exchange *receiver = &link->to->radio.exchange;

    /* The sum restarts from 0 whenever it can, so that rounding errors do not add up. */
    receiver->arriving_mw =
        --receiver->arrivals ? MAX(receiver->arriving_mw - link->signal.arriving_mw, 0) : 0;
    link->signal.arriving_mw = 0;
    if (receiver->decoding == link)
        receiver->decoding = NULL;
}

/* It goes after a SIFS, without a look at the channel. */
static bool send_next(struct sim_radio *radio, struct transmission transmission)
{
    if (!transmission.to || timer_is_armed(&radio->exchange.timer))
        return false;
    radio->exchange.transmission = transmission;
    timer_in(&radio->exchange.timer, radio_phy(radio)->sifs_us);
    return true;
}

static void respond(const struct sim_link *link, enum transmission_kind kind)
{
    struct sim_radio *radio = &link->to->radio;
    const struct transmission *asked = &link->from->radio.exchange.transmission;

    send_next(radio, (struct transmission){
                         kind, link->reverse, basic_rate(radio, asked->rate), ACK_BYTES,
                         asked->reserved_us - response_us(radio, asked->rate), asked->is_control });
}

static void succeed(struct sim_radio *radio)
{
    radio->exchange.has_succeeded = true;
    timer_in(&radio->timer, 0);
}

static void receive(const struct sim_link *link, enum transmission_kind kind)
{
    struct sim_radio *radio = &link->to->radio;

    if (kind == SENDS_RTS && radio->exchange.nav_until_us <= now_us(radio)) {
        respond(link, SENDS_CTS);
    } else if (kind == SENDS_CTS && send_next(radio, frame_of(radio))) {
        timer_stop(&radio->timer);
    } else if (kind == SENDS_FRAME) {
        radio_deliver(&link->from->radio);
        respond(link, SENDS_ACK);
    } else if (kind == SENDS_ACK) {
        succeed(radio);
    }
}

static void overhear(struct sim_link *link, const struct transmission *transmission)
{
    struct sim_radio *radio = &link->to->radio;
    struct frame *frame = link->from->radio.frame;

    radio->exchange.nav_until_us =
        MAX(radio->exchange.nav_until_us, now_us(radio) + transmission->reserved_us);
    if (transmission->reserved_us)
        radio_defer(radio, radio->exchange.nav_until_us);
    if (transmission->kind == SENDS_FRAME && (!frame->to || sim_link_overhears(link, frame)))
        radio_carry(&link->from->radio, link);
}

/*
 * A radio that senses what it cannot decode waits long enough for an acknowledgment that it may not
 * hear. This is the standard's EIFS.
 */
static void end_at_receiver(struct sim_link *link, const struct transmission *transmission)
{
    struct sim_radio *radio = &link->to->radio;
    struct sim_radio *asker = transmission->kind == SENDS_CTS ? radio : &link->from->radio;
    const double power_dbm = to_db(link->signal.arriving_mw);
    const enum loss loss = decode(link, transmission);

    if (link == transmission->to && transmission->kind != SENDS_ACK)
        asker->loss = loss ? loss : LOSS_COLLISION;
    if (loss && power_dbm >= radio->model->signal->sense_dbm)
        radio_defer(radio, now_us(radio) + response_us(radio, radio_phy(radio)->rates));
    if (loss)
        return;
    link->signal_dbm = (int)lround(MIN(power_dbm, STRONGEST_DBM));
    if (link == transmission->to)
        receive(link, transmission->kind);
    else
        overhear(link, transmission);
}

static void end_transmission(struct sim_radio *radio)
{
    const struct transmission *transmission = &radio->exchange.transmission;
    const double sensed_mw = from_db(radio->model->signal->sense_dbm);

    radio->exchange.is_sending = false;
    if (!transmission->to)
        succeed(radio);
    else if (transmission->kind == SENDS_RTS || transmission->kind == SENDS_FRAME)
        timer_in(&radio->timer, response_us(radio, transmission->rate) + radio_phy(radio)->slot_us);
    list_for_each(link, &radio_port(radio)->links, struct sim_link, link) {
        if (link->signal.arriving_mw == 0)
            continue;
        if (link->signal.arriving_mw >= sensed_mw || link == transmission->to)
            end_at_receiver(link, transmission);
        end_arrival(link);
    }
}

static void step(struct timer *timer)
{
    struct sim_radio *radio = container_of(timer, struct sim_radio, exchange.timer);

    (radio->exchange.is_sending ? end_transmission : begin_transmission)(radio);
}

static const struct rate *choose_rate(struct sim_radio *radio)
{
    const struct phy *phy = radio_phy(radio);
    struct sim_link *link = radio->frame->to;

    if (!link)
        return phy_rate(phy, radio->model->broadcast_bit_rate);
    if (!radio->model->has_rate_control)
        return phy_rate(phy, radio_bit_rate(link));
    if (!link->rate_control) {
        link->rate_control = sim_alloc(sizeof *link->rate_control);
        rate_control_init(link->rate_control, phy, radio_bit_rate(link));
    }
    return rate_control_choose(link->rate_control, radio->tries, now_us(radio),
                               &radio_sim(radio)->random);
}

void exchange_begin_try(struct sim_radio *radio)
{
    struct exchange *exchange = &radio->exchange;

    radio->loss = LOSS_LINK_BROKEN;
    exchange->has_succeeded = false;
    exchange->rate = choose_rate(radio);

    const struct transmission frame = frame_of(radio);
    exchange->transmission =
        frame.to && frame.bytes > radio->model->rts_threshold ? rts_for(radio, &frame) : frame;
    begin_transmission(radio);
}

/* An RTS without an answer says nothing of the frame's rate. */
bool exchange_end_try(struct sim_radio *radio)
{
    const struct exchange *exchange = &radio->exchange;
    const struct sim_link *link = radio->frame->to;

    if (link && link->rate_control && exchange->transmission.kind == SENDS_FRAME)
        rate_control_report(link->rate_control, exchange->rate, exchange->has_succeeded);
    return exchange->has_succeeded;
}

void exchange_init(struct sim_radio *radio)
{
    timer_init(&radio->exchange.timer, &radio_sim(radio)->timers, step);
}
