#include <stdlib.h>

#include "common/sim/plan/draft.h"

#define USUAL_WARM_UP_US SECONDS(40)
#define MIN_CHARGE 0.001

static void read_times(struct plan *plan, struct keys *top)
{
    plan->duration_us = keys_time_us(top, "duration", SECONDS(100));
    plan->warm_up_us = keys_time_us(top, "warm_up", MIN(USUAL_WARM_UP_US, plan->duration_us / 2));
    if (plan->duration_us == 0)
        keys_fail(top, "duration", "expected more than 0 seconds");
    if (plan->warm_up_us >= plan->duration_us)
        keys_fail(top, "warm_up", "expected less than the duration, which includes it");
}

static void read_charges(struct plan *plan, struct keys *battery)
{
    const double most = keys_number(battery, "charge", 1, MIN_CHARGE, 1);
    const double least = keys_number(battery, "min_charge", most, MIN_CHARGE, most);
    struct keys table = keys_table(battery, "node_charge");

    array_for_each(node, plan->nodes, struct plan_node)
        node->charge = draft_uniform(plan, least, most);
    if (table.json && !json_is_object(table.json))
        keys_fail(&table, NULL, "expected a table");
    for (void *at = json_object_iter(table.json); at; at = json_object_iter_next(table.json, at)) {
        const char *name = json_object_iter_key(at);
        json_t *quoted = json_string(name);
        struct keys one = table; /* a copy, since a table can record only so many keys */
        const uint32_t node = draft_name_node(plan, &one, name, quoted);
        if (node != NO_NODE)
            plan->nodes.at[node].charge = keys_number(&one, name, REQUIRED, MIN_CHARGE, 1);
        json_decref(quoted);
    }
    if (plan->battery_j == 0 && (least < 1 || table.json))
        keys_fail(battery, "joules", "missing; a charge is a share of it");
}

static void read_battery(struct plan *plan, struct keys *top)
{
    struct keys battery = keys_table(top, "battery");
    double *watts = plan->power.watts;
    json_t *mains = keys_list(&battery, "mains");

    plan->battery_j = keys_number(&battery, "joules", 0, 1e-6, 1e12);
    watts[POWER_SLEEPING] = keys_number(&battery, "sleep_watts", 0.003, 0, 1e3);
    watts[POWER_IDLE] = keys_number(&battery, "idle_watts", 0.3, 0, 1e3);
    watts[POWER_RECEIVING] =
        keys_number(&battery, "receive_watts", watts[POWER_IDLE] + 0.05, watts[POWER_IDLE], 1e3);
    watts[POWER_SENDING] =
        keys_number(&battery, "send_watts", watts[POWER_IDLE] + 0.4, watts[POWER_IDLE], 1e3);
    for (size_t i = 0; i < json_array_size(mains); i++) {
        uint32_t node = draft_name_node(plan, &battery, "mains", json_array_get(mains, i));
        if (node != NO_NODE)
            plan->nodes.at[node].is_on_mains = true;
    }
    read_charges(plan, &battery);
    keys_finish(&battery);
}

static void note_parts(struct plan *plan, struct keys *top)
{
    uint32_t *parts = draft_find_parts(plan, link_works_at_start);

    for (uint32_t node = 0; node < plan->nodes.count; node++)
        plan->nodes.at[node].part = parts[node];
    free(parts);
}

static int compare_events(const void *left, const void *right)
{
    const struct plan_event *a = left, *b = right;

    if (a->at_us != b->at_us)
        return a->at_us < b->at_us ? -1 : 1;
    return a->serial < b->serial ? -1 : 1;
}

bool plan_read(struct plan *plan, json_t *description, uint64_t seed,
               const struct engine_ops *const *engines, struct error *error)
{
    static void (*const readers[])(struct plan *, struct keys *) = {
        read_times, read_media,  read_topology, read_mobility, note_parts,
        read_flows, read_events, read_battery,  read_protocol, read_signal,
    };
    struct reading reading = { error, seed };
    struct keys top = { &reading, description };

    *plan = (struct plan){ seed, .engines = engines, .skipped = json_object(),
                           .notes = json_array(), .node_numbers = json_object() };
    draft_drop_links(plan);
    if (keys_count(&top, "version", PLAN_VERSION, 1, UINT32_MAX) != PLAN_VERSION)
        keys_fail(&top, "version", "this release reads only version %d", PLAN_VERSION);
    reading.files = keys_value(&top, "files");
    for (size_t i = 0; i < COUNT_OF(readers) && keys_ok(&top); i++) {
        /*
         * Each reader has its own random stream, so that sweeping one key leaves the others' draws
         * unchanged.
         */
        plan->random.state = mix_bits(mix_bits(seed) + i);
        readers[i](plan, &top);
    }
    keys_finish(&top);
    if (plan->events.count)
        qsort(plan->events.at, plan->events.count, sizeof *plan->events.at, compare_events);
    if (keys_ok(&top))
        resolve_overlaps(plan);
    return keys_ok(&top);
}

void plan_clear(struct plan *plan)
{
    array_for_each(node, plan->nodes, struct plan_node) {
        free(node->ifaces.at);
        free(node->track.at);
        free(node->config);
    }
    array_for_each(group, plan->groups, struct plan_group)
        free(group->members.at);
    draft_drop_links(plan);
    free(plan->groups.at);
    free(plan->nodes.at);
    free(plan->links.at);
    free(plan->flows.at);
    free(plan->events.at);
    free(plan->channels.at);
    json_decref(plan->skipped);
    json_decref(plan->notes);
    json_decref(plan->node_numbers);
}
