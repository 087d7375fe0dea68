/* DSR's options and limits. */
#pragma once

#include "common/protocols/dsr/state.h"

extern const struct config_option dsr_options[], dsr_cloud_options[], dsr_limits[];

bool dsr_settings_check(const void *settings, const struct cloud_settings *cloud, bool is_border,
                        struct settings_fault *fault);
