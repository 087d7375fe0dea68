/*
 * A link may be down because it was cut and because it is out of range, and a node because it was
 * turned off and because it sleeps. It comes up only when neither holds.
 */
#include <stdlib.h>

#include "common/sim/plan/draft.h"
#include "common/sim/sim.h"

struct causes {
    bool has_failed;
    bool is_resting; /* out of range, or asleep */
    uint32_t sleeping_flows;
};

static bool is_up_event(const struct plan_event *event)
{
    return event->action == ACTION_MEND || event->action == ACTION_ON;
}

/* These two return whether the event is kept. */
static bool apply_scheduled(struct causes *causes, struct plan_event *event)
{
    const bool stays_down = is_up_event(event) && causes->has_failed && causes->is_resting;

    causes->has_failed = event->is_failure;
    if (stays_down && event->action == ACTION_ON)
        event->action = ACTION_SLEEP;
    return !stays_down || event->action == ACTION_SLEEP;
}

static bool apply_rest(const struct plan *plan, struct causes *causes,
                       const struct plan_event *event)
{
    const bool was_resting = causes->is_resting;

    if (event->action <= ACTION_MEND) {
        causes->is_resting = !is_up_event(event);
    } else {
        causes->sleeping_flows += is_up_event(event) ? -1 : 1;
        causes->is_resting = causes->sleeping_flows == plan->nodes.at[event->target].napping_flows;
    }
    return !causes->has_failed && causes->is_resting != was_resting;
}

void resolve_overlaps(struct plan *plan)
{
    struct causes *links = sim_alloc((plan->links.count + plan->nodes.count) * sizeof *links);
    struct causes *nodes = links + plan->links.count;
    uint32_t kept = 0;

    for (uint32_t i = 0; i < plan->links.count; i++)
        links[i].is_resting = plan->links.at[i].starts_cut;
    array_for_each(event, plan->events, struct plan_event) {
        struct causes *causes = &(event->action <= ACTION_MEND ? links : nodes)[event->target];
        if (event->is_scheduled ? apply_scheduled(causes, event) : apply_rest(plan, causes, event))
            plan->events.at[kept++] = *event;
    }
    plan->events.count = kept;
    free(links);
}
