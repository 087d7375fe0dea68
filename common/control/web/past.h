/* What the page shows of the time before it was opened: link qualities, and the log. */
#pragma once

#include "common/node/node.h"

#define PAST_EVENTS 100
#define PAST_EVENT_BYTES 200

struct past {
    struct node *node;
    struct timer tick;
    struct hash series; /* by the neighbour's serial */
    struct logger logger;
    struct past_event {
        uint64_t at_us;
        enum log_level level;
        char text[PAST_EVENT_BYTES];
    } events[PAST_EVENTS];
    uint64_t event_count;
};

void past_begin(struct past *past, struct node *node);
void past_end(struct past *past);
/* A record for each neighbour, with its percentages from the oldest to the newest. */
void past_describe_qualities(const struct past *past, struct record_sink *sink);
void past_describe_events(const struct past *past, struct record_sink *sink);
