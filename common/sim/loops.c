#include <assert.h>
#include <stdlib.h>

#include "common/sim/sim.h"

/* One address that stands for a prefix which some node originates. */
struct probe {
    struct list link;
    struct hash_link prefix_link;
    struct prefix prefix;
    struct addr addr;
    const struct sim_node *origin;
    bool several_origins;
};

struct open_loop {
    struct list link;
    const struct probe *probe;
    struct sim_port *member;
    enum loop_kind kind;
    uint64_t since_us;
};

void loop_check_init(struct loop_check *check)
{
    list_init(&check->probes);
    list_init(&check->open_loops);
    hash_init(&check->probes_by_prefix, struct probe, prefix_link, prefix, 0);
}

void loop_check_clear(struct loop_check *check)
{
    list_for_each_safe(loop, &check->open_loops, struct open_loop, link)
        free(loop);
    hash_clear(&check->probes_by_prefix, free);
    loop_check_init(check);
}

/* Picks the prefix's last address, which is the least likely to lie in a longer prefix. */
static struct addr last_address(const struct prefix *prefix)
{
    struct addr addr = prefix->addr;

    /* The last address of a default route is not unicast, so a documentation address is used. */
    if (prefix->length == 0 && addr.family == FAMILY_IPV4)
        return (struct addr){ FAMILY_IPV4, { 198, 51, 100, 1 } };
    if (prefix->length == 0)
        return (struct addr){ FAMILY_IPV6, { 0x3f, 0xff, [15] = 1 } };

    for (unsigned bit = prefix->length; bit < family_bits(addr.family); bit++)
        addr.bytes[bit / 8] |= (uint8_t)(0x80 >> bit % 8);
    return addr;
}

void loop_check_add_origin(struct sim_node *node, const struct prefix *prefix)
{
    struct loop_check *check = &node->sim->loops;
    struct probe *probe = hash_find(&check->probes_by_prefix, prefix);

    if (!probe) {
        probe = sim_alloc(sizeof *probe);
        *probe = (struct probe){ .prefix = *prefix, .addr = last_address(prefix), .origin = node };
        list_append(&check->probes, &probe->link);
        hash_insert(&check->probes_by_prefix, probe);
    }
    probe->several_origins |= probe->origin != node;
}

/* The node's engine, if that relays data itself and decides at each hop. */
static struct engine *relaying_engine(const struct sim_node *node)
{
    struct engine *engine = node->node ? node->node->cloud.engine : NULL;

    return engine && engine->ops->on_demand->find_relay_hop ? engine : NULL;
}

static bool is_engine_port(const struct sim_port *port)
{
    return port && port->iface && port->iface->engine == relaying_engine(port->node);
}

static struct sim_step step_in_engine(struct engine *engine, const struct neighbour *from,
                                      const struct probe *probe)
{
    static const struct sim_route no_route = { .target.engine = NO_ENGINE };
    struct route_offer offer;
    struct sim_link *link =
        engine->ops->on_demand->find_relay_hop(engine, from, &probe->addr, &offer)
            ? sim_link_to(offer.iface->host_state, &offer.gateway)
            : NULL;

    return (struct sim_step){ link ? SIM_FORWARDED : SIM_NO_ROUTE, &no_route, link };
}

/* The walk goes from port to port, since policy rules select by incoming interface. */
static struct sim_step step_from(const struct sim_port *port, const struct probe *probe,
                                 uint32_t hop)
{
    struct sim_ingress ingress = { port, .source = port->node->sim->loops.ipv6_source,
                                   .flow_hash = hop };
    struct engine *engine = relaying_engine(port->node);

    if (is_engine_port(port->walked_from)) {
        const struct neighbour *from =
            is_engine_port(port) ? neighbour_find(port->iface, &port->walked_from->ipv4) : NULL;
        return from ? step_in_engine(engine, from, probe) : (struct sim_step){ SIM_NO_ROUTE };
    }
    if (is_engine_port(port))
        return step_in_engine(engine, NULL, probe);

    const struct sim_step step = sim_forward_from(port->node, ingress, &probe->addr);
    return engine && step.fate == SIM_TRAPPED ? step_in_engine(engine, NULL, probe) : step;
}

