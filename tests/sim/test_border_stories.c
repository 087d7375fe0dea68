/* Babel backbones with AODV clouds. Nodes whose names have a digit are in that cloud. */
#include "tests/sim/clouds.h"
#include "tests/sim/wiretap.h"

#include "common/node/show/explain.h"

#define INTERNET "198.51.100.1"

static struct sim *net;

static void settle(void)
{
    boot_clouds();
    wiretap(net);
}

static void set_carrier(const char *name, const char *port_name, bool carrier)
{
    struct sim_port *port = sim_find_port(at(name), port_name);

    port->device.carrier = carrier;
    sim_report_port(port);
}

static void packets_go_cloud_backbone_cloud(void **state)
{
    net = lay_out_clouds(state, "s1~m1 m1~b1 b1-r r-b2 b2~t2", FAMILY_IPV4);
    settle();
    expect_flow("r", "s1", "r b1 m1 s1", SECONDS(1));
    expect_flow("s1", "r", "s1 m1 b1 r", SECONDS(1));
    expect_flow("s1", "t2", "s1 m1 b1 r b2 t2", SECONDS(2));
    assert_true(addr_equal(&sent("b2", AODV_RREQ, 0)->rreq.originator, &at("b2")->ipv4));
    assert_string_equal(shown(at("r"), ROUTES, "prefix", "10.1.0.1/32", "state"), "");
}

static void the_cloud_is_announced_only_while_it_can_be_served(void **state)
{
    net = lay_out_clouds(state, "s1~b1 b1-r", FAMILY_IPV4);
    configure(net, "b1", "aodv-prefix-metric 500\nredistribute deny\nredistribute local deny");
    boot_all(net);
    sim_run_for(net, SECONDS(14));
    assert_string_equal(path(net, "r", "s1"), "r no-route");
    await_path(net, "r", "s1", "r b1 trapped", SECONDS(2));
    assert_int_equal(shown_number(at("r"), ROUTES, "prefix", "10.1.0.0/16", "metric"), 596);
    set_carrier("b1", "radio", false);
    await_path(net, "r", "s1", "r refused", MILLISECONDS(100));
}

static void a_stand_in_answers_one_hop_away_with_a_newer_number(void **state)
{
    net = lay_out_clouds(state, "x1~b1 b1-r", FAMILY_IPV4);
    settle();
    for (uint32_t id = 1; id <= 2; id++) {
        inject(net, "x1", "b1",
               &(struct message){ AODV_RREQ, .rreq = { .destination_only = true,
                                                       .id = id,
                                                       .destination = at("r")->ipv4,
                                                       .destination_seqno = id == 1 ? 70 : 3,
                                                       .originator = addr("10.1.5.5"),
                                                       .originator_seqno = id } },
               5);
        const struct rrep *reply = &sent("b1", AODV_RREP, id - 1)->rrep;
        assert_int_equal(reply->destination_seqno, 70 + id);
        assert_int_equal(reply->hop_count, 1);
        assert_int_equal(reply->prefix_size, 0);
    }
    assert_int_equal(sent_count("b1", AODV_RREQ), 0);
}

#define TWO_BORDERS "s1~ba1 s1~m1 m1~bb1 ba1~m1 ba1-r r-q q-bb1"

static void both_ways_use_the_first_border(void **state)
{
    net = lay_out_clouds(state, TWO_BORDERS, FAMILY_IPV4);
    settle();
    expect_flow("r", "s1", "r ba1 s1", SECONDS(1));
    expect_flow("s1", "r", "s1 ba1 r", SECONDS(1));
}

static void a_border_dies(void **state)
{
    both_ways_use_the_first_border(state);
    sim_cut_power(at("ba1"));
    await_path(net, "s1", "r", "s1 m1 bb1 q r", SECONDS(4));
    expect_flow("r", "s1", "r q bb1 m1 s1", SECONDS(12));
}

static void a_border_loses_its_backbone_and_becomes_a_relay(void **state)
{
    both_ways_use_the_first_border(state);
    set_cut(net, "s1", "m1", true);
    set_carrier("ba1", "to-r", false);
    set_carrier("r", "to-ba1", false);
    await_path(net, "s1", "r", "s1 ba1 m1 bb1 q r", SECONDS(2));
    expect_flow("r", "s1", "r q bb1 m1 ba1 s1", SECONDS(3));

    send_to("s1", "r");
    set_carrier("ba1", "to-r", true);
    set_carrier("r", "to-ba1", true);
    await_path(net, "s1", "r", "s1 ba1 r", SECONDS(2));
}

