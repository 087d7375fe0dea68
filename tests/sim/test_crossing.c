/* Routes that pass between Babel and OLSR. Radios run OLSR here, and wires run Babel. */
#include "tests/sim/asking.h"
#include "tests/sim/flows.h"

#include <inttypes.h>

#include "babel/babel.h"

#define BOTH_WAYS                                                                                  \
    "redistribute protocol olsr\nredistribute protocol olsr-etx\nredistribute protocol babel\n"
#define NETWORK "192.0.2.1"

static struct sim *run(void **state, const char *links, const char *config)
{
    struct sim *net = *state;

    lay_out(net, links);
    list_for_each(node, &net->nodes, struct sim_node, link) {
        if (sim_find_port(node, "radio"))
            sim_configure(node, "interface radio protocol olsr");
    }
    configure_all(net, config);
    boot_all(net);
    sim_run_for(net, SECONDS(60));
    return net;
}

static void routes_cross_a_patchwork_of_islands(void **state)
{
    struct sim *net = run(state, "a~b b-c c-d d~e e~f f-g", BOTH_WAYS);

    assert_string_equal(path(net, "a", "g"), "a b c d e f g");
    assert_string_equal(path(net, "g", "a"), "g f e d c b a");
    assert_int_equal(route_number("g", "a", "metric"), 3 * CROSSING_METRIC + 96);
    ask(at("d"), "explain 10.0.0.1");
    assert_non_null(record_with("text", "from babel on to olsr, as its crossing number 2"));
    sim_shut_down(at("a"));
    await_path(net, "g", "a", "g refused", SECONDS(1));
}

static void only_a_rule_that_names_the_protocol_passes_routes_on(void **state)
{
    struct sim *net = run(state, "a~b x~b b-c",
                          "redistribute ip 10.0.0.3/32 deny\n"
                          "redistribute ip 10.0.0.0/8 allow");

    assert_string_equal(path(net, "c", "a"), "c no-route");
    reconfigure(net, "b", "redistribute protocol olsr metric 100");
    await_path(net, "c", "a", "c b a", SECONDS(1));
    assert_int_equal(route_number("c", "a", "metric"), CROSSING_METRIC + 196);
    sim_run_for(net, SECONDS(30));
    assert_string_equal(path(net, "c", "x"), "c no-route");
    assert_string_equal(path(net, "a", "c"), "a no-route");
}

static void a_border_keeps_to_the_protocol_that_a_route_began_in(void **state)
{
    struct sim *net = run(state, "a~p a~m m~n n~q p-q q-z", BOTH_WAYS);

    assert_string_equal(path(net, "q", "a"), "q n m a");
    assert_string_equal(path(net, "z", "m"), "z q n m");
    set_cut(net, "m", "n", true);
    await_path(net, "n", "a", "n q p a", SECONDS(30));
    set_cut(net, "m", "n", false);
    await_path(net, "q", "a", "q n m a", SECONDS(30));
}

static void a_route_whose_origin_has_died_does_not_circle_for_long(void **state)
{
    struct sim *net = run(state, "a~m m~p m~q m~r p-z q-z r-z", BOTH_WAYS);

    sim_cut_power(at("a"));
    sim_run_for(net, SECONDS(30));
    list_for_each(node, &net->nodes, struct sim_node, link)
        assert_true(node == at("a") ||
                    strcmp(shown(node, ROUTES, "prefix", "10.0.0.1/32", "installed"), "true") != 0);
    assert_true(list_is_empty(&net->loops.open_loops));
    assert_in_range(net->loops.longest_us[LOOP_TRANSIENT], 0, SECONDS(5));
}

static uint32_t one_hop(const struct sim_link *link)
{
    return 1;
}

/* Nodes that have both kinds of link are borders, so any connected pair must have a path. */
static void check_paths(const struct churn *churn, const struct sim_node *gateway)
{
    uint32_t best[CHURN_MAX_NODES][CHURN_MAX_NODES];

    churn_distances(churn, one_hop, best);
    for (size_t from = 0; from < churn->node_count; from++) {
        for (size_t to = 0; to <= churn->node_count; to++) {
            const bool is_network = to == churn->node_count;
            const struct addr *target = is_network ? ADDR(NETWORK) : &churn->nodes[to]->ipv4;
            if ((churn_path_cost(churn->nodes[from], target, one_hop) == UNREACHABLE) !=
                (best[from][is_network ? gateway->number - 1 : to] == UNREACHABLE))
                fail_msg("seed %" PRIu64 ": the path to %s is '%s'", churn->seed,
                         addr_text(target).text, path_to_addr(churn->nodes[from], target));
        }
    }
}

static void random_patchworks_end_with_every_route_and_no_loop(void **state)
{
    uint64_t loops = 0, longest_us = 0;

    for_each_seed(seed, 20) {
        struct churn churn;
        churn_build(&churn, seed, 0.5);
        churn.net->loops.reboot_window_us = babel_engine.trial.reboot_window_us;
        for (size_t i = 0; i < churn.node_count; i++) {
            if (sim_find_port(churn.nodes[i], "radio"))
                sim_configure(churn.nodes[i], seed % 2 ? "interface radio protocol olsr"
                                                       : "interface radio protocol olsr-etx");
        }
        configure_all(churn.net, BOTH_WAYS "redistribute proto 4");

        struct sim_node *gateway = churn_any_node(&churn);
        sim_attach(gateway, PREFIX("192.0.2.0/24"));
        boot_all(churn.net);
        churn_with_traffic(&churn, ADDR(NETWORK));
        churn_stop(&churn, false);
        /* With ETX, what a router said before it lost power is valid for 300 s. */
        sim_run_for(churn.net, SECONDS(400));
        if (churn.net->loops.count[LOOP_FORBIDDEN] || !list_is_empty(&churn.net->loops.open_loops))
            fail_msg("seed %" PRIu64 ": a forbidden or lasting loop", seed);
        check_paths(&churn, gateway);
        loops += churn.net->loops.count[LOOP_TRANSIENT];
        longest_us = MAX(longest_us, churn.net->loops.longest_us[LOOP_TRANSIENT]);
        sim_destroy(churn.net);
    }
    print_message("%" PRIu64 " transient loops, of at most %.1f s\n", loops,
                  (double)longest_us / SECONDS(1));
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        STORY(routes_cross_a_patchwork_of_islands),
        STORY(only_a_rule_that_names_the_protocol_passes_routes_on),
        STORY(a_border_keeps_to_the_protocol_that_a_route_began_in),
        STORY(a_route_whose_origin_has_died_does_not_circle_for_long),
        cmocka_unit_test(random_patchworks_end_with_every_route_and_no_loop),
    };

    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
