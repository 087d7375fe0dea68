#include "common/base/error.h"

#include <stdarg.h>
#include <stdio.h>

#include "common/base/text.h"

bool fail(struct error *error, const char *format, ...)
{
    char raw[sizeof error->text];
    va_list args;

    va_start(args, format);
    vsnprintf(raw, sizeof raw, format, args);
    va_end(args);
    text_escape(error->text, sizeof error->text, raw);
    return false;
}

bool fail_within(struct error *error, const char *format, ...)
{
    char context[sizeof error->text];
    va_list args;

    va_start(args, format);
    vsnprintf(context, sizeof context, format, args);
    va_end(args);
    return fail(error, "%s: %s", context, error->text);
}
