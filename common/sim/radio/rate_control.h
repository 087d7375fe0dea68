/*
 * Chooses the bit rate of each try, as Minstrel does: by the throughput that each rate has lately
 * given, with a share of the frames spent on sampling the others.
 */
#pragma once

#include "common/base/random.h"
#include "common/sim/radio/phy.h"

struct rate_control {
    const struct phy *phy;
    size_t rate_count; /* the link may use this many, from the slowest */
    struct rate_record {
        uint32_t tries, successes; /* since the last update */
        double delivery;           /* a moving average */
        bool is_known;
    } records[MAX_RATES];
    size_t best, second_best; /* by throughput */
    uint64_t update_us;
};

void rate_control_init(struct rate_control *control, const struct phy *phy, double most_bit_rate);
/* `tries` counts those that the frame has had already. */
const struct rate *rate_control_choose(struct rate_control *control, unsigned tries,
                                       uint64_t now_us, struct random *random);
void rate_control_report(struct rate_control *control, const struct rate *rate, bool has_succeeded);
/* Of the best rate, in bits a second. It is 0 until a frame has got through. */
double rate_control_throughput(const struct rate_control *control);
