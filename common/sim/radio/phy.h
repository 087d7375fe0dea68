/* The physical layers of 802.11: their timing, their bit rates, and the signal that each needs. */
#pragma once

#include "common/base/util.h"

#define MAX_RATES 8
#define MAC_HEADER_BYTES 36 /* with LLC and the checksum */
#define ACK_BYTES 14        /* a CTS has as many */
#define RTS_BYTES 20

enum standard { STANDARD_A, STANDARD_G, STANDARD_B, STANDARD_ESP_NOW, STANDARD_COUNT };
extern const char *const standard_names[STANDARD_COUNT + 1];

struct rate {
    double bit_rate;
    double snr_db; /* at which a tenth of all frames of 1,000 bytes are lost */
};

struct phy {
    unsigned slot_us, sifs_us, preamble_us, min_window_slots;
    double frequency_hz;
    const struct rate *rates; /* the slowest first */
    size_t rate_count;
    unsigned header_bytes; /* what a frame has besides its part of an IP packet */
    unsigned frame_bytes;  /* the most of a packet that one frame takes; 0 for all */
};

extern const struct phy phys[STANDARD_COUNT];

uint64_t phy_airtime_us(const struct phy *phy, size_t bytes, double bit_rate);
/* The fastest that is no faster than `bit_rate`, or else the slowest. */
const struct rate *phy_rate(const struct phy *phy, double bit_rate);
/* The probability that a frame has a bit error. */
double rate_frame_loss(const struct rate *rate, size_t bytes, double sinr_db);
/* The signal-to-noise ratio at which half of such frames are lost. */
double rate_half_loss_db(const struct rate *rate, size_t bytes);
