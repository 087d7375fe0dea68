/* The tables of global options, each with the settings that it fills in. */
#pragma once

#include "common/config/config.h"

#define MAX_SECTIONS (MAX_ENGINES + 4)

struct section {
    const struct config_option *options;
    void *settings;
};

size_t list_sections(struct config *config, struct section sections[MAX_SECTIONS]);
