/* A plan, played on the simulator. */
#pragma once

#include "common/sim/plan/plan.h"
#include "common/sim/sim.h"
#include "common/sim/trial/counters.h"
#include "common/sim/trial/flows.h"
#include "common/sim/trial/members.h"
#include "common/sim/trial/paths.h"
#include "common/sim/trial/places.h"
#include "common/sim/trial/reach.h"
#include "common/sim/trial/tcp/transfer.h"

struct traffic_count {
    uint64_t packets, bytes;
};

struct trial {
    const struct plan *plan;
    struct sim *sim;
    struct sim_node **nodes;
    struct sim_link **links; /* from each link's first end */
    struct flow *flows;
    struct transfers *transfers; /* NULL with no TCP flow */
    struct member *members;
    struct places places;
    struct hash paths;
    struct timer next_event;
    uint32_t events_played;
    struct sim_observer observer;
    FILE *capture; /* may be NULL */

    uint64_t reboot_wait_us; /* the longest of any node's, at the start */
    /* All that is not a flow's: in the whole run, and in the warm-up. */
    struct traffic_count control, warm_up_control;
    struct traffic_count routing;            /* the daemons' own part of that, after the warm-up */
    uint64_t data_frames;                    /* the flows', after the warm-up */
    struct counters ended, warm_up_counters; /* `ended` sums the daemons that have stopped */
    struct settling warm_up_settling;
    struct reach warm_up_reach, final_reach; /* of no pairs, if an engine routes on demand */
    double control_airtime;                  /* the highest share of any radio, after the warm-up */
    double mean_control_airtime; /* the share for which a radio sent control frames itself */
    const struct sim_port *busiest_radio; /* NULL with no radio */
};

/* Builds the network and starts its daemons. Whether or not that succeeds, trial_end() undoes it.
 */
bool trial_begin(struct trial *trial, const struct plan *plan, enum log_level log_level,
                 struct error *error);
void trial_run(struct trial *trial);
void trial_end(struct trial *trial);
/* Both ways. Returns the one from `ends[0]`. */
struct sim_link *trial_add_link(struct trial *trial, const struct plan_link *planned,
                                struct sim_port *const ends[2]);
/* So far. The caller releases the sums. */
struct counters trial_counters(const struct trial *trial);
/* The energy that a node has used since the start. */
double trial_used_j(const struct trial *trial, uint32_t number);

static inline uint64_t trial_now_us(const struct trial *trial)
{
    return trial->sim->timers.now_us - SIM_START_US;
}
