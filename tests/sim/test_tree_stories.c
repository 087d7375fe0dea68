/* The tree's rules, each on a small network. */
#include "tests/sim/trees.h"

#include "common/protocols/tree/wire.h"

static struct sim *net;

static void begin(void **state, const char *links, const char *config)
{
    net = *state;
    lay_out(net, links);
    configure_all(net, TREE);
    configure_all(net, config);
}

static const char *settle(void)
{
    sim_run_for(net, SECONDS(8));
    return tree_whole_root(net) ? tree_whole_root(net)->name : "none";
}

static const char *way(const char *from, const char *to)
{
    return tree_path(at(from), at(to));
}

static void set_signal(const char *a, const char *b, int dbm)
{
    link_from(net, a, b)->signal_dbm = link_from(net, b, a)->signal_dbm = dbm;
}

static void the_best_signal_to_the_uplink_is_elected(void **state)
{
    begin(state, "a~b b~c c~d d~e", "");
    configure(net, "b", "tree-uplink-signal 70");
    configure(net, "d", "tree-uplink-signal 50");
    configure(net, "e", "tree-uplink-signal 40\ntree-root false");
    boot_all(net);
    assert_string_equal(settle(), "d");
    assert_int_equal(counter(at("a"), "tree.layer"), 4);
    sim_cut_power(at("d"));
    sim_cut_power(at("e"));
    assert_string_equal(settle(), "b");
}

/* c hears a and b, but they never hear c, and so vote for themselves. They are slow to count. */
static void a_candidate_needs_its_share_of_the_votes(void **state)
{
    begin(state, "a~c b~c", "");
    configure(net, "a", "tree-beacon-interval 10");
    configure(net, "b", "tree-beacon-interval 10");
    configure(net, "c", "tree-uplink-signal 40\ntree-beacon-interval 1");
    link_from(net, "c", "a")->cut = link_from(net, "c", "b")->cut = true;
    boot_all(net);
    sim_run_for(net, SECONDS(8));
    assert_int_equal(counter(at("c"), "tree.elections_won"), 0);
    reconfigure(net, "c", "tree-vote-percent 30");
    sim_run_for(net, SECONDS(2));
    assert_int_equal(counter(at("c"), "tree.elections_won"), 1);
}

static void a_better_signal_does_not_unseat_the_root_but_a_better_kind_of_rank_does(void **state)
{
    begin(state, "a~b b~c c~d", "");
    configure(net, "b", "tree-uplink-signal 80");
    configure(net, "c", "tree-uplink-signal 40");
    configure(net, "d", "tree-root true");
    boot(at("a"));
    assert_string_equal(settle(), "a");
    boot(at("b"));
    assert_string_equal(settle(), "b");
    boot(at("c"));
    assert_string_equal(settle(), "b");
    boot(at("d"));
    assert_string_equal(settle(), "d");
}

/* The worse tree is older, so its sequence number is ahead. */
static void two_roots_merge(void **state)
{
    begin(state, "a~b b~c c~x x~y y~z", "");
    configure(net, "a", "tree-uplink-signal 80");
    configure(net, "z", "tree-uplink-signal 50");
    set_cut(net, "c", "x", true);
    for (const char *name = "abcxyz"; *name; name++) {
        boot(at((char[]){ *name, '\0' }));
        sim_run_for(net, *name == 'c' ? SECONDS(300) : 0);
    }
    assert_string_equal(settle(), "none");
    set_cut(net, "c", "x", false);
    assert_string_equal(settle(), "z");
    assert_string_equal(way("a", "z"), "a b c x y z");
}

static void the_shallowest_parent_with_a_good_signal_is_taken(void **state)
{
    begin(state, "r~a a~b r~n a~n b~n", "");
    configure(net, "r", "tree-root true");
    set_signal("r", "n", -90);
    set_signal("a", "n", -80);
    set_signal("b", "n", -40);
    boot_all(net);
    settle();
    assert_string_equal(way("n", "r"), "n a r");
    set_signal("r", "n", -70);
    settle();
    assert_string_equal(way("n", "r"), "n r");
    set_signal("r", "n", -85);
    settle();
    assert_string_equal(way("n", "r"), "n r");
    set_signal("r", "n", -92);
    set_cut(net, "a", "n", true);
    set_cut(net, "b", "n", true);
    settle();
    assert_string_equal(way("n", "r"), "n r");
}

