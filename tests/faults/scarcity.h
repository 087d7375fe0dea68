/*
 * Makes the product's allocations fail. faults.mk renames the calls in its object files, so the
 * simulator and the tests are not affected. A daemon maps this from the file in $SCARCITY_FILE.
 */
#pragma once

#include <stdint.h>

struct scarcity {
    uint32_t percent;   /* of allocations that fail, at random */
    uint32_t countdown; /* if not 0, the allocation of that number fails */
    uint32_t failures;  /* so far */
    uint32_t seed;
};

extern volatile struct scarcity *scarcity;
