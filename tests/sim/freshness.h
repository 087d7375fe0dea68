/*
 * AODV's invariant, checked after every event: along a valid route each next hop's entry is
 * strictly fresher, and no entry's sequence number ever falls.
 */
#pragma once

#include "tests/sim/churn.h"

struct freshness {
    struct churn *churn;
    uint64_t fingerprint;
    struct remembered {
        const void *entry;
        uint64_t expires_us;
        uint32_t seqno, boots, starts;
    } seen[CHURN_MAX_NODES][CHURN_MAX_NODES][2]; /* by holder, destination and family */
    char fault[200];                             /* the first */
};

void freshness_watch(struct freshness *freshness, struct churn *churn);