static void of_equal_parents_the_one_with_the_fewest_children_is_taken(void **state)
{
    begin(state, "r~a r~b a~x a~y b~z a~n b~n", "");
    configure(net, "r", "tree-root true");
    set_signal("a", "n", -40);
    set_signal("b", "n", -70);
    boot_all(net);
    sim_cut_power(at("n"));
    settle();
    boot(at("n"));
    settle();
    assert_string_equal(way("n", "r"), "n b r");
}

static void layers_and_children_have_limits(void **state)
{
    begin(state, "r~a r~b r~c a~b b~c a~c a~x b~x c~x x~y y~z", "tree-max-layers 4");
    configure(net, "r", "tree-root true\ntree-max-children 2");
    boot_all(net);
    sim_run_for(net, SECONDS(30));
    assert_int_equal(counter(at("r"), "tree.children"), 2);
    assert_int_equal(counter(at("r"), "tree.subtree"), 6);
    assert_int_equal(counter(at("y"), "tree.layer"), 4);
    assert_int_equal(counter(at("z"), "tree.layer"), 0);
    assert_int_equal(counter(at("z"), "tree.elections_won"), 0);
    reconfigure(net, "r", "tree-max-children 1");
    settle();
    assert_int_equal(counter(at("r"), "tree.children"), 1);
}

static void packets_turn_at_the_first_common_ancestor(void **state)
{
    begin(state, "r~a a~b a~c r~d", "");
    configure(net, "r", "tree-root true");
    configure(net, "c", "tree-subnet 10.0.200.0/24");
    boot_all(net);
    settle();
    assert_string_equal(way("b", "c"), "b a c");
    assert_string_equal(way("b", "d"), "b a r d");
    assert_true(gets_through(at("b"), &at("d")->ipv4, SECONDS(1)));
    assert_string_equal(shown(at("r"), ROUTES, "prefix", "10.0.200.0/24", "direction"), "down");
    sim_shut_down(at("c"));
    sim_run_for(net, MILLISECONDS(100));
    assert_int_equal(counter(at("r"), "tree.subtree"), 4);
    sim_send_data(at("r"), NULL, &at("c")->ipv4);
    sim_send_data(at("b"), NULL, &at("c")->ipv4);
    sim_run_for(net, MILLISECONDS(100));
    assert_int_equal(at("r")->traffic.unreachables, 1);
    assert_int_equal(counter(at("r"), "tree.dropped.no_route"), 1);
}

static void a_full_parent_takes_a_new_node_once_another_has_left(void **state)
{
    begin(state, "r~a a~b a~c", "");
    configure(net, "r", "tree-root true\nmax-prefixes 4");
    boot(at("r"));
    boot(at("a"));
    boot(at("b"));
    settle();
    boot(at("c"));
    settle();
    assert_string_equal(way("r", "b"), "r a b");
    assert_string_equal(way("r", "c"), "r lost");
    sim_shut_down(at("b"));
    settle();
    assert_string_equal(way("r", "c"), "r a c");
}

static void a_subtree_moves_as_a_whole(void **state)
{
    begin(state, "r~a r~b a~x b~x x~y y~z", "");
    configure(net, "r", "tree-root true");
    set_cut(net, "b", "x", true);
    boot_all(net);
    settle();
    set_cut(net, "b", "x", false);
    settle();
    sim_cut_power(at("a"));
    await_whole_tree(net, SECONDS(1));
    assert_string_equal(way("r", "z"), "r b x y z");
    assert_int_equal(counter(at("y"), "tree.parent_changes"), 1);
}

static void a_link_that_works_one_way_is_left(void **state)
{
    begin(state, "r~a a~n r~n", "");
    configure(net, "r", "tree-root true");
    boot_all(net);
    settle();
    link_from(net, "n", "r")->cut = true;
    sim_run_for(net, SECONDS(60));
    assert_string_equal(way("n", "r"), "n a r");
    assert_int_equal(counter(at("n"), "tree.parent_changes"), 2);
}

static void a_broadcast_reaches_each_node_once_over_the_links_of_the_tree(void **state)
{
    long frames = 0;

    begin(state, "r~a r~b a~b a~c b~c c~d", "");
    boot_all(net);
    settle();
    list_for_each(node, &net->nodes, struct sim_node, link)
        sim_join_group(node, ADDR("239.1.1.1"));
    sim_send_data(at("c"), NULL, ADDR("239.1.1.1"));
    settle();
    list_for_each(node, &net->nodes, struct sim_node, link) {
        assert_int_equal(node->traffic.received, node != at("c"));
        frames += counter(node, "tree.sent.data");
    }
    assert_int_equal(frames, 4);
}

