/* A token bucket: `burst` events at once, then one in each period. */
#pragma once

#include "common/base/util.h"

struct ratelimit {
    uint64_t period_us;
    uint32_t burst;
    uint64_t full_at_us;
};

/* When the next event is allowed; possibly in the past. */
static inline uint64_t ratelimit_next_us(const struct ratelimit *limit)
{
    uint64_t credit_us = (limit->burst - 1) * limit->period_us;

    return limit->full_at_us > credit_us ? limit->full_at_us - credit_us : 0;
}

static inline bool ratelimit_take(struct ratelimit *limit, uint64_t now_us)
{
    if (now_us < ratelimit_next_us(limit))
        return false;
    limit->full_at_us = MAX(limit->full_at_us, now_us) + limit->period_us;
    return true;
}
