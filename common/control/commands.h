/* What the daemon answers to each command of the control socket. */
#pragma once

#include "common/node/describe.h"

struct control_command {
    const char *name;
    /* Describes a part, from `position` on, which starts at 0. Returns whether there is more. */
    bool (*answer)(const struct node *node, uint32_t *position, struct record_sink *sink);
};

const struct control_command *control_command_find(const char *name);