static struct sim_port *next_port(struct sim_step step)
{
    return step.fate == SIM_FORWARDED ? step.link->to : NULL;
}

static bool is_last_hop(struct sim_step step, uint32_t hop)
{
    return !step.route || hop >= step.route->target.other_count;
}

/* An engine also decides by the neighbour that a packet comes from. */
static void arrive(struct sim_step step)
{
    step.link->to->walked_from = step.link->from;
}

/*
 * Depth first, over every next hop that some flow could take. It leaves the ports that it passed
 * marked with the current walk, and those of the cycle with the hops that make it.
 */
static bool is_on_cycle(struct sim_port *start, const struct probe *probe)
{
    const uint64_t walk = ++start->node->sim->loops.walks;
    struct sim_port *port = start, *fork = NULL; /* the latest port with hops left to try */

    start->walk = walk;
    start->walked_hop = 0;
    start->walked_from = NULL;
    for (;;) {
        const struct sim_step step = step_from(port, probe, port->walked_hop);
        struct sim_port *next = next_port(step);
        if (next && (next == start || next->walk != walk))
            arrive(step);
        if (next == start)
            return !relaying_engine(start->node) || next_port(step_from(start, probe, 0));
        if (!is_last_hop(step, port->walked_hop)) {
            port->earlier_fork = fork;
            fork = port;
        }
        if (next && next->walk != walk) {
            port = next;
            port->walk = walk;
            port->walked_hop = 0;
        } else if (fork) {
            port = fork;
            fork = port->earlier_fork;
            port->walked_hop++;
        } else {
            return false;
        }
    }
}

/*
 * A loop is permitted only if every engine on it permits its kind. One over the routes of two
 * engines that redistribute is transient.
 */
static void classify(struct open_loop *loop)
{
    const struct sim *sim = loop->member->node->sim;
    const struct sim_port *port = loop->member;
    uint64_t rebooted_us = 0, crossed_engines = 0;
    bool several_origins = true, has_engine = false, is_forbidden[LOOP_KINDS] = { false };

    do {
        struct sim_step step = step_from(port, loop->probe, port->walked_hop);
        assert(step.link);
        const struct prefix prefix = prefix_of(&loop->probe->addr, step.prefix_length);
        const struct probe *followed = hash_find(&sim->loops.probes_by_prefix, &prefix);
        several_origins &= followed && followed->several_origins;
        log_info(&port->node->log, "in a loop: from %s to %s, by %s in table %u", port->device.name,
                 step.link->to->node->name, prefix_text(&prefix).text, step.route->target.table);
        if (port->node->boots > 1)
            rebooted_us = MAX(rebooted_us, port->node->booted_us);
        has_engine |= port->iface != NULL;
        if (step.route->target.engine != NO_ENGINE &&
            sim->engines[step.route->target.engine]->counts_crossings)
            crossed_engines |= UINT64_C(1) << step.route->target.engine;
        for (enum loop_kind kind = 0; port->iface && kind < LOOP_KINDS; kind++)
            is_forbidden[kind] |= !port->iface->engine->ops->trial.permitted_loops[kind];
        port = step.link->to;
    } while (port != loop->member);

    const struct sim_node *origin = loop->probe->origin;
    const uint64_t now_us = sim->timers.now_us, window_us = sim->loops.reboot_window_us;
    loop->kind = LOOP_FORBIDDEN;
    if (several_origins && !is_forbidden[LOOP_SEVERAL_ORIGINS]) {
        loop->kind = LOOP_SEVERAL_ORIGINS;
    } else if (rebooted_us && now_us - rebooted_us < window_us &&
               !is_forbidden[LOOP_AFTER_REBOOT]) {
        loop->kind = LOOP_AFTER_REBOOT;
        loop->since_us = rebooted_us;
    } else if (origin->boots > 2 && now_us - origin->booted_before_us < window_us &&
               !is_forbidden[LOOP_AFTER_TWO_REBOOTS]) {
        loop->kind = LOOP_AFTER_TWO_REBOOTS;
        loop->since_us = origin->booted_us;
    } else if (crossed_engines & (crossed_engines - 1) ||
               (has_engine && !is_forbidden[LOOP_TRANSIENT])) {
        loop->kind = LOOP_TRANSIENT;
    }
}

