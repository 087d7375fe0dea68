#include "common/cmd/settings.h"

#define HOST(word, kind, field) OPTION(word, kind, struct daemon_settings, host.field)
#define LOCAL(word, kind) OPTION(word, kind, struct daemon_settings, local)

#define WEB(word, kind, field) OPTION(word, kind, struct daemon_settings, web.field)

static const char *const log_levels[] = { "error", "warning", "info", "debug", "trace", NULL };

const struct config_option daemon_options[] = {
    { HOST("skip-kernel-setup", config_bool, skip_kernel_setup), .default_text = "false",
      .needs_restart = true, HELP("Change no sysctl.") },
    { HOST("kernel-check-interval", config_number, kernel_check_interval_s), .max = 0xffff,
      .default_text = "300",
      HELP("Seconds between full readings of the kernel's routes; 0 is only when needed.") },
    { HOST("shutdown-delay-ms", config_number, shutdown_delay_ms), .max = 0xffff,
      .default_text = "0",
      HELP("Milliseconds between retracting routes and removing them at exit.") },
    { HOST("state-file", config_string, state_file), .default_text = "/var/lib/babel-state",
      .needs_restart = true,
      HELP("Where sequence numbers outlast a reboot. An empty string is nowhere.") },
    { HOST("pid-file", config_string, pid_file), .default_text = "/var/run/babeld.pid",
      .needs_restart = true, HELP("Where to write the process id. An empty string is nowhere.") },
    { HOST("resume-file", config_string, resume_file), .default_text = "auto",
      .needs_restart = true,
      HELP("Where the daemon keeps what the next one needs to adopt its routes; keep it off "
           "flash. auto is beside the pid file, and an empty string is nowhere.") },
    { HOST("log-file", config_string, log_file), .by_socket = true,
      HELP("Where to log. Without it, stderr, or /var/log/babeld.log in the background.") },
    { HOST("daemonise", config_bool, daemonise), .default_text = "false", .needs_restart = true,
      HELP("Go into the background once start-up has succeeded.") },
    { HOST("user", config_account, user), .needs_restart = true,
      HELP("Give up root for this account after start-up.") },
    { HOST("debug", config_number, debug), .max = INT32_MAX, .default_text = "0",
      HELP("1 logs route changes and AODV's control messages, and 2 every message.") },
    { HOST("log-level", config_choice, log_level), .choices = log_levels, .default_text = "info",
      .has_no_auto = true,
      HELP("The least important lines to log. The debug setting may raise it.") },
    { HOST("syslog", config_bool, syslog), .default_text = "false", .needs_restart = true,
      HELP("Log to syslog, in place of stderr or the default log file.") },
    { WEB("web-listen", config_web_address, listen), .default_text = "off",
      HELP("Serve the web page and /metrics at ADDRESS:PORT, such as 127.0.0.1:8080 or "
           "[::]:8080.") },
    { WEB("web-hosts", config_string, hosts),
      HELP("Names, joined by commas, by which the page may be reached besides this host's own.") },
    { WEB("web-token-file", config_web_token, token),
      HELP("A file with the token that lets a client on another host start a search.") },
    { LOCAL("local-port", config_local_port), .min = 1, .max = 0xffff,
      HELP("Serve babeld's control socket, read-only, on this TCP port of ::1.") },
    { LOCAL("local-port-readwrite", config_local_port), .min = 1, .max = 0xffff,
      HELP("Like local-port, but any local user may also change the configuration.") },
    { LOCAL("local-path", config_local_path),
      HELP("Serve babeld's control socket, read-only, at this path.") },
    { LOCAL("local-path-readwrite", config_local_path),
      HELP("Like local-path, but clients may also change the configuration.") },
    { INERT_OPTION("ubus-bindings", config_bool, "OpenWrt's ubus object is not implemented") },
    { NULL },
};
