/* Parses the `key` statement. No error message contains a secret. */
#include <errno.h>
#include <fcntl.h>
#include <nettle/base16.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/lines.h"
#include "common/config/statements.h"

struct draft {
    struct key key;
    char hex[OPTION_TEXT_SIZE];
};

const struct config_option key_words[] = {
    { OPTION("id", config_key_id, struct draft, key.id),
      HELP("The key's name. A later key replaces one of the same name.") },
    { OPTION("type", config_choice, struct draft, key.type), .choices = key_type_names,
      .has_no_auto = true, HELP("hmac-sha256 takes up to 64 bytes, and blake2s128 up to 32.") },
    { OPTION("file", config_string, struct draft, key.file),
      HELP("A file of hex digits that holds the secret, in place of value.") },
    { NULL },
};

/* The message does not quote the word, which may be the secret itself. */
static bool reject_stray_word(struct lexer *lexer)
{
    return fail(lexer->error, "unknown word in a 'key' line: expected id, type, value or file");
}

static bool parse_words(struct lexer *lexer, struct draft *draft)
{
    for (const char *word; (word = lex_word(lexer));) {
        const struct config_option *option = option_find(key_words, word);
        if (option && !lex_value(lexer, option, draft))
            return false;
        if (option)
            continue;
        if (strcmp(word, "value") != 0)
            return reject_stray_word(lexer);
        if (!lex_word(lexer))
            return fail(lexer->error, "bad 'value' of a key: expected hex digits");
        memcpy(draft->hex, lexer->word, sizeof draft->hex);
    }
    return !lexer->failed || reject_stray_word(lexer);
}

/* O_NONBLOCK, so that a FIFO cannot stall a running daemon during a reload. */
static bool read_key_file(struct config *config, struct draft *draft, struct error *error)
{
    int fd = open(draft->key.file, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    ssize_t size = fd < 0 ? -1 : read(fd, draft->hex, sizeof draft->hex - 1);
    int cause = errno;
    struct stat status;

    if (size >= 0 && fstat(fd, &status) == 0 && status.st_mode & S_IROTH)
        note_remark(config, "file", "names a key file that every user can read");
    if (fd >= 0)
        close(fd);
    if (size < 0)
        return fail(error, "cannot read the key file %s: %s", draft->key.file, strerror(cause));
    if (strlen(draft->hex) != (size_t)size || size == sizeof draft->hex - 1)
        return fail(error, "the key file %s is no short text: expected hex digits",
                    draft->key.file);
    return true;
}

static bool decode_secret(struct draft *draft, struct error *error)
{
    const char *hex = lines_trim(draft->hex);
    uint8_t bytes[BASE16_DECODE_LENGTH(sizeof draft->hex)];
    struct key *key = &draft->key;
    struct base16_decode_ctx decoder;

    base16_decode_init(&decoder);

    bool is_hex = base16_decode_update(&decoder, &key->secret_bytes, bytes, strlen(hex), hex) &&
                  base16_decode_final(&decoder) && key->secret_bytes;
    memcpy(key->secret, bytes, MIN(key->secret_bytes, sizeof key->secret));
    explicit_bzero(bytes, sizeof bytes);
    if (!is_hex)
        return fail(error, "bad secret for key '%s': expected an even number of hex digits",
                    key->id);
    return key->secret_bytes <= key_max_secret_bytes(key->type) ||
           fail(error, "the secret of key '%s' is too long: expected at most %zu bytes for %s",
                key->id, key_max_secret_bytes(key->type), key_type_names[key->type]);
}

static bool find_secret(struct config *config, struct draft *draft, struct error *error)
{
    if (strcmp(draft->hex, WITHHELD_WORD) != 0)
        return (!draft->key.file[0] || read_key_file(config, draft, error)) &&
               decode_secret(draft, error);
    note_remark(config, WITHHELD_WORD, "stands for a secret, which a daemon would need to start");
    return config->is_only_checked ||
           fail(error, "the secret of key '%s' was withheld: put it back", draft->key.id);
}

static bool define_key(struct config *config, struct draft *draft, struct error *error)
{
    if (!draft->key.id[0] || draft->key.type == OPTION_UNSET ||
        !draft->hex[0] == !draft->key.file[0])
        return fail(error, "incomplete 'key': expected id WORD type TYPE, and either value HEX or "
                           "file PATH");
    if (!find_secret(config, draft, error))
        return false;
    return keyring_define(&config->node.keyring, &draft->key) ||
           fail_no_room(error, "no room for key '%s': expected at most %d", draft->key.id,
                        MAX_KEYS);
}

bool parse_key(struct config *config, struct lexer *lexer)
{
    struct draft draft = { .key = { .type = OPTION_UNSET, .origin = config->origin } };
    bool ok = parse_words(lexer, &draft) && define_key(config, &draft, lexer->error);

    explicit_bzero(&draft, sizeof draft);
    return ok;
}
