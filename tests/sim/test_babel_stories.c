/* Whole networks: what happens, and what a user would see. Every story also checks for loops. */
#include "tests/sim/story.h"

static void a_cold_line_routes_both_families_within_a_second(void **state)
{
    struct sim *net = *state;

    lay_out(net, "a-b b-c c-d d-e e-f f-g g-h h-i i-j");
    boot_all(net);
    sim_run_for(net, SECONDS(1));
    assert_string_equal(path(net, "a", "j"), "a b c d e f g h i j");
    assert_string_equal(path(net, "j", "2001:db8::1"), "j i h g f e d c b a");
}

static void a_cut_off_prefix_does_not_count_to_infinity(void **state)
{
    struct sim *net = settled(state, "s-a a-b b-c c-a", "");

    set_cut(net, "s", "a", true);
    await_path(net, "a", "s", "a refused", SECONDS(11));
    await_path(net, "b", "s", "b refused", SECONDS(1));
    await_path(net, "c", "s", "c refused", SECONDS(1));

    long changes = counter(node_named(net, "b"), "kernel.changes");
    sim_run_for(net, SECONDS(60));
    assert_int_equal(counter(node_named(net, "b"), "kernel.changes"), changes);

    sim_run_for(net, SECONDS(300));
    assert_string_equal(path(net, "b", "s"), "b no-route");
    assert_int_equal(counter(node_named(net, "b"), "prefixes"), 6);
    assert_int_equal(counter(node_named(net, "b"), "babel.sources"), 4);
}

static void starve_and_recover(struct sim *net, long seqno_after)
{
    assert_string_equal(path(net, "a", "z"), "a b z");
    set_cut(net, "b", "z", true);
    await_path(net, "a", "z", "a b c d z", SECONDS(11));
    assert_int_equal(counter(node_named(net, "z"), "babel.seqno"), seqno_after);
}

static void a_starved_node_gets_a_new_seqno(void **state)
{
    struct sim *net = settled(state, "a-b b-z b-c c-d d-z", "");

    starve_and_recover(net, (counter(node_named(net, "z"), "babel.seqno") + 1) % 65536);
}

static void the_new_seqno_may_wrap(void **state)
{
    struct sim *net = *state;

    lay_out(net, "a-b b-z b-c c-d d-z");
    strcpy(node_named(net, "z")->files[0].text, "65534\n");
    starve_and_recover(settled(state, "", ""), 0);
}

static void a_lost_seqno_request_is_resent(void **state)
{
    struct sim *net = settled(state, "b-z b-c c-d d-z", "default hello-interval 10");
    struct sim_port *port = link_from(net, "b", "z")->from;

    link_from(net, "c", "d")->cut = true;
    port->device.carrier = false;
    sim_report_port(port);
    sim_run_for(net, SECONDS(1));
    assert_string_equal(path(net, "b", "z"), "b refused");
    link_from(net, "c", "d")->cut = false;
    await_path(net, "b", "z", "b c d z", MILLISECONDS(1200));
}

static void a_loop_between_two_dying_gateways_ends(void **state)
{
    struct sim *net = *state;

    lay_out(net, "a-m m-b");
    sim_attach(node_named(net, "a"), PREFIX("0.0.0.0/0"));
    sim_attach(node_named(net, "b"), PREFIX("0.0.0.0/0"));
    settled(state, "", "redistribute allow");
    sim_detach(node_named(net, "a"), PREFIX("0.0.0.0/0"));
    await_path(net, "a", "192.0.2.1", "a m b", SECONDS(1));

    /* RFC 8966 2.7: each falls back on the other's route, which is feasible but gone. */
    lay_out(net, "x-y");
    configure(net, "x", "redistribute allow");
    configure(net, "y", "redistribute allow");
    for (const char *const *name = (const char *const[]){ "x", "y", NULL }; *name; name++) {
        sim_attach(node_named(net, *name), PREFIX("198.51.100.0/24"));
        boot(node_named(net, *name));
    }
    sim_run_for(net, SECONDS(30));
    sim_detach(node_named(net, "x"), PREFIX("198.51.100.0/24"));
    sim_detach(node_named(net, "y"), PREFIX("198.51.100.0/24"));
    sim_run_for(net, SECONDS(1));
    assert_true(net->loops.count[LOOP_SEVERAL_ORIGINS] > 0);
    assert_true(list_is_empty(&net->loops.open_loops));
    assert_string_equal(path(net, "x", "198.51.100.1"), "x refused");
}

