/* Radios that take turns on their channels, and the links between them. */
#pragma once

#include "common/base/random.h"
#include "common/lab/guest/hwsim.h"

#define MAX_RADIOS 128
#define RADIO_NAME_SIZE 32

/* One direction. */
struct air_link {
    bool in_range;
    int signal_dbm;
    double loss;        /* the chance that a frame or an acknowledgment is lost */
    uint32_t top_kbits; /* frames at a higher bit rate are all lost */
};

struct usage {
    uint64_t frames, bytes, tries, airtime_ns;
};

struct radio {
    char name[RADIO_NAME_SIZE];
    uint8_t id[MAC_BYTES]; /* its permanent address */
    bool overhears, reports_status, shares_airtime;
    uint64_t paused_until_ns;
    struct air_link to[MAX_RADIOS];

    /* As of its last frame, since the kernel does not tell us when it tunes a radio. */
    uint8_t address[MAC_BYTES];
    uint32_t mhz;

    struct list queues[AC_COUNT];
    unsigned queued[AC_COUNT];
    /* With `shares_airtime`: what each receiver has had, and what the last one served had. */
    uint64_t served_ns[UINT8_MAX + 1], least_served_ns;
    struct frame *current;
    bool is_sending;
    uint64_t ready_ns;      /* when its backoff ends, or its try if it is sending */
    uint64_t busy_until_ns; /* when the channel is free, as it hears it */

    struct usage usage[KIND_COUNT];
    uint64_t failures, overflows;
};

struct air {
    struct hwsim hwsim;
    struct random random;
    struct list overflow; /* frames that the kernel must yet be told of */
    struct control_traffic control;
    size_t radio_count;
    struct radio radios[MAX_RADIOS];
};

uint64_t air_now_ns(void);
/* These return 0 or an errno. */
int air_open(struct air *air);
int air_add_radio(struct air *air, const char *name);
/* Does all that is due. Returns when there will be more to do, or NEVER. */
uint64_t air_advance(struct air *air);

static inline struct air_link *air_link(const struct air *air, struct radio *from,
                                        const struct radio *to)
{
    return &from->to[to - air->radios];
}
