/* AODV networks: what happens, what a user would see, and what is on the air. */
#include "tests/sim/flows.h"
#include "tests/sim/wiretap.h"

#include <stdlib.h>

#define CLOUD "default protocol aodv\naodv-prefix 10.0.0.0/16\naodv-reboot-wait 0\n"

static struct sim *net;
static struct flow flows[40];

static void stage(void **state, const char *links, const char *config)
{
    net = *state;
    lay_out(net, links);
    list_for_each(node, &net->nodes, struct sim_node, link) {
        char *own = node->config_text;
        node->config_text = sim_alloc(1);
        sim_configure(node, CLOUD);
        sim_configure(node, config);
        sim_configure(node, own);
        free(own);
        /* The test plays these. */
        if (node->name[0] != 'x')
            boot(node);
    }
    memset(flows, 0, sizeof flows);
    sim_run_for(net, 0);
    wiretap(net);
}

static void send_one(const char *from, const char *to)
{
    const struct sim_node *target = sim_find_node(net, to);

    sim_send_data(at(from), NULL, target ? &target->ipv4 : ADDR(to));
}

static void flow(const char *from, const char *to, uint64_t gap_us)
{
    flow_start(&flows[0], at(from), &at(to)->ipv4, gap_us);
    sim_run_for(net, SECONDS(5));
    wiretap(net);
}

static const char *route(const char *name, const char *to, const char *field)
{
    struct prefix host = prefix_of_host(&at(to)->ipv4);

    return shown(at(name), ROUTES, "prefix", prefix_text(&host).text, field);
}

static uint32_t lost(const char *from, const char *to)
{
    flow_stop(&flows[0]);
    sim_run_for(net, SECONDS(1));
    return at(from)->traffic.sent - at(to)->traffic.received;
}

static void one_search_in_widening_rings_serves_a_whole_queue_in_order(void **state)
{
    stage(state, "a~b b~c c~d d~e", "");
    for (int i = 0; i < 300; i++)
        send_one("a", "e");
    sim_run_for(net, SECONDS(1));
    assert_int_equal(at("e")->traffic.received, 300);
    assert_int_equal(at("e")->traffic.out_of_order, 0);
    assert_int_equal(sent_count("a", AODV_RREQ), 3);
    for (size_t i = 0; i < 3; i++) {
        const struct overheard *request = sent("a", AODV_RREQ, i);
        assert_int_equal(request->ttl, 1 + 2 * i);
        assert_true(request->rreq.gratuitous && request->rreq.unknown_seqno &&
                    !request->rreq.destination_only);
        assert_int_equal(request->rreq.originator_seqno, i + 1);
    }
    assert_int_equal(sent("d", AODV_RREQ, 0)->ttl, 2);
    assert_string_equal(route("a", "e", "hops"), "4");
}

static void (*change_routes)(struct host *, struct route_change *, size_t);

static void send_as_routes_change(struct host *host, struct route_change *changes, size_t count)
{
    change_routes(host, changes, count);
    send_one("a", "c");
}

static void a_packet_sent_as_the_route_is_installed_overtakes_none(void **state)
{
    stage(state, "a~b b~c", "");
    change_routes = at("a")->host.change_routes;
    at("a")->host.change_routes = send_as_routes_change;
    for (int i = 0; i < 10; i++)
        send_one("a", "c");
    sim_run_for(net, SECONDS(1));
    at("a")->host.change_routes = change_routes;
    assert_in_range(at("c")->traffic.received, 11, 20);
    assert_int_equal(at("c")->traffic.received, at("a")->traffic.sent);
    assert_int_equal(at("c")->traffic.out_of_order, 0);
}

static void expect_routes_behind_reply(void *replies, const struct sim_port *from,
                                       const struct datagram *datagram)
{
    static struct message message;

    assert_int_equal(aodv_decode(datagram->bytes, datagram->size, &message), WIRE_OK);
    if (message.type != AODV_RREP || datagram->hop_limit == 1) /* a probe */
        return;
    ++*(int *)replies;
    assert_null(strstr(path_to_addr(from->node, &message.rrep.destination), "trapped"));
    assert_null(strstr(path_to_addr(from->node, &message.rrep.originator), "trapped"));
}

