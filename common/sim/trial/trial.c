#include "common/sim/trial/trial.h"

#include <stdlib.h>

#include "common/node/show/describe.h"
#include "common/sim/trial/capture.h"

static void frame_sent(struct sim_observer *observer, const struct frame *frame)
{
    struct trial *trial = container_of(observer, struct trial, observer);

    if (trial->capture)
        capture_frame(trial->capture, trial_now_us(trial), frame);
    if (frame_carries_flow(frame)) {
        trial->data_frames += trial_now_us(trial) >= trial->plan->warm_up_us;
        return;
    }
    trial->control.packets++;
    trial->control.bytes += frame_packet_bytes(frame);
    if (frame->kind == FRAME_ROUTING && trial_now_us(trial) >= trial->plan->warm_up_us) {
        trial->routing.packets++;
        trial->routing.bytes += frame_packet_bytes(frame);
    }
}

static void packet_delivered(struct sim_observer *observer, struct sim_node *node,
                             const struct ip_packet *packet)
{
    struct trial *trial = container_of(observer, struct trial, observer);

    if (packet->protocol == IP_PROTOCOL_TCP)
        transfers_receive(trial, packet);
    else
        flow_receive(trial, node, packet);
}

static void keep_counters(struct sim_node *node)
{
    counters_add(&container_of(node->sim->observer, struct trial, observer)->ended, node);
}

struct counters trial_counters(const struct trial *trial)
{
    struct counters counters = { json_deep_copy(trial->ended.sums), trial->ended.lost_neighbours };

    for (uint32_t i = 0; i < trial->plan->nodes.count; i++)
        counters_add(&counters, trial->nodes[i]);
    return counters;
}

static double lacking_j(const struct sim_node *node, const struct plan_node *planned)
{
    return node->battery.capacity_j * (1 - planned->charge);
}

double trial_used_j(const struct trial *trial, uint32_t number)
{
    const struct sim_node *node = trial->nodes[number];

    return battery_used_j(node) - lacking_j(node, &trial->plan->nodes.at[number]);
}

/* Such a link fades as its ends part, and only a failure cuts it. */
static bool follows_distance(const struct sim_link *link)
{
    return link->from->radio.model && link->from->radio.model->signal && !link->signal.is_fixed;
}

static void play(struct trial *trial, const struct plan_event *event)
{
    struct error error;

    if (event->action <= ACTION_MEND) {
        struct sim_link *link = trial->links[event->target];
        link->cut = link->reverse->cut =
            event->action == ACTION_CUT && (event->is_scheduled || !follows_distance(link));
        return;
    }

    struct sim_node *node = trial->nodes[event->target];
    if (event->action != ACTION_ON)
        keep_counters(node);
    if (event->action == ACTION_OFF) {
        sim_cut_power(node);
    } else if (event->action == ACTION_SLEEP && !node->battery.flat_since_us) {
        if (node->node)
            sim_shut_down(node);
        battery_set_state(node, POWER_SLEEPING);
    } else if (event->action == ACTION_ON && !node->node && !node->battery.flat_since_us &&
               !sim_boot(node, &error)) {
        log_error(&node->log, "%s", error.text);
    }
}

static void play_events(struct timer *timer)
{
    struct trial *trial = container_of(timer, struct trial, next_event);

    for (; trial->events_played < trial->plan->events.count; trial->events_played++) {
        const struct plan_event *event = &trial->plan->events.at[trial->events_played];
        if (event->at_us > trial_now_us(trial)) {
            timer_at(timer, SIM_START_US + event->at_us);
            return;
        }
        play(trial, event);
    }
}

static struct sim_node *add_node(struct trial *trial, const struct plan_node *planned,
                                 struct sim_port **ports)
{
    const struct plan *plan = trial->plan;
    const struct prefix ipv6 = plan_ipv6_prefix(prefix_of_host(&planned->address));
    struct sim_node *node = sim_add_node_at(trial->sim, planned->name, &planned->address,
                                            plan->has_ipv6 ? &ipv6.addr : NULL);

