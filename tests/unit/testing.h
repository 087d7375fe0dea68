/* cmocka, and shorthand for literals. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include <cmocka.h>

/* Ours is the one in error.h; tests use fail_msg. */
#undef fail
#undef fail_msg
#define fail_msg(...)                                                                              \
    (print_error(__VA_ARGS__), print_error("\n"), _fail(__FILE__, __LINE__), __builtin_trap())

#include "common/base/addr.h"
#include "common/base/error.h"

#define assert_contains(text, part)                                                                \
    (strstr(text, part) ? (void)0 : fail_msg("'%s' is not in '%s'", part, text))

static inline struct addr addr(const char *text)
{
    struct addr parsed;

    assert_true(addr_parse(text, &parsed));
    return parsed;
}

static inline struct prefix prefix(const char *text)
{
    struct prefix parsed;

    assert_true(prefix_parse(text, &parsed));
    return parsed;
}

/* Pointers that last to the end of the block. */
#define ADDR(text) ((struct addr[]){ addr(text) })
#define PREFIX(text) ((struct prefix[]){ prefix(text) })

/* Pairs of hex digits; blanks are skipped. Returns the number of bytes. */
size_t from_hex(const char *hex, uint8_t *bytes, size_t capacity);
