/* Logging: one line for each event, sent to a sink that the host supplies. */
#pragma once

#include "common/base/ratelimit.h"

enum log_level { LEVEL_ERROR, LEVEL_WARNING, LEVEL_INFO, LEVEL_DEBUG, LEVEL_TRACE };

struct logger {
    enum log_level level;
    void (*sink)(void *context, enum log_level level, const char *line);
    void *context;
};

/* A rate limit for one kind of log line, so that other nodes cannot flood the log. */
struct log_limit {
    struct ratelimit rate;
    uint64_t suppressed;
};

#define LOG_LIMIT(lines)                                                                           \
    ((struct log_limit){ .rate = { .period_us = SECONDS(10), .burst = (lines) } })

void log_write(const struct logger *logger, enum log_level level, const char *format, ...)
    PRINTF_LIKE(3);
/* Whether a rate-limited line may be written now. It first logs how many have been suppressed. */
bool log_admit(const struct logger *logger, enum log_level level, struct log_limit *limit,
               uint64_t now_us);

static inline bool log_shows(const struct logger *logger, enum log_level level)
{
    return level <= CAPACITY(LEVEL_TRACE, LEVEL_INFO) && level <= logger->level;
}

/* These are macros, so that the arguments are not evaluated if the level is turned off. */
#define log_at(logger, at, ...)                                                                    \
    (log_shows(logger, at) ? log_write(logger, at, __VA_ARGS__) : (void)0)
#define log_error(logger, ...) log_at(logger, LEVEL_ERROR, __VA_ARGS__)
#define log_warning(logger, ...) log_at(logger, LEVEL_WARNING, __VA_ARGS__)
#define log_info(logger, ...) log_at(logger, LEVEL_INFO, __VA_ARGS__)
#define log_debug(logger, ...) log_at(logger, LEVEL_DEBUG, __VA_ARGS__)
#define log_trace(logger, ...) log_at(logger, LEVEL_TRACE, __VA_ARGS__)
#define log_limited(logger, at, limit, now_us, ...)                                                \
    (log_admit(logger, at, limit, now_us) ? log_write(logger, at, __VA_ARGS__) : (void)0)
