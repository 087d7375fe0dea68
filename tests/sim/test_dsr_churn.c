/*
 * Random networks under random events. The loop check sees only kernels' tables, so each packet's
 * route is checked here too: it names no node twice, and no packet outlives its TTL.
 */
#include "tests/sim/flows.h"

#include <inttypes.h>

#include "babel/babel.h"
#include "common/protocols/dsr/wire.h"

#define CLOUD "dsr-prefix 10.0.0.0/16\nmesh-prefix 10.0.0.0/8"
/* A search may have backed off for 10 s, and each stale link in a cache takes up to a second. */
#define LIMIT_US SECONDS(40)

static void check_route(void *context, const struct sim_port *from, const struct datagram *datagram)
{
    struct dsr_packet packet;

    if (!from->transport.ip_protocol)
        return;
    assert_true(dsr_decode(cursor_over(datagram->bytes, datagram->size), &packet));

    struct dsr_path *path = packet.has_request ? &packet.request.record : &packet.route.path;
    if (route_author(&packet.route))
        path->nodes[0] = 0;
    for (size_t i = 0; i < path->count; i++)
        assert_int_equal(path_find(path, path->nodes[i]), i);
}

static uint32_t one_hop(const struct sim_link *link)
{
    return 1;
}

static void check_afterwards(struct churn *churn)
{
    uint32_t best[CHURN_MAX_NODES][CHURN_MAX_NODES];

    sim_run_for(churn->net, LIMIT_US);
    churn_distances(churn, one_hop, best);
    for (size_t from = 0; from < churn->node_count; from++) {
        const size_t to = churn_roll(churn, 0, churn->node_count - 1);
        if (best[from][to] != UNREACHABLE &&
            !gets_through(churn->nodes[from], &churn->nodes[to]->ipv4, LIMIT_US))
            fail_msg("seed %" PRIu64 ": n%zu is not reached: %s", churn->seed, to + 1,
                     path_to_addr(churn->nodes[from], &churn->nodes[to]->ipv4));
        sim_run_for(churn->net, SECONDS(2));
    }
    if (churn->net->loops.count[LOOP_FORBIDDEN])
        fail_msg("seed %" PRIu64 ": a forbidden loop", churn->seed);
    sim_destroy(churn->net);
}

static void no_route_loops_and_all_heal(void **state)
{
    for_each_seed(seed, 40) {
        struct churn churn;
        churn_build(&churn, seed, (double)(seed % 3) / 2);
        configure_all(churn.net, "default protocol dsr\n" CLOUD);
        configure_all(churn.net, seed % 2 ? "dsr-overhear false" : "");
        configure_all(churn.net, seed % 5 ? "" : "fast-failover false\ndsr-link-maxlife false");
        churn.net->medium.tap = check_route;
        boot_all(churn.net);
        churn_with_traffic(&churn, ADDR("10.0.9.9"));
        churn_stop(&churn, false);
        for (size_t i = 0; i < churn.node_count; i++)
            assert_int_equal(churn.nodes[i]->traffic.outlived_ttl, 0);
        check_afterwards(&churn);
    }
}

/* Six nodes of a cloud, two of which are also in a Babel backbone. */
static void a_cloud_with_two_borders_heals_too(void **state)
{
    for_each_seed(seed, 20) {
        struct churn churn;
        churn_begin(&churn, seed);
        for (size_t i = 0; i < 10; i++)
            churn_add_node(&churn, i < 6 ? 0 : 1);
        churn_connect(&churn, churn.nodes, 6, 1);
        churn_connect(&churn, churn.nodes + 5, 5, 0);
        churn_connect(&churn, (struct sim_node *[]){ churn.nodes[4], churn.nodes[9] }, 2, 0);
        for (size_t i = 0; i < 6; i++)
            sim_configure(churn.nodes[i], "interface radio protocol dsr\n" CLOUD);
        churn.net->loops.reboot_window_us = babel_engine.trial.reboot_window_us;
        loop_check_add_origin(churn.nodes[4], PREFIX("10.0.0.0/16"));
        loop_check_add_origin(churn.nodes[5], PREFIX("10.0.0.0/16"));
        churn.net->medium.tap = check_route;
        boot_all(churn.net);
        churn_with_traffic(&churn, ADDR("10.0.9.9"));
        churn_stop(&churn, true);
        sim_run_for(churn.net, SECONDS(200));
        check_afterwards(&churn);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_route_loops_and_all_heal),
        CONGESTED(no_route_loops_and_all_heal),
        cmocka_unit_test(a_cloud_with_two_borders_heals_too),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
