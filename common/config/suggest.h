/* The error for an unknown word, with the known one that was probably meant. */
#pragma once

#include "common/base/option.h"

struct suggestion {
    const char *word; /* what the user wrote */
    const char *best;
    size_t distance;
};

void suggest_word(struct suggestion *suggestion, const char *candidate);
void suggest_options(struct suggestion *suggestion, const struct config_option *table);
/* `kind` is what the word should have been, and `examples` serve if nothing came close. */
bool fail_unknown(const struct suggestion *suggestion, const char *kind, const char *examples,
                  struct error *error);
