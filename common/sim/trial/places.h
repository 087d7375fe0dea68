/* Keeps the signal between a trial's radios in step with where their nodes are. */
#pragma once

#include "common/sim/plan/plan.h"

struct trial;

struct places {
    struct timer timer;
    struct random random; /* for shadowing, which is then the same for every protocol */
    struct place {
        struct waypoint now;
        uint32_t next_waypoint;
        double moved_m; /* in the last step */
    } * of_nodes;
};

/* Links every two placed radios on a channel, since even distant ones disturb each other. */
void places_begin(struct trial *trial);
void places_end(struct trial *trial);
