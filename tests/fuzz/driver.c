/* Joins a target to libFuzzer. `TARGET --seeds DIRECTORY` writes its first inputs. */
#include "tests/fuzz/target.h"

#include <assert.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests/fuzz/fake_files.h"

#define MARK "\xfe\xed"

int LLVMFuzzerInitialize(const int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

static const char *seed_directory;

void save_seed(const struct writer *seed)
{
    static unsigned count;
    char path[PATH_MAX];

    assert(!seed->failed);
    snprintf(path, sizeof path, "%s/seed-%u", seed_directory, ++count);

    FILE *file = fopen(path, "we");
    if (!file || fwrite(seed->start, 1, seed->used, file) != seed->used || fclose(file) != 0) {
        perror(path);
        exit(EXIT_FAILURE);
    }
}

void put_text(struct writer *out, const char *text)
{
    put_bytes(out, text, strlen(text));
}

struct cursor take_part(struct cursor *input)
{
    const uint8_t *mark = input->left ? memmem(input->at, input->left, MARK, strlen(MARK)) : NULL;
    const struct cursor part = get_span(input, mark ? (size_t)(mark - input->at) : input->left);

    if (mark)
        get_span(input, strlen(MARK));
    return part;
}

void begin_part(struct writer *out)
{
    put_text(out, MARK);
}

char *text_of(struct cursor bytes)
{
    char *text = strndup(bytes.left ? (const char *)bytes.at : "", bytes.left);

    assert(text);
    return text;
}

void check_error(const struct error *error)
{
    assert(error->text[0] && memchr(error->text, '\0', sizeof error->text));
}

int LLVMFuzzerInitialize(const int *argc, char ***argv)
{
    if (*argc != 3 || strcmp((*argv)[1], "--seeds") != 0)
        return 0;
    seed_directory = (*argv)[2];
    fuzz_make_seeds();
    exit(EXIT_SUCCESS);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    fake_files(true);
    fuzz_one(cursor_over(bytes, size));
    fake_files(false);
    return 0;
}