static void a_reply_leaves_only_once_the_kernel_has_both_its_routes(void **state)
{
    int replies = 0;

    stage(state, "a~b b~c c~d", "");
    net->medium.tap = expect_routes_behind_reply;
    net->medium.tap_context = &replies;
    send_one("a", "d");
    sim_run_for(net, MILLISECONDS(500));
    wiretap(net);
    assert_int_equal(replies, 3);
}

static void a_failed_search_backs_off_and_ends_in_an_unreachable(void **state)
{
    const uint32_t ttls[] = { 1, 3, 5, 7, 35, 35 }, waits_ms[] = { 240, 400, 560, 720, 2800 };

    stage(state, "a~b", "aodv-quick-discovery false");
    send_one("a", "10.0.7.7");
    sim_run_for(net, MILLISECONDS(10310));
    assert_int_equal(at("a")->traffic.unreachables, 0);
    sim_run_for(net, MILLISECONDS(20));
    assert_int_equal(at("a")->traffic.unreachables, 1);
    assert_int_equal(sent_count("a", AODV_RREQ), COUNT_OF(ttls));
    for (size_t i = 0; i < COUNT_OF(waits_ms); i++) {
        assert_int_equal(sent("a", AODV_RREQ, i + 1)->ttl, ttls[i + 1]);
        assert_int_equal(sent("a", AODV_RREQ, i + 1)->at_us - sent("a", AODV_RREQ, i)->at_us,
                         MILLISECONDS(waits_ms[i]));
    }
}

#define EIGHT_HOPS "a~b b~c c~d d~e e~f f~g g~h h~i"

static void a_quick_search_crosses_eight_hops_in_half_a_second(void **state)
{
    stage(state, EIGHT_HOPS, "");
    send_one("a", "i");
    sim_run_for(net, MILLISECONDS(450));
    assert_int_equal(at("i")->traffic.received, 1);
    assert_int_equal(sent_count("a", AODV_RREQ), 5);
    assert_int_equal(sent_count("h", AODV_RREQ), 1);
}

static void a_flood_that_nobody_relays_is_sent_twice_more(void **state)
{
    stage(state, EIGHT_HOPS, "");
    set_cut(net, "h", "i", true);
    send_one("a", "i");
    sim_run_for(net, SECONDS(2));
    assert_int_equal(sent_count("a", AODV_RREQ), 5);
    assert_int_equal(sent_count("h", AODV_RREQ), 3);
    assert_int_equal(sent("h", AODV_RREQ, 2)->rreq.id, sent("h", AODV_RREQ, 0)->rreq.id);
    assert_int_equal(sent("h", AODV_RREQ, 2)->ttl, sent("h", AODV_RREQ, 0)->ttl);
}

static struct radio_model slow;

static void flood_through_a_slow_radio(void **state, double bit_rate, uint32_t requests)
{
    stage(state, "a~x", "aodv-quick-discovery false");
    slow = (struct radio_model){ bit_rate, bit_rate, 6, 100 };
    sim_find_port(at("a"), "radio")->radio.model = &slow;
    for (uint32_t id = 1; id <= requests; id++)
        inject(net, "x", "a",
               &(struct message){ AODV_RREQ, .rreq = { .id = id,
                                                       .unknown_seqno = true,
                                                       .destination = addr("10.0.7.7"),
                                                       .originator = addr("10.0.5.5"),
                                                       .originator_seqno = id } },
               9);
}

static void a_radio_that_is_behind_relays_no_request(void **state)
{
    flood_through_a_slow_radio(state, 7000, 200); /* Three come for each that leaves. */
    assert_in_range(sim_find_port(at("a"), "radio")->radio.routing.length, 0, 7);
    assert_in_range(sent_count("a", AODV_RREQ), 30, 70);
}

static void an_entry_outlives_a_request_that_is_stuck_in_the_queue(void **state)
{
    flood_through_a_slow_radio(state, 30, 1); /* The queue stands still for 20 s. */
    slow.bit_rate = slow.broadcast_bit_rate = 1e6;
    sim_run_for(net, SECONDS(34));
    assert_string_equal(shown(at("a"), ROUTES, "prefix", "10.0.5.5/32", "valid"), "false");
    sim_run_for(net, SECONDS(3));
    assert_int_equal(counter(at("a"), "aodv.routes"), 0);
}

static void a_ring_time_that_is_set_is_kept(void **state)
{
    stage(state, "a~b", "aodv-ring-traversal-time 0.3");
    send_one("a", "10.0.7.7");
    sim_run_for(net, SECONDS(1));
    assert_int_equal(sent("a", AODV_RREQ, 1)->at_us - sent("a", AODV_RREQ, 0)->at_us,
                     MILLISECONDS(300));
}