static void a_retracted_prefix_is_held_off_the_covering_route(void **state)
{
    struct sim *net = *state;

    /* RFC 8966 2.8: a has the default route, and still believes that b reaches c. */
    lay_out(net, "a-b b-c");
    sim_attach(node_named(net, "a"), PREFIX("0.0.0.0/0"));
    settled(state, "", "redistribute allow");
    link_from(net, "b", "a")->delay_us = SECONDS(3);
    set_cut(net, "b", "c", true);
    await_path(net, "a", "c", "a b refused", SECONDS(11));
    assert_string_equal(shown(node_named(net, "b"), ROUTES, "state", "held", "prefix"),
                        "10.0.0.3/32");
    assert_in_range(await_path(net, "b", "c", "b a refused", SECONDS(100)), SECONDS(95),
                    SECONDS(97));
    await_path(net, "b", "c", "b a", SECONDS(5));
}

static void a_withdrawn_prefix_of_our_own_is_held_only_under_a_learnt_one(void **state)
{
    struct sim *net = *state;
    const char *const own[] = { "10.1.1.0/24", "10.2.1.0/24" };

    lay_out(net, "a-b");
    sim_attach(node_named(net, "a"), PREFIX("10.1.0.0/16"));
    for (size_t i = 0; i < COUNT_OF(own); i++)
        sim_attach(node_named(net, "b"), PREFIX(own[i]));
    settled(state, "", "redistribute allow");
    for (size_t i = 0; i < COUNT_OF(own); i++)
        sim_detach(node_named(net, "b"), PREFIX(own[i]));
    sim_run_for(net, 0);
    assert_string_equal(path(net, "a", "10.1.1.1"), "a b refused");
    assert_string_equal(path(net, "a", "10.2.1.1"), "a b no-route");

    /* No daemon can act between the kernel losing a route and telling it so. */
    assert_int_equal(net->loops.count[LOOP_FORBIDDEN]--, 1);
    assert_true(list_is_empty(&net->loops.open_loops));
    assert_int_equal(net->loops.longest_us[LOOP_FORBIDDEN], 0);
}

static void a_host_in_our_subnet_is_not_cut_off_by_its_hold(void **state)
{
    struct sim *net = settled(state, "a-b", "");
    struct sim_node *a = node_named(net, "a");

    device_report_address(a->node, link_from(net, "a", "b")->from->device.index, &a->ipv4,
                          PREFIX("10.0.0.0/24"));
    sim_shut_down(node_named(net, "b"));
    await_path(net, "a", "2001:db8::2", "a refused", SECONDS(1));
    assert_string_equal(path(net, "a", "b"), "a no-route");
}

static void a_slow_interface_lengthens_only_the_holds_of_what_it_carried(void **state)
{
    struct sim *net = *state;

    lay_out(net, "a-b a-c");
    configure(net, "a", "interface to-c update-interval 600\nout if to-c ip 10.0.0.2 deny");
    settled(state, "", "");
    sim_shut_down(node_named(net, "b"));
    sim_run_for(net, SECONDS(97));
    assert_string_equal(path(net, "a", "b"), "a no-route");
    assert_string_equal(path(net, "a", "2001:db8::2"), "a refused");
}

static void a_clean_two_hop_path_beats_a_lossy_hop(void **state)
{
    struct sim *net = *state;
    int clean = 0;

    lay_out(net, "a~b b~c a~c");
    set_loss(net, "a", "c", 0.5);
    settled(state, "", "");
    for (int second = 0; second < 600; second++) {
        sim_run_for(net, SECONDS(1));
        clean += strcmp(path(net, "a", "c"), "a b c") == 0;
    }
    assert_in_range(clean, 540, 600);

    set_loss(net, "a", "c", 0);
    await_path(net, "a", "c", "a c", SECONDS(90));
}

static void a_one_way_link_is_not_used_and_says_which_way_fails(void **state)
{
    struct sim *net = settled(state, "a-b a-c c-b", "");

    link_from(net, "a", "b")->cut = true;
    await_path(net, "a", "b", "a c b", SECONDS(11));
    await_path(net, "b", "a", "b c a", SECONDS(1));
    assert_string_equal(shown(node_named(net, "a"), NEIGHBOURS, "interface", "to-b", "reason"),
                        "our Hellos do not reach it");
    assert_string_equal(shown(node_named(net, "b"), NEIGHBOURS, "interface", "to-a", "reason"),
                        "its Hellos do not reach us");
    link_from(net, "a", "b")->cut = false;
    await_path(net, "a", "b", "a b", SECONDS(30));
}

static void a_dead_radio_link_is_left_within_three_and_a_half_hellos(void **state)
{
    struct sim *net = settled(state, "a~b b~z b~d d~e e~z", "");

    set_cut(net, "b", "z", true);
    await_path(net, "a", "z", "a b d e z", MILLISECONDS(14500));
}

static void a_clean_stop_reroutes_at_once_and_a_restart_resumes_the_seqno(void **state)
{
    struct sim *net = settled(state, "a-b b-d a-c c-e e-d", "");
    struct sim_node *b = node_named(net, "b");
    long seqno = counter(b, "babel.seqno");

    sim_shut_down(b);
    await_path(net, "a", "d", "a c e d", MILLISECONDS(300));
    boot(b);
    assert_int_equal(counter(b, "babel.seqno"), (seqno + 1) % 65536);
    await_path(net, "a", "d", "a b d", SECONDS(1));
}

