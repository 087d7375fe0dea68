#include "common/sim/radio/disc.h"

#include "common/sim/sim.h"

/* A unicast frame holds the channel until it has been acknowledged. */
static uint64_t exchange_us(const struct sim_radio *radio)
{
    const struct phy *phy = radio_phy(radio);
    const struct sim_link *to = radio->frame->to;
    const size_t bytes = radio_frame_bytes(radio);
    const double basic_rate = radio->model->broadcast_bit_rate;

    if (!to)
        return phy_airtime_us(phy, bytes, basic_rate);
    return phy_airtime_us(phy, bytes, radio_bit_rate(to)) + phy->sifs_us +
           phy_airtime_us(phy, ACK_BYTES,
                          to->bit_rate ? MIN(to->bit_rate, basic_rate) : basic_rate);
}

static void reach(struct sim_radio *radio, const struct sim_radio *sender, uint64_t length_us)
{
    const bool was_busy = radio->busy_until_us > radio_sim(radio)->timers.now_us;

    radio->hearing = was_busy || radio == sender ? NULL : sender;
    radio_sense(radio, radio == sender ? POWER_SENDING : POWER_RECEIVING, length_us,
                frame_is_control(sender->frame));
}

void disc_begin_try(struct sim_radio *radio)
{
    const uint64_t length_us = exchange_us(radio);

    timer_in(&radio->timer, length_us);
    reach(radio, radio, length_us);
    list_for_each(link, &radio_port(radio)->links, struct sim_link, link) {
        if (sim_link_carries(link))
            reach(&link->to->radio, radio, length_us);
    }
}

static enum loss hear(const struct sim_radio *radio, struct sim_link *link)
{
    const enum loss loss = sim_link_draw_loss(link, !radio->frame->to);

    if (loss || link->to->radio.hearing == radio)
        return loss;
    radio_sim(radio)->medium.collisions++;
    return LOSS_COLLISION;
}

bool disc_end_try(struct sim_radio *radio)
{
    struct frame *frame = radio->frame;
    struct sim_link *receiver = frame->to;

    list_for_each(link, &radio_port(radio)->links, struct sim_link, link) {
        if ((!receiver || sim_link_overhears(link, frame)) && !hear(radio, link))
            radio_carry(radio, link);
    }
    if (!receiver)
        return true;
    radio->loss = hear(radio, receiver);
    if (radio->loss)
        return false;
    radio_deliver(radio);
    return receiver->reverse && !sim_link_draw_loss(receiver->reverse, false);
}
