/* Turns records into JSON objects. */
#pragma once

#include <jansson.h>

#include "common/base/record.h"

struct json_sink {
    struct record_sink sink;
    json_t *object;
    /* The object is borrowed, and NULL if memory ran out. */
    void (*emit)(void *context, const json_t *object);
    void *context;
};

struct json_sink json_sink_for(void (*emit)(void *context, const json_t *object), void *context);
