/* The running daemon: one host, its control sockets, and the signals that steer them. */
#pragma once

#include "common/cmd/settings.h"
#include "common/config/config.h"

/* One whole configuration. A change replaces it with another. */
struct daemon_config {
    struct config config;
    struct daemon_settings settings;
};

/* It has read nothing yet. */
struct daemon_config *daemon_config_create(struct error *error);
void daemon_config_destroy(struct daemon_config *config);

/* Returns once it has been told to stop. By then `*config` may be a later one. */
bool daemon_run(struct daemon_config **config, int argc, char **argv, struct error *error);