static void the_queue_is_bounded(void **state)
{
    stage(state, "a~b", "aodv-queue-packets 5");
    for (int i = 0; i < 9; i++)
        send_one("a", "b");
    sim_run_for(net, SECONDS(1));
    assert_int_equal(at("b")->traffic.received, 5);
    assert_int_equal(counter(at("a"), "over_limit.waiting_packets"), 4);
}

static void one_way_traffic_keeps_both_routes_and_then_all_falls_silent(void **state)
{
    stage(state, "a~b b~c c~d b~e", "");
    flow("a", "d", SECONDS(1));
    for (int second = 0; second < 60; second++) {
        sim_run_for(net, SECONDS(1));
        assert_string_equal(path(net, "d", "a"), "d c b a");
    }
    assert_int_equal(sent_count(NULL, AODV_RREQ) + sent_count("e", HELLO), 0);
    assert_in_range(sent_count("d", HELLO), 60, 67);
    assert_int_equal(lost("a", "d"), 0);

    await_path(net, "a", "d", "a trapped", SECONDS(3));
    assert_string_equal(route("a", "d", "valid"), "false");
    wiretap(net);
    sim_run_for(net, SECONDS(30));
    assert_int_equal(
        sent_count(NULL, HELLO) + sent_count(NULL, AODV_RREP) + sent_count(NULL, AODV_RERR), 0);
    assert_int_equal(counter(at("b"), "aodv.routes") + counter(at("b"), "neighbours"), 0);
    assert_true(timers_next_us(&net->timers) == NEVER);
}

static void expect_no_refresh_by_another_way(void **state, bool mac_resolved)
{
    stage(state, "a~b b~d a~c c~d", "");
    at("d")->traffic.probes_neighbours = mac_resolved;
    set_cut(net, "c", "d", true);
    flow("a", "d", MILLISECONDS(500));
    flow_stop(&flows[0]);
    set_cut(net, "c", "d", false);
    for (int i = 0; i < 10; i++) {
        sim_send_data(at("c"), &at("a")->ipv4, &at("d")->ipv4);
        sim_run_for(net, MILLISECONDS(500));
    }
    assert_string_equal(route("d", "a", "valid"), "false");
}

static void data_by_another_way_does_not_keep_a_reverse_route(void **state)
{
    expect_no_refresh_by_another_way(state, true);
}

static void an_unresolved_next_hop_gets_no_credit_for_data_by_another_way(void **state)
{
    expect_no_refresh_by_another_way(state, false);
}

static void a_relay_answers_and_tells_the_destination_unless_asked_not_to(void **state)
{
    lay_out(*state, "a~b b~c c~d e~b f~b");
    configure(*state, "f", "aodv-destination-only true");
    stage(state, "", "");
    flow("a", "d", MILLISECONDS(500));
    send_one("e", "d");
    sim_run_for(net, MILLISECONDS(50));
    assert_int_equal(sent_count(NULL, AODV_RREQ), 1);
    assert_string_equal(path(net, "e", "d"), "e b c d");
    assert_string_equal(path(net, "d", "e"), "d c b e");

    send_one("f", "d");
    await_path(net, "f", "d", "f b c d", SECONDS(1));
    assert_int_equal(sent_count("c", AODV_RREQ), 1);
}

static void the_shorter_path_wins_even_if_it_is_slower(void **state)
{
    stage(state, "a~b b~c c~z a~d d~z", "aodv-ttl-start 5");
    link_from(net, "a", "d")->delay_us = MILLISECONDS(60);
    send_one("a", "z");
    await_path(net, "a", "z", "a b c z", MILLISECONDS(50));
    await_path(net, "a", "z", "a d z", MILLISECONDS(100));
    assert_string_equal(path(net, "z", "a"), "z d a");
}

static void expect_local_repair(void **state, const char *config, unsigned ttl)
{
    stage(state, "a~b b~c c~z c~d d~z", config);
    flow("a", "z", MILLISECONDS(10));
    set_cut(net, "c", "z", true);
    await_path(net, "a", "z", "a b c d z", SECONDS(3));
    sim_run_for(net, MILLISECONDS(100));
    assert_int_equal(counter(at("a"), "aodv.searches"), 1);
    assert_int_equal(sent("c", AODV_RREQ, 0)->ttl, ttl);
    assert_true(sent("c", AODV_RERR, 0)->no_delete && sent("b", AODV_RERR, 0)->no_delete);
    assert_true(addr_equal(&sent("c", AODV_RERR, 0)->to, &at("b")->ipv4));
}

