/* Random dual-stack clouds, alone and on a backbone, churned under IPv6 traffic. */
#include "tests/sim/aodv_trial.h"
#include "tests/sim/babel_trial.h"
#include "tests/sim/flows.h"

#include "aodv/route.h"

#define INTERNET "3fff::1"
#define PATIENCE_US SECONDS(40)

struct run {
    struct churn churn;
    struct aodv_trial result;
};

static const struct aodv *aodv_at(const struct sim_node *node)
{
    return node->node && node->node->cloud.engine ? aodv_of(node->node->cloud.engine) : NULL;
}

/* The simulator puts a node's number in its link-local addresses. */
static void check_next_hop(struct run *run, const struct sim_node *node,
                           const struct aodv_route *route)
{
    const struct addr *destination = &route->dest->prefix.addr;
    const struct sim_node *next = run->churn.nodes[neighbour_addr(route->next_hop)->bytes[13] - 1];
    const struct aodv_route *theirs =
        aodv_at(next) ? route_lookup(aodv_at(next), destination) : NULL;

    if (!theirs || theirs->state != ROUTE_VALID || aodv_is_waiting(theirs->aodv) ||
        aodv_is_waiting(route->aodv))
        return;
    if (theirs->seqno_state == SEQNO_NONE ||
        !(seqno_is_newer(theirs->seqno, route->seqno) ||
          (theirs->seqno == route->seqno && theirs->hop_count < route->hop_count)))
        snprintf(run->result.stale, sizeof run->result.stale,
                 "%s's route to %s is no staler than that of its next hop %s", node->name,
                 addr_text(destination).text, next->name);
}

static void check_freshness(void *context)
{
    struct run *run = context;

    for (size_t i = 0; i < run->churn.node_count && !run->result.stale[0]; i++) {
        const struct aodv *aodv = aodv_at(run->churn.nodes[i]);
        if (!aodv)
            continue;
        list_for_each(route, &aodv->routes, struct aodv_route, link) {
            if (route->state == ROUTE_VALID && route->dest->prefix.addr.family == FAMILY_IPV6)
                check_next_hop(run, run->churn.nodes[i], route);
        }
    }
}

/* Some flows are IPv4, since the families share a node's sequence number. */
static void churn_under_flows(struct churn *churn, const struct addr *extra)
{
    static const uint32_t gaps_ms[] = { 200, 500, 1000, 2900, 3100, 7000 };
    struct flow flows[FLOW_COUNT] = { 0 };

    for (uint64_t events = churn_roll(churn, 40, 100); events > 0; events--) {
        struct flow *flow = &flows[churn_roll(churn, 0, FLOW_COUNT - 1)];
        struct sim_node *from = churn_any_node(churn);
        const struct sim_node *to =
            churn_roll(churn, 0, 1) ? churn_any_node(churn) : churn->nodes[0];
        const uint64_t kind = churn_roll(churn, 0, 5);
        flow_start(flow, from,
                   kind == 0   ? extra
                   : kind == 1 ? &to->ipv4
                               : &to->ipv6,
                   MILLISECONDS(gaps_ms[churn_roll(churn, 0, COUNT_OF(gaps_ms) - 1)]));
        sim_run_for(churn->net, MILLISECONDS(churn_roll(churn, 0, 4000)));
        if (churn_roll(churn, 0, 9) == 0)
            churn_stop(churn, true);
        for (uint64_t count = churn_roll(churn, 1, 2); count > 0; count--)
            churn_once(churn);
    }
    for (size_t i = 0; i < FLOW_COUNT; i++)
        flow_stop(&flows[i]);
}

static void expect_through(struct run *run, struct sim_node *from, const struct addr *to)
{
    if (!run->result.unserved[0] && !gets_through(from, to, PATIENCE_US))
        snprintf(run->result.unserved, sizeof run->result.unserved,
                 "nothing gets from %s to %s: '%.80s'", from->name, addr_text(to).text,
                 path_to_addr(from, to));
}

/* Every third network has keys. */
static struct aodv_trial play(struct run *run, const struct addr *extra, uint64_t settle_us)
{
    struct churn *churn = &run->churn;
    const struct loop_check *loops = &churn->net->loops;

