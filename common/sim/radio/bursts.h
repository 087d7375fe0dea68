/* Bursts of loss, after Gilbert: a link is by turns good and bad, each for an exponential time. */
#pragma once

#include "common/base/random.h"

struct burst_model {
    uint64_t length_us, gap_us; /* the means; `length_us` is 0 for no bursts */
    double loss;                /* during a burst */
};

struct bursts {
    const struct burst_model *model; /* may be NULL */
    struct random random;
    uint64_t until_us;
    bool is_in_burst;
};

/* Links with equal seeds have their bursts at the same times. */
void bursts_init(struct bursts *bursts, const struct burst_model *model, uint64_t seed,
                 uint64_t now_us);
/* The probability that a burst takes a frame now. */
double bursts_loss(struct bursts *bursts, uint64_t now_us);