static void a_break_is_repaired_locally_and_the_source_is_told_of_the_detour(void **state)
{
    expect_local_repair(state, "fast-failover false", 1 + 2);
}

static void fast_failover_does_so_with_a_wider_ring(void **state)
{
    expect_local_repair(state, "", 1 + 7);
}

static void when_repair_fails_the_source_searches_from_the_old_distance(void **state)
{
    stage(state, "a~b b~c c~z a~d d~e e~f f~z", "fast-failover false");
    flow("a", "z", MILLISECONDS(10));
    set_cut(net, "c", "z", true);
    await_path(net, "a", "z", "a d e f z", SECONDS(3));

    const struct overheard *request = sent("a", AODV_RREQ, sent_count("a", AODV_RREQ) - 1);
    assert_int_equal(request->ttl, 3 + 2);
    assert_false(request->rreq.unknown_seqno);
}

static void each_way_of_noticing_a_break_works_alone(void **state)
{
    lay_out(*state, "a-b b-z a-c c-d d-z");
    stage(state, "", "aodv-local-repair false");
    at("b")->traffic.probes_neighbours = false;
    flow("a", "z", MILLISECONDS(10));
    set_cut(net, "b", "z", true);
    assert_in_range(await_path(net, "a", "z", "a c d z", SECONDS(5)), SECONDS(1), SECONDS(5));

    set_cut(net, "b", "z", false);
    struct sim_port *port = link_from(net, "c", "d")->from;
    port->device.carrier = false;
    sim_report_port(port);
    await_path(net, "a", "z", "a b z", MILLISECONDS(100));
}

static void without_hellos_or_kernel_probes_a_quiet_next_hop_is_asked(void **state)
{
    stage(state, "a~b b~z", "aodv-hello false");
    at("b")->traffic.probes_neighbours = false;
    flow("a", "z", MILLISECONDS(100));
    sim_run_for(net, SECONDS(20));
    assert_int_equal(sent_count(NULL, HELLO) + sent_count(NULL, AODV_RREQ), 0);
    set_cut(net, "b", "z", true);
    await_path(net, "b", "z", "b trapped", SECONDS(4));
}

static void a_lossy_link_is_seldom_given_up(void **state)
{
    stage(state, "a~b", "");
    flow("a", "b", MILLISECONDS(20));
    set_loss(net, "a", "b", 0.3);
    sim_run_for(net, SECONDS(300));
    assert_in_range(counter(at("a"), "aodv.links_broken"), 0, 2);
}

static void a_one_way_link_is_blacklisted_until_it_mends(void **state)
{
    stage(state, "a~z a~b b~c c~z", "");
    link_from(net, "z", "a")->cut = true;
    flow("a", "z", MILLISECONDS(100));
    await_path(net, "a", "z", "a b c z", SECONDS(1));
    assert_string_equal(shown(at("z"), NEIGHBOURS, "address", "10.0.0.1", "blacklisted"), "true");

    /* Its Hellos must not lure the route back. */
    for (int second = 0; second < 60; second++) {
        sim_run_for(net, SECONDS(1));
        assert_string_equal(path(net, "z", "a"), "z c b a");
    }
    assert_int_equal(lost("a", "z"), 0);
}

static void a_link_that_turns_one_way_is_blacklisted_even_between_requests(void **state)
{
    stage(state, "a~z", "aodv-hello false\naodv-ring-traversal-time 1");
    flow("a", "z", MILLISECONDS(100));
    flow_start(&flows[0], at("z"), &at("a")->ipv4, MILLISECONDS(100));
    sim_run_for(net, SECONDS(5));
    flow_stop(&flows[0]);
    sim_run_for(net, SECONDS(6));

    /* Its clean record means few probes, which are over before its next request. */
    link_from(net, "z", "a")->cut = true;
    send_one("a", "z");
    sim_run_for(net, MILLISECONDS(410));
    assert_string_equal(shown(at("z"), NEIGHBOURS, "address", "10.0.0.1", "blacklisted"), "true");
}

