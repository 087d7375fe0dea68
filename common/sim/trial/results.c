#include "common/sim/trial/results.h"

#include "common/sim/plan/export.h"

static void set_count(json_t *object, const char *key, uint64_t count)
{
    json_object_set_new(object, key, json_integer((json_int_t)count));
}

static void set_mean(json_t *object, const char *key, double sum, uint64_t count)
{
    json_object_set_new(object, key, count ? json_real(sum / (double)count) : json_null());
}

/* A multicast counts once for each member that it was for. */
struct delivery {
    uint64_t sent, delivered, delay_us, hops, duplicates;
    uint64_t losses[LOSS_COUNT];
};

static bool is_delivered(const struct flow *flow, const struct fate *fate)
{
    return flow->planned->kind == FLOW_REQUEST ? fate->answered_us : fate->arrived_us;
}

static void count_flow(struct delivery *sums, const struct flow *flow)
{
    for (uint32_t serial = 0; serial < flow->sent; serial++) {
        for (uint32_t receiver = 0; receiver < flow->receivers; receiver++) {
            const struct fate *fate = flow_fate(flow, serial, receiver);
            if (!fate)
                continue;
            sums->sent++;
            if (!is_delivered(flow, fate)) {
                sums->losses[fate->loss]++;
                continue;
            }
            sums->delivered++;
            sums->delay_us += fate->arrived_us - flow_due_us(flow->planned, serial);
            sums->hops += fate->hops;
            sums->duplicates += fate->copies - 1;
        }
    }
}

static void add_losses(json_t *summary, const struct delivery *sums)
{
    for (enum loss loss = LOSS_NONE + 1; loss < LOSS_COUNT; loss++) {
        char key[32];
        snprintf(key, sizeof key, "lost_%s", loss_names[loss]);
        set_count(summary, key, sums->losses[loss]);
    }
}

static void add_transfers(json_t *summary, const struct trial *trial)
{
    json_t *rates = json_array();
    double sum = 0;

    for (struct flow *flow = trial->flows; flow < trial->flows + trial->plan->flows.count; flow++) {
        const double bit_rate = 8.0 * SECONDS(1) * (double)flow->bytes_received /
                                (double)(flow->planned->stop_us - flow->planned->start_us);
        if (flow->planned->kind != FLOW_TCP)
            continue;
        json_array_append_new(rates, json_real(bit_rate));
        sum += bit_rate;
    }
    json_object_set_new(summary, "tcp_bit_rate", trial->transfers ? json_real(sum) : json_null());
    json_object_set_new(summary, "tcp_bit_rates", rates);
}

static void add_delivery(json_t *summary, const struct trial *trial)
{
    struct delivery unicast = { 0 }, group = { 0 };

    for (struct flow *flow = trial->flows; flow < trial->flows + trial->plan->flows.count; flow++) {
        if (flow->planned->kind != FLOW_PROBE)
            count_flow(flow->planned->kind == FLOW_MULTICAST ? &group : &unicast, flow);
    }
    set_count(summary, "sent", unicast.sent);
    set_count(summary, "delivered", unicast.delivered);
    set_mean(summary, "delivery", (double)unicast.delivered, unicast.sent);
    set_mean(summary, "mean_delay", (double)unicast.delay_us / SECONDS(1), unicast.delivered);
    set_mean(summary, "mean_hops", (double)unicast.hops, unicast.delivered);
    add_losses(summary, &unicast);
    if (trial->plan->groups.count) {
        set_count(summary, "group_expected", group.sent);
        set_count(summary, "group_delivered", group.delivered);
        set_mean(summary, "group_delivery", (double)group.delivered, group.sent);
        set_mean(summary, "group_mean_delay", (double)group.delay_us / SECONDS(1), group.delivered);
    }
    set_count(summary, "duplicates", unicast.duplicates + group.duplicates);
    set_count(summary, "data_frames", trial->data_frames);
}

