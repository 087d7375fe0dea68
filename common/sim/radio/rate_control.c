#include "common/sim/radio/rate_control.h"

#define UPDATE_US MILLISECONDS(100)
#define NEW_WEIGHT 0.25
#define SAMPLED_SHARE 0.1
#define TYPICAL_BYTES 1200
#define TRIES_PER_RATE 2

void rate_control_init(struct rate_control *control, const struct phy *phy, double most_bit_rate)
{
    *control = (struct rate_control){ phy, phy_rate(phy, most_bit_rate) - phy->rates + 1 };
}

static double throughput_of(const struct rate_control *control, size_t index)
{
    const struct phy *phy = control->phy;
    const uint64_t waits_us = 2 * phy->sifs_us + (2 + phy->min_window_slots / 2) * phy->slot_us;
    const uint64_t try_us = waits_us +
                            phy_airtime_us(phy, TYPICAL_BYTES, phy->rates[index].bit_rate) +
                            phy_airtime_us(phy, ACK_BYTES, phy->rates[0].bit_rate);

    return control->records[index].delivery * TYPICAL_BYTES * 8 * SECONDS(1) / (double)try_us;
}

double rate_control_throughput(const struct rate_control *control)
{
    return throughput_of(control, control->best);
}

static void average(struct rate_record *record)
{
    const double weight = record->is_known ? NEW_WEIGHT : 1;

    if (!record->tries)
        return;
    record->delivery += weight * ((double)record->successes / record->tries - record->delivery);
    *record = (struct rate_record){ .delivery = record->delivery, .is_known = true };
}

static void update(struct rate_control *control)
{
    control->best = control->second_best = 0;
    for (size_t i = 0; i < control->rate_count; i++) {
        average(&control->records[i]);
        if (throughput_of(control, i) > throughput_of(control, control->best)) {
            control->second_best = control->best;
            control->best = i;
        } else if (throughput_of(control, i) > throughput_of(control, control->second_best)) {
            control->second_best = i;
        }
    }
}

/* A new link tries each rate once, from the fastest down to one that works. */
static size_t first_rate(const struct rate_control *control, struct random *random)
{
    for (size_t i = control->rate_count - 1; i > control->best; i--) {
        const struct rate_record *record = &control->records[i];
        if (!record->is_known && record->tries == record->successes)
            return i;
    }
    return random_chance(random, SAMPLED_SHARE) ? random_between(random, 0, control->rate_count - 1)
                                                : control->best;
}

const struct rate *rate_control_choose(struct rate_control *control, unsigned tries,
                                       uint64_t now_us, struct random *random)
{
    if (tries == 0 && now_us >= control->update_us) {
        control->update_us = now_us + UPDATE_US;
        update(control);
    }

    const size_t index = tries == 0                   ? first_rate(control, random)
                         : tries < TRIES_PER_RATE     ? control->best
                         : tries < 2 * TRIES_PER_RATE ? MIN(control->second_best, control->best)
                                                      : 0;
    return &control->phy->rates[index];
}

void rate_control_report(struct rate_control *control, const struct rate *rate, bool has_succeeded)
{
    struct rate_record *record = &control->records[rate - control->phy->rates];

    record->tries++;
    record->successes += has_succeeded;
}
