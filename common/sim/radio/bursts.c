#include "common/sim/radio/bursts.h"

#include <math.h>

static void draw_end(struct bursts *bursts)
{
    const uint64_t mean_us = bursts->is_in_burst ? bursts->model->length_us : bursts->model->gap_us;

    bursts->until_us += 1 + (uint64_t)(-(double)mean_us * log(1 - random_share(&bursts->random)));
}

void bursts_init(struct bursts *bursts, const struct burst_model *model, uint64_t seed,
                 uint64_t now_us)
{
    if (!model->length_us)
        return;
    *bursts = (struct bursts){ model, { seed }, now_us };
    bursts->is_in_burst = random_chance(
        &bursts->random, (double)model->length_us / (double)(model->length_us + model->gap_us));
    draw_end(bursts);
}

double bursts_loss(struct bursts *bursts, uint64_t now_us)
{
    if (!bursts->model)
        return 0;
    while (bursts->until_us <= now_us) {
        bursts->is_in_burst = !bursts->is_in_burst;
        draw_end(bursts);
    }
    return bursts->is_in_burst ? bursts->model->loss : 0;
}
