#include "common/sim/plan/keys.h"

#include <assert.h>
#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdlib.h>

#include "common/base/lines.h"
#include "common/config/suggest.h"
#include "common/sim/sim.h"

#define MAX_FILE_BYTES (256 << 20)
#define MAX_SECONDS 1e8

void keys_fail(struct keys *keys, const char *key, const char *format, ...)
{
    struct error cause;
    va_list arguments;

    if (!keys_ok(keys))
        return;
    va_start(arguments, format);
    /* NOLINTNEXTLINE(clang-analyzer-valist.Uninitialized): it is, just above. */
    vsnprintf(cause.text, sizeof cause.text, format, arguments);
    va_end(arguments);
    keys->reading->failed = true;
    fail(keys->reading->error, "%s%s%s%s%s", keys->path, keys->path[0] && key ? "." : "",
         key ? key : "", keys->path[0] || key ? ": " : "", cause.text);
}

json_t *keys_value(struct keys *keys, const char *key)
{
    size_t known = 0;

    while (known < keys->asked_count && strcmp(keys->asked[known], key) != 0)
        known++;
    assert(known < MAX_KEYS_ASKED);
    keys->asked[known] = key;
    keys->asked_count = MAX(keys->asked_count, known + 1);
    if (keys->json && !json_is_object(keys->json))
        keys_fail(keys, NULL, "expected a table");
    return keys_ok(keys) ? json_object_get(keys->json, key) : NULL;
}

static void join_words(char *text, size_t size, const char *const *words, size_t count)
{
    size_t used = 0;

    text[0] = '\0';
    for (size_t i = 0; i < count && used < size; i++)
        used += (size_t)snprintf(text + used, size - used, "%s%s",
                                 i == 0          ? ""
                                 : i + 1 < count ? ", "
                                                 : " or ",
                                 words[i]);
}

static void fail_on_word(struct keys *keys, const char *key, const char *word, const char *kind,
                         const char *const *known, size_t count)
{
    struct suggestion suggestion = { word };
    struct error cause;
    char examples[400];

    for (size_t i = 0; i < count; i++)
        suggest_word(&suggestion, known[i]);
    join_words(examples, sizeof examples, known, count);
    fail_unknown(&suggestion, kind, examples, &cause);
    keys_fail(keys, key, "%s", cause.text);
}

void keys_finish(struct keys *keys)
{
    for (void *at = json_object_iter(keys->json); at; at = json_object_iter_next(keys->json, at)) {
        const char *key = json_object_iter_key(at);
        bool is_known = false;
        for (size_t i = 0; i < keys->asked_count; i++)
            is_known |= strcmp(keys->asked[i], key) == 0;
        if (!is_known)
            fail_on_word(keys, key, key, "key", keys->asked, keys->asked_count);
    }
}

static double read_number(struct keys *keys, const char *key, double fallback, double min,
                          double max, bool is_whole)
{
    json_t *value = keys_value(keys, key);
    const double number = json_number_value(value);

    if (json_is_number(value) && number >= min && number <= max &&
        (!is_whole || number == floor(number)))
        return number;
    if (value || isnan(fallback))
        keys_fail(keys, key, "%sexpected a %snumber from %.10g to %.10g", value ? "" : "missing; ",
                  is_whole ? "whole " : "", min, max);
    return isnan(fallback) ? min : fallback;
}

double keys_number(struct keys *keys, const char *key, double fallback, double min, double max)
{
    return read_number(keys, key, fallback, min, max, false);
}

uint32_t keys_count(struct keys *keys, const char *key, double fallback, uint32_t min, uint32_t max)
{
    return (uint32_t)read_number(keys, key, fallback, min, max, true);
}

uint64_t keys_time_us(struct keys *keys, const char *key, uint64_t fallback_us)
{
    const double seconds = keys_number(keys, key, -1, 0, MAX_SECONDS);

    return seconds < 0 ? fallback_us : (uint64_t)llround(seconds * SECONDS(1));
}

static json_t *expect(struct keys *keys, const char *key, json_t *value, bool fits,
                      const char *kind)
{
    if (value && !fits)
        keys_fail(keys, key, "expected %s", kind);
    return fits ? value : NULL;
}