static void a_child_sends_no_more_than_its_window_while_its_parent_is_held_up(void **state)
{
    begin(state, "r~a a~b", "tree-window 4");
    configure(net, "r", "tree-root true");
    boot_all(net);
    settle();
    link_from(net, "r", "a")->delay_us = MILLISECONDS(40);
    for (int i = 0; i < 100; i++)
        sim_send_data(at("b"), NULL, &at("r")->ipv4);
    for (int i = 0; i < 300; i++) {
        sim_run_for(net, MILLISECONDS(10));
        assert_in_range(counter(at("a"), "tree.queued"), 0, 8);
        assert_true(i > 0 || counter(at("b"), "tree.queued") > 80);
    }
    assert_int_equal(at("r")->traffic.received, 100);
    assert_int_equal(at("r")->traffic.out_of_order, 0);
}

static void lost_packets_and_replies_do_not_close_the_window(void **state)
{
    struct flow flow = { 0 };

    begin(state, "r~a", "tree-window 2");
    boot_all(net);
    settle();
    set_loss(net, "r", "a", 0.15);
    flow_start(&flow, at("a"), &at("r")->ipv4, MILLISECONDS(100));
    sim_run_for(net, SECONDS(60));
    flow_stop(&flow);
    assert_in_range(at("r")->traffic.received, 470, 540);
}

static void only_the_root_announces_the_tree_into_babel(void **state)
{
    net = *state;
    lay_out(net, "s1-p s1-q p~a q~a a~b");
    for (const char *name = "pqab"; *name; name++)
        configure(net, (char[]){ *name, '\0' },
                  "interface radio protocol tree\ntree-prefix 10.0.0.0/16\nmesh-prefix 10.0.0.0/8");
    boot_all(net);
    sim_run_for(net, SECONDS(20));
    assert_string_equal(path(net, "s1", "b"), "s1 p trapped");
    assert_string_equal(shown(at("q"), STATUS, NULL, NULL, "cloud.active"), "false");
    assert_true(gets_through(at("b"), &at("s1")->ipv4, SECONDS(1)));
    assert_true(gets_through(at("s1"), &at("b")->ipv4, SECONDS(1)));
    sim_cut_power(at("p"));
    await_path(net, "s1", "b", "s1 q trapped", SECONDS(20));
    assert_true(gets_through(at("s1"), &at("b")->ipv4, SECONDS(1)));
}

static void damaged_and_routed_messages_are_dropped(void **state)
{
    const struct tree_message beacon = { TREE_BEACON, { .interval_ms = 200 } };
    uint8_t bytes[TREE_CONTROL_BYTES];
    struct writer out = writer_over(bytes, sizeof bytes);

    begin(state, "a~b", "");
    boot(at("a"));
    tree_encode(&out, &beacon);

    struct datagram datagram = { sim_find_port(at("a"), "radio")->iface,
                                 at("b")->ipv4,
                                 ipv4_broadcast,
                                 TREE_PORT,
                                 TREE_TTL,
                                 .bytes = bytes };
    for (; datagram.size < out.used; datagram.size++)
        node_receive(at("a")->node, &datagram);
    datagram.hop_limit--;
    node_receive(at("a")->node, &datagram);
    assert_int_equal(counter(at("a"), "tree.dropped.malformed"), out.used + 1);
    datagram.hop_limit++;
    node_receive(at("a")->node, &datagram);
    assert_int_equal(counter(at("a"), "tree.received.beacon"), 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(the_best_signal_to_the_uplink_is_elected),
        STORY(a_candidate_needs_its_share_of_the_votes),
        STORY(a_better_signal_does_not_unseat_the_root_but_a_better_kind_of_rank_does),
        STORY(two_roots_merge),
        STORY(the_shallowest_parent_with_a_good_signal_is_taken),
        STORY(of_equal_parents_the_one_with_the_fewest_children_is_taken),
        STORY(layers_and_children_have_limits),
        STORY(packets_turn_at_the_first_common_ancestor),
        STORY(a_full_parent_takes_a_new_node_once_another_has_left),
        STORY(a_subtree_moves_as_a_whole),
        STORY(a_link_that_works_one_way_is_left),
        STORY(a_broadcast_reaches_each_node_once_over_the_links_of_the_tree),
        STORY(a_child_sends_no_more_than_its_window_while_its_parent_is_held_up),
        STORY(lost_packets_and_replies_do_not_close_the_window),
        STORY(only_the_root_announces_the_tree_into_babel),
        STORY(damaged_and_routed_messages_are_dropped),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
