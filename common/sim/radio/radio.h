/*
 * A radio's queues, and its turns on a shared channel by 802.11's distributed coordination. What
 * becomes of each try is up to disc.h or, if the model has a signal, exchange.h.
 */
#pragma once

#include "common/sim/battery.h"
#include "common/sim/frame.h"
#include "common/sim/loss.h"
#include "common/sim/radio/exchange.h"
#include "common/sim/radio/propagation.h"

struct radio_model {
    double bit_rate, broadcast_bit_rate;
    unsigned retries, queue_packets;
    enum standard standard;
    const struct signal_model *signal; /* may be NULL, and then the rest does not apply */
    uint32_t rts_threshold;            /* a unicast frame of more bytes follows an RTS */
    bool has_rate_control;
};

struct radio_queue {
    struct list frames;
    unsigned length;
};

struct sim_radio {
    const struct radio_model *model;
    /* Routing packets go first, as their traffic class asks. */
    struct radio_queue routing, others;

    struct frame *frame; /* the frame that is being sent */
    /* A standard with small frames sends it in fragments, each with tries of its own. */
    size_t fragment_at;
    uint64_t fragment_count; /* ever */
    unsigned tries;
    bool is_on_air, has_arrived;
    enum loss loss;      /* why the last try failed */
    uint64_t backoff_us; /* what was left when the channel last fell silent */
    struct timer timer;  /* until a try begins, and then until it ends */
    uint64_t busy_until_us;

    const struct sim_radio *hearing; /* without a signal: whose frame is coming in undisturbed */
    struct exchange exchange;

    /* How long control frames, its own or others', have held its channel, and until when. */
    uint64_t control_us, control_until_us;
    uint64_t own_control_us;
};

void radio_init(struct sim_port *port);
void radio_clear(struct sim_radio *radio);
void radio_send(struct frame *frame);
/* Of unicast frames; with rate control, the highest. The link's sender must have a radio. */
double radio_bit_rate(const struct sim_link *link);
/* Up to now. Frames that overlap count once. */
uint64_t radio_control_us(const struct sim_radio *radio);
bool radio_has_unsent(const struct sim_radio *radio);
bool radio_is_congested(const struct sim_radio *radio);

/* The rest is for the two kinds of channel. */
struct sim_port *radio_port(const struct sim_radio *radio);
struct sim *radio_sim(const struct sim_radio *radio);

static inline const struct phy *radio_phy(const struct sim_radio *radio)
{
    return &phys[radio->model->standard];
}

void radio_defer(struct sim_radio *radio, uint64_t until_us);
/* A transmission begins, which the radio sends or senses. */
void radio_sense(struct sim_radio *radio, enum power_state state, uint64_t length_us,
                 bool is_control);
/* The size on the air of what is being sent. */
size_t radio_frame_bytes(const struct sim_radio *radio);
/* The link's receiver has heard that. It gets the packet if it has heard every fragment. */
void radio_carry(const struct sim_radio *radio, struct sim_link *link);
/* The radio's unicast frame has reached its addressee. */
void radio_deliver(struct sim_radio *radio);
