/* What a build without lwIP has in place of TCP flows. */
#include "common/sim/trial/trial.h"

bool transfers_begin(struct trial *trial, struct error *error)
{
    array_for_each(flow, trial->plan->flows, const struct plan_flow) {
        if (flow->kind == FLOW_TCP)
            return fail(error, "flows: this simulator was built with TCP=0, and has no tcp flows");
    }
    return true;
}

void transfers_receive(struct trial *trial, const struct ip_packet *packet)
{
}

void transfers_end(struct trial *trial)
{
}