static void add_counters(json_t *summary, const struct trial *trial)
{
    const struct counters all = trial_counters(trial);
    const char *name;
    json_t *sum;

    json_object_foreach(all.sums, name, sum)
        set_count(summary, name,
                  json_integer_value(sum) -
                      json_integer_value(json_object_get(trial->warm_up_counters.sums, name)));
    json_decref(all.sums);
    set_count(summary, "lost_neighbours",
              all.lost_neighbours - trial->warm_up_counters.lost_neighbours);
    set_count(summary, "warm_up_lost_neighbours", trial->warm_up_counters.lost_neighbours);
}

static void add_airtime(json_t *summary, const struct trial *trial)
{
    const struct sim_port *port = trial->busiest_radio;

    json_object_set_new(summary, "control_airtime",
                        port ? json_real(trial->control_airtime) : json_null());
    json_object_set_new(summary, "mean_control_airtime",
                        port ? json_real(trial->mean_control_airtime) : json_null());
    json_object_set_new(summary, "control_airtime_node",
                        port ? json_string(port->node->name) : json_null());
}

static void set_moment(json_t *object, const char *key, uint64_t us)
{
    json_object_set_new(object, key, us == NEVER ? json_null() : json_seconds(us - SIM_START_US));
}

static void add_settling(json_t *summary, const struct trial *trial)
{
    const struct settling *all = &trial->sim->settling, *early = &trial->warm_up_settling;

    set_moment(summary, "settled", settled_since_us(all, trial->sim->timers.now_us));
    set_moment(summary, "nearly_settled", nearly_settled_since_us(all, trial->sim->timers.now_us));
    set_count(summary, "routes_gained", all->gains - early->gains);
    set_count(summary, "routes_lost", all->losses - early->losses);
    set_count(summary, "next_hop_changes", all->next_hop_changes - early->next_hop_changes);
}

static void add_reach(json_t *summary, const struct trial *trial)
{
    const struct reach *early = &trial->warm_up_reach, *final = &trial->final_reach;

    set_mean(summary, "warm_up_routed_pairs", (double)early->routed_pairs, early->pairs);
    set_mean(summary, "warm_up_route_delivery", early->installed_sum, early->pairs);
    set_mean(summary, "warm_up_best_delivery", early->best_sum, early->pairs);
    set_mean(summary, "routed_pairs", (double) final->routed_pairs, final->pairs);
    set_mean(summary, "route_delivery", final->installed_sum, final->pairs);
    set_mean(summary, "best_delivery", final->best_sum, final->pairs);
}

/* Nodes on mains are left out of the spread. */
static void add_energy(json_t *summary, const struct trial *trial)
{
    double all_j = 0, mean_j = 0, squares = 0;
    uint32_t count = 0;

    for (uint32_t i = 0; i < trial->plan->nodes.count; i++) {
        const double used_j = trial_used_j(trial, i), step_j = used_j - mean_j;
        all_j += used_j;
        if (trial->plan->nodes.at[i].is_on_mains)
            continue;
        mean_j += step_j / ++count;
        squares += step_j * (used_j - mean_j);
    }
    json_object_set_new(summary, "joules", json_real(all_j));
    json_object_set_new(summary, "joules_spread",
                        count ? json_real(sqrt(squares / count)) : json_null());
}

static void add_loops(json_t *summary, const struct loop_check *loops)
{
    static const char *const names[LOOP_KINDS] = { "forbidden", "several_origins", "after_reboot",
                                                   "after_two_reboots", "transient" };
    json_t *kinds = json_object();
    uint64_t total = 0;

    for (size_t kind = 0; kind < LOOP_KINDS; kind++) {
        set_count(kinds, names[kind], loops->count[kind]);
        total += loops->count[kind];
    }
    set_count(summary, "loops", total);
    json_object_set_new(summary, "loop_kinds", kinds);
}