    /* A trial has no journal, since no event restarts a daemon without a reboot. */
    node->host.store = NULL;
    node->battery.model = &plan->power;
    node->battery.capacity_j = planned->is_on_mains ? 0 : plan->battery_j;
    node->battery.used_j = lacking_j(node, planned);
    node->battery.going_flat = keep_counters;
    sim_configure(node, planned->config);
    array_for_each(iface, planned->ifaces, const struct plan_iface) {
        struct sim_port *port = *ports++ = sim_add_port(node, iface->name, iface->channel != WIRE);
        char line[sizeof "interface " + sizeof iface->name + sizeof iface->settings];
        if (iface->channel == WIRE)
            port->wire = &plan->wire;
        else
            port->radio.model = &plan->radio;
        if (plan->has_ipv6)
            port->ipv6 = node->ipv6;
        snprintf(line, sizeof line, "interface %s %s", iface->name, iface->settings);
        sim_configure(node, line);
    }
    return node;
}

static void add_radio_link(const struct plan *plan, const struct plan_link *planned,
                           struct sim_link *link)
{
    const uint64_t a = link->from->node->number, b = link->to->node->number;
    const uint64_t seed =
        mix_bits(mix_bits(plan->seed) + (MIN(a, b) << 32 | MAX(a, b) << 8 | planned->channel));

    bursts_init(&link->bursts, &plan->bursts, ~seed, SIM_START_US);
    link->signal = (struct link_signal){ seed, from_db(planned->signal_dbm),
                                         .is_fixed = planned->signal_dbm != 0 };
}

struct sim_link *trial_add_link(struct trial *trial, const struct plan_link *planned,
                                struct sim_port *const ends[2])
{
    struct sim_link *link = NULL;

    for (size_t side = 0; side < COUNT_OF(planned->ends); side++) {
        const struct plan_end *from = &planned->ends[!side];
        link = sim_connect(ends[!side], ends[side]);
        link->bit_rate = planned->bit_rate;
        if (link->from->wire)
            link->from->device.speed_kbits = (uint32_t)(sim_wire_bit_rate(link->from) / 1000);
        else
            add_radio_link(trial->plan, planned, link);
        link->cut = planned->starts_cut && !follows_distance(link);
        link->delay_us = planned->delay_us;
        link->loss = from->loss;
        link->broadcast_loss = &from->broadcast_loss;
    }
    return link;
}

static void build_network(struct trial *trial)
{
    const struct plan *plan = trial->plan;
    struct sim_port ***ports = sim_alloc(plan->nodes.count * sizeof *ports);

    trial->nodes = sim_alloc(plan->nodes.count * sizeof(struct sim_node *));
    trial->links = sim_alloc((plan->links.count + 1) * sizeof(struct sim_link *));
    for (uint32_t i = 0; i < plan->nodes.count; i++) {
        ports[i] = sim_alloc(plan->nodes.at[i].ifaces.count * sizeof(struct sim_port *));
        trial->nodes[i] = add_node(trial, &plan->nodes.at[i], ports[i]);
    }
    for (uint32_t i = 0; i < plan->links.count; i++) {
        const struct plan_end *ends = plan->links.at[i].ends;
        trial->links[i] =
            trial_add_link(trial, &plan->links.at[i],
                           (struct sim_port *[]){ ports[ends[0].node][ends[0].iface],
                                                  ports[ends[1].node][ends[1].iface] });
    }
    for (uint32_t i = 0; i < plan->nodes.count; i++)
        free(ports[i]);
    free(ports);
}

struct wait_reader {
    struct record_sink sink;
    uint64_t longest_ms;
};