    if (churn->seed % 3 == 0)
        configure_all(churn->net, "key id k type blake2s128 value 01\ndefault key k");
    churn->net->after_event = check_freshness;
    churn->net->after_event_context = run;
    boot_all(churn->net);
    sim_run_for(churn->net, SECONDS(16));
    churn_under_flows(churn, extra);
    for (size_t i = 0; i < churn->node_count; i++) {
        if (!aodv_at(churn->nodes[i]))
            continue;
        run->result.searches += (uint64_t)counter(churn->nodes[i], "aodv.searches");
        run->result.repairs += (uint64_t)counter(churn->nodes[i], "aodv.local_repairs");
    }
    churn_stop(churn, true);
    sim_run_for(churn->net, settle_us);
    for (size_t from = 0; from < churn->node_count; from++) {
        for (size_t to = 0; to < churn->node_count; to++)
            expect_through(run, churn->nodes[from], &churn->nodes[to]->ipv6);
        expect_through(run, churn->nodes[from], extra);
    }
    run->result.loops = loops->count[LOOP_FORBIDDEN] + !list_is_empty(&loops->open_loops);
    run->result.excused_loops = loops->count[LOOP_SEVERAL_ORIGINS] +
                                loops->count[LOOP_AFTER_REBOOT] + loops->count[LOOP_SEQNO_CIRCLE];
    sim_destroy(churn->net);
    return run->result;
}

static struct aodv_trial run_cloud(uint64_t seed)
{
    struct run run = { 0 };

    churn_build(&run.churn, seed, seed % 4 ? 1 : 0.6);
    configure_all(run.churn.net,
                  "default protocol aodv\naodv-prefix 10.0.0.0/16\naodv-prefix 2001:db8::/48");

    struct sim_node *router = run.churn.nodes[run.churn.node_count - 1];
    sim_configure(router, "aodv-subnet 2001:db8:0:9::/64");
    sim_attach(router, PREFIX("2001:db8:0:9::/64"));
    return play(&run, ADDR("2001:db8:0:9:ffff:ffff:ffff:ffff"), SECONDS(60));
}

/* Its first members are borders, and the first of those passes on the default route. */
static void add_cloud(struct churn *churn, uint8_t number, size_t routers)
{
    const size_t borders = (size_t)churn_roll(churn, 1, 3),
                 size = borders + (size_t)churn_roll(churn, 2, 4);
    struct sim_node **members = &churn->nodes[churn->node_count];
    char lines[300];

    for (size_t i = 0; i < size; i++) {
        struct sim_node *node = churn_add_node(churn, number);
        const struct prefix cloud = prefix_of(&node->ipv6, 64);
        const bool has_uplink = i == size - 1 && churn_roll(churn, 0, 2) == 0;
        snprintf(lines, sizeof lines,
                 "interface radio protocol aodv\naodv-prefix 10.%u.0.0/16\naodv-prefix %s\n"
                 "mesh-prefix 10.0.0.0/8\nmesh-prefix 2001:db8::/48\naodv-gateway %s",
                 number, prefix_text(&cloud).text, i == 0 || has_uplink ? "offer" : "use");
        sim_configure(node, lines);
        if (has_uplink)
            sim_attach(node, PREFIX("::/0"));
        if (i >= borders)
            continue;
        loop_check_add_origin(node, &cloud);
        loop_check_add_origin(node, (struct prefix[]){ prefix_of(&node->ipv4, 16) });
        churn_connect(
            churn, (struct sim_node *[]){ node, churn->nodes[churn_roll(churn, 0, routers - 1)] },
            2, 0);
    }
    churn_connect(churn, members, size, 1);
}

static struct aodv_trial run_hybrid(uint64_t seed)
{
    struct run run = { 0 };
    struct churn *churn = &run.churn;
    char line[64];

    churn_begin(churn, seed);
    churn->net->loops.reboot_window_us = BABEL_HOLD_US;

    const size_t routers = (size_t)churn_roll(churn, 2, 4),
                 clouds = (size_t)churn_roll(churn, 1, 2);
    while (churn->node_count < routers)
        sim_configure(churn_add_node(churn, 0), "redistribute proto 4");
    sim_attach(churn->nodes[0], PREFIX("::/0"));
    churn_connect(churn, churn->nodes, routers, 0);
    for (size_t number = 1; number <= clouds; number++)
        add_cloud(churn, (uint8_t)number, routers);
    for (size_t i = 0; i < churn->node_count; i++) {
        snprintf(line, sizeof line, "router-id 02:00:00:00:00:%02zx", i + 1);
        sim_configure(churn->nodes[i], line);
    }
    return play(&run, ADDR(INTERNET), SECONDS(330));
}

static void random_clouds_stay_fresh_never_loop_and_then_serve_every_pair(void **state)
{
    judge_trials(run_cloud, 15);
}

static void so_do_clouds_on_a_backbone(void **state)
{
    judge_trials(run_hybrid, 12);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_clouds_stay_fresh_never_loop_and_then_serve_every_pair),
        cmocka_unit_test(so_do_clouds_on_a_backbone),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
