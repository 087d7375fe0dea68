/* dvmeshctl's end of the control socket. */
#pragma once

#include <jansson.h>

#include "common/base/error.h"

/* The daemon's records as an array, or NULL. */
json_t *control_ask(const char *command, struct error *error);