static void requests_and_errors_keep_to_their_rates(void **state)
{
    char name[8];

    lay_out(*state, "a~b b~c c~d");
    for (int i = 0; i < 30; i++) {
        snprintf(name, sizeof name, "%c%c", 'e' + i / 10, 'a' + i % 10);
        join(node_named(*state, "d"), sim_add_node(*state, name, 0), true);
    }
    stage(state, "", "");
    for (uint8_t i = 0; i < 30; i++)
        flow_start(&flows[i], at("a"),
                   &(struct addr){ FAMILY_IPV4, { 10, 0, 0, (uint8_t)(5 + i) } }, MILLISECONDS(10));
    sim_run_for(net, SECONDS(12));
    assert_int_equal(most_in_a_second("a", AODV_RREQ), 10);
    assert_string_equal(path(net, "a", "gj"), "a b c d gj");

    set_cut(net, "c", "d", true);
    sim_run_for(net, SECONDS(5));
    assert_int_equal(counter(at("a"), "aodv.valid_routes"), 2);
    assert_in_range(most_in_a_second("c", AODV_RERR), 1, 10);
}

static void a_leaf_is_reachable_but_carries_nothing(void **state)
{
    lay_out(*state, "a~l l~b");
    configure(*state, "l", "aodv-relay false");
    stage(state, "", "");
    send_one("l", "b");
    send_one("a", "l");
    send_one("a", "b");
    sim_run_for(net, SECONDS(2));
    assert_int_equal(at("l")->traffic.received + at("b")->traffic.received, 2);
    assert_int_equal(sent_count("l", AODV_RREQ), 1);
    assert_int_equal(sim_forward_from(at("l"), (struct sim_ingress){ link_from(net, "a", "l")->to },
                                      &at("b")->ipv4)
                         .fate,
                     SIM_TRAPPED);
}

static void a_subnet_router_answers_once_for_all_its_hosts(void **state)
{
    lay_out(*state, "a~b b~r");
    configure(*state, "r", "aodv-subnet 10.0.9.0/24");
    sim_attach(node_named(*state, "r"), PREFIX("10.0.9.0/24"));
    stage(state, "", "");
    send_one("a", "10.0.9.1");
    sim_run_for(net, SECONDS(1));
    assert_string_equal(path(net, "a", "10.0.9.200"), "a b r");

    sim_shut_down(at("r"));
    flow_start(&flows[0], at("a"), ADDR("10.0.9.77"), MILLISECONDS(100));
    await_path(net, "a", "10.0.9.200", "a trapped", SECONDS(4));
}

static void a_rebooted_relay_waits_and_data_restarts_its_wait(void **state)
{
    stage(state, "a~b b~c", "fast-failover false");
    flow("a", "c", MILLISECONDS(10));
    sim_cut_power(at("b"));
    configure(net, "b", "aodv-reboot-wait 15");
    boot(at("b"));
    link_from(net, "b", "a")->loss = 1;
    sim_run_for(net, SECONDS(1));
    assert_true(counter(at("b"), "aodv.reboot_wait_ms") > 14900);
    link_from(net, "b", "a")->loss = 0;

    sim_run_for(net, SECONDS(14));
    assert_int_equal(
        sent_count("b", AODV_RREQ) + sent_count("b", AODV_RREP) + sent_count("b", HELLO), 0);
    assert_in_range(most_in_a_second("b", AODV_RERR), 1, 10);
    await_path(net, "a", "c", "a b c", SECONDS(10));
}

static void own_packets_wait_out_the_reboot_wait(void **state)
{
    net = *state;
    lay_out(net, "a~b");
    configure_all(net, "default protocol aodv\naodv-prefix 10.0.0.0/16");
    boot_all(net);
    sim_run_for(net, 0);
    send_one("a", "b");
    sim_run_for(net, MILLISECONDS(14990));
    assert_int_equal(net->medium.packets, 0);
    sim_run_for(net, MILLISECONDS(100));
    assert_int_equal(at("b")->traffic.received, 1);
}

