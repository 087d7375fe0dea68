/* Random networks under random events: no packet can loop, and the tree is whole afterwards. */
#include "tests/sim/trees.h"

#include <inttypes.h>

#include "common/protocols/tree/feasibility.h"

static bool is_sabotaged;

bool __real_tree_distance_is_feasible(struct tree_distance parent, struct tree_distance own);
bool __wrap_tree_distance_is_feasible(struct tree_distance parent, struct tree_distance own);

bool __wrap_tree_distance_is_feasible(struct tree_distance parent, struct tree_distance own)
{
    return is_sabotaged || __real_tree_distance_is_feasible(parent, own);
}

static void run_churn(struct churn *churn, uint64_t seed)
{
    churn_build(churn, seed, (double)(seed % 3) / 2);
    churn->reboots = true;
    configure_all(churn->net, TREE "tree-max-children 16");
    configure_all(churn->net, seed % 5 ? "" : "fast-failover false\ntree-window 1");
    for (uint64_t roots = seed % 4; roots > 1; roots--)
        sim_configure(churn_any_node(churn), "tree-root true");
    sim_configure(churn_any_node(churn), "tree-uplink-signal 60");
    boot_all(churn->net);
    churn_with_traffic(churn, ADDR("10.0.9.9"));
}

static void no_packet_loops_and_the_tree_heals(void **state)
{
    for_each_seed(seed, 40) {
        struct churn churn;
        run_churn(&churn, seed);
        churn_stop(&churn, true);
        sim_run_for(churn.net, SECONDS(30));
        if (churn.net->loops.count[LOOP_FORBIDDEN] || !tree_whole_root(churn.net)) {
            print_tree(churn.net);
            fail_msg("seed %" PRIu64 ": %s", seed, tree_whole_root(churn.net) ? "a loop" : "split");
        }
        for (size_t i = 0; i < churn.node_count; i++) {
            assert_int_equal(churn.nodes[i]->traffic.outlived_ttl, 0);
            assert_true(gets_through(churn.nodes[i], &churn_any_node(&churn)->ipv4, SECONDS(5)));
        }
        sim_destroy(churn.net);
    }
}

static void without_the_feasibility_rule_the_check_finds_a_loop(void **state)
{
    uint64_t loops = 0;

    is_sabotaged = true;
    for (uint64_t seed = 1; !loops; seed++) {
        struct churn churn;
        assert_true(seed < 200);
        run_churn(&churn, seed);
        loops = churn.net->loops.count[LOOP_FORBIDDEN];
        sim_destroy(churn.net);
    }
    is_sabotaged = false;
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_packet_loops_and_the_tree_heals),
        CONGESTED(no_packet_loops_and_the_tree_heals),
        cmocka_unit_test(without_the_feasibility_rule_the_check_finds_a_loop),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
