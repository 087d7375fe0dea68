/*
 * 100 nodes in 6 layers with 6 children each, on ESP-NOW's radio. They stand on a grid, each a
 * little off its place, and hear about 17 others. The access point is in the middle.
 */
#include "tests/sim/trees.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define SIDE 10
#define NODES (SIDE * SIDE)
#define RANGE 2.6

/* A fifth of what Espressif gives for ESP-WIFI-MESH. */
#define BUILD_US SECONDS(12)
#define ROOT_LOSS_US SECONDS(2)
#define NODE_LOSS_US SECONDS(1)

static const struct radio_model esp_now = { 1e6, 1e6, 6, 100, STANDARD_ESP_NOW };

static int signal_dbm(double distance)
{
    return (int)lround(-70 - 30 * log10(MAX(distance, 0.1)));
}

static struct sim *lay_out_grid(uint64_t seed)
{
    struct sim *net = story_create(seed);
    struct sim_port *ports[NODES];
    double x[NODES], y[NODES];
    char text[64];

    for (int i = 0; i < NODES; i++) {
        const int row = i / SIDE, column = i % SIDE;
        x[i] = column - SIDE / 2.0 + 0.2 + 0.6 * random_share(&net->random);
        y[i] = row - SIDE / 2.0 + 0.2 + 0.6 * random_share(&net->random);
        snprintf(text, sizeof text, "n%d", i);
        ports[i] = sim_add_port(sim_add_node(net, text, 0), "radio", true);
        ports[i]->radio.model = &esp_now;
        snprintf(text, sizeof text, "tree-uplink-signal %d", -signal_dbm(hypot(x[i], y[i])));
        sim_configure(ports[i]->node, text);
    }
    for (int i = 0; i < NODES * NODES; i++) {
        const int a = i / NODES, b = i % NODES;
        const double distance = hypot(x[a] - x[b], y[a] - y[b]);
        if (a != b && distance <= RANGE)
            sim_connect(ports[a], ports[b])->signal_dbm = signal_dbm(distance);
    }
    configure_all(net, TREE "tree-max-layers 6\ntree-max-children 6");
    return net;
}

/* The node below the root with the largest subtree. */
static struct sim_node *busiest_relay(struct sim *net)
{
    struct sim_node *busiest = NULL;

    list_for_each(node, &net->nodes, struct sim_node, link) {
        if (node->node && counter(node, "tree.layer") == 2 &&
            (!busiest || counter(node, "tree.subtree") > counter(busiest, "tree.subtree")))
            busiest = node;
    }
    return busiest;
}

/* What share of the time the busiest radio senses control frames. */
static double idle_airtime(struct sim *net, uint64_t watch_us)
{
    uint64_t before_us[NODES], most_us = 0;

    list_for_each(node, &net->nodes, struct sim_node, link)
        before_us[node->number - 1] = radio_control_us(&sim_find_port(node, "radio")->radio);
    sim_run_for(net, watch_us);
    list_for_each(node, &net->nodes, struct sim_node, link) {
        assert_in_range(counter(node, "tree.layer"), 1, 6);
        assert_in_range(counter(node, "tree.children"), 0, 6);
        most_us = MAX(most_us, radio_control_us(&sim_find_port(node, "radio")->radio) -
                                   before_us[node->number - 1]);
    }
    return (double)most_us / (double)watch_us;
}

static uint64_t heal_us(struct sim *net, struct sim_node *lost)
{
    sim_cut_power(lost);

    const uint64_t took_us = await_whole_tree(net, SECONDS(30));
    sim_run_for(net, SECONDS(5));
    return took_us;
}

static int compare_times(const void *a, const void *b)
{
    return (*(const uint64_t *)a > *(const uint64_t *)b) -
           (*(const uint64_t *)a < *(const uint64_t *)b);
}

static void report(const char *what, uint64_t *times_us, size_t count, uint64_t limit_us)
{
    qsort(times_us, count, sizeof *times_us, compare_times);

    const uint64_t median_us = times_us[count / 2];
    printf("%s: median %.2f s, longest %.2f s\n", what, (double)median_us / SECONDS(1),
           (double)times_us[count - 1] / SECONDS(1));
    assert_in_range(median_us, 1, limit_us);
    assert_in_range(times_us[count - 1], 1, 5 * limit_us);
}

static void it_builds_and_heals_in_a_fifth_of_espressifs_times(void **state)
{
    uint64_t build_us[100], node_us[100], root_us[100];
    double airtime = 0;
    size_t count = 0;

    for_each_seed(seed, 21) {
        struct sim *net = lay_out_grid(seed);
        assert_true(count < COUNT_OF(build_us));
        boot_all(net);
        build_us[count] = await_whole_tree(net, SECONDS(60));
        sim_run_for(net, SECONDS(5));
        airtime += idle_airtime(net, SECONDS(5));
        node_us[count] = heal_us(net, busiest_relay(net));
        await_whole_tree(net, SECONDS(1)); /* a node may be moving to a better parent */
        root_us[count++] = heal_us(net, tree_whole_root(net));
        assert_int_equal(net->loops.count[LOOP_FORBIDDEN], 0);
        sim_destroy(net);
    }
    printf("The busiest radio hears control frames for %.0f%% of the time.\n",
           100 * airtime / (double)count);
    report("Building", build_us, count, BUILD_US);
    report("Losing the root", root_us, count, ROOT_LOSS_US);
    report("Losing the busiest relay", node_us, count, NODE_LOSS_US);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_builds_and_heals_in_a_fifth_of_espressifs_times),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