bool keys_flag(struct keys *keys, const char *key, bool fallback)
{
    json_t *value = keys_value(keys, key);

    return expect(keys, key, value, json_is_boolean(value), "true or false") ? json_is_true(value)
                                                                             : fallback;
}

const char *keys_text(struct keys *keys, const char *key, const char *fallback)
{
    json_t *value = keys_value(keys, key);

    return expect(keys, key, value, json_is_string(value), "text in quotes")
               ? json_string_value(value)
               : fallback;
}

json_t *keys_list(struct keys *keys, const char *key)
{
    json_t *value = keys_value(keys, key);

    return expect(keys, key, value, json_is_array(value), "a list");
}

unsigned keys_choice(struct keys *keys, const char *key, const char *const *choices, int fallback)
{
    const char *word = keys_text(keys, key, NULL);
    char examples[200];
    unsigned count = 0;

    for (; choices[count]; count++) {
        if (word && strcmp(word, choices[count]) == 0)
            return count;
    }
    join_words(examples, sizeof examples, choices, count);
    if (word)
        fail_on_word(keys, key, word, key, choices, count);
    else if (fallback < 0)
        keys_fail(keys, key, "missing; expected %s", examples);
    return MAX(fallback, 0);
}

struct keys keys_table(struct keys *keys, const char *key)
{
    struct keys table = { keys->reading, keys_value(keys, key) };

    snprintf(table.path, sizeof table.path, "%.30s%s%.30s", keys->path, keys->path[0] ? "." : "",
             key);
    return table;
}

struct keys keys_item(struct keys *keys, const char *key, size_t index)
{
    struct keys item = keys_table(keys, key);
    const size_t used = strlen(item.path);

    item.json = json_array_get(item.json, index);
    snprintf(item.path + used, sizeof item.path - used, ".%zu", index);
    return item;
}

static char *tidy_text(char *text)
{
    if (!text)
        sim_out_of_memory();
    return lines_normalise(text);
}

char *read_whole_file(const char *path, struct error *error)
{
    FILE *file = strcmp(path, "-") == 0 ? stdin : fopen(path, "re");
    char *text = NULL, block[BUFSIZ];
    size_t size = 0, total = 0;
    FILE *copy = open_memstream(&text, &size);

    if (!copy)
        sim_out_of_memory();
    for (size_t got; file && total <= MAX_FILE_BYTES && (got = fread(block, 1, BUFSIZ, file));) {
        if (fwrite(block, 1, got, copy) < got)
            sim_out_of_memory();
        total += got;
    }

    const int cause = !file || ferror(file) ? errno : total > MAX_FILE_BYTES ? EFBIG : 0;
    if (fclose(copy) != 0 || !text)
        sim_out_of_memory();
    if (file && file != stdin)
        fclose(file);
    if (cause || strlen(text) < size) {
        fail(error, "cannot read %s: %s", path, cause ? strerror(cause) : "it is not UTF-8 text");
        free(text);
        return NULL;
    }
    return tidy_text(text);
}

static char *with_seed(const char *name, uint64_t seed)
{
    const char *mark = strstr(name, "{seed}");
    char *path;

    if (!mark)
        return strdup(name);
    if (asprintf(&path, "%.*s%" PRIu64 "%s", (int)(mark - name), name, seed,
                 mark + strlen("{seed}")) < 0)
        sim_out_of_memory();
    return path;
}

char *keys_file(struct keys *keys, const char *key)
{
    const char *name = keys_text(keys, key, NULL);
    char *path = name ? with_seed(name, keys->reading->seed) : NULL;
    struct error cause = { "missing; expected the name of a file" };
    json_t *given = path ? json_object_get(keys->reading->files, path) : NULL;
    char *text = json_is_string(given) ? tidy_text(strdup(json_string_value(given)))
                 : path                ? read_whole_file(path, &cause)
                                       : NULL;

    if (!text)
        keys_fail(keys, key, "%s", cause.text);
    free(path);
    return text;
}

json_t *parse_json(const char *origin, const char *text, size_t flags, struct error *error)
{
    json_error_t fault;
    json_t *json = json_loads(text, flags, &fault);

    if (!json)
        fail(error, "%s:%d: %s: %s", origin, fault.line,
             json_error_code(&fault) == json_error_duplicate_key ? "a key is repeated" : "not JSON",
             fault.text);
    return json;
}
