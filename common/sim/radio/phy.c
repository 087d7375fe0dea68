#include "common/sim/radio/phy.h"

#include <math.h>

/* At a rate's `snr_db`. It is ten times as high for each dB below that. */
#define BIT_ERROR_RATE 1.3e-5

const char *const standard_names[] = { "802.11a", "802.11g", "802.11b", "esp-now", NULL };

static const struct rate ofdm[] = { { 6e6, 4 },   { 9e6, 6.5 },   { 12e6, 7 },    { 18e6, 10 },
                                    { 24e6, 13 }, { 36e6, 16.5 }, { 48e6, 21.5 }, { 54e6, 22.5 } };
static const struct rate dsss[] = { { 1e6, 1 }, { 2e6, 4 }, { 5.5e6, 6 }, { 11e6, 9 } };

/* An ad hoc cell of 802.11g has the long slot, and its frames end in 6 µs of silence. */
const struct phy phys[] = {
    [STANDARD_A] = { 9, 16, 21, 16, 5.18e9, ofdm, COUNT_OF(ofdm), MAC_HEADER_BYTES },
    [STANDARD_G] = { 20, 10, 27, 16, 2.412e9, ofdm, COUNT_OF(ofdm), MAC_HEADER_BYTES },
    [STANDARD_B] = { 20, 10, 192, 32, 2.412e9, dsss, COUNT_OF(dsss), MAC_HEADER_BYTES },
    /* An action frame adds 43 bytes to its 250, of which 2 number the parts of a packet. */
    [STANDARD_ESP_NOW] = { 20, 10, 192, 32, 2.412e9, dsss, 1, 43 + 2, 250 - 2 },
};

uint64_t phy_airtime_us(const struct phy *phy, size_t bytes, double bit_rate)
{
    return phy->preamble_us + (uint64_t)((double)bytes * 8 * SECONDS(1) / bit_rate);
}

const struct rate *phy_rate(const struct phy *phy, double bit_rate)
{
    const struct rate *rate = &phy->rates[phy->rate_count - 1];

    while (rate > phy->rates && rate->bit_rate > bit_rate)
        rate--;
    return rate;
}

double rate_frame_loss(const struct rate *rate, size_t bytes, double sinr_db)
{
    return -expm1(-8 * (double)bytes * BIT_ERROR_RATE * exp10(rate->snr_db - sinr_db));
}

double rate_half_loss_db(const struct rate *rate, size_t bytes)
{
    return rate->snr_db - log10(M_LN2 / (8 * (double)bytes * BIT_ERROR_RATE));
}
