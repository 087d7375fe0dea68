/* Option tables: a setting is one row, and its type knows how to read it. */
#pragma once

#include <string.h>

#include "common/base/error.h"

#define OPTION_TEXT_SIZE 256
/* What a number, choice or tristate holds if it has no default and was not given. */
#define OPTION_UNSET UINT32_MAX

struct config_option;

/* What is wrong with a configuration as a whole, and the keyword whose line to blame. */
struct settings_fault {
    const char *keyword;
    struct error error;
};

/* Hears of words that are valid, but do not do what their writer may think. */
struct advice {
    /* The remark follows the word in a sentence. */
    void (*give)(struct advice *advice, const char *word, const char *remark);
};

struct config_type {
    /* On failure the error says what was expected, and nothing else. */
    bool (*parse)(const struct config_option *option, const char *text, void *field,
                  struct error *expected);
    bool can_be_unset; /* the field is a uint32_t */
    bool quotable;
    bool is_list;       /* each value adds to those before */
    bool has_two_words; /* which reach the parser with one blank between them */
};

/* A table ends with a row that has no name. */
struct config_option {
    const char *name;
    const struct config_type *type;
    size_t offset;
    uint32_t min, max;          /* in the field's own unit */
    const char *const *choices; /* ends with NULL */
    const char *default_text;   /* parsed like a user's value */
    const char *help;           /* whole sentences, for the man page */
    const char *inert;          /* why the option is checked but has no effect; it has no field */
    bool cumulative;            /* on an interface: every value counts, and it has no field */
    size_t size;                /* of the field */
    bool has_no_auto;           /* for a choice */
    bool needs_restart;
    bool by_socket; /* babeld's control socket may set it */
};

extern const struct config_type config_bool;        /* bool; "auto" is false */
extern const struct config_type config_tristate;    /* uint32_t; "auto" leaves it alone */
extern const struct config_type config_number;      /* uint32_t, in C notation */
extern const struct config_type config_thousandths; /* uint32_t, from a decimal */
extern const struct config_type config_choice;      /* uint32_t index; "auto" leaves it alone */
extern const struct config_type config_string;      /* char[OPTION_TEXT_SIZE] */
extern const struct config_type config_key_id;      /* the same, naming keys */
extern const struct config_type config_addr;        /* struct addr */
extern const struct config_type config_prefix;      /* struct prefix */
extern const struct config_type config_router_id;   /* uint64_t */

/* For a row: OPTION("rxcost", config_number, struct settings, rxcost), .min = 1, ... */
#define OPTION(word, kind, settings, field)                                                        \
    .name = (word), .type = &(kind), .offset = offsetof(settings, field),                          \
    .size = sizeof((settings *)0)->field
#define INERT_OPTION(word, kind, why)                                                              \
    .name = (word), .type = &(kind), .inert = (why),                                               \
    .help = "Accepted, so that babeld's files can be read."

const struct config_option *option_find(const struct config_option *table, const char *name);
/* `settings` must be zeroed. */
void option_set_defaults(const struct config_option *table, void *settings);
/* A NULL `text` is a missing value. With NULL `settings`, the value is only checked. */
bool option_set(const struct config_option *option, void *settings, const char *text,
                struct error *error);

static inline bool option_is_auto(const char *text)
{
    return strcmp(text, "auto") == 0 || strcmp(text, "default") == 0;
}

static inline uint32_t option_or(uint32_t value, uint32_t fallback)
{
    return value == OPTION_UNSET ? fallback : value;
}