/* Returns when the oldest of them began, or now. */
static uint64_t close_broken_loops(struct sim *sim, const struct probe *probe)
{
    uint64_t since_us = sim->timers.now_us;

    list_for_each_safe(loop, &sim->loops.open_loops, struct open_loop, link) {
        if (loop->probe != probe || is_on_cycle(loop->member, probe))
            continue;
        uint64_t *longest_us = &sim->loops.longest_us[loop->kind];
        *longest_us = MAX(*longest_us, sim->timers.now_us - loop->since_us);
        if (loop->kind != LOOP_AFTER_REBOOT && loop->kind != LOOP_AFTER_TWO_REBOOTS)
            since_us = MIN(since_us, loop->since_us);
        list_remove(&loop->link);
        free(loop);
    }
    return since_us;
}

static void note_loop(struct sim_port *port, const struct probe *probe, uint64_t since_us)
{
    struct loop_check *check = &port->node->sim->loops;

    /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): it cannot see that list_remove() unlinks. */
    list_for_each(known, &check->open_loops, struct open_loop, link) {
        if (known->probe == probe && known->member->walk == check->walks)
            return;
    }

    struct open_loop *loop = sim_alloc(sizeof *loop);
    *loop = (struct open_loop){ .probe = probe, .member = port, .since_us = since_us };
    classify(loop);
    list_append(&check->open_loops, &loop->link);
    check->count[loop->kind]++;
    log_warning(&port->node->log, "packets for %s loop%s", addr_text(&probe->addr).text,
                loop->kind == LOOP_FORBIDDEN ? "" : ", excusably");
}

static void check_probe(struct sim_node *node, const struct probe *probe)
{
    /* A loop that only changes its shape has not ended. */
    uint64_t since_us = close_broken_loops(node->sim, probe);

    const struct sim_port *followed = NULL;

    list_for_each(port, &node->ports, struct sim_port, link) {
        for (uint32_t hop = 0;; hop++) {
            port->walked_from = NULL;
            const struct sim_step step = step_from(port, probe, hop);
            struct sim_port *next = next_port(step);
            if (next && next != followed && is_on_cycle(next, probe))
                note_loop(next, probe, since_us);
            followed = next;
            if (is_last_hop(step, hop))
                break;
        }
        /* Without policy rules, all ports forward alike. */
        if (node->tables.rule_count <= 1)
            break;
    }
}

void loop_check_after_change(struct sim_node *node, const struct prefix *changed)
{
    struct loop_check *check = &node->sim->loops;
    const struct probe *exact = hash_find(&check->probes_by_prefix, changed);

    /* A border that announces another's route becomes a second origin of it. */
    if (exact && node->node &&
        (prefix_list_has(&node->node->cloud.shared_hosts, changed) ||
         node->node->settings->filters.names_engine))
        loop_check_add_origin(node, changed);
    if (exact && prefix_is_host(changed)) {
        check_probe(node, exact);
        return;
    }
    if (!node->tables.unicast_count && !relaying_engine(node) && list_is_empty(&check->open_loops))
        return;
    list_for_each(probe, &check->probes, struct probe, link) {
        if (prefix_contains(changed, &probe->addr))
            check_probe(node, probe);
    }
}
