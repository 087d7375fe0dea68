/* The web server's settings. They are read the same in a build that lacks it. */
#pragma once

#include "common/base/addr.h"
#include "common/base/option.h"

struct web_address {
    struct addr addr;
    uint16_t port; /* 0 for off */
};

struct web_settings {
    struct web_address listen;
    char hosts[OPTION_TEXT_SIZE];
    char token[OPTION_TEXT_SIZE]; /* padded with zeroes */
};

extern const struct config_type config_web_address;
/* The value names a file, and the field gets what is in it. */
extern const struct config_type config_web_token;