static void a_border_loses_its_radio_and_goes_round(void **state)
{
    both_ways_use_the_first_border(state);
    set_carrier("ba1", "radio", false);
    await_path(net, "s1", "r", "s1 m1 bb1 q r", SECONDS(4));
    expect_flow("ba1", "s1", "ba1 r q bb1 m1 s1", SECONDS(2));
}

static void gateways_fail_over_and_their_default_stays_in_the_cloud(void **state)
{
    net = lay_out_clouds(state, "s1~g1 s1~m1 m1~b1 b1-r", FAMILY_IPV4);
    configure(net, "s1", "aodv-gateway use");
    configure(net, "g1", "aodv-gateway offer");
    configure(net, "b1", "aodv-gateway offer");
    configure(net, "r", "redistribute allow");
    sim_attach(at("g1"), PREFIX("0.0.0.0/0"));
    settle();
    expect_flow("s1", INTERNET, "s1 g1", SECONDS(1));
    assert_string_equal(path(net, "r", INTERNET), "r no-route");
    assert_string_equal(path(net, "m1", "192.0.2.1"), "m1 no-route");

    sim_attach(at("r"), PREFIX("0.0.0.0/0"));
    sim_detach(at("g1"), PREFIX("0.0.0.0/0"));
    await_path(net, "s1", INTERNET, "s1 m1 b1 r", SECONDS(1));
}

static void a_default_route_justifies_nothing_in_the_mesh_and_needs_an_offer(void **state)
{
    net = lay_out_clouds(state, "s1~b1 b1-r t2~b2 b2-r", FAMILY_IPV4);
    configure(net, "b1", "aodv-gateway offer");
    configure(net, "t2", "aodv-gateway use");
    configure(net, "r", "redistribute allow");
    sim_attach(at("r"), PREFIX("0.0.0.0/0"));
    settle();
    sim_send_data(at("s1"), NULL, ADDR("10.9.9.9"));
    sim_send_data(at("t2"), NULL, ADDR(INTERNET));
    sim_run_for(net, SECONDS(11));
    assert_int_equal(at("s1")->traffic.unreachables + at("t2")->traffic.unreachables, 2);
}

static void a_cloud_carries_no_transit(void **state)
{
    net = lay_out_clouds(state, "p-ba1 ba1~bb1 bb1-r", FAMILY_IPV4);
    configure(net, "ba1", "redistribute allow");
    settle();
    expect_flow("ba1", "r", "ba1 bb1 r", SECONDS(1));
    assert_int_equal(sim_forward_from(at("ba1"),
                                      (struct sim_ingress){ link_from(net, "p", "ba1")->to },
                                      &at("r")->ipv4)
                         .fate,
                     SIM_NO_ROUTE);
}

static void a_split_cloud_is_mended_over_a_tunnel(void **state)
{
    net = lay_out_clouds(state, "s1~ba1 t1~bb1 ba1-r r-bb1 ba1-bb1", FAMILY_IPV4);
    configure(net, "ba1", "interface to-bb1 protocol aodv");
    configure(net, "bb1", "interface to-ba1 protocol aodv\naodv-prefix-metric 100");
    settle();
    expect_flow("s1", "t1", "s1 ba1 bb1 t1", SECONDS(1));
    expect_flow("r", "t1", "r ba1 bb1 t1", SECONDS(1));
}

static void a_scan_neither_floods_the_radio_nor_starves_others(void **state)
{
    net = lay_out_clouds(state, "s1~m1 m1~b1 t1~m1 b1-r r-q", FAMILY_IPV4);
    settle();
    for (int i = 0; i < 5000; i++) {
        sim_send_data(
            at("r"), NULL,
            &(struct addr){ FAMILY_IPV4, { 10, 1, (uint8_t)(1 + i / 250), (uint8_t)(i % 250) } });
        sim_run_for(net, MILLISECONDS(1));
    }
    expect_flow("q", "s1", "q r b1 m1 s1", MILLISECONDS(2200));
    assert_in_range(most_in_a_second("b1", AODV_RREQ), 1, 5);
    expect_flow("b1", "t1", "b1 m1 t1", MILLISECONDS(400));
}

static void a_search_that_follows_a_scan_does_not_wait_behind_it(void **state)
{
    net = lay_out_clouds(state, "s1~m1 m1~b1 b1-r", FAMILY_IPV4);
    settle();
    for (uint8_t i = 0; i < 150; i++)
        sim_send_data(at("r"), NULL, &(struct addr){ FAMILY_IPV4, { 10, 1, 1, i } });
    sim_run_for(net, MILLISECONDS(100));
    expect_flow("r", "s1", "r b1 m1 s1", MILLISECONDS(2200));
    sim_run_for(net, SECONDS(70));
    assert_int_equal(at("r")->traffic.unreachables, 150);
}

