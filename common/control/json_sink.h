/* Turns records into JSON objects. */
#pragma once

#include <jansson.h>

#include "common/base/record.h"

struct json_sink {
    struct record_sink sink;
    json_t *object;
    bool failed; /* for lack of memory, after which nothing is emitted */
    /* The object is borrowed. */
    bool (*emit)(void *context, const json_t *object);
    void *context;
};

struct json_sink json_sink_for(bool (*emit)(void *context, const json_t *object), void *context);
