#include "common/linux/host.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/random.h>
#include <sys/utsname.h>
#include <time.h>
#include <unistd.h>

#include "common/base/text.h"
#include "common/linux/sensors/activity.h"
#include "common/linux/sensors/load.h"
#include "common/linux/socket/source.h"
#include "common/linux/socket/transport.h"
#include "common/linux/sysctl/routing.h"
#include "common/linux/trap/on_demand_host.h"

/* With more than this in the device's queue, the engine holds back packets that can wait. */
#define CONGESTED_BYTES (64 << 10)

struct open_iface {
    struct transport_sockets sockets;
    struct activity activity;
    bool is_raw;
};

static struct linux_host *linux_host_of(struct host *host)
{
    return container_of(host, struct linux_host, host);
}

static struct open_iface *state_of(const struct iface *iface)
{
    return iface->host_state;
}

static bool open_sockets(struct linux_host *self, struct transport_sockets *sockets,
                         struct iface *iface, const struct transport *transport,
                         struct error *error)
{
    if (!transport->ip_protocol)
        return transport_open(sockets, &self->loop, iface, transport, error);
    sockets->family = FAMILY_IPV4;
    sockets->first = self->host.on_demand->open_raw(&self->loop, iface, transport, error);
    return sockets->first;
}

static bool open_iface(struct host *host, struct iface *iface, const struct transport *transport,
                       struct error *error)
{
    struct linux_host *self = linux_host_of(host);
    struct open_iface *state = calloc(1, sizeof *state);

    if (!state)
        return fail(error, "out of memory");
    if (!open_sockets(self, &state->sockets, iface, transport, error) ||
        (iface->engine->ops->on_demand &&
         !host->on_demand->open_iface(host->on_demand, iface, transport, error))) {
        transport_close(&state->sockets);
        free(state);
        return false;
    }
    state->is_raw = transport->ip_protocol;
    activity_open(&state->activity, &self->loop, self->writer.socket, iface, transport->port);
    iface->host_state = state;
    sysctl_manager_set_device(&self->sysctl, iface);
    return true;
}

static void close_iface(struct host *host, struct iface *iface)
{
    transport_close(&state_of(iface)->sockets);
    activity_close(&state_of(iface)->activity);
    free(iface->host_state);
    if (iface->engine->ops->on_demand)
        host->on_demand->close_iface(host->on_demand, iface);
    sysctl_manager_restore_device(&linux_host_of(host)->sysctl, iface->index);
}

/*
 * If the neighbour has gone, the packet waits for seconds while ARP or Neighbor Discovery tries to
 * find it. Its bytes are counted apart, so that they are not mistaken for congestion.
 */
static bool send_unicast(struct host *host, struct iface_socket *socket,
                         const struct datagram *datagram)
{
    const int queued_before = iface_socket_queued_bytes(socket);
    const bool is_sent = iface_socket_send(socket, datagram);
    const int added = iface_socket_queued_bytes(socket) - queued_before;
    uint8_t mac[MAC_BYTES];

    if (datagram->iface->engine->ops->on_demand)
        host->on_demand->note_unicast_sent(host->on_demand, &datagram->destination);
    if (added > 0 && !host->find_mac(host, datagram->iface, &datagram->destination, mac))
        socket->unresolved_bytes += added;
    return is_sent;
}

static bool send_datagram(struct host *host, const struct datagram *datagram)
{
    const struct open_iface *state = state_of(datagram->iface);
    struct iface_socket *socket = transport_socket(&state->sockets, datagram->destination.family);

    if (socket && !addr_is_multicast(&datagram->destination) &&
        !datagram->iface->device->info.lacks_discovery && !state->is_raw)
        return send_unicast(host, socket, datagram);
    return socket && iface_socket_send(socket, datagram);
}

static bool is_congested(struct host *host, const struct iface *iface)
{
    return transport_queued_bytes(&state_of(iface)->sockets) > CONGESTED_BYTES;
}

static bool has_unsent(struct host *host, const struct iface *iface)
{
    return transport_queued_bytes(&state_of(iface)->sockets) > 0;
}

/* An engine that forwards data itself has no need of it. */
static void watch_data(struct host *host, struct iface *iface)
{
    if (!engine_forwards_data(iface->engine))
        activity_update(&state_of(iface)->activity);
}

static bool find_mac(struct host *host, const struct iface *iface, const struct addr *addr,
                     uint8_t *mac)
{
    return link_watch_find_mac(&linux_host_of(host)->links, iface->index, addr, mac);
}

static void read_name(struct host *host, char *name, size_t size)
{
    struct utsname system;

    text_copy(name, size, uname(&system) == 0 ? system.nodename : "");
}

static bool draw_secret(struct host *host, void *bytes, size_t size)
{
    return getrandom(bytes, size, GRND_NONBLOCK) == (ssize_t)size;
}

