/* A seeded generator for jitter and simulation (SplitMix64). Not for secrets. */
#pragma once

#include "common/base/util.h"

struct random {
    uint64_t state;
};

/* A hash finaliser: each input bit affects every output bit. */
static inline uint64_t mix_bits(uint64_t x)
{
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9;
    x = (x ^ x >> 27) * 0x94d049bb133111eb;
    return x ^ x >> 31;
}

static inline uint64_t random_u64(struct random *random)
{
    return mix_bits(random->state += 0x9e3779b97f4a7c15);
}

/* Both bounds are included. */
static inline uint64_t random_between(struct random *random, uint64_t low, uint64_t high)
{
    uint64_t span = high - low + 1;

    return span ? low + random_u64(random) % span : random_u64(random);
}

/* From 0 to just under 1. */
static inline double random_share(struct random *random)
{
    return (double)(random_u64(random) >> 11) * 0x1p-53;
}

static inline bool random_chance(struct random *random, double probability)
{
    return probability > 0 && random_share(random) < probability;
}
