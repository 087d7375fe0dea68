/*
 * The channel with a signal. Each RTS, CTS, frame and acknowledgment is a transmission of its own,
 * which each radio decodes, senses or misses by its strength and by what overlaps it.
 */
#pragma once

#include "common/base/timer.h"
#include "common/sim/radio/phy.h"

struct sim_link;
struct sim_radio;

enum transmission_kind { SENDS_RTS, SENDS_CTS, SENDS_FRAME, SENDS_ACK };

struct transmission {
    enum transmission_kind kind;
    struct sim_link *to; /* NULL for a broadcast */
    const struct rate *rate;
    size_t bytes;
    uint64_t reserved_us; /* its Duration field: how long the exchange goes on after it */
    bool is_control;      /* the exchange carries no flow's packet */
};

struct exchange {
    struct transmission transmission;
    struct timer timer; /* until it begins, and then until it ends */
    bool is_sending;
    const struct rate *rate; /* of this try of the radio's frame */
    bool has_succeeded;

    /* All that is arriving, and the most that has overlapped the one that may be decoded. */
    unsigned arrivals;
    double arriving_mw, interference_mw;
    const struct sim_link *decoding;
    uint64_t nav_until_us; /* others have reserved the channel */
};

void exchange_init(struct sim_radio *radio);
void exchange_begin_try(struct sim_radio *radio);
/* Returns whether the frame was acknowledged, or needs no acknowledgment. */
bool exchange_end_try(struct sim_radio *radio);
