/*
 * Telling a sweep from the other programs of the same sender. Many of a sweep's searches have the
 * same source port, or destination port, or both.
 */
#pragma once

#include "aodv/search.h"

#define SWEEP_BUCKETS 1024

/* Running searches, counted by a hash of the sender and each port. */
struct sweep_census {
    uint8_t by_source[SWEEP_BUCKETS], by_destination[SWEEP_BUCKETS];
};

void sweep_take_census(const struct aodv *aodv, struct sweep_census *census);
/* 0 if it shows no sign of a sweep. The higher, the later it is served and the sooner ended. */
unsigned sweep_rank(const struct sweep_census *census, const struct search *search);
/* Another packet wants the search, which then belongs to whichever is less like a sweep. */
void sweep_note_packet(struct search *search, const struct route_need *need);