static void add_nodes(json_t *summary, const struct sim *sim)
{
    uint64_t routes = 0, flat = 0, first_flat_us = NEVER;

    list_for_each(node, &sim->nodes, struct sim_node, link) {
        routes += node->tables.unicast_count;
        if (node->battery.flat_since_us) {
            flat++;
            first_flat_us = MIN(first_flat_us, node->battery.flat_since_us - SIM_START_US);
        }
    }
    set_count(summary, "routes", routes);
    set_count(summary, "flat_batteries", flat);
    json_object_set_new(summary, "lifetime", flat ? json_seconds(first_flat_us) : json_null());
}

json_t *results_summary(const struct trial *trial)
{
    const struct plan *plan = trial->plan;
    json_t *summary = json_pack(
        "{si ss sI so so so si si sO}", "version", RESULTS_VERSION, "protocol", plan->protocol.name,
        "seed", (json_int_t)plan->seed, "duration", json_seconds(plan->duration_us), "warm_up",
        json_seconds(plan->warm_up_us), "reboot_wait", json_seconds(trial->reboot_wait_us), "nodes",
        plan->nodes.count, "links", plan->links.count, "skipped", plan->skipped);

    set_count(summary, "unlisted_nodes", plan->unlisted_count);
    json_object_set(summary, "notes", plan->notes);
    add_loops(summary, &trial->sim->loops);
    add_delivery(summary, trial);
    add_transfers(summary, trial);
    set_count(summary, "control_packets", trial->control.packets);
    set_count(summary, "control_bytes", trial->control.bytes);
    set_count(summary, "warm_up_control_packets", trial->warm_up_control.packets);
    set_count(summary, "warm_up_control_bytes", trial->warm_up_control.bytes);
    set_count(summary, "routing_packets", trial->routing.packets);
    set_count(summary, "routing_bytes", trial->routing.bytes);
    set_count(summary, "collisions", trial->sim->medium.collisions);
    set_count(summary, "retries", trial->sim->medium.retries);
    set_count(summary, "queue_overflows", trial->sim->medium.overflows);
    add_airtime(summary, trial);
    add_counters(summary, trial);
    add_settling(summary, trial);
    add_reach(summary, trial);
    add_energy(summary, trial);
    add_nodes(summary, trial->sim);
    return summary;
}

static void write_time(FILE *file, bool has_come, uint64_t us)
{
    if (has_come)
        fprintf(file, "%.6f", (double)us / SECONDS(1));
    fputc(',', file);
}

static void write_packet(FILE *file, const struct flow *flow, uint32_t serial, uint32_t receiver)
{
    const struct fate *fate = flow_fate(flow, serial, receiver);
    const struct plan_member *member = flow_member(flow, receiver);

    if (!fate)
        return;

    const bool is_lost = !member && !is_delivered(flow, fate);
    fprintf(file, "%td,%u,", flow - flow->trial->flows, serial);
    write_time(file, true, flow_due_us(flow->planned, serial));
    write_time(file, fate->arrived_us, fate->arrived_us);
    write_time(file, fate->answered_us, fate->answered_us);
    if (fate->hops)
        fprintf(file, "%u", fate->hops);
    fputc(',', file);
    if (member)
        fprintf(file, "%u", member->node);
    fprintf(file, ",%u,%s,", fate->copies - (fate->copies > 0),
            is_lost ? loss_names[fate->loss] : "");
    write_time(file, is_lost, fate->last_seen_us);
    path_write(fate->path, file);
    fputc('\n', file);
}

void results_write_packets(const struct trial *trial, FILE *file)
{
    fputs("flow,serial,sent,arrived,answered,hops,member,duplicates,cause,lost,path\n", file);
    for (struct flow *flow = trial->flows; flow < trial->flows + trial->plan->flows.count; flow++) {
        for (uint32_t serial = 0; serial < flow->sent; serial++) {
            for (uint32_t receiver = 0; receiver < flow->receivers; receiver++)
                write_packet(file, flow, serial, receiver);
        }
    }
}
