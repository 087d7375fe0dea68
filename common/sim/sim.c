#include "common/sim/sim.h"

#include <assert.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/base/text.h"
#include "common/sim/sensors.h"

#define LOOPBACK_INDEX 1

void sim_out_of_memory(void)
{
    fprintf(stderr,
            "%s: out of memory; use fewer nodes or packets, or allow it more (with a proactive "
            "protocol, the need "
            "grows with the square of the nodes)\n",
            program_invocation_short_name);
    _Exit(EXIT_FAILURE);
}

void *sim_alloc(size_t size)
{
    void *memory = calloc(1, size);

    if (!memory)
        sim_out_of_memory();
    return memory;
}

static void read_name(struct host *host, char *name, size_t size)
{
    text_copy(name, size, sim_node_of(host)->name);
}

static bool open_iface(struct host *host, struct iface *iface, const struct transport *transport,
                       struct error *error)
{
    struct sim_port *port = sim_find_port(sim_node_of(host), iface->name);

    port->iface = iface;
    port->transport = *transport;
    iface->host_state = port;
    return true;
}

static void close_iface(struct host *host, struct iface *iface)
{
    ((struct sim_port *)iface->host_state)->iface = NULL;
}

static bool send_datagram(struct host *host, const struct datagram *datagram)
{
    sim_transmit(datagram->iface->host_state, datagram);
    return true;
}

static bool open_status(struct host *host, struct error *error)
{
    return true;
}

static void close_status(struct host *host)
{
}

static struct addr find_source(struct host *host, const struct addr *addr, bool sends)
{
    return *sim_address(sim_node_of(host), addr->family);
}

static bool find_mac(struct host *host, const struct iface *iface, const struct addr *addr,
                     uint8_t *mac)
{
    struct sim_link *link = sim_link_to(iface->host_state, addr);

    if (!link || !neighbour_cache_is_resolved(link, addr->family))
        return false;
    memcpy(mac, link->to->device.mac, MAC_BYTES);
    return true;
}

static bool is_congested(struct host *host, const struct iface *iface)
{
    return sim_port_is_congested(iface->host_state);
}

static bool has_unsent(struct host *host, const struct iface *iface)
{
    return sim_port_has_unsent(iface->host_state);
}

/* Seeded, since a run must be repeatable and has no attacker. */
static bool draw_secret(struct host *host, void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        ((uint8_t *)bytes)[i] = (uint8_t)random_u64(host->random);
    return true;
}

/* The file of that name, or else a free one. */
static struct sim_state_file *find_file(struct host *host, const char *name)
{
    struct sim_state_file *files = sim_node_of(host)->files, *spare = NULL;

    for (struct sim_state_file *file = files; file < files + SIM_STATE_FILES; file++) {
        if (!file->text[0])
            spare = file;
        else if (strcmp(file->name, name) == 0)
            return file;
    }
    assert(spare);
    return spare;
}

static bool load_state(struct host *host, const char *name, char *text, size_t size)
{
    text_copy(text, size, find_file(host, name)->text);
    return text[0];
}

static bool save_state(struct host *host, const char *name, const char *text)
{
    struct sim_state_file *file = find_file(host, name);

    return text_copy(file->name, sizeof file->name, name) &&
           text_copy(file->text, sizeof file->text, text);
}

static void write_log_line(void *context, enum log_level level, const char *line)
{
    const struct sim_node *node = context;

    fprintf(stderr, "%11.6f %s: %s\n",
            (double)(node->sim->timers.now_us - SIM_START_US) / SECONDS(1), node->name, line);
}

struct sim_node *sim_add_node_at(struct sim *sim, const char *name, const struct addr *ipv4,
                                 const struct addr *ipv6)
{
    struct sim_node *node = sim_alloc(sizeof *node);
    uint32_t number = ++sim->node_count;
    uint8_t high = (uint8_t)(number >> 8), low = (uint8_t)number;

    assert(number <= SIM_MAX_NODES);
    node->sim = sim;
    node->number = number;
    node->ipv4 = *ipv4;
    node->ipv6 =
        ipv6 ? *ipv6
             : (struct addr){ FAMILY_IPV6,
                              { 0x20, 0x01, 0x0d, 0xb8, [7] = ipv4->bytes[1], [14] = high, low } };
    node->config_text = sim_alloc(1);
    node->host = (struct host){
        .timers = &sim->timers,
        .random = &sim->random,
        .log = &node->log,
        .keeps_history = sim->keeps_history,
        .read_name = read_name,
        .open_iface = open_iface,
        .close_iface = close_iface,
        .send = send_datagram,
        .open_status = open_status,
        .close_status = close_status,
        .send_status = sim_transmit_status,
        .find_source = find_source,
        .is_congested = is_congested,
        .has_unsent = has_unsent,
        .store = &node->store.store,
        .find_mac = find_mac,
        .draw_secret = draw_secret,
        .load_state = load_state,
        .save_state = save_state,
    };
    text_escape(node->name, sizeof node->name, name);
    list_init(&node->ports);
    sim_store_init(&node->store);
    sim_tables_init(node);
    sim_traffic_init(node);
    sim_sensors_init(&node->host);
    battery_init(node);
    list_append(&sim->nodes, &node->link);
    return node;
}

struct sim_node *sim_add_node(struct sim *sim, const char *name, uint8_t subnet)
{
    const uint32_t number = sim->node_count + 1;

