#include "common/linux/settings.h"

static const char no_socket[] = "babeld's control socket is not implemented; use dvmeshctl";

#define SETTING(word, kind, field) OPTION(word, kind, struct linux_settings, field)

const struct config_option linux_options[] = {
    { SETTING("skip-kernel-setup", config_bool, skip_kernel_setup), .default_text = "false" },
    { SETTING("kernel-check-interval", config_number, kernel_check_interval_s), .max = 0xffff,
      .default_text = "300" },
    { SETTING("shutdown-delay-ms", config_number, shutdown_delay_ms), .max = 0xffff,
      .default_text = "0" },
    { SETTING("state-file", config_string, state_file), .default_text = "/var/lib/babel-state" },
    { SETTING("pid-file", config_string, pid_file), .default_text = "/var/run/babeld.pid" },
    { SETTING("log-file", config_string, log_file) },
    { SETTING("daemonise", config_bool, daemonise), .default_text = "false" },
    { SETTING("debug", config_number, debug), .max = INT32_MAX, .default_text = "0" },
    { INERT_OPTION("local-port", config_number, no_socket), .min = 1, .max = 0xffff },
    { INERT_OPTION("local-port-readwrite", config_number, no_socket), .min = 1, .max = 0xffff },
    { INERT_OPTION("local-path", config_string, no_socket) },
    { INERT_OPTION("local-path-readwrite", config_string, no_socket) },
    { INERT_OPTION("ubus-bindings", config_bool, "OpenWrt's ubus object is not implemented") },
    { NULL },
};
