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

static void add_delivery(json_t *summary, const struct trial *trial)
{
    uint64_t sent = 0, delivered = 0, delay_us = 0, hops = 0;

    for (struct flow *flow = trial->flows; flow < trial->flows + trial->plan->flows.count; flow++) {
        for (uint32_t serial = 0; flow->planned->kind != FLOW_PROBE && serial < flow->sent;
             serial++) {
            const struct fate *fate = &flow->fates[serial];
            sent++;
            if (!(flow->planned->kind == FLOW_REQUEST ? fate->answered_us : fate->arrived_us))
                continue;
            delivered++;
            delay_us += fate->arrived_us - flow_due_us(flow->planned, serial);
            hops += fate->hops;
        }
    }
    set_count(summary, "sent", sent);
    set_count(summary, "delivered", delivered);
    set_mean(summary, "delivery", (double)delivered, MAX(sent, 1));
    set_mean(summary, "mean_delay", (double)delay_us / SECONDS(1), delivered);
    set_mean(summary, "mean_hops", (double)hops, delivered);
}

static void add_loops(json_t *summary, const struct loop_check *loops)
{
    static const char *const names[LOOP_KINDS] = { "forbidden", "several_origins", "after_reboot",
                                                   "after_two_reboots" };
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
    double used_j = 0;

    list_for_each(node, &sim->nodes, struct sim_node, link) {
        routes += node->tables.unicast_count;
        used_j += battery_used_j(node);
        if (node->battery.flat_since_us) {
            flat++;
            first_flat_us = MIN(first_flat_us, node->battery.flat_since_us - SIM_START_US);
        }
    }
    set_count(summary, "routes", routes);
    json_object_set_new(summary, "joules", json_real(used_j));
    set_count(summary, "flat_batteries", flat);
    json_object_set_new(summary, "lifetime", flat ? json_seconds(first_flat_us) : json_null());
}

json_t *results_summary(const struct trial *trial)
{
    const struct plan *plan = trial->plan;
    json_t *summary = json_pack(
        "{si ss sI so so so si si sO}", "version", RESULTS_VERSION, "protocol", plan->protocol,
        "seed", (json_int_t)plan->seed, "duration", json_seconds(plan->duration_us), "warm_up",
        json_seconds(plan->warm_up_us), "reboot_wait", json_seconds(trial->reboot_wait_us), "nodes",
        plan->nodes.count, "links", plan->links.count, "skipped", plan->skipped);

    set_count(summary, "unlisted_nodes", plan->unlisted_count);
    add_loops(summary, &trial->sim->loops);
    add_delivery(summary, trial);
    set_count(summary, "control_packets", trial->control.packets);
    set_count(summary, "control_bytes", trial->control.bytes);
    set_count(summary, "warm_up_control_packets", trial->warm_up_control.packets);
    set_count(summary, "warm_up_control_bytes", trial->warm_up_control.bytes);
    set_count(summary, "collisions", trial->sim->medium.collisions);
    set_count(summary, "retries", trial->sim->medium.retries);
    set_count(summary, "queue_overflows", trial->sim->medium.overflows);
    add_nodes(summary, trial->sim);
    return summary;
}

static void write_time(FILE *file, bool has_come, uint64_t us)
{
    if (has_come)
        fprintf(file, "%.6f", (double)us / SECONDS(1));
    fputc(',', file);
}

void results_write_packets(const struct trial *trial, FILE *file)
{
    fputs("flow,serial,sent,arrived,answered,hops\n", file);
    for (uint32_t number = 0; number < trial->plan->flows.count; number++) {
        const struct flow *flow = &trial->flows[number];
        for (uint32_t serial = 0; serial < flow->sent; serial++) {
            const struct fate *fate = &flow->fates[serial];
            fprintf(file, "%u,%u,", number, serial);
            write_time(file, true, flow_due_us(flow->planned, serial));
            write_time(file, fate->arrived_us, fate->arrived_us);
            write_time(file, fate->answered_us, fate->answered_us);
            if (fate->arrived_us)
                fprintf(file, "%u", fate->hops);
            fputc('\n', file);
        }
    }
}