static void the_seqno_never_goes_back_after_a_power_cut(void **state)
{
    uint32_t last = 0;

    stage(state, "a~x", "");
    for (int life = 0; life < 5; life++) {
        /* Being asked for a far higher number must reach the disk too. */
        struct message request = { AODV_RREQ, .rreq = { .id = (uint32_t)life,
                                                        .destination = at("a")->ipv4,
                                                        .destination_seqno = last + 100000,
                                                        .originator = at("x")->ipv4 } };
        send_one("a", "10.0.7.7");
        sim_run_for(net, MILLISECONDS(10));
        assert_true(seqno_is_newer(sent("a", AODV_RREQ, 0)->rreq.originator_seqno, last));
        inject(net, "x", "a", &request, 1);
        last = sent("a", AODV_RREP, 0)->rrep.destination_seqno;
        assert_int_equal(last, request.rreq.destination_seqno);
        sim_cut_power(at("a"));
        boot(at("a"));
        sim_run_for(net, 0);
        wiretap(net);
    }
}

static void only_a_whole_state_file_of_version_1_is_believed(void **state)
{
    const char *const files[][2] = { { "dvmesh-aodv 1\nreserved 77\n", "77" },
                                     { "dvmesh-aodv 1\r\nreserved 77\r\n", "77" },
                                     { "dvmesh-aodv 1\nreserved 7", "0" },
                                     { "dvmesh-aodv 2\nreserved 77\n", "0" },
                                     { "dvmesh-aodv 1\nreserved 4294967296\n", "0" } };

    stage(state, "a~b", "");
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        sim_cut_power(at("a"));
        at("a")->files[0] = (struct sim_state_file){ "aodv" };
        snprintf(at("a")->files[0].text, sizeof at("a")->files[0].text, "%s", files[i][0]);
        boot(at("a"));
        assert_string_equal(shown(at("a"), STATUS, NULL, NULL, "aodv.seqno"), files[i][1]);
    }
}

static void offer_from_x(uint32_t seqno, uint8_t hops)
{
    inject(net, "x", "a",
           &(struct message){ AODV_RREP, .rrep = { .hop_count = hops,
                                                   .destination = addr("10.0.5.5"),
                                                   .destination_seqno = seqno,
                                                   .originator = at("a")->ipv4,
                                                   .lifetime_ms = 5000 } },
           1);
}

#define FAR(field) shown(at("a"), ROUTES, "prefix", "10.0.5.5/32", field)

static void an_entry_takes_only_fresher_news_also_across_the_wrap(void **state)
{
    stage(state, "a~x", "");
    offer_from_x(4294967294, 3);
    offer_from_x(1, 5);
    offer_from_x(4294967295, 0);
    offer_from_x(1, 6);
    assert_string_equal(FAR("seqno"), "1");
    assert_string_equal(FAR("hops"), "6");
    offer_from_x(1, 2);
    assert_string_equal(FAR("hops"), "3");

    /* A RERR always raises the number, even if it lists an old one. */
    inject(net, "x", "a",
           &(struct message){ AODV_RERR, .rerr = { false, 1, FAMILY_IPV4,
                                                   cursor_over("\x0a\0\5\5\xff\xff\xff\xff", 8) } },
           1);
    offer_from_x(1, 0);
    assert_string_equal(FAR("valid"), "false");
    offer_from_x(2, 9);
    assert_string_equal(FAR("valid"), "true");
}

static void nothing_is_sent_with_a_hop_count_that_cannot_grow(void **state)
{
    struct message request = { AODV_RREQ, .rreq = { .unknown_seqno = true,
                                                    .destination = addr("10.0.7.7"),
                                                    .originator = addr("10.0.6.6") } };
    struct message reply = { AODV_RREP, .rrep = { .destination = addr("10.0.5.5"),
                                                  .originator = addr("10.0.6.6"),
                                                  .lifetime_ms = 5000 } };

    stage(state, "a~xa a~xb", "aodv-quick-discovery false");
    for (uint8_t hops = 253; hops <= 254; hops++) {
        wiretap(net);
        request.rreq.hop_count = reply.rrep.hop_count = hops;
        request.rreq.id = request.rreq.originator_seqno = reply.rrep.destination_seqno = hops;
        inject(net, "xa", "a", &request, 9);
        inject(net, "xb", "a", &reply, 9);
        assert_int_equal(sent_count("a", AODV_RREQ), hops == 253);
        assert_int_equal(sent_count("a", AODV_RREP), hops == 253);
    }
}

