/* A plan's radios and wires, and the signal between its radios. */
#include "common/sim/plan/draft.h"

#define USUAL_DELAY_US 100
#define NEVER_RTS UINT16_MAX
/* ns-2's radios decode at 250 m, and sense at 550 m. */
#define USUAL_SENSE_RANGES 2.2
/* At the range, half of all broadcasts of this size are lost. */
#define RANGE_PACKET_BYTES 100
#define MAX_SIGNAL_NODES 500

static struct link_defaults read_link_defaults(struct keys *medium)
{
    struct link_defaults usual = { keys_number(medium, "loss", 0, 0, 1) };

    usual.broadcast_loss = keys_number(medium, "broadcast_loss", usual.loss, 0, 1);
    usual.delay_us = keys_time_us(medium, "delay", USUAL_DELAY_US);
    keys_finish(medium);
    return usual;
}

static void read_bursts(struct burst_model *model, struct keys *radio)
{
    struct keys bursts = keys_table(radio, "bursts");

    if (!bursts.json)
        return;
    model->length_us = (uint64_t)(SECONDS(1) * keys_number(&bursts, "length", REQUIRED, 1e-3, 1e8));
    model->gap_us = (uint64_t)(SECONDS(1) * keys_number(&bursts, "gap", REQUIRED, 1e-3, 1e8));
    model->loss = keys_number(&bursts, "loss", 1, 0, 1);
    keys_finish(&bursts);
}

double read_bit_rate(const struct plan *plan, struct keys *keys, const char *key, double fallback)
{
    const struct phy *phy = &phys[plan->radio.standard];
    const double bit_rate = keys_number(keys, key, fallback, 1e3, 1e11);
    const double nearest = phy_rate(phy, bit_rate)->bit_rate;

    if (plan->radio.signal && nearest != bit_rate)
        keys_fail(keys, key, "with a signal it must be a rate of %s, such as %ge6",
                  standard_names[plan->radio.standard], nearest / 1e6);
    return bit_rate;
}

static void read_radio(struct plan *plan, struct keys *radio)
{
    static const char *const need_signal[] = { "rts_threshold", "rate_control" };
    struct radio_model *model = &plan->radio;

    model->standard = keys_choice(radio, "standard", standard_names, STANDARD_A);

    const struct phy *phy = &phys[model->standard];
    model->bit_rate = read_bit_rate(plan, radio, "bit_rate", phy_rate(phy, INFINITY)->bit_rate);
    model->broadcast_bit_rate = read_bit_rate(plan, radio, "broadcast_bit_rate",
                                              MIN(phy->rates->bit_rate, model->bit_rate));
    model->retries = keys_count(radio, "retries", 6, 0, 100);
    model->queue_packets = keys_count(radio, "queue", 100, 1, 100000);
    model->rts_threshold = keys_count(radio, "rts_threshold", NEVER_RTS, 0, NEVER_RTS);
    model->has_rate_control = keys_flag(radio, "rate_control", model->signal);
    for (size_t i = 0; i < COUNT_OF(need_signal) && !model->signal; i++) {
        if (json_object_get(radio->json, need_signal[i]))
            keys_fail(radio, need_signal[i], "this needs a 'signal' table, which may be empty");
    }
    read_bursts(&plan->bursts, radio);
    plan->radio_links = read_link_defaults(radio);
}

void read_media(struct plan *plan, struct keys *top)
{
    struct keys radio = keys_table(top, "radio"), wire = keys_table(top, "wire");

    plan->radio.signal = keys_value(top, "signal") ? &plan->signal : NULL;
    read_radio(plan, &radio);
    plan->wire.bit_rate = keys_number(&wire, "bit_rate", 100e6, 1e3, 1e11);
    plan->wire.queue_packets = keys_count(&wire, "queue", 1000, 1, 100000);
    plan->wire_links = read_link_defaults(&wire);
}

static void read_path_loss(struct signal_model *model, const struct phy *phy, struct keys *signal)
{
    model->path_loss = keys_choice(signal, "path_loss", path_loss_names, PATH_LOSS_LOG_DISTANCE);
    if (model->path_loss == PATH_LOSS_LOG_DISTANCE)
        model->exponent = keys_number(signal, "exponent", 3, 1, 10);
    else
        model->frequency_hz = keys_number(signal, "frequency", phy->frequency_hz, 1e8, 1e11);
}

void read_signal(struct plan *plan, struct keys *top)
{
    struct keys signal = keys_table(top, "signal");
    struct signal_model *model = &plan->signal;
    const struct phy *phy = &phys[plan->radio.standard];

    if (!signal.json)
        return;
    if (plan->placed_count > MAX_SIGNAL_NODES)
        keys_fail(&signal, NULL, "a line, grid or random topology with one may have %d nodes",
                  MAX_SIGNAL_NODES);
    read_path_loss(model, phy, &signal);
    model->range_m = MAX(plan->range_m, 1);
    model->range_dbm = NOISE_DBM + rate_half_loss_db(phy_rate(phy, plan->radio.broadcast_bit_rate),
                                                     MAC_HEADER_BYTES + RANGE_PACKET_BYTES);
    plan->sense_range_m = keys_number(&signal, "sense_range", USUAL_SENSE_RANGES * model->range_m,
                                      model->range_m, 1e8);
    model->sense_dbm = signal_dbm_at(model, plan->sense_range_m);
    model->shadowing_db = keys_number(&signal, "shadowing", 0, 0, 30);
    model->fading = keys_count(&signal, "fading", 0, 0, 30);
    model->coherence_us =
        (uint64_t)(SECONDS(1) * keys_number(&signal, "coherence", 0.01, 1e-5, 1e8));
    model->capture_db = keys_number(&signal, "capture", 10, 0, 100);
    keys_finish(&signal);

    const struct link_defaults *usual = &plan->radio_links;
    const struct plan_end end = { .loss = usual->loss, .broadcast_loss = usual->broadcast_loss };
    plan->distant_link = (struct plan_link){ { end, end }, plan->channels.at[0], usual->delay_us };
}
