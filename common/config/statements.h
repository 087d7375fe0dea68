/* The parsers of the statements that are more than a keyword and a value. */
#pragma once

#include <errno.h>

#include "common/config/lexer.h"
#include "common/config/notes.h"

bool parse_interface(struct config *config, struct lexer *lexer);
bool parse_default(struct config *config, struct lexer *lexer);
bool parse_flush(struct config *config, struct lexer *lexer);
bool iface_rules_finish(struct config *config, struct error *error);

extern const struct config_option filter_words[], key_words[];

bool parse_filter(struct config *config, struct lexer *lexer, enum filter_list list);
bool parse_key(struct config *config, struct lexer *lexer);

/* A table refuses both at its limit and without memory. Each line begins with errno clear. */
#define fail_no_room(error, ...)                                                                   \
    (errno == ENOMEM ? fail(error, "out of memory") : fail(error, __VA_ARGS__))
