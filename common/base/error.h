/* An error message, passed up to the caller that reports it. */
#pragma once

#include "common/base/util.h"

struct error {
    char text[CAPACITY(768, 128)];
};

/* Both return false, for `return fail(...)`. Unprintable bytes in the message are escaped. */
bool fail(struct error *error, const char *format, ...) PRINTF_LIKE(2);
/* Puts "CONTEXT: " in front of the existing message. */
bool fail_within(struct error *error, const char *format, ...) PRINTF_LIKE(2);