static void a_relay_passes_on_extensions_and_its_own_number(void **state)
{
    static const uint8_t extension[] = { 9, 2, 0xab, 0xcd };

    stage(state, "a~x", "");
    offer_from_x(50, 1);
    inject(net, "x", "a",
           &(struct message){ AODV_RREQ, cursor_over(extension, sizeof extension),
                              .rreq = { .unknown_seqno = true,
                                        .hop_count = 3,
                                        .destination = addr("10.0.5.5"),
                                        .originator = addr("10.0.6.6") } },
           9);

    const struct overheard *relayed = sent("a", AODV_RREQ, 0);
    assert_int_equal(relayed->ttl, 8);
    assert_int_equal(relayed->rreq.hop_count, 4);
    assert_int_equal(relayed->rreq.destination_seqno, 50);
    assert_false(relayed->rreq.unknown_seqno);
    assert_int_equal(relayed->extension_size, sizeof extension);
}

static void hellos_name_an_unusual_interval_and_it_is_honoured(void **state)
{
    lay_out(*state, "a~b");
    configure(*state, "b", "aodv-hello-interval 5\naodv-active-route-timeout 11");
    stage(state, "", "");
    at("a")->traffic.probes_neighbours = false;
    flow("a", "b", MILLISECONDS(100));
    sim_run_for(net, SECONDS(1));
    wiretap(net);
    sim_run_for(net, SECONDS(30));
    assert_int_equal(sent("b", HELLO, 0)->rrep.hello_interval_ms, 5000);
    assert_int_equal(sent("b", HELLO, 0)->rrep.lifetime_ms, 10000);
    assert_int_equal(sent("a", HELLO, 0)->extension_size, 0);
    assert_int_equal(sent_count("a", AODV_RREP), 0);
}

static void a_clean_stop_tells_the_precursors(void **state)
{
    stage(state, "a~b b~z a~c c~d d~z", "");
    flow("a", "z", MILLISECONDS(10));
    sim_shut_down(at("b"));
    await_path(net, "a", "z", "a c d z", MILLISECONDS(100));
}

static void a_station_that_ignores_errors_only_doubles_the_wait(void **state)
{
    stage(state, "a~b b~c x~b", "");
    sim_cut_power(at("b"));
    configure(net, "b", "aodv-reboot-wait 15");
    boot(at("b"));
    sim_run_for(net, 0);
    for (int second = 0; second < 31; second++) {
        uint8_t bytes[IPV4_HEADER_BYTES];
        struct ip_packet packet;
        ip_put_header(bytes, sizeof bytes, IP_PROTOCOL_UDP, &at("x")->ipv4, &at("c")->ipv4);
        assert_true(ip_parse(bytes, sizeof bytes, &packet));
        sim_trap(at("b"), &packet, true);
        sim_run_for(net, SECONDS(1) - 1);
        assert_int_equal(counter(at("b"), "aodv.reboot_wait_ms") > 0, second < 30);
    }
    send_one("a", "c");
    await_path(net, "a", "c", "a b c", SECONDS(1));
}

static void stage_shortcut(void **state, const char *links, const char *near)
{
    stage(state, links, "");
    set_cut(net, near, "z", true);
    flow("a", "z", MILLISECONDS(100));
    set_cut(net, near, "z", false);
}

static void a_destination_that_comes_into_range_is_reached_directly(void **state)
{
    stage_shortcut(state, "a~b b~z a~z", "a");
    assert_string_equal(path(net, "a", "z"), "a b z");
    await_path(net, "a", "z", "a z", SECONDS(4));
    assert_string_equal(path(net, "z", "a"), "z a");
    assert_int_equal(lost("a", "z"), 0);
    assert_int_equal(sent_count(NULL, AODV_RREQ), 0);
}

static void a_relay_takes_the_shortcut_too(void **state)
{
    stage_shortcut(state, "a~b b~c c~z b~z", "b");
    await_path(net, "a", "z", "a b z", SECONDS(4));
}

static void a_one_way_shortcut_is_not_taken_and_seldom_tried(void **state)
{
    stage_shortcut(state, "a~b b~z a~z", "a");
    link_from(net, "a", "z")->cut = true;
    sim_run_for(net, SECONDS(60));
    assert_string_equal(path(net, "a", "z"), "a b z");
    assert_int_equal(lost("a", "z"), 0);

    size_t probes = 0;
    for (size_t i = 0; i < sent_count("a", AODV_RREP); i++)
        probes += addr_equal(&sent("a", AODV_RREP, i)->to, &at("z")->ipv4);
    assert_in_range(probes, 1, 5);
}