static void change_routes(struct host *host, struct route_change *changes, size_t count)
{
    struct linux_host *self = linux_host_of(host);

    for (size_t i = 0; i < count; i++) {
        const enum family family = changes[i].prefix.addr.family;
        /*
         * The hash policy is global, so it is left alone if another program has multipath routes.
         */
        if (changes[i].to && changes[i].to->other_count &&
            !self->routes.saw_foreign_multipath[family])
            sysctl_manager_prepare_multipath(&self->sysctl, family);
    }
    route_writer_apply(&self->writer, changes, count);
}

static void review_sysctls(struct route_watch *routes)
{
    sysctl_manager_review(&container_of(routes, struct linux_host, routes)->sysctl,
                          routes->saw_foreign_multipath);
}

static void ignore_linkdown(struct host *host, enum family family, uint32_t ifindex)
{
    sysctl_manager_ignore_linkdown(&linux_host_of(host)->sysctl, family, ifindex);
}

static void recheck_routes(struct host *host)
{
    struct route_watch *routes = &linux_host_of(host)->routes;

    /* Before the watch is open there is nothing to do, since opening it dumps the routes. */
    if (routes->events)
        route_watch_recheck(routes);
}

static void recheck_devices(struct host *host)
{
    struct linux_host *self = linux_host_of(host);

    link_watch_recheck(&self->links);
    list_for_each(iface, &self->node->ifaces, struct iface, link) {
        if (iface->up)
            sysctl_manager_set_device(&self->sysctl, iface);
    }
}

static void forget_untranslated_flows(struct host *host, enum family family)
{
    conntrack_forget_untranslated(&linux_host_of(host)->conntrack, family);
}

static bool look_up(struct host *host, const struct addr *addr, struct route_target *found)
{
    return route_writer_look_up(&linux_host_of(host)->writer, addr, found);
}

static void send_echo(struct host *host, uint32_t ifindex, const struct addr *gateway,
                      const struct addr *target, uint16_t id)
{
    echo_send(&linux_host_of(host)->echo, ifindex, gateway, target, id);
}

static int read_allowed_ips(struct host *host, uint32_t ifindex, allowed_ip_visitor *visit,
                            void *context)
{
    return wireguard_read(&linux_host_of(host)->wireguard, ifindex, visit, context);
}

static int set_allowed_ip(struct host *host, uint32_t ifindex, const struct allowed_ip *ip,
                          bool is_allowed)
{
    return wireguard_set(&linux_host_of(host)->wireguard, ifindex, ip, is_allowed);
}

static bool open_status(struct host *host, struct error *error)
{
    struct linux_host *self = linux_host_of(host);

    return status_sockets_open(&self->status, &self->loop, self->node, error);
}

static void close_status(struct host *host)
{
    status_sockets_close(&linux_host_of(host)->status);
}

/* The ARP request for the neighbour must not be taken for a program's wish for a route. */
static void send_status(struct host *host, const struct datagram *datagram)
{
    status_sockets_send(&linux_host_of(host)->status, datagram);
    if (datagram->iface && datagram->iface->engine->ops->on_demand)
        host->on_demand->note_unicast_sent(host->on_demand, &datagram->destination);
}

static struct addr find_source(struct host *host, const struct addr *addr, bool sends)
{
    return source_towards(addr, 0, sends);
}

static struct link_load read_load(struct host *host, const struct iface *iface)
{
    return load_read(linux_host_of(host)->writer.socket, iface->index);
}

static struct station read_station(struct host *host, const struct iface *iface, const uint8_t *mac)
{
    return radio_watch_station(&linux_host_of(host)->links.radios, iface->index, mac);
}

static int read_uplink_signal(struct host *host, const char *name)
{
    struct linux_host *self = linux_host_of(host);

    list_for_each(device, &self->node->devices, struct device, link) {
        if (device->info.wireless && device->info.carrier && strcmp(device->info.name, name) == 0)
            return radio_watch_station(&self->links.radios, device->info.index, NULL).signal_dbm;
    }
    return 0;
}

static bool load_state(struct host *host, const char *name, char *text, size_t size)
{
    return state_file_load(&linux_host_of(host)->state, name, text, size);
}

static bool save_state(struct host *host, const char *name, const char *text)
{
    return state_file_save(&linux_host_of(host)->state, name, text);
}

/*
 * Seeds the generator for jitter. It never blocks, since a router must not wait for entropy at
 * boot, and nothing secret comes from this seed.
 */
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

static bool kernel_is_before(const char *release)
{
    struct utsname system;

    return uname(&system) == 0 && strverscmp(system.release, release) < 0;
}

static struct host operations_of(struct linux_host *host, struct logger *log)
{
    return (struct host){
        .timers = &host->loop.timers,
        .random = &host->random,
        .log = log,
        .lacks_v4_via_v6 = kernel_is_before("5.13"),
        .keeps_history = true,
        .read_name = read_name,
        .open_iface = open_iface,
        .close_iface = close_iface,
        .send = send_datagram,
        .is_congested = is_congested,
        .has_unsent = has_unsent,
        .watch_data = watch_data,
        .find_mac = find_mac,
        .draw_secret = draw_secret,
        .change_routes = change_routes,
        .recheck_routes = recheck_routes,
        .recheck_devices = recheck_devices,
        .ignore_linkdown = ignore_linkdown,
        .forget_untranslated_flows = forget_untranslated_flows,
        .look_up = look_up,
        .send_echo = send_echo,
        .read_allowed_ips = read_allowed_ips,
        .set_allowed_ip = set_allowed_ip,
        .open_status = open_status,
        .close_status = close_status,
        .send_status = send_status,
        .find_source = find_source,
        .read_load = read_load,
        .read_station = read_station,
        .read_uplink_signal = read_uplink_signal,
        .load_state = load_state,
        .save_state = save_state,
    };
}