static void a_relay_keeps_its_own_uplink_and_lends_it_to_nobody(void **state)
{
    net = lay_out_clouds(state, "s1~m1 m1~g1", FAMILY_IPV4);
    configure(net, "s1", "aodv-gateway use");
    configure(net, "g1", "aodv-gateway offer");
    sim_attach(at("g1"), PREFIX("0.0.0.0/0"));
    sim_attach(at("m1"), PREFIX("0.0.0.0/0"));
    configure(net, "m1", "fast-failover false"); /* so that its error waits for a local repair */
    settle();
    expect_flow("s1", INTERNET, "s1 m1 g1", SECONDS(1));
    assert_string_equal(path(net, "m1", INTERNET), "m1");

    set_carrier("g1", "radio", false);
    await_path(net, "s1", INTERNET, "s1 m1 trapped", SECONDS(3));
}

static void a_failed_search_from_outside_is_remembered(void **state)
{
    net = lay_out_clouds(state, "s1~b1 b1-r", FAMILY_IPV4);
    settle();
    sim_send_data(at("r"), NULL, ADDR("10.1.7.7"));
    sim_run_for(net, SECONDS(9));
    wiretap(net);
    sim_send_data(at("r"), NULL, ADDR("10.1.7.7"));
    sim_run_for(net, MILLISECONDS(10));
    assert_int_equal(at("r")->traffic.unreachables, 2);
    assert_int_equal(sent_count(NULL, AODV_RREQ), 0);
}

static char story[4096];

static void collect(struct record_sink *sink, const struct field *field)
{
    snprintf(story + strlen(story), sizeof story - strlen(story), "%s\n", field->text);
}

static void ignore(struct record_sink *sink)
{
}

static const char *why(const char *name, const char *to)
{
    const struct sim_node *target = sim_find_node(net, to);

    story[0] = '\0';
    explain_address(at(name)->node, target ? &target->ipv4 : ADDR(to),
                    &(struct record_sink){ collect, ignore });
    return story;
}

static void explain_names_what_babel_turned_down(void **state)
{
    net = lay_out_clouds(state, "a-z a-c c-z a-d d-z a-e e-z a-f f-z", FAMILY_IPV4);
    configure(net, "a", "\nin if to-c deny");
    configure(net, "z", "interface to-d rxcost 10");
    settle();
    link_from(net, "a", "f")->cut = true;
    sim_run_for(net, SECONDS(12));
    assert_contains(why("a", "z"), "Packets for 10.0.0.2 go to 10.0.0.2 on to-z, by a route of "
                                   "ours in table 254.\nBabel chose 10.0.0.2/32");
    assert_contains(story, "on to-c: the 'in' rule at a:2 denies it.");
    assert_contains(story, "on to-d: its metric of 106 is worse.");
    assert_contains(story, "on to-e: it is unfeasible");
    assert_contains(story, "on to-f: the link is not usable, since our Hellos do not reach it.");
    assert_contains(why("a", "192.0.2.1"), "No neighbour has announced a prefix that contains "
                                           "it.\nThe link to fe80::6:2 on to-f is not used");
}

static void explain_names_a_kernel_error_and_a_hold(void **state)
{
    net = lay_out_clouds(state, "a-c c-z", FAMILY_IPV4);
    at("a")->tables.refused = prefix("10.0.0.2");
    settle();
    sim_shut_down(at("z"));
    sim_run_for(net, SECONDS(1));
    assert_contains(why("a", "c"),
                    "The kernel refused our route to 10.0.0.2/32: Invalid argument.");
    assert_contains(why("a", "z"), "10.0.0.3/32 has lost its route and is on hold for 95 s more");
}

static void explain_follows_a_search(void **state)
{
    net = lay_out_clouds(state, "s1~b1 b1-r", FAMILY_IPV4);
    boot_all(net);
    sim_run_for(net, SECONDS(1));
    assert_contains(why("s1", "b1"), "waits another 14.0 s");
    sim_run_for(net, SECONDS(15));
    sim_send_data(at("s1"), NULL, ADDR("10.1.7.7"));
    expect_flow("s1", "r", "s1 b1 r", SECONDS(1));
    assert_contains(why("s1", "r"), "AODV reaches 10.0.0.3/32 in 2 hops via 10.1.0.2 on radio");
    assert_contains(why("b1", "r"), "This node is an exit for it");
    assert_contains(why("s1", "10.1.7.7"), "has reached TTL 1.\nPackets waiting for it: 1.");
    sim_run_for(net, SECONDS(11));
    assert_contains(why("s1", "10.1.7.7"),
                    "nobody answered. Requests sent: 6, the last with TTL 35.");
    assert_contains(why("s1", INTERNET), "No packet starts a search for it");
}