static void a_shortcut_that_loses_hellos_is_not_taken(void **state)
{
    stage_shortcut(state, "a~b b~z a~z", "a");
    for (int i = 0; i < 30; i++) {
        set_cut(net, "a", "z", i % 2);
        sim_run_for(net, MILLISECONDS(1700));
        assert_string_equal(path(net, "a", "z"), "a b z");
    }
}

/* As through a router that is not ours, which would not have forwarded it. */
static void a_reply_from_beyond_the_link_is_not_believed(void **state)
{
    stage(state, "a~x", "");

    struct sim_port *port = sim_find_port(at("a"), "radio");
    const struct message reply = { AODV_RREP, .rrep = { .destination = addr("10.0.7.7"),
                                                        .originator = at("a")->ipv4,
                                                        .lifetime_ms = 60000 } };
    uint8_t bytes[MAX_MESSAGE_BYTES];
    struct datagram datagram = { port->iface,    addr("10.64.0.1"),
                                 port->ipv4,     .hop_limit = 63,
                                 .bytes = bytes, .size = aodv_encode(&reply, bytes) };

    node_receive(at("a")->node, &datagram);
    assert_int_equal(counter(at("a"), "aodv.routes"), 0);
    assert_int_equal(counter(at("a"), "aodv.dropped.not_a_neighbour"), 1);
    datagram.source = at("x")->ipv4;
    node_receive(at("a")->node, &datagram);
    assert_int_equal(counter(at("a"), "aodv.routes"), 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(one_search_in_widening_rings_serves_a_whole_queue_in_order),
        STORY(a_packet_sent_as_the_route_is_installed_overtakes_none),
        STORY(a_reply_leaves_only_once_the_kernel_has_both_its_routes),
        STORY(a_failed_search_backs_off_and_ends_in_an_unreachable),
        STORY(a_quick_search_crosses_eight_hops_in_half_a_second),
        STORY(a_flood_that_nobody_relays_is_sent_twice_more),
        STORY(a_radio_that_is_behind_relays_no_request),
        STORY(an_entry_outlives_a_request_that_is_stuck_in_the_queue),
        STORY(a_ring_time_that_is_set_is_kept),
        STORY(the_queue_is_bounded),
        STORY(one_way_traffic_keeps_both_routes_and_then_all_falls_silent),
        STORY(data_by_another_way_does_not_keep_a_reverse_route),
        STORY(an_unresolved_next_hop_gets_no_credit_for_data_by_another_way),
        STORY(a_relay_answers_and_tells_the_destination_unless_asked_not_to),
        STORY(the_shorter_path_wins_even_if_it_is_slower),
        STORY(a_break_is_repaired_locally_and_the_source_is_told_of_the_detour),
        STORY(fast_failover_does_so_with_a_wider_ring),
        STORY(when_repair_fails_the_source_searches_from_the_old_distance),
        STORY(each_way_of_noticing_a_break_works_alone),
        STORY(without_hellos_or_kernel_probes_a_quiet_next_hop_is_asked),
        STORY(a_lossy_link_is_seldom_given_up),
        STORY(a_one_way_link_is_blacklisted_until_it_mends),
        STORY(a_link_that_turns_one_way_is_blacklisted_even_between_requests),
        STORY(requests_and_errors_keep_to_their_rates),
        STORY(a_leaf_is_reachable_but_carries_nothing),
        STORY(a_subnet_router_answers_once_for_all_its_hosts),
        STORY(a_rebooted_relay_waits_and_data_restarts_its_wait),
        STORY(own_packets_wait_out_the_reboot_wait),
        STORY(the_seqno_never_goes_back_after_a_power_cut),
        STORY(only_a_whole_state_file_of_version_1_is_believed),
        STORY(an_entry_takes_only_fresher_news_also_across_the_wrap),
        STORY(nothing_is_sent_with_a_hop_count_that_cannot_grow),
        STORY(a_relay_passes_on_extensions_and_its_own_number),
        STORY(hellos_name_an_unusual_interval_and_it_is_honoured),
        STORY(a_clean_stop_tells_the_precursors),
        STORY(a_station_that_ignores_errors_only_doubles_the_wait),
        STORY(a_destination_that_comes_into_range_is_reached_directly),
        STORY(a_relay_takes_the_shortcut_too),
        STORY(a_one_way_shortcut_is_not_taken_and_seldom_tried),
        STORY(a_shortcut_that_loses_hellos_is_not_taken),
        STORY(a_reply_from_beyond_the_link_is_not_believed),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
