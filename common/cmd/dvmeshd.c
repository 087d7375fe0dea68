/* dvmeshd, the routing daemon. */
#include <signal.h>
#include <stdlib.h>

#include "common/base/version.h"
#include "common/cmd/engines.h"
#include "common/config/flags.h"
#include "common/control/babeld_dump.h"
#include "common/control/server.h"
#include "common/linux/host.h"
#include "common/linux/process.h"

static const int signals[] = { SIGTERM, SIGINT, SIGHUP, SIGUSR1, SIGUSR2 };

struct daemon {
    struct process process;
    struct linux_host host;
    struct control_server control;
    ev_signal signal_watchers[COUNT_OF(signals)];
};

static void handle_signal(struct ev_loop *ev, ev_signal *watcher, int events)
{
    struct daemon *daemon = watcher->data;

    switch (watcher->signum) {
    case SIGHUP:
        log_warning(&daemon->process.log,
                    "SIGHUP has no effect: restart the daemon to apply a new configuration");
        break;
    case SIGUSR1:
        babeld_dump(daemon->host.node, stdout);
        break;
    case SIGUSR2:
        process_reopen_log(&daemon->process);
        route_watch_recheck(&daemon->host.routes);
        break;
    default:
        log_info(&daemon->process.log, "stopping: %s", strsignal(watcher->signum));
        ev_break(ev, EVBREAK_ALL);
    }
}

/* A signal that came while we start or stop would leave the kernel half set up. */
static void mask_signals(int how)
{
    sigset_t set;

    sigemptyset(&set);
    for (size_t i = 0; i < COUNT_OF(signals); i++)
        sigaddset(&set, signals[i]);
    sigprocmask(how, &set, NULL);
}

static void serve(struct daemon *daemon)
{
    struct ev_loop *ev = daemon->host.loop.ev;
    struct error error;

    if (!control_server_open(&daemon->control, ev, daemon->host.node, &error))
        log_warning(&daemon->process.log, "%s", error.text);
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        ev_signal_init(&daemon->signal_watchers[i], handle_signal, signals[i]);
        daemon->signal_watchers[i].data = daemon;
        ev_signal_start(ev, &daemon->signal_watchers[i]);
    }
    process_report_ready(&daemon->process);
    mask_signals(SIG_UNBLOCK);
    ev_run(ev, 0);
    mask_signals(SIG_BLOCK);
    control_server_close(&daemon->control);
}

static bool run(const struct config *config, const struct linux_settings *settings,
                struct error *error)
{
    struct daemon daemon;
    struct logger *log = &daemon.process.log;

    mask_signals(SIG_BLOCK);

    bool ok = process_begin(&daemon.process, settings, error);
    if (ok) {
        list_for_each(note, &config->notes, struct config_note, link)
            log_warning(log, "%s", note->message.text);
        ok = linux_host_open(&daemon.host, &config->node, settings, log, error);
        if (ok)
            serve(&daemon);
        linux_host_close(&daemon.host);
    }
    process_end(&daemon.process);
    return ok || fail_within(error, "dvmeshd");
}

static bool obey(enum command command, const struct config *config,
                 const struct linux_settings *settings, struct error *error)
{
    switch (command) {
    case COMMAND_RUN:
        return run(config, settings, error);
    case COMMAND_CHECK:
        list_for_each(note, &config->notes, struct config_note, link)
            fprintf(stderr, "%s\n", note->message.text);
        break;
    case COMMAND_HELP:
        puts("Usage: dvmeshd [FLAG]... [INTERFACE]...\nRoutes a mesh network. Its flags and files "
             "are babeld's.\n");
        config_print_flags(stdout);
        break;
    case COMMAND_VERSION:
    case COMMAND_BABELD_VERSION:
        fputs("dvmeshd " DVMESH_VERSION "\n", command == COMMAND_VERSION ? stdout : stderr);
        break;
    }
    return true;
}

int main(int argc, char **argv)
{
    struct linux_settings settings = { 0 };
    struct config config;
    enum command command;
    struct error error;
    bool ok = config_init(&config, all_engines, linux_options, &settings, &error) &&
              config_read_command_line(&config, argc, argv, &command, &error) &&
              obey(command, &config, &settings, &error);

    if (!ok)
        fprintf(stderr, "%s\n", error.text);
    config_clear(&config);
    return ok ? EXIT_SUCCESS : EXIT_FAILURE;
}
