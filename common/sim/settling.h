/*
 * Tells when a mesh settled, from the changes to its kernels' forwarding routes. It has nearly
 * settled once no 10 s hold more changes than 1% of all routes. It has settled once, besides,
 * every change is only to a next hop.
 */
#pragma once

#include "common/base/timer.h"

#define SETTLING_WINDOW_US SECONDS(10)
#define SETTLING_TICKS 100 /* in a window */
#define SETTLING_PERCENT 1

struct settling {
    uint64_t routes;
    uint64_t gains, losses, next_hop_changes; /* ever */
    uint64_t gain_or_loss_us;                 /* the last */
    uint64_t excess_us;                       /* the end of the last tick with too many changes */

    /* The changes of the last window that came after `excess_us`. */
    uint64_t first_tick, recent;
    uint64_t by_tick[SETTLING_TICKS];
};

void settling_note_gain(struct settling *settling, uint64_t now_us);
void settling_note_losses(struct settling *settling, uint64_t count, uint64_t now_us);
void settling_note_next_hop(struct settling *settling, uint64_t now_us);

/* Each is NEVER unless there are routes, and a whole window has passed since. */
uint64_t settled_since_us(const struct settling *settling, uint64_t now_us);
uint64_t nearly_settled_since_us(const struct settling *settling, uint64_t now_us);
