/* `key`. It is checked in full, but only its id is kept. No error repeats a secret. */
#include <stdlib.h>

#include "common/base/text.h"
#include "common/config/statements.h"

#define MAX_KEYS 1024

struct key_id {
    struct list link;
    char text[OPTION_TEXT_SIZE];
};

struct draft {
    char id[OPTION_TEXT_SIZE];
    uint32_t type;
    size_t value_bytes;
};

static const char *const type_names[] = { "hmac-sha256", "blake2s128", NULL };
static const size_t most_bytes[] = { 64, 32 };

static const struct config_option key_words[] = {
    { OPTION("id", config_key_id, struct draft, id) },
    { OPTION("type", config_choice, struct draft, type), .choices = type_names },
    { NULL },
};

static bool parse_secret(struct lexer *lexer, struct draft *draft)
{
    const char *hex = lex_word(lexer);
    size_t digits = hex ? strlen(hex) : 0;

    if (!hex || digits % 2 || strspn(hex, "0123456789abcdefABCDEF") != digits)
        return fail(lexer->error, "bad 'value' of a key: expected an even number of hex digits");
    draft->value_bytes = digits / 2;
    return true;
}

/* It is not named, since it may be the secret itself. */
static bool reject_stray_word(struct lexer *lexer)
{
    return fail(lexer->error, "unknown word in a 'key' line: expected id, type or value");
}

static bool parse_words(struct lexer *lexer, struct draft *draft)
{
    for (const char *word; (word = lex_word(lexer));) {
        const struct config_option *option = option_find(key_words, word);
        if (!option && strcmp(word, "value") != 0)
            return reject_stray_word(lexer);
        if (!(option ? lex_value(lexer, option, draft) : parse_secret(lexer, draft)))
            return false;
    }
    return !lexer->failed || reject_stray_word(lexer);
}

bool parse_key(struct config *config, struct lexer *lexer)
{
    struct draft draft = { .type = OPTION_UNSET };

    if (!parse_words(lexer, &draft))
        return false;
    if (!draft.id[0] || draft.type == OPTION_UNSET || !draft.value_bytes)
        return fail(lexer->error, "incomplete 'key': expected id WORD type TYPE value HEX");
    if (draft.value_bytes > most_bytes[draft.type])
        return fail(lexer->error,
                    "the 'value' of key '%s' is too long: expected at most %zu bytes for %s",
                    draft.id, most_bytes[draft.type], type_names[draft.type]);
    note_no_effect(
        config, "key",
        "MAC authentication is not implemented, so an interface that requires it stays down");
    if (key_is_defined(config, draft.id))
        return true;

    struct key_id *id = config->key_count < MAX_KEYS ? malloc(sizeof *id) : NULL;
    if (!id)
        return fail(lexer->error, "no room for key '%s': expected at most %d", draft.id, MAX_KEYS);
    text_copy(id->text, sizeof id->text, draft.id);
    list_append(&config->key_ids, &id->link);
    config->key_count++;
    return true;
}

bool key_is_defined(const struct config *config, const char *id)
{
    list_for_each(known, &config->key_ids, struct key_id, link) {
        if (strcmp(known->text, id) == 0)
            return true;
    }
    return false;
}

void key_ids_clear(struct config *config)
{
    list_for_each_safe(id, &config->key_ids, struct key_id, link)
        free(id);
}
