/* The tree's configuration words. */
#pragma once

#include "common/engine/packet.h"

struct tree_settings {
    uint32_t is_root; /* OPTION_UNSET if it stands for election */
    char uplink[DEVICE_NAME_SIZE];
    uint32_t uplink_signal, weakest_signal; /* in dB below a milliwatt */
    uint32_t max_layers, max_children, beacon_interval_ms, vote_percent, window;
};

enum tree_limit { LIMIT_QUEUED };

extern const struct config_option tree_options[], tree_cloud_options[], tree_limits[];

bool tree_settings_check(const void *settings, const struct cloud_settings *cloud, bool is_border,
                         struct settings_fault *fault);
void tree_advise(const void *settings, const void *iface_settings, struct advice *advice);
