/* The parsers of the statements that are more than a keyword and a value. */
#pragma once

#include "common/config/config.h"
#include "common/config/lexer.h"

bool parse_interface(struct config *config, struct lexer *lexer);
bool parse_default(struct config *config, struct lexer *lexer);
bool iface_drafts_finish(struct config *config, struct error *error);
void iface_drafts_clear(struct config *config);

bool parse_filter(struct config *config, struct lexer *lexer, enum filter_list list);

bool parse_key(struct config *config, struct lexer *lexer);
bool key_is_defined(const struct config *config, const char *id);
void key_ids_clear(struct config *config);

/* Remembers the current line as the one that last had the word, which must outlive the
 * configuration. */
void note_place(struct config *config, const char *word);
/* Says, once for each word, that it has no effect. `word` must outlive the configuration. */
void note_no_effect(struct config *config, const char *word, const char *why);