static void a_crashed_relay_is_back_in_a_second(void **state)
{
    struct sim *net = settled(state, "a-b b-c", "");

    sim_cut_power(node_named(net, "b"));
    boot(node_named(net, "b"));
    await_path(net, "a", "c", "a b c", SECONDS(1));
}

static void a_router_is_reachable_within_seconds_of_every_power_cut(void **state)
{
    struct sim *net = settled(state, "a-b b~c c-z", "");
    struct sim_node *z = node_named(net, "z");

    for (int cuts = 0; cuts < 40; cuts++) {
        if (cuts % 2) /* as on a router with no disk */
            z->node->host->save_state(z->node->host, "", "");
        sim_cut_power(z);
        sim_run_for(net, SECONDS(cuts));
        boot(z);
        sim_run_for(net, SECONDS(3));
        assert_string_equal(path(net, "a", "z"), "a b c z");
        assert_int_equal(
            shown_number(node_named(net, "a"), ROUTES, "prefix", "10.0.0.4/32", "seqno"),
            counter(z, "babel.seqno"));
        sim_run_for(net, SECONDS(20));
    }
}

static void filters_add_to_metrics_and_stop_routes(void **state)
{
    struct sim *net = *state;

    lay_out(net, "a-b b-c c-d");
    configure(
        net, "b",
        "out ip 10.0.0.1 metric 1000\ninstall ip 2001:db8::1 deny\nout ip 10.0.0.4 if to-a deny");
    configure(net, "c", "in ip 10.0.0.1 metric 10000\nin ip 10.0.0.2 deny");
    settled(state, "", "");
    assert_int_equal(shown_number(node_named(net, "d"), ROUTES, "prefix", "10.0.0.1/32", "metric"),
                     11000 + 3 * 96);
    assert_string_equal(path(net, "d", "b"), "d no-route");
    assert_string_equal(path(net, "a", "d"), "a no-route");
    assert_string_equal(path(net, "c", "2001:db8::1"), "c no-route");
    assert_string_equal(shown(node_named(net, "b"), ROUTES, "prefix", "2001:db8::1/128", "state"),
                        "denied");
}

static void a_route_that_the_kernel_refuses_is_not_passed_on(void **state)
{
    struct sim *net = *state;

    lay_out(net, "a-b b-c");
    node_named(net, "b")->tables.refused = prefix("10.0.0.1");
    settled(state, "", "");
    assert_string_equal(shown(node_named(net, "b"), ROUTES, "prefix", "10.0.0.1/32", "state"),
                        "refused");
    assert_string_equal(path(net, "c", "a"), "c no-route");
    node_named(net, "b")->tables.refused = (struct prefix){ 0 };
    await_path(net, "c", "a", "c b a", SECONDS(65));
}

static void ipv4_crosses_a_link_that_has_no_ipv4_address(void **state)
{
    struct sim *net = *state;

    lay_out(net, "a-b b-c");
    link_from(net, "b", "a")->from->ipv4 = link_from(net, "b", "c")->from->ipv4 =
        (struct addr){ 0 };
    configure(net, "b", "interface to-c v4-via-v6 false");
    settled(state, "", "");
    assert_string_equal(shown(node_named(net, "a"), ROUTES, "prefix", "10.0.0.3/32", "via"),
                        "fe80::2:2");
    assert_string_equal(path(net, "a", "c"), "a b c");
    assert_string_equal(path(net, "c", "a"), "c no-route");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(a_cold_line_routes_both_families_within_a_second),
        STORY(a_cut_off_prefix_does_not_count_to_infinity),
        STORY(a_starved_node_gets_a_new_seqno),
        STORY(the_new_seqno_may_wrap),
        STORY(a_lost_seqno_request_is_resent),
        STORY(a_loop_between_two_dying_gateways_ends),
        STORY(a_retracted_prefix_is_held_off_the_covering_route),
        STORY(a_withdrawn_prefix_of_our_own_is_held_only_under_a_learnt_one),
        STORY(a_host_in_our_subnet_is_not_cut_off_by_its_hold),
        STORY(a_slow_interface_lengthens_only_the_holds_of_what_it_carried),
        STORY(a_clean_two_hop_path_beats_a_lossy_hop),
        STORY(a_one_way_link_is_not_used_and_says_which_way_fails),
        STORY(a_dead_radio_link_is_left_within_three_and_a_half_hellos),
        STORY(a_clean_stop_reroutes_at_once_and_a_restart_resumes_the_seqno),
        STORY(a_crashed_relay_is_back_in_a_second),
        STORY(a_router_is_reachable_within_seconds_of_every_power_cut),
        STORY(filters_add_to_metrics_and_stop_routes),
        STORY(a_route_that_the_kernel_refuses_is_not_passed_on),
        STORY(ipv4_crosses_a_link_that_has_no_ipv4_address),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
