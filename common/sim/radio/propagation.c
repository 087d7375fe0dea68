#include "common/sim/radio/propagation.h"

#define LIGHT_M_PER_S 299792458
#define ANTENNA_HEIGHT_M 1.5
#define NEAREST_M 1
/* Shadowing changes over about this distance, as in Gudmundson's model. */
#define DECORRELATION_M 20

const char *const path_loss_names[] = { "log-distance", "two-ray", NULL };

/* It lacks a constant term, since only differences matter. */
static double path_loss_db(const struct signal_model *model, double distance_m)
{
    const double db = to_db(MAX(distance_m, NEAREST_M));

    if (model->path_loss == PATH_LOSS_LOG_DISTANCE)
        return model->exponent * db;

    /* Up to the crossover it is as in free space, and beyond it the ground's ray cancels. */
    const double crossover_m =
        4 * M_PI * ANTENNA_HEIGHT_M * ANTENNA_HEIGHT_M * model->frequency_hz / LIGHT_M_PER_S;
    return 2 * db + 2 * MAX(db - to_db(crossover_m), 0);
}

double signal_dbm_at(const struct signal_model *model, double distance_m)
{
    return model->range_dbm + path_loss_db(model, model->range_m) - path_loss_db(model, distance_m);
}

static double draw_normal(struct random *random)
{
    const double radius = sqrt(-2 * log(1 - random_share(random)));

    return radius * cos(2 * M_PI * random_share(random));
}

void signal_place(struct link_signal *signal, const struct signal_model *model, double distance_m,
                  double moved_m, struct random *random)
{
    if (model->shadowing_db > 0) {
        const double kept = exp(-moved_m / DECORRELATION_M);
        signal->shadowing = kept * signal->shadowing + sqrt(1 - kept * kept) * draw_normal(random);
    }
    signal->mean_mw =
        from_db(signal_dbm_at(model, distance_m) + signal->shadowing * model->shadowing_db);
}

/* The draw depends only on the link and the time, so every protocol meets the same fades. */
double signal_faded_mw(const struct link_signal *signal, const struct signal_model *model,
                       uint64_t now_us)
{
    if (!model->fading)
        return signal->mean_mw;

    const uint64_t period = (now_us + signal->seed % model->coherence_us) / model->coherence_us;
    struct random random = { mix_bits(signal->seed + period) };
    double gain = 0;

    for (unsigned i = 0; i < model->fading; i++)
        gain -= log(1 - random_share(&random));
    return signal->mean_mw * gain / model->fading;
}
