/* How large each table may grow. At its limit a table refuses what is new, and keeps what it has.
 */
#pragma once

#include "common/base/log.h"
#include "common/base/option.h"
#include "common/base/record.h"

struct node;

enum limit {
    LIMIT_NEIGHBOURS,
    LIMIT_PREFIXES,
    LIMIT_ROUTES,
    LIMIT_SOURCES,
    LIMIT_REQUESTS,
    LIMIT_SENDERS,
    LIMIT_BACKLOG,
    LIMIT_CLIENTS,
    LIMIT_CLOUD_ROUTES,
    LIMIT_CLOUD_REQUESTS,
    LIMIT_CLOUD_SEARCHES,
    LIMIT_CLOUD_ERRORS,
    LIMIT_COUNT,
};

/* In the order of the enumeration. A field is an array of LIMIT_COUNT. */
extern const struct config_option limit_options[];

uint32_t node_limit(const struct node *node, enum limit limit);
/* Counts and logs a refusal. `what` names the thing that was refused. */
void node_over_limit(struct node *node, enum limit limit, const char *what);
/* A table that holds `count` could not grow, whether for its limit or for lack of memory. */
void node_no_room(struct node *node, enum limit limit, size_t count, const char *what);
/* A refusal at a fixed share of a limit. */
void node_over_share(struct node *node, enum limit limit, const char *what, uint32_t share);
/*
 * Counts and logs a failed allocation. A running node soon goes over its settings and the host's
 * reports again, and one that is starting gives up.
 */
void node_lacked_memory(struct node *node, const char *what);
/* Fields of the status record. */
void describe_limits(const struct node *node, struct record_sink *sink);
