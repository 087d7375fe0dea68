/*
 * Reads dvmesh-sim's command line. Most flags are short for a key of the scenario, and override it.
 */
#pragma once

#include <jansson.h>

#include "common/base/error.h"
#include "common/base/log.h"

enum sim_command { SIM_RUN, SIM_PRINT_PLAN, SIM_HELP, SIM_VERSION, SIM_PRINT_PROTOCOLS };

struct sim_flags {
    enum sim_command command;
    json_t *scenario;
    uint64_t seed;
    bool as_json;
    enum log_level log_level;
    const char *capture_path, *packets_path, *movement_path; /* may be NULL */
};

extern const char sim_usage[];

/* The caller must release `scenario`, even after an error. */
bool sim_flags_read(struct sim_flags *flags, int argc, char **argv, struct error *error);
