/* An answer in the control protocol's lines, made a part at a time. All zeroes has made nothing. */
#pragma once

#include "common/control/commands.h"
#include "common/control/line_queue.h"

/* Between the parts of one that said ANSWER_LATER. */
#define ANSWER_PAUSE_US MILLISECONDS(20)

struct answer {
    struct request request;
    const char *const *only_fields; /* ends with NULL; NULL for all */
    enum progress progress;
    struct line_queue output;
};

/* A part that lacks anything for want of memory is not added, so the client sees no "ok". */
bool answer_add_part(struct answer *answer, struct node *node);

static inline bool answer_is_complete(const struct answer *answer)
{
    return answer->progress == ANSWER_DONE || answer->progress == ANSWER_FAILED;
}