static void read_wait(struct record_sink *sink, const struct field *field)
{
    struct wait_reader *reader = container_of(sink, struct wait_reader, sink);
    const char *name = strrchr(field->key, '.');

    if (name && strcmp(name, ".reboot_wait_ms") == 0)
        reader->longest_ms = MAX(reader->longest_ms, field->number);
}

bool trial_begin(struct trial *trial, const struct plan *plan, enum log_level log_level,
                 struct error *error)
{
    struct wait_reader waits = { { read_wait } };

    *trial = (struct trial){ plan, sim_create(plan->seed, plan->engines),
                             .observer = { frame_sent, packet_delivered },
                             .ended = counters_create(plan->engines) };
    trial->sim->observer = &trial->observer;
    trial->sim->log_level = log_level;
    trial->sim->loops.reboot_window_us = plan->protocol.on_wires->trial.reboot_window_us;
    timer_init(&trial->next_event, &trial->sim->timers, play_events);
    paths_begin(trial);
    build_network(trial);
    places_begin(trial);
    for (uint32_t i = 0; i < plan->nodes.count; i++) {
        if (!sim_boot(trial->nodes[i], error))
            return fail_within(error, "config");
        describe_node(trial->nodes[i]->node, &waits.sink);
    }
    /* The status rounds the wait up, so that is undone. */
    trial->reboot_wait_us = MILLISECONDS(waits.longest_ms - (waits.longest_ms > 0));
    members_begin(trial);
    flows_begin(trial);
    return transfers_begin(trial, error);
}

/*
 * Routes that are found on demand say nothing of what would be delivered, and nor does a link's
 * loss where there is a signal or there are bursts.
 */
static struct reach measure_reach(const struct trial *trial)
{
    const struct plan *plan = trial->plan;

    return plan->protocol.on_radios->on_demand || plan->radio.signal || plan->bursts.length_us
               ? (struct reach){ 0 }
               : reach_measure(trial->sim);
}

static void restart_airtime(struct sim *sim)
{
    list_for_each(node, &sim->nodes, struct sim_node, link) {
        list_for_each(port, &node->ports, struct sim_port, link) {
            port->radio.control_us -= radio_control_us(&port->radio);
            port->radio.own_control_us = 0;
        }
    }
}

static void measure_airtime(struct trial *trial, uint64_t span_us)
{
    uint64_t radios = 0, own_us = 0;

    list_for_each(node, &trial->sim->nodes, struct sim_node, link) {
        list_for_each(port, &node->ports, struct sim_port, link) {
            const double share = (double)radio_control_us(&port->radio) / (double)MAX(span_us, 1);
            radios += port->radio.model != NULL;
            own_us += port->radio.own_control_us;
            if (port->radio.model && (!trial->busiest_radio || share > trial->control_airtime)) {
                trial->busiest_radio = port;
                trial->control_airtime = share;
            }
        }
    }
    trial->mean_control_airtime = (double)own_us / (double)MAX(radios * span_us, 1);
}

void trial_run(struct trial *trial)
{
    const uint64_t span_us = trial->plan->duration_us - trial->plan->warm_up_us;

    if (trial->capture)
        capture_begin(trial->capture);
    timer_in(&trial->next_event, 0);
    sim_run_for(trial->sim, trial->plan->warm_up_us);
    trial->warm_up_control = trial->control;
    trial->warm_up_counters = trial_counters(trial);
    trial->warm_up_settling = trial->sim->settling;
    trial->warm_up_reach = measure_reach(trial);
    restart_airtime(trial->sim);
    sim_run_for(trial->sim, span_us);
    trial->final_reach = measure_reach(trial);
    measure_airtime(trial, span_us);
}

void trial_end(struct trial *trial)
{
    transfers_end(trial);
    flows_end(trial);
    paths_end(trial);
    places_end(trial);
    members_end(trial);
    timer_stop(&trial->next_event);
    sim_destroy(trial->sim);
    json_decref(trial->ended.sums);
    json_decref(trial->warm_up_counters.sums);
    free(trial->nodes);
    free(trial->links);
}
