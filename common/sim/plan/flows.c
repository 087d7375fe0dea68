/* A plan's traffic, with the probes that time its convergence. */
#include <stdlib.h>

#include "common/sim/plan/draft.h"
#include "common/sim/sim.h"

#define MIN_BYTES 12 /* the header that numbers a packet */
#define MAX_BYTES 1472
#define PROBE_INTERVAL_US MILLISECONDS(100)
/* Flows stop this long before the end, so that their last packets can arrive. */
#define LONGEST_DRAIN_US SECONDS(3)

const char *const flow_kind_names[] = { "constant", "request-reply", "tcp", "multicast", "probe" };

enum { MANY_TO_ONE = FLOW_MULTICAST + 1 };
static const char *const kinds[] = { "constant",  "request-reply", "tcp",
                                     "multicast", "many-to-one",   NULL };

struct pattern {
    struct plan_flow flow; /* an end of NO_NODE is drawn at random */
    uint64_t wake_before_us, stay_awake_us, start_within_us;
};

static void add_flow(struct plan *plan, struct keys *blame, struct plan_flow flow)
{
    const uint64_t packets =
        flow.kind == FLOW_TCP || flow.stop_us <= flow.start_us
            ? 0
            : (flow.stop_us - flow.start_us + flow.interval_us - 1) / flow.interval_us;

    flow.packets = (uint32_t)packets;
    plan->packet_count += packets * plan_receivers(plan, &flow);
    if (plan->flows.count == PLAN_MAX_FLOWS || plan->packet_count > PLAN_MAX_PACKETS)
        keys_fail(blame, NULL, "there may be at most %d flows and %d packets", PLAN_MAX_FLOWS,
                  PLAN_MAX_PACKETS);
    else
        *array_add(plan->flows) = flow;
}

struct plan_flow draft_flow(struct plan *plan, struct keys *blame, struct plan_flow flow)
{
    /* Each flow gets a random phase, since flows in step would collide every time. */
    if (flow.kind != FLOW_TCP)
        flow.start_us += random_between(&plan->random, 0, flow.interval_us - 1);
    add_flow(plan, blame, flow);
    return flow;
}

/* Its source sleeps from the end of the warm-up, except around each packet. */
static void add_naps(struct plan *plan, struct keys *blame, const struct pattern *pattern,
                     const struct plan_flow *flow)
{
    uint64_t sleeps_us = plan->warm_up_us;

    plan->nodes.at[flow->from].napping_flows++;
    for (uint64_t due_us = flow->start_us; due_us < flow->stop_us && keys_ok(blame);
         due_us += flow->interval_us) {
        if (due_us > sleeps_us + pattern->wake_before_us) {
            draft_event(plan, blame, (struct plan_event){ sleeps_us, ACTION_SLEEP, flow->from });
            draft_event(
                plan, blame,
                (struct plan_event){ due_us - pattern->wake_before_us, ACTION_ON, flow->from });
        }
        sleeps_us = due_us + pattern->stay_awake_us;
    }
    draft_event(plan, blame, (struct plan_event){ sleeps_us, ACTION_SLEEP, flow->from });
}

static void add_like(struct plan *plan, struct keys *item, const struct pattern *pattern,
                     uint32_t from, uint32_t to)
{
    struct plan_flow flow = pattern->flow;

    flow.from = from;
    flow.to = to;
    if (pattern->start_within_us)
        flow.start_us += random_between(&plan->random, 0, pattern->start_within_us);
    flow = draft_flow(plan, item, flow);
    if (pattern->stay_awake_us != NEVER)
        add_naps(plan, item, pattern, &flow);
}

/* Whether the node is connected to `other`, or with NO_NODE to any node. */
static bool can_pair(const struct plan *plan, const uint32_t *part_sizes, uint32_t node,
                     uint32_t other)
{
    const uint32_t part = plan->nodes.at[node].part;

    return other == NO_NODE ? part_sizes[part] > 1
                            : node != other && part == plan->nodes.at[other].part;
}

