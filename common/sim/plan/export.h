/* A plan as JSON, for the lab. */
#pragma once

#include "common/sim/plan/plan.h"

json_t *plan_to_json(const struct plan *plan);

static inline json_t *json_seconds(uint64_t us)
{
    return json_real((double)us / SECONDS(1));
}
