/* Option tables. Each option is a row, which names a field and the type that parses its value. */
#pragma once

#include <string.h>

#include "common/base/error.h"

#define OPTION_TEXT_SIZE CAPACITY(256, 24)
/* The value of a number, choice or tristate that has no default and was not given. */
#define OPTION_UNSET UINT32_MAX

struct config_option;

/* An error in the configuration as a whole. It is reported at the line that set `keyword`. */
struct settings_fault {
    const char *keyword;
    struct error error;
};

/* Receives warnings about options that are valid, but may not do what the user expects. */
struct advice {
    /* `word` and `remark` are printed as one sentence. */
    void (*give)(struct advice *advice, const char *word, const char *remark);
};

struct config_type {
    /* On failure, `expected` describes only the valid values, such as "true or false". */
    bool (*parse)(const struct config_option *option, const char *text, void *field,
                  struct error *expected);
    bool can_be_unset; /* the field is a uint32_t that may hold OPTION_UNSET */
    bool quotable;
    bool is_list;       /* each value adds to those before */
    bool has_two_words; /* `parse` gets them as one text, joined by a space */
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
    const char *inert;          /* for an ignored option, which has no field: why it is ignored */
    size_t size;                /* of the field */
    /* For an option that sets a limit: the status field that counts the entries refused by it. */
    const char *refusal_counter;
    bool cumulative;  /* an interface option with no field, whose values accumulate */
    bool has_no_auto; /* a choice that does not accept "auto" */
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
#define HELP(sentences) .help = UNLESS_COMPACT(sentences)
#define INERT_OPTION(word, kind, why)                                                              \
    .name = (word), .type = &(kind), .inert = (why),                                               \
    HELP("Accepted, so that babeld's files can be read.")

const struct config_option *option_find(const struct config_option *table, const char *name);
size_t option_count(const struct config_option *table);
/* `settings` must be zeroed. */
void option_set_defaults(const struct config_option *table, void *settings);
/*
 * A NULL `text` is reported as a missing value. If `settings` is NULL, the value is only checked.
 */
bool option_set(const struct config_option *option, void *settings, const char *text,
                struct error *error);

/* For the value of a `config_key_id`. */
static inline bool option_names_keys(const char *ids)
{
    return ids[0] && strcmp(ids, "none") != 0;
}

static inline bool option_is_auto(const char *text)
{
    return strcmp(text, "auto") == 0 || strcmp(text, "default") == 0;
}

/* Returns `fallback` if the value is unset. */
static inline uint32_t option_or(uint32_t value, uint32_t fallback)
{
    return value == OPTION_UNSET ? fallback : value;
}
