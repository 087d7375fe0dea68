/*
 * Reading a JSON description key by key. The first error sticks and names its key, so a reader
 * needs no checks of its own: after an error, every value is its fallback.
 */
#pragma once

#include <jansson.h>
#include <math.h>

#include "common/base/error.h"

#define MAX_KEYS_ASKED 24
/* A fallback that makes the key required. */
#define REQUIRED NAN

struct reading {
    struct error *error;
    uint64_t seed;
    bool failed;
    json_t *files; /* texts that stand in for files, by path; may be NULL */
};

struct keys {
    struct reading *reading;
    json_t *json; /* NULL if the table is absent */
    char path[64];
    const char *asked[MAX_KEYS_ASKED];
    size_t asked_count;
};

/* `key` is NULL to blame the table itself. */
void keys_fail(struct keys *keys, const char *key, const char *format, ...) PRINTF_LIKE(3);
/* Fails if there is a key that nobody has asked for. */
void keys_finish(struct keys *keys);

static inline bool keys_ok(const struct keys *keys)
{
    return !keys->reading->failed;
}

json_t *keys_value(struct keys *keys, const char *key);
double keys_number(struct keys *keys, const char *key, double fallback, double min, double max);
uint32_t keys_count(struct keys *keys, const char *key, double fallback, uint32_t min,
                    uint32_t max);
/* The value is in seconds. */
uint64_t keys_time_us(struct keys *keys, const char *key, uint64_t fallback_us);
bool keys_flag(struct keys *keys, const char *key, bool fallback);
const char *keys_text(struct keys *keys, const char *key, const char *fallback);
/* `choices` ends with NULL. A `fallback` of -1 makes the key required. */
unsigned keys_choice(struct keys *keys, const char *key, const char *const *choices, int fallback);
/*
 * The text of the file that the key names, for the caller to free; NULL after an error. The seed
 * takes the place of "{seed}" in the name.
 */
char *keys_file(struct keys *keys, const char *key);

struct keys keys_table(struct keys *keys, const char *key);
/* An absent list is NULL, which to jansson is an empty one. */
json_t *keys_list(struct keys *keys, const char *key);
/* Items are counted from 0. That it is a table is checked when its first key is read. */
struct keys keys_item(struct keys *keys, const char *key, size_t index);

/* "-" is stdin. The text is as lines_normalise() leaves it. The caller frees the text. */
char *read_whole_file(const char *path, struct error *error);
/* The flags are jansson's. */
json_t *parse_json(const char *origin, const char *text, size_t flags, struct error *error);