static bool start_node(struct linux_host *host, struct error *error)
{
    struct on_demand_host *on_demand = host->host.on_demand;

    loop_read_clock(&host->loop);
    if (on_demand)
        on_demand->remove_old_rules(on_demand);
    if (!node_start(host->node, error))
        return false;
    if (on_demand)
        on_demand->remove_old_devices(on_demand);
    sysctl_manager_save(&host->sysctl);
    return true;
}

bool linux_host_open(struct linux_host *host, const struct node_settings *node_settings,
                     const struct linux_settings *settings, struct logger *log, struct error *error)
{
    *host = (struct linux_host){ operations_of(host, log), settings, .random = { random_seed() } };
    state_files_init(&host->state, settings, log);
    sysctl_manager_init(&host->sysctl, &host->loop.timers, settings->skip_kernel_setup);
    if (!loop_open(&host->loop, error) || !route_writer_open(&host->writer, error))
        return false;
    if (resume_file_open(&host->resume, settings, log)) {
        host->host.store = &host->resume.store;
        sysctl_manager_load(&host->sysctl, &host->resume);
    }
    if (!sysctls_set_global(&host->sysctl.sysctls, error))
        return false;
    host->node = host->sysctl.node = node_create(&host->host, node_settings);
    if (!host->node ||
        !on_demand_host_attach(&(struct on_demand_context){ host->node, &host->loop, &host->writer,
                                                            &host->links, &host->sysctl.sysctls }))
        return fail(error, "out of memory");

    echo_sockets_init(&host->echo, &host->loop, host->node);
    conntrack_init(&host->conntrack, host->node, &host->writer);
    host->links = (struct link_watch){ .loop = &host->loop, .node = host->node };
    host->routes = (struct route_watch){
        .loop = &host->loop,
        .node = host->node,
        .writer = &host->writer,
        .review_sysctls = review_sysctls,
        .interval_us = SECONDS(settings->kernel_check_interval_s),
    };
    if (!link_watch_open(&host->links, error) || !route_watch_open(&host->routes, error))
        return false;
    host->links.routes = &host->routes;
    return start_node(host, error);
}

void linux_host_keep_files(struct linux_host *host)
{
    for (size_t i = 0; i < host->node->settings->engine_count; i++) {
        const char *name = host->node->settings->engines[i].ops->state_name;
        if (name)
            state_file_keep(&host->state, name);
    }
    state_file_keep(&host->state, DRAIN_STATE_NAME);
    /* A failure is not logged here: writing these files has failed too, and has been logged. */
    if (host->host.store && resume_file_keep(&host->resume))
        sysctl_manager_keep_file(&host->sysctl);
    if (host->host.on_demand)
        host->host.on_demand->keep_files(host->host.on_demand);
}

bool linux_host_reconfigure(struct linux_host *host, const struct node_settings *node_settings,
                            const struct linux_settings *settings, bool is_reload,
                            struct error *error)
{
    if (!node_reconfigure(host->node, node_settings, is_reload, error))
        return false;
    host->settings = settings;
    host->routes.interval_us = SECONDS(settings->kernel_check_interval_s);
    list_for_each(iface, &host->node->ifaces, struct iface, link) {
        if (iface->up)
            watch_data(&host->host, iface);
    }
    return true;
}

static void pause_ms(uint32_t ms)
{
    struct timespec left = { ms / 1000, ms % 1000 * 1000000L };

    while (nanosleep(&left, &left) < 0 && errno == EINTR)
        continue;
}

void linux_host_close(struct linux_host *host, bool hands_over)
{
    link_watch_close(&host->links);
    route_watch_close(&host->routes);
    conntrack_close(&host->conntrack);
    echo_sockets_close(&host->echo);
    if (hands_over) {
        node_hand_over(host->node);
        /* Before node_destroy(), which closes the interfaces and would restore their sysctls. */
        sysctl_manager_close(&host->sysctl, true);
    } else if (host->node && host->node->phase == NODE_RUNNING) {
        node_say_goodbye(host->node);
        /* Keep forwarding for a while, so that the neighbours can switch to other routes first. */
        pause_ms(host->settings->shutdown_delay_ms);
        node_stop(host->node);
    }
    node_destroy(host->node);
    if (host->host.on_demand)
        host->host.on_demand->destroy(host->host.on_demand);
    if (!hands_over)
        sysctl_manager_close(&host->sysctl, false);
    if (host->host.store)
        resume_file_close(&host->resume);
    state_files_close(&host->state);
    wireguard_close(&host->wireguard);
    route_writer_close(&host->writer);
    loop_close(&host->loop);
}
