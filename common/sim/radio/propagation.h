/* How much of a radio's signal reaches another: path loss, shadowing and fading. */
#pragma once

#include <math.h>

#include "common/base/random.h"

#define NOISE_DBM (-95)

enum path_loss { PATH_LOSS_LOG_DISTANCE, PATH_LOSS_TWO_RAY };
extern const char *const path_loss_names[];

struct signal_model {
    enum path_loss path_loss;
    double exponent;     /* of log-distance */
    double frequency_hz; /* for two-ray */
    double shadowing_db; /* its standard deviation */
    unsigned fading;     /* Nakagami's m, where 1 is Rayleigh fading; 0 for none */
    uint64_t coherence_us;
    double range_m, range_dbm; /* the sender's power is what gives this signal at this distance */
    double sense_dbm;          /* a weaker signal does not make a radio defer */
    double capture_db;         /* by which a frame must exceed all that overlap it */
};

/* Both directions of a link have equal seeds, and so the same shadowing and fading. */
struct link_signal {
    uint64_t seed;
    double mean_mw;
    double shadowing;   /* in standard deviations */
    double arriving_mw; /* of the frame that is on the air; 0 if there is none */
    bool is_fixed;      /* distance does not change it */
};

static inline double from_db(double db)
{
    return exp10(db / 10);
}

static inline double to_db(double ratio)
{
    return 10 * log10(ratio);
}

/* Without shadowing and fading. */
double signal_dbm_at(const struct signal_model *model, double distance_m);
/* The two ends have together moved by `moved_m`, which is INFINITY when they are first placed. */
void signal_place(struct link_signal *signal, const struct signal_model *model, double distance_m,
                  double moved_m, struct random *random);
double signal_faded_mw(const struct link_signal *signal, const struct signal_model *model,
                       uint64_t now_us);
