/* The cause of a failure, on its way to the caller that reports it. */
#pragma once

#include "common/base/util.h"

struct error {
    char text[768];
};

/* Both return false, for `return fail(...)`. */
bool fail(struct error *error, const char *format, ...) PRINTF_LIKE(2);
/* Puts "CONTEXT: " before the cause. */
bool fail_within(struct error *error, const char *format, ...) PRINTF_LIKE(2);
