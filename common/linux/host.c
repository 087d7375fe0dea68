#include "common/linux/host.h"

#include <errno.h>
#include <stdio.h>
#include <sys/random.h>
#include <time.h>
#include <unistd.h>

#include "common/linux/file.h"
#include "common/linux/udp.h"

#define STATE_PATH_BYTES (OPTION_TEXT_SIZE + 32)

static struct linux_host *linux_host_of(struct host *host)
{
    return container_of(host, struct linux_host, host);
}

static bool open_iface(struct host *host, struct iface *iface, const struct transport *transport,
                       struct error *error)
{
    struct linux_host *self = linux_host_of(host);
    struct error warning;

    iface->host_state = udp_open(&self->loop, iface, transport, error);
    if (iface->host_state && !sysctls_set_device(&self->sysctls, iface->index, &warning))
        log_limited(host->log, LEVEL_WARNING, &iface->log_limit, host->timers->now_us, "%s: %s",
                    iface->name, warning.text);
    return iface->host_state;
}

static void close_iface(struct host *host, struct iface *iface)
{
    udp_close(iface->host_state);
    sysctls_restore_device(&linux_host_of(host)->sysctls, iface->index);
}

static bool send_datagram(struct host *host, const struct datagram *datagram)
{
    return udp_send(datagram->iface->host_state, datagram);
}

static bool is_congested(struct host *host, const struct iface *iface)
{
    return udp_is_congested(iface->host_state);
}

static void change_routes(struct host *host, struct route_change *changes, size_t count)
{
    route_writer_apply(&linux_host_of(host)->writer, changes, count);
}

/* Returns false if the user wants no state kept. */
static bool state_path(struct host *host, const char *name, char path[STATE_PATH_BYTES])
{
    const char *base = linux_host_of(host)->settings->state_file;

    snprintf(path, STATE_PATH_BYTES, "%s%s%s", base, name[0] ? "." : "", name);
    return base[0] && strcmp(base, "/dev/null") != 0;
}

static bool load_state(struct host *host, const char *name, char *text, size_t size)
{
    char path[STATE_PATH_BYTES];

    if (!state_path(host, name, path))
        return false;
    if (file_read(path, text, size))
        return true;
    if (errno != ENOENT)
        log_warning(host->log, "cannot read the state file %s: %s", path, strerror(errno));
    return false;
}

static bool save_state(struct host *host, const char *name, const char *text)
{
    char path[STATE_PATH_BYTES];

    if (!state_path(host, name, path) || (text ? file_replace(path, text) : file_remove(path)))
        return true;
    log_warning(host->log, "cannot %s the state file %s: %s", text ? "write" : "remove", path,
                strerror(errno));
    return false;
}

/* A router must not wait for entropy at boot, and nothing secret depends on this. */
static uint64_t random_seed(void)
{
    uint64_t seed;
    struct timespec now;

    if (getrandom(&seed, sizeof seed, GRND_NONBLOCK) == sizeof seed ||
        getrandom(&seed, sizeof seed, GRND_INSECURE) == sizeof seed)
        return seed;
    clock_gettime(CLOCK_REALTIME, &now);
    return mix_bits((uint64_t)now.tv_sec << 32 | (uint64_t)now.tv_nsec) ^ (uint64_t)getpid();
}

bool linux_host_open(struct linux_host *host, const struct node_settings *node_settings,
                     const struct linux_settings *settings, struct logger *log, struct error *error)
{
    *host = (struct linux_host){ .settings = settings, .random = { random_seed() } };
    host->host = (struct host){
        .timers = &host->loop.timers,
        .random = &host->random,
        .log = log,
        .open_iface = open_iface,
        .close_iface = close_iface,
        .send = send_datagram,
        .is_congested = is_congested,
        .change_routes = change_routes,
        .load_state = load_state,
        .save_state = save_state,
    };
    sysctls_init(&host->sysctls, settings->skip_kernel_setup);
    if (!loop_open(&host->loop, error) || !route_writer_open(&host->writer, error) ||
        !sysctls_set_global(&host->sysctls, error))
        return false;
    host->node = node_create(&host->host, node_settings);
    if (!host->node)
        return fail(error, "out of memory");

    host->links = (struct link_watch){ .loop = &host->loop, .node = host->node };
    host->routes = (struct route_watch){
        .loop = &host->loop,
        .node = host->node,
        .writer = &host->writer,
        .interval_us = SECONDS(settings->kernel_check_interval_s),
    };
    if (!link_watch_open(&host->links, error) || !route_watch_open(&host->routes, error))
        return false;
    host->links.routes = &host->routes;
    loop_read_clock(&host->loop);
    node_start(host->node);
    return true;
}

static void pause_ms(uint32_t ms)
{
    struct timespec left = { ms / 1000, ms % 1000 * 1000000L };

    while (nanosleep(&left, &left) < 0 && errno == EINTR)
        continue;
}

void linux_host_close(struct linux_host *host)
{
    link_watch_close(&host->links);
    route_watch_close(&host->routes);
    if (host->node && host->node->phase == NODE_RUNNING) {
        node_say_goodbye(host->node);
        /* Traffic keeps flowing while the neighbours find another way. */
        pause_ms(host->settings->shutdown_delay_ms);
        node_stop(host->node);
    }
    node_destroy(host->node);
    sysctls_restore_all(&host->sysctls);
    route_writer_close(&host->writer);
    loop_close(&host->loop);
}
