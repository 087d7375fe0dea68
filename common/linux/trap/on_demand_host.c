#include "common/linux/trap/on_demand_host.h"

#include <stdlib.h>

#include "common/linux/io/file.h"
#include "common/linux/netlink/rule_writer.h"
#include "common/linux/sensors/battery.h"
#include "common/linux/sysctl/routing.h"
#include "common/linux/trap/iface_chains.h"
#include "common/linux/trap/nat_guard.h"
#include "common/linux/trap/promiscuous_socket.h"
#include "common/linux/trap/raw_sockets.h"
#include "common/linux/trap/raw_transport.h"
#include "common/linux/trap/tun.h"
#include "common/linux/trap/unresolved.h"

/* Packets that are less than this apart are taken to be one burst from a program. */
#define BURST_GAP_US 50

struct open_iface {
    struct list link;
    struct iface_chains chains;
    struct promiscuous_socket promiscuous;
};

struct on_demand_state {
    struct on_demand_host ops;
    struct on_demand_context context;
    struct list ifaces; /* of struct open_iface */
    struct ruleset ruleset;
    uint32_t trap_index; /* the one that the interfaces' chains name */
    bool has_stale_chains;
    struct nat_guard nat_guard;
    struct tun tun;
    uint64_t last_packet_us;
    struct raw_sockets raw;
    struct unresolved unresolved;
};

static struct on_demand_state *state_of(struct on_demand_host *ops)
{
    return container_of(ops, struct on_demand_state, ops);
}

static struct open_iface *find_iface(const struct on_demand_state *self, const struct iface *iface)
{
    list_for_each(open, &self->ifaces, struct open_iface, link) {
        if (open->chains.iface == iface)
            return open;
    }
    return NULL;
}

static bool open_iface(struct on_demand_host *ops, struct iface *iface,
                       const struct transport *transport, struct error *error)
{
    struct on_demand_state *self = state_of(ops);
    struct open_iface *open = calloc(1, sizeof *open);

    if (!open)
        return fail(error, "out of memory");
    open->chains = (struct iface_chains){ &self->ruleset, iface, *transport };
    if (!iface_chains_add(&open->chains, self->trap_index, error)) {
        free(open);
        return false;
    }
    if (transport->overhears && !transport->ip_protocol)
        promiscuous_socket_open(&open->promiscuous, self->context.loop, iface, transport->port);
    list_append(&self->ifaces, &open->link);
    return true;
}

static void close_iface(struct on_demand_host *ops, struct iface *iface)
{
    struct open_iface *open = find_iface(state_of(ops), iface);

    promiscuous_socket_close(&open->promiscuous);
    iface_chains_remove(&open->chains);
    list_remove(&open->link);
    free(open);
}

static bool can_overhear(struct host *host, const struct iface *iface)
{
    const struct open_iface *open = find_iface(state_of(host->on_demand), iface);

    /* mac80211 drops the frames for other stations, even in promiscuous mode. */
    if (!open || iface->wireless)
        return false;
    return open->chains.transport.ip_protocol ? open->chains.transport.overhears
                                              : open->promiscuous.loop != NULL;
}

static void close_ruleset(struct on_demand_state *self)
{
    ruleset_close(&self->ruleset);
    self->nat_guard = (struct nat_guard){ 0 };
    self->has_stale_chains = true;
}

/* The sets' timeout and families are fixed when they are made, so a change makes new tables. */
static bool update_ruleset(struct on_demand_state *self, const struct trap *trap,
                           struct error *error)
{
    const struct ruleset *ruleset = &self->ruleset;

    if (ruleset->socket && ruleset->flow_timeout_us == trap->use_memory_us &&
        ruleset->has_ipv6 == trap->takes_ipv6)
        return true;
    close_ruleset(self);
    return ruleset_open(&self->ruleset, trap, error);
}

/* The chains are rebuilt in new tables, and for a new TUN device, since they name it by index. */
static bool update_chains(struct on_demand_state *self, uint32_t trap_index, struct error *error)
{
    if (self->trap_index == trap_index && !self->has_stale_chains)
        return true;
    self->trap_index = trap_index;
    self->has_stale_chains = false;
    list_for_each(open, &self->ifaces, struct open_iface, link) {
        iface_chains_remove(&open->chains);
        self->has_stale_chains |= !iface_chains_add(&open->chains, trap_index, error);
    }
    return !self->has_stale_chains;
}

static uint32_t open_trap(struct host *host, const struct trap *trap, struct error *error)
{
    struct on_demand_state *self = state_of(host->on_demand);

    if (!update_ruleset(self, trap, error) || !raw_sockets_open(&self->raw, trap, error))
        return 0;

    const uint32_t index = tun_open(&self->tun, trap, self->raw.data_fds[FAMILY_IPV4], error);
    return index && update_chains(self, index, error) ? index : 0;
}

static void close_trap(struct host *host)
{
    struct on_demand_state *self = state_of(host->on_demand);
    const struct node *node = self->context.node;

    tun_close(&self->tun, node->phase == NODE_STOPPED ? cloud_groups(&node->cloud) : NULL);
    raw_sockets_close(&self->raw);
    close_ruleset(self);
    sysctls_restore_redirects(self->context.sysctls);
}

