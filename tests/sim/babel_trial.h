/* One random Babel network, churned and then left to settle. */
#pragma once

#include "tests/sim/churn.h"

/* Six update intervals. */
#define BABEL_HOLD_US SECONDS(96)

struct babel_trial {
    uint64_t loops[LOOP_KINDS], longest_loop_us[LOOP_KINDS];
    uint64_t packets, bytes;
    char fault[200]; /* what is wrong with the settled network; empty if nothing */
};

struct babel_trial run_babel_trial(uint64_t seed);