static void a_border_that_hears_nobody_leaves_the_cloud_to_the_other(void **state)
{
    both_ways_use_the_first_border(state);
    send_to("r", "s1");
    set_cut(net, "ba1", "s1", true);
    set_cut(net, "ba1", "m1", true);
    await_path(net, "r", "s1", "r q bb1 m1 s1", SECONDS(10));
    await_path(net, "ba1", "s1", "ba1 r q bb1 m1 s1", SECONDS(1));
    assert_contains(why("ba1", "s1"), "No neighbour has answered");

    set_cut(net, "ba1", "s1", false);
    await_path(net, "r", "s1", "r ba1 s1", SECONDS(20));
}

static void a_border_that_nobody_hears_passes_on_the_others_route(void **state)
{
    net = lay_out_clouds(state, "s1~ba1 s1~bb1 r-ba1 ba1-q q-bb1", FAMILY_IPV4);
    settle();
    expect_flow("r", "s1", "r ba1 s1", SECONDS(1));
    link_from(net, "ba1", "s1")->cut = true;
    await_path(net, "r", "s1", "r ba1 q bb1 s1", SECONDS(15));
    for (int i = 0; i < 30; i++) {
        sim_run_for(net, SECONDS(1));
        assert_string_equal(path(net, "r", "s1"), "r ba1 q bb1 s1");
    }

    link_from(net, "ba1", "s1")->cut = false;
    set_carrier("bb1", "radio", false);
    await_path(net, "r", "s1", "r ba1 s1", SECONDS(10));
}

static void the_only_border_serves_on_though_its_cloud_sleeps(void **state)
{
    net = lay_out_clouds(state, "s1~b1 b1-r", FAMILY_IPV4);
    configure(net, "s1", "aodv-relay false");
    settle();
    sim_send_data(at("r"), NULL, ADDR("10.1.7.7"));
    sim_run_for(net, SECONDS(12));
    assert_true(shown_number(at("r"), ROUTES, "prefix", "10.1.0.0/16", "metric") > 30000);
    expect_flow("r", "s1", "r b1 s1", MILLISECONDS(200));
    sim_run_for(net, SECONDS(1));
    assert_int_equal(shown_number(at("r"), ROUTES, "prefix", "10.1.0.0/16", "metric"), 96);
}

static void a_failed_search_that_neighbours_relayed_changes_no_metric(void **state)
{
    net = lay_out_clouds(state, "s1~b1 b1-r", FAMILY_IPV4);
    settle();
    sim_send_data(at("r"), NULL, ADDR("10.1.7.7"));
    for (int i = 0; i < 15; i++) {
        sim_run_for(net, SECONDS(1));
        assert_int_equal(shown_number(at("r"), ROUTES, "prefix", "10.1.0.0/16", "metric"), 96);
    }
}

/* It reports through bb1, and the answer comes through ba1, which has not heard it. */
static void a_ping_to_a_sleeping_sensor_does_not_delay_the_answer_to_its_report(void **state)
{
    net = lay_out_clouds(state, "s1~bb1 bb1~m1 m1~ba1 ba1-r r-q q-bb1", FAMILY_IPV4);
    configure(net, "s1", "aodv-relay false\naodv-hello false\naodv-ttl-start 3");
    settle();
    for (uint32_t round = 1; round <= 24; round++) {
        sim_cut_power(at("s1"));
        sim_run_for(net, SECONDS(40));
        at("r")->traffic.source_port = 0;
        sim_send_data(at("r"), NULL, &at("s1")->ipv4);
        sim_run_for(net, round * MILLISECONDS(900));
        boot(at("s1"));
        sim_run_for(net, 0);
        sim_send_data(at("s1"), NULL, &at("r")->ipv4);
        sim_run_for(net, MILLISECONDS(50));
        assert_int_equal(at("r")->traffic.received, round);

        const uint32_t before = at("s1")->traffic.received;
        at("r")->traffic.source_port = 5000;
        sim_send_data(at("r"), NULL, &at("s1")->ipv4);
        sim_run_for(net, MILLISECONDS(750));
        assert_true(at("s1")->traffic.received > before);
    }
}

