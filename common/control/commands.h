/* What the daemon answers to each command of the control socket. */
#pragma once

#include "common/node/describe.h"

enum progress {
    ANSWER_DONE,
    ANSWER_MORE,   /* ask again when the client has read this much */
    ANSWER_LATER,  /* ask again in a moment */
    ANSWER_FAILED, /* see the error */
};

/* One request, from its parsing to the end of its answer. */
struct request {
    const struct control_command *command;
    struct addr addr;
    uint32_t position;
    struct error error;
};

/* `is_operator` is whether the client may make the daemon act. */
bool request_parse(struct request *request, char *line, bool is_operator);
enum progress request_answer(struct request *request, struct node *node, struct record_sink *sink);