    return sim_add_node_at(
        sim, name,
        &(struct addr){ FAMILY_IPV4, { 10, subnet, (uint8_t)(number >> 8), (uint8_t)number } },
        NULL);
}

struct sim_node *sim_find_node(const struct sim *sim, const char *name)
{
    list_for_each(node, &sim->nodes, struct sim_node, link) {
        if (strcmp(node->name, name) == 0)
            return node;
    }
    return NULL;
}

void sim_configure(struct sim_node *node, const char *lines)
{
    size_t size = strlen(node->config_text) + strlen(lines) + sizeof "\n";
    char *text = sim_alloc(size);

    snprintf(text, size, "%s%s\n", node->config_text, lines);
    free(node->config_text);
    node->config_text = text;
}

static void free_config(struct config *config)
{
    if (config)
        config_clear(config);
    free(config);
}

static struct config *read_config(struct sim_node *node, struct error *error)
{
    struct config *config = sim_alloc(sizeof *config);
    bool ok =
        config_init(config, node->sim->engines, NULL, NULL, error) &&
        config_read_text(config, node->name, node->config_text, strlen(node->config_text), error);

    list_for_each(port, &node->ports, struct sim_port, link)
        ok = ok && config_add_iface(config, port->device.name, error);
    if (ok && config_finish(config, error))
        return config;
    free_config(config);
    return NULL;
}

static void report_loopback(struct sim_node *node)
{
    const struct prefix addresses[] = { prefix_of_host(&node->ipv4), prefix_of_host(&node->ipv6) };

    device_report(node->node,
                  &(struct device_info){
                      .index = LOOPBACK_INDEX, .name = "lo", .up = true, .carrier = true });
    for (size_t i = 0; i < COUNT_OF(addresses); i++)
        device_report_address(node->node, LOOPBACK_INDEX, &addresses[i].addr, &addresses[i]);
}

bool sim_boot(struct sim_node *node, struct error *error)
{
    assert(!node->node);
    node->config = read_config(node, error);
    if (!node->config)
        return false;
    node->log = (struct logger){ node->sim->log_level, write_log_line, node };
    node->node = node_create(&node->host, &node->config->node);
    if (!node->node)
        sim_out_of_memory();
    node->has_power = true;
    battery_set_state(node, POWER_IDLE);
    node->starts++;
    report_loopback(node);
    list_for_each(port, &node->ports, struct sim_port, link)
        sim_report_port(port);
    sim_tables_report(node);
    sim_tables_offer_leftovers(node);
    if (!node_start(node->node, error))
        return false;
    if (!node->node->journal.has_resumed) {
        node->boots++;
        node->booted_before_us = node->booted_us;
        node->booted_us = node->sim->timers.now_us;
    }
    return true;
}

bool sim_reload(struct sim_node *node, struct error *error)
{
    struct config *next = read_config(node, error);
    bool ok = next && config_can_replace(next, node->config, error) &&
              node_reconfigure(node->node, &next->node, true, error);

    free_config(ok ? node->config : next);
    if (ok)
        node->config = next;
    return ok;
}

void sim_kill(struct sim_node *node)
{
    node_destroy(node->node);
    node->node = NULL;
    free_config(node->config);
    node->config = NULL;
    timer_stop(&node->tables.recheck);
    sim_traffic_wipe(node);
}

void sim_cut_power(struct sim_node *node)
{
    battery_set_state(node, POWER_OFF);
    if (!node->has_power)
        return;
    list_for_each(port, &node->ports, struct sim_port, link) {
        list_for_each(link, &port->links, struct sim_link, link)
            neighbour_cache_forget(link);
    }
    sim_kill(node);
    node->has_power = false;
    sim_store_erase(&node->store);
    sim_tables_wipe(node);
}

void sim_shut_down(struct sim_node *node)
{
    node_say_goodbye(node->node);
    node_stop(node->node);
    assert(node->tables.routes.count == 0);
    sim_cut_power(node);
}

struct sim *sim_create(uint64_t seed, const struct engine_ops *const *engines)
{
    struct sim *sim = sim_alloc(sizeof *sim);

    sim->engines = engines;
    sim->timers.now_us = SIM_START_US;
    sim->random.state = mix_bits(seed);
    list_init(&sim->nodes);
    list_init(&sim->medium.in_flight);
    route_numbers_init(&sim->route_numbers);
    loop_check_init(&sim->loops);
    return sim;
}

void sim_destroy(struct sim *sim)
{
    loop_check_clear(&sim->loops);
    list_for_each(node, &sim->nodes, struct sim_node, link)
        sim_cut_power(node);
    medium_clear(sim);
    list_for_each_safe(node, &sim->nodes, struct sim_node, link) {
        sim_tables_clear(node);
        free(node->groups.joined);
        free(node->config_text);
        free(node);
    }
    route_numbers_clear(&sim->route_numbers);
    free(sim);
}

void sim_run_for(struct sim *sim, uint64_t duration_us)
{
    const uint64_t end_us = sim->timers.now_us + duration_us;

    while (timers_next_us(&sim->timers) <= end_us) {
        sim->timers.now_us = timers_next_us(&sim->timers);
        timers_run(&sim->timers);
        if (sim->after_event)
            sim->after_event(sim->after_event_context);
    }
    sim->timers.now_us = end_us;
}