static void a_sender_that_keeps_trying_keeps_to_the_backoff(void **state)
{
    net = lay_out_clouds(state, "s1~b1 b1-r", FAMILY_IPV4);
    sim_configure(at("b1"), "aodv-quick-discovery false");
    settle();
    send_to("r", "10.1.7.7");
    sim_run_for(net, SECONDS(20));
    assert_int_equal(sent_count("b1", AODV_RREQ), 6);
}

static void a_port_scan_cannot_keep_a_search_from_failing(void **state)
{
    net = lay_out_clouds(state, "s1~b1 b1-r", FAMILY_IPV4);
    settle();
    for (int i = 0; i < 1500 && !at("r")->traffic.unreachables; i++) {
        at("r")->traffic.source_port++;
        sim_send_data(at("r"), NULL, ADDR("10.1.7.7"));
        sim_run_for(net, MILLISECONDS(10));
    }
    assert_int_not_equal(at("r")->traffic.unreachables, 0);
    assert_in_range(sent_count("b1", AODV_RREQ), 6, 11);
}

static void a_border_without_its_wire_is_reached_at_its_radio_address(void **state)
{
    net = lay_out_clouds(state, TWO_BORDERS, FAMILY_IPV4);
    sim_find_port(at("ba1"), "to-r")->ipv4 = addr("10.0.9.9");
    settle();
    expect_flow("r", "ba1", "r ba1", SECONDS(1));
    set_carrier("ba1", "to-r", false);
    set_carrier("r", "to-ba1", false);
    await_path(net, "r", "ba1", "r q bb1 m1 ba1", SECONDS(2));
}

static void so_is_one_whose_wire_has_the_same_address(void **state)
{
    net = lay_out_clouds(state, TWO_BORDERS, FAMILY_IPV4);
    settle();
    for (int round = 0; round < 2; round++) {
        expect_flow("q", "ba1", "q r ba1", SECONDS(1));
        set_carrier("ba1", "to-r", false);
        set_carrier("r", "to-ba1", false);
        await_path(net, "q", "ba1", "q bb1 m1 ba1", SECONDS(2));
        expect_flow("r", "ba1", "r q bb1 m1 ba1", SECONDS(2));
        sim_run_for(net, SECONDS(200));
        assert_string_equal(path(net, "r", "ba1"), "r q bb1 m1 ba1");
        set_carrier("ba1", "to-r", true);
        set_carrier("r", "to-ba1", true);
        await_path(net, "r", "ba1", "r ba1", SECONDS(30));
        sim_run_for(net, SECONDS(30));
    }
    /* The wire still serves when the radio fails. */
    set_carrier("ba1", "radio", false);
    sim_run_for(net, SECONDS(1));
    assert_string_equal(path(net, "r", "ba1"), "r ba1");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(packets_go_cloud_backbone_cloud),
        STORY(the_cloud_is_announced_only_while_it_can_be_served),
        STORY(a_stand_in_answers_one_hop_away_with_a_newer_number),
        STORY(both_ways_use_the_first_border),
        STORY(a_border_dies),
        STORY(a_border_loses_its_backbone_and_becomes_a_relay),
        STORY(a_border_loses_its_radio_and_goes_round),
        STORY(gateways_fail_over_and_their_default_stays_in_the_cloud),
        STORY(a_default_route_justifies_nothing_in_the_mesh_and_needs_an_offer),
        STORY(a_cloud_carries_no_transit),
        STORY(a_split_cloud_is_mended_over_a_tunnel),
        STORY(a_scan_neither_floods_the_radio_nor_starves_others),
        STORY(a_search_that_follows_a_scan_does_not_wait_behind_it),
        STORY(a_relay_keeps_its_own_uplink_and_lends_it_to_nobody),
        STORY(a_failed_search_from_outside_is_remembered),
        STORY(explain_names_what_babel_turned_down),
        STORY(explain_names_a_kernel_error_and_a_hold),
        STORY(explain_follows_a_search),
        STORY(a_border_that_hears_nobody_leaves_the_cloud_to_the_other),
        STORY(a_border_that_nobody_hears_passes_on_the_others_route),
        STORY(the_only_border_serves_on_though_its_cloud_sleeps),
        STORY(a_failed_search_that_neighbours_relayed_changes_no_metric),
        STORY(a_ping_to_a_sleeping_sensor_does_not_delay_the_answer_to_its_report),
        STORY(a_sender_that_keeps_trying_keeps_to_the_backoff),
        STORY(a_port_scan_cannot_keep_a_search_from_failing),
        STORY(a_border_without_its_wire_is_reached_at_its_radio_address),
        STORY(so_is_one_whose_wire_has_the_same_address),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
