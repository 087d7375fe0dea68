#include "common/cmd/settings.h"

#define HOST(word, kind, field) OPTION(word, kind, struct daemon_settings, host.field)
#define LOCAL(word, kind) OPTION(word, kind, struct daemon_settings, local)

const struct config_option daemon_options[] = {
    { HOST("skip-kernel-setup", config_bool, skip_kernel_setup), .default_text = "false",
      .needs_restart = true },
    { HOST("kernel-check-interval", config_number, kernel_check_interval_s), .max = 0xffff,
      .default_text = "300" },
    { HOST("shutdown-delay-ms", config_number, shutdown_delay_ms), .max = 0xffff,
      .default_text = "0" },
    { HOST("state-file", config_string, state_file), .default_text = "/var/lib/babel-state",
      .needs_restart = true },
    { HOST("pid-file", config_string, pid_file), .default_text = "/var/run/babeld.pid",
      .needs_restart = true },
    { HOST("resume-file", config_string, resume_file), .default_text = "auto",
      .needs_restart = true },
    { HOST("log-file", config_string, log_file), .by_socket = true },
    { HOST("daemonise", config_bool, daemonise), .default_text = "false", .needs_restart = true },
    { HOST("user", config_account, user), .needs_restart = true },
    { HOST("debug", config_number, debug), .max = INT32_MAX, .default_text = "0" },
    { LOCAL("local-port", config_local_port), .min = 1, .max = 0xffff },
    { LOCAL("local-port-readwrite", config_local_port), .min = 1, .max = 0xffff },
    { LOCAL("local-path", config_local_path) },
    { LOCAL("local-path-readwrite", config_local_path) },
    { INERT_OPTION("ubus-bindings", config_bool, "OpenWrt's ubus object is not implemented") },
    { NULL },
};