/*
 * A copied Ethernet frame starts with a broadcast or multicast MAC address, so it never parses as
 * IP.
 */
static void receive(struct tun *tun, struct cursor bytes)
{
    struct on_demand_state *self = container_of(tun, struct on_demand_state, tun);
    struct ip_packet packet;

    if (!ip_parse(bytes.at, bytes.left, &packet)) {
        unresolved_read_frame(&self->unresolved, tun->node, bytes);
        return;
    }
    self->last_packet_us = node_now_us(tun->node);
    send_buffer_trapped(&tun->node->cloud.send_buffer, &packet,
                        ruleset_watches_flows(&self->ruleset) &&
                            flow_was_trapped(self->ruleset.socket, &packet));
}

static bool trap_is_busy(struct host *host)
{
    const struct on_demand_state *self = state_of(host->on_demand);

    return self->last_packet_us + BURST_GAP_US > host->timers->now_us ||
           tun_has_packets(&self->tun);
}

static bool set_rules(struct host *host, const struct policy_rule *rules, size_t count,
                      struct error *error)
{
    return route_writer_set_rules(state_of(host->on_demand)->context.writer, rules, count, error);
}

static void guard_nat(struct host *host)
{
    struct on_demand_state *self = state_of(host->on_demand);

    if (!self->ruleset.socket)
        return;
    nat_guard_update(&self->nat_guard, self->ruleset.socket, &self->context.node->cloud);
    if (self->nat_guard.is_incomplete)
        node_lacked_memory(self->context.node, "the rules that protect NAT");
}

static bool send_buffered(struct host *host, const struct ip_packet *packet,
                          const struct route_target *route)
{
    return raw_send_data(&state_of(host->on_demand)->raw, packet, route);
}

static void send_unresolved(struct host *host, const struct addr *destination,
                            const struct route_target *route)
{
    unresolved_send(state_of(host->on_demand)->context.links, destination, route);
}

static void send_error(struct host *host, const struct ip_packet *packet)
{
    raw_send_error(&state_of(host->on_demand)->raw, packet);
}

static void deliver(struct host *host, const struct ip_packet *packet)
{
    tun_deliver(&state_of(host->on_demand)->tun, packet);
}

static void read_use(struct host *host, use_visitor *visit, void *context)
{
    const struct ruleset *ruleset = &state_of(host->on_demand)->ruleset;

    for (enum family family = FAMILY_IPV4; ruleset->socket && ruleset_has_family(ruleset, family);
         family++)
        flow_sets_read(ruleset->socket, family, ruleset->flow_timeout_us, host->timers->now_us,
                       visit, context);
}

static int read_battery(struct host *host)
{
    return battery_read(state_of(host->on_demand)->context.node->settings->cloud->battery_file);
}

static void note_unicast_sent(struct on_demand_host *ops, const struct addr *destination)
{
    struct on_demand_state *self = state_of(ops);

    unresolved_note_message(&self->unresolved, destination, node_now_us(self->context.node));
}

/* If there is an on-demand engine, the node sets its own rules, which removes any others. */
static void remove_old_rules(struct on_demand_host *ops)
{
    const struct on_demand_context *context = &state_of(ops)->context;
    struct error unused;

    if (!context->node->cloud.engine)
        route_writer_set_rules(context->writer, NULL, 0, &unused);
}

static void remove_old_devices(struct on_demand_host *ops)
{
    tun_remove_abandoned(state_of(ops)->context.node);
}

static void keep_files(struct on_demand_host *ops)
{
    tun_keep(&state_of(ops)->tun);
}

static void destroy(struct on_demand_host *ops)
{
    struct on_demand_state *self = state_of(ops);

    tun_detach(&self->tun);
    file_close(&self->tun.kept_fd);
    raw_sockets_close(&self->raw);
    ruleset_close(&self->ruleset);
    free(self);
}

bool on_demand_host_attach(const struct on_demand_context *context)
{
    struct on_demand_state *self = calloc(1, sizeof *self);
    struct host *host = context->node->host;

    if (!self)
        return false;
    self->ops = (struct on_demand_host){ raw_transport_open, open_iface,       close_iface,
                                         note_unicast_sent,  remove_old_rules, remove_old_devices,
                                         keep_files,         destroy };
    self->context = *context;
    self->tun = (struct tun){ context->loop, context->node, receive, .fd = -1, .kept_fd = -1 };
    list_init(&self->ifaces);
    raw_sockets_init(&self->raw);

    host->on_demand = &self->ops;
    host->set_rules = set_rules;
    host->open_trap = open_trap;
    host->close_trap = close_trap;
    host->trap_is_busy = trap_is_busy;
    host->guard_nat = guard_nat;
    host->send_buffered = send_buffered;
    host->send_unresolved = send_unresolved;
    host->send_error = send_error;
    host->deliver = deliver;
    host->read_use = read_use;
    host->read_battery = read_battery;
    host->can_overhear = can_overhear;
    return true;
}
