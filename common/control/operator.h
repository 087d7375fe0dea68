/* What the control sockets may ask of the daemon around the node. */
#pragma once

#include <stdio.h>

#include "common/base/error.h"

enum outcome {
    OUTCOME_DONE,
    OUTCOME_MALFORMED,
    OUTCOME_REFUSED, /* and nothing has changed */
};

struct operator_desk {
    /* One line of configuration. */
    enum outcome (*obey)(struct operator_desk *desk, const char *statement, struct error *error);
    void (*reopen_log)(struct operator_desk *desk);
    bool (*reload)(struct operator_desk *desk, struct error *error);
    /* The daemon stops on its next turn, and leaves its routes for the next one. */
    bool (*hand_over)(struct operator_desk *desk, struct error *error);
    /* With no secret in it, since anyone may ask. */
    void (*print_config)(struct operator_desk *desk, FILE *out);
};