static uint32_t draw_node(struct plan *plan, const uint32_t *part_sizes, uint32_t other)
{
    for (;;) {
        const uint32_t node = (uint32_t)random_between(&plan->random, 0, plan->nodes.count - 1);
        if (can_pair(plan, part_sizes, node, other))
            return node;
    }
}

static uint32_t count_sources(const struct plan *plan, const uint32_t *part_sizes,
                              const struct plan_flow *flow)
{
    uint32_t count = 0;

    for (uint32_t node = 0; node < plan->nodes.count; node++)
        count += can_pair(plan, part_sizes, node, flow->to);
    return flow->from == NO_NODE ? count : 1;
}

static void add_pairs(struct plan *plan, struct keys *item, const struct pattern *pattern)
{
    const uint32_t count = keys_count(item, "count", 1, 0, PLAN_MAX_FLOWS);
    const uint32_t named = MIN(pattern->flow.from, pattern->flow.to);
    const bool are_distinct = keys_flag(item, "distinct_sources", false);
    uint32_t *part_sizes = sim_alloc(plan->nodes.count * sizeof *part_sizes), largest = 0;
    bool *is_source = sim_alloc(plan->nodes.count * sizeof *is_source);

    array_for_each(node, plan->nodes, const struct plan_node) {
        part_sizes[node->part]++;
        if (named == NO_NODE || node->part == plan->nodes.at[named].part)
            largest = MAX(largest, part_sizes[node->part]);
    }
    if (count && largest < 2 && MAX(pattern->flow.from, pattern->flow.to) == NO_NODE)
        keys_fail(item, NULL, "there is no connected pair of nodes to choose");
    if (are_distinct && count > count_sources(plan, part_sizes, &pattern->flow))
        keys_fail(item, "count", "expected at most %u, since only so many nodes can be a source",
                  count_sources(plan, part_sizes, &pattern->flow));
    for (uint32_t i = 0; i < count && keys_ok(item); i++) {
        uint32_t from = pattern->flow.from, to = pattern->flow.to;
        while (from == NO_NODE || is_source[from])
            from = draw_node(plan, part_sizes, to);
        is_source[from] = are_distinct;
        add_like(plan, item, pattern, from, to == NO_NODE ? draw_node(plan, part_sizes, from) : to);
    }
    free(part_sizes);
    free(is_source);
}

static void add_many_to_one(struct plan *plan, struct keys *item, const struct pattern *pattern)
{
    json_t *sources = keys_list(item, "from");
    const size_t count = sources ? json_array_size(sources) : plan->nodes.count;

    if (pattern->flow.to == NO_NODE)
        keys_fail(item, "to", "missing; expected the node that all send to");
    for (uint32_t i = 0; i < count && keys_ok(item); i++) {
        uint32_t from =
            sources ? draft_name_node(plan, item, "from", json_array_get(sources, i)) : i;
        if (from != NO_NODE && from != pattern->flow.to)
            add_like(plan, item, pattern, from, pattern->flow.to);
    }
}

static void read_unicast(struct plan *plan, struct keys *item, struct pattern *pattern)
{
    static const char *const families[] = { "ipv4", "ipv6", NULL };
    struct plan_flow *flow = &pattern->flow;

    flow->family = keys_choice(item, "family", families, 0) ? FAMILY_IPV6 : FAMILY_IPV4;
    plan->has_ipv6 |= flow->family == FAMILY_IPV6;
    if (flow->bytes > MAX_BYTES + IPV4_HEADER_BYTES - ip_header_bytes(flow->family))
        keys_fail(item, "bytes", "expected at most %d with IPv6",
                  MAX_BYTES + IPV4_HEADER_BYTES - IPV6_HEADER_BYTES);
    pattern->start_within_us = keys_time_us(item, "start_within", 0);
    if (flow->start_us + pattern->start_within_us >= flow->stop_us)
        keys_fail(item, "start_within", "expected seconds that end before the flow stops");
}

