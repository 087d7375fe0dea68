#include "common/base/log.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "common/base/text.h"

#define LINE_BYTES CAPACITY(1024, 128)

void log_write(const struct logger *logger, enum log_level level, const char *format, ...)
{
    char raw[LINE_BYTES], line[LINE_BYTES];
    va_list args;

    if (!logger->sink)
        return;
    va_start(args, format);
    vsnprintf(raw, sizeof raw, format, args);
    va_end(args);
    text_escape(line, sizeof line, raw);
    logger->sink(logger->context, level, line);
}

bool log_admit(const struct logger *logger, enum log_level level, struct log_limit *limit,
               uint64_t now_us)
{
    if (!log_shows(logger, level))
        return false;
    if (!ratelimit_take(&limit->rate, now_us)) {
        limit->suppressed++;
        return false;
    }
    if (limit->suppressed)
        log_write(logger, level, "%" PRIu64 " lines like the next were left out",
                  limit->suppressed);
    limit->suppressed = 0;
    return true;
}