static void read_flow(struct plan *plan, struct keys *item)
{
    const unsigned kind = keys_choice(item, "kind", kinds, FLOW_CONSTANT);
    const uint64_t drain_us = MIN(LONGEST_DRAIN_US, (plan->duration_us - plan->warm_up_us) / 10);
    struct pattern pattern = { { kind == MANY_TO_ONE ? FLOW_CONSTANT : kind, NO_NODE },
                               .stay_awake_us = NEVER };
    struct plan_flow *flow = &pattern.flow;

    flow->family = FAMILY_IPV4;
    if (kind != MANY_TO_ONE && kind != FLOW_MULTICAST)
        flow->from = draft_name_node(plan, item, "from", keys_value(item, "from"));
    if (kind != FLOW_MULTICAST)
        flow->to = draft_name_node(plan, item, "to", keys_value(item, "to"));
    flow->start_us = keys_time_us(item, "start", plan->warm_up_us);
    flow->stop_us = keys_time_us(item, "stop", plan->duration_us - drain_us);
    if (kind != FLOW_TCP) {
        flow->interval_us = (uint64_t)llround(SECONDS(1) / keys_number(item, "rate", 4, 1e-6, 1e6));
        flow->bytes = keys_count(item, "bytes", 64, MIN_BYTES, MAX_BYTES);
        flow->max_delay_us = keys_time_us(item, "max_delay", 0);
    }
    if (kind != FLOW_TCP && kind != FLOW_MULTICAST)
        pattern.stay_awake_us = keys_time_us(item, "stay_awake", NEVER);
    if (pattern.stay_awake_us != NEVER)
        pattern.wake_before_us = keys_time_us(item, "wake_before", SECONDS(1));
    if (flow->from != NO_NODE && flow->from == flow->to)
        keys_fail(item, "to", "expected another node than 'from'");
    if (flow->stop_us > plan->duration_us)
        keys_fail(item, "stop", "expected no later than the duration");
    if (flow->start_us >= flow->stop_us)
        keys_fail(item, "start", "expected a time before the flow stops, at %g s",
                  (double)flow->stop_us / SECONDS(1));
    if (kind == FLOW_MULTICAST) {
        read_groups(plan, item, *flow);
    } else {
        read_unicast(plan, item, &pattern);
        (kind == MANY_TO_ONE ? add_many_to_one : add_pairs)(plan, item, &pattern);
    }
    keys_finish(item);
}

static void add_probes(struct plan *plan, struct keys *top)
{
    json_t *probed = json_object();

    for (uint32_t i = 0, count = plan->flows.count; i < count; i++) {
        const uint32_t from = plan->flows.at[i].from, to = plan->flows.at[i].to;
        char pair[32];
        snprintf(pair, sizeof pair, "%u %u", from, to);
        if (plan->flows.at[i].kind == FLOW_MULTICAST ||
            plan->nodes.at[from].part != plan->nodes.at[to].part || json_object_get(probed, pair))
            continue;
        json_object_set_new(probed, pair, json_true());
        add_flow(
            plan, top,
            (struct plan_flow){ FLOW_PROBE, from, to, MIN_BYTES,
                                .start_us = random_between(&plan->random, 0, PROBE_INTERVAL_US),
                                .stop_us = plan->warm_up_us, .interval_us = PROBE_INTERVAL_US,
                                .family = plan->flows.at[i].family });
    }
    json_decref(probed);
}

void read_flows(struct plan *plan, struct keys *top)
{
    for (size_t i = 0; i < json_array_size(keys_list(top, "flows")); i++) {
        struct keys item = keys_item(top, "flows", i);
        read_flow(plan, &item);
    }
    if (plan->warm_up_us)
        add_probes(plan, top);
}
