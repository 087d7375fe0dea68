/* DSR's rules, each on a small network. Nodes whose names have a digit are in that cloud. */
#include "tests/sim/asking.h"
#include "tests/sim/flows.h"

#include <stdio.h>

#include "common/protocols/dsr/wire.h"

#define DSR "default protocol dsr\ndsr-prefix 10.0.0.0/16\n"
#define DEAF DSR "dsr-overhear false\n"

static struct sim *net;
static struct flow flow;
static char senders[256];
static struct dsr_packet last_data;
static size_t largest_bytes;

static void watch(void *context, const struct sim_port *from, const struct datagram *datagram)
{
    struct dsr_packet packet;

    if (!from->transport.ip_protocol)
        return;
    assert_true(dsr_decode(cursor_over(datagram->bytes, datagram->size), &packet));
    largest_bytes = MAX(largest_bytes, datagram->size);
    if (!packet_has_data(&packet))
        return;
    last_data = packet;
    snprintf(senders + strlen(senders), sizeof senders - strlen(senders), "%s%s",
             senders[0] ? " " : "", from->node->name);
}

static void begin(void **state, const char *links, const char *config)
{
    net = *state;
    flow = (struct flow){ 0 };
    largest_bytes = 0;
    lay_out(net, links);
    configure_all(net, config);
    net->medium.tap = watch;
}

static void run(void **state, const char *links, const char *config)
{
    begin(state, links, config);
    boot_all(net);
    sim_run_for(net, SECONDS(1));
}

/* Sends one packet, and returns the nodes that sent data on within the next 200 ms. */
static const char *way(const char *from, const char *to)
{
    senders[0] = '\0';
    sim_send_data(at(from), NULL, sim_find_node(net, to) ? &at(to)->ipv4 : ADDR(to));
    sim_run_for(net, MILLISECONDS(200));
    return senders;
}

static void stop_flow(void)
{
    flow_stop(&flow);
    sim_run_for(net, SECONDS(1));
}

static long total(const char *name)
{
    long sum = 0;

    list_for_each(node, &net->nodes, struct sim_node, link)
        sum += node->node ? counter(node, name) : 0;
    return sum;
}

static void inject(const char *from, const char *to, const struct dsr_packet *packet)
{
    uint8_t bytes[DSR_MAX_PACKET_BYTES];
    struct writer out = writer_over(bytes, sizeof bytes);

    dsr_encode(&out, packet);
    node_receive(at(to)->node, &(struct datagram){ link_from(net, from, to)->to->iface,
                                                   .bytes = bytes, .size = out.used });
    sim_run_for(net, MILLISECONDS(100));
}

static struct dsr_packet data_along(const char *names)
{
    static const uint8_t udp[UDP_HEADER_BYTES];
    struct dsr_packet packet = { .ttl = 64,
                                 .next_header = IP_PROTOCOL_UDP,
                                 .payload = cursor_over(udp, sizeof udp),
                                 .route.at = 1 };

    for (; *names; names++)
        path_append(&packet.route.path, dsr_number_of(&at((char[]){ *names, '\0' })->ipv4));
    packet.source = packet.route.path.nodes[0];
    packet.destination = path_last(&packet.route.path);
    return packet;
}

static void an_idle_network_is_silent_and_a_packet_finds_its_route(void **state)
{
    run(state, "a~b b~c c~d", DSR);
    sim_run_for(net, SECONDS(60));
    assert_int_equal(net->medium.packets, 0);
    assert_string_equal(way("a", "d"), "a b c");
    assert_int_equal(at("d")->traffic.received, 1);
    assert_int_equal(last_data.ttl, 62);
    assert_int_equal(last_data.route.path.count, 4);
    /* One that goes no further than b, and then one flood. */
    assert_int_equal(counter(at("a"), "dsr.sent.request"), 2);
    assert_int_equal(counter(at("b"), "dsr.sent.request"), 1);
    assert_string_equal(shown(at("a"), ROUTES, "prefix", "10.0.0.4/32", "source_route"),
                        "10.0.0.2 10.0.0.3 10.0.0.4");
    assert_string_equal(shown(at("a"), ROUTES, "prefix", "10.0.0.4/32", "state"), "installed");

    assert_string_equal(way("d", "a"), "d c b");
    assert_string_equal(way("b", "d"), "b c");
    assert_int_equal(total("dsr.searches"), 1);
    sim_run_for(net, SECONDS(301));
    assert_int_equal(total("dsr.cached_links"), 0);
    assert_string_equal(shown(at("a"), ROUTES, "prefix", "10.0.0.4/32", "state"), "");
    assert_int_equal(at("b")->node->neighbours.count, 0);
}

static void waiting_packets_leave_in_order(void **state)
{
    run(state, "a-b b-c", DSR);
    flow_start(&flow, at("a"), &at("c")->ipv4, MILLISECONDS(1));
    sim_run_for(net, SECONDS(1));
    stop_flow();
    assert_int_equal(at("c")->traffic.received, at("a")->traffic.sent);
    assert_int_equal(at("c")->traffic.out_of_order, 0);
}

static void a_search_backs_off_and_then_refuses_its_packets(void **state)
{
    run(state, "a~b", DSR);
    way("a", "10.0.9.9");
    sim_run_for(net, SECONDS(29));
    /* At 0 and 0.03 s, and then after waits of 0.5, 1, 2, 4, 8 and 10 s. */
    assert_int_equal(counter(at("a"), "dsr.sent.request"), 8);
    assert_int_equal(at("a")->traffic.unreachables, 0);
    sim_run_for(net, SECONDS(1));
    assert_int_equal(at("a")->traffic.unreachables, 1);
    ask(at("a"), "explain 10.0.9.9");
    assert_non_null(record_with("text", "A search for it failed"));
    way("a", "10.0.9.9");
    assert_int_equal(counter(at("a"), "dsr.sent.request"), 8);
}

static void a_neighbour_replies_from_its_cache(void **state)
{
    run(state, "a~b b~c c~d x~b", DEAF);
    way("a", "d");

    const long requests = total("dsr.sent.request");
    assert_string_equal(way("x", "d"), "x b c");
    assert_int_equal(counter(at("b"), "dsr.cached_replies"), 1);
    assert_int_equal(total("dsr.sent.request"), requests + 1);
}

static void a_cached_reply_names_no_node_twice(void **state)
{
    run(state, "x~a a~b", DEAF);
    way("x", "a");
    way("b", "x");
    reconfigure(net, "a", "dsr-cached-replies false");

    const long replies = counter(at("b"), "dsr.sent.reply");
    inject("a", "b",
           &(struct dsr_packet){ .source = dsr_number_of(&at("a")->ipv4),
                                 .destination = DSR_BROADCAST,
                                 .ttl = 1,
                                 .next_header = IP_NO_NEXT_HEADER,
                                 .has_request = true,
                                 .request = { 7, dsr_number_of(&at("x")->ipv4), { 1 } } });
    assert_int_equal(counter(at("b"), "dsr.sent.reply"), replies);
}

static void a_relay_salvages_and_tells_the_source(void **state)
{
    run(state, "a-b b-z b-c c-z", DEAF);
    flow_start(&flow, at("a"), &at("z")->ipv4, MILLISECONDS(50));
    sim_run_for(net, SECONDS(20));
    set_cut(net, "b", "z", true);
    sim_run_for(net, SECONDS(1));
    stop_flow();
    assert_in_range(counter(at("b"), "dsr.salvaged"), 5, 20);
    assert_int_equal(counter(at("b"), "dsr.sent.error"), 1);
    assert_true(at("z")->traffic.received >= at("a")->traffic.sent);
    assert_string_equal(way("a", "z"), "a b c");
    assert_int_equal(last_data.route.salvage, 0);
    assert_int_equal(total("dsr.searches"), 1);
}

static void break_the_first_hop(void **state, const char *config)
{
    run(state, "a~b b~z a~c c~d d~z", config);
    set_cut(net, "a", "c", true);
    flow_start(&flow, at("a"), &at("z")->ipv4, MILLISECONDS(250));
    sim_run_for(net, SECONDS(20));
    set_cut(net, "a", "c", false);
    set_cut(net, "a", "b", true);
    sim_run_for(net, SECONDS(1));
    assert_int_equal(counter(at("a"), "dsr.links_broken"), 1);
    stop_flow();
    assert_string_equal(way("a", "z"), "a c d");
    assert_true(at("z")->traffic.received >= at("a")->traffic.sent);
}

static void a_source_keeps_its_packets_through_a_break(void **state)
{
    break_the_first_hop(state, DEAF);
}

static void the_same_without_fast_failover(void **state)
{
    break_the_first_hop(state, DEAF "fast-failover false");
}

static void a_link_is_confirmed_once_in_each_holdoff_time(void **state)
{
    run(state, "a-b", DSR "fast-failover false");
    flow_start(&flow, at("a"), &at("b")->ipv4, MILLISECONDS(10));
    sim_run_for(net, SECONDS(10));
    assert_in_range(counter(at("b"), "dsr.sent.ack"), 37, 41);
    assert_int_equal(counter(at("a"), "dsr.sent.ack_request"), 0);
}

static void a_radio_s_acknowledgments_do_but_a_dead_daemon_is_noticed(void **state)
{
    static const struct radio_model radio = { 54e6, 6e6, 6, 100 };

    begin(state, "a~b b~z a~c c~d d~z", DEAF "fast-failover false");
    list_for_each(node, &net->nodes, struct sim_node, link)
        sim_find_port(node, "radio")->radio.model = &radio;
    boot_all(net);
    flow_start(&flow, at("a"), &at("z")->ipv4, MILLISECONDS(250));
    sim_run_for(net, SECONDS(30));
    assert_in_range(counter(at("a"), "dsr.received.ack"), 3, 6);
    sim_kill(at("b"));
    sim_run_for(net, SECONDS(15));
    stop_flow();
    assert_string_equal(way("a", "z"), "a c d");
}

static void an_error_goes_out_with_the_next_request(void **state)
{
    run(state, "a~b b~z a~x a~c c~d d~e e~z", DEAF);
    set_cut(net, "a", "c", true);
    way("x", "z");
    set_cut(net, "a", "c", false);
    set_cut(net, "b", "z", true);
    way("a", "z");
    way("a", "z");
    sim_run_for(net, SECONDS(2));
    assert_string_equal(way("a", "z"), "a c d e");
    /* x has sent nothing since, but has heard that its route is broken. */
    assert_string_equal(way("x", "z"), "x a c d e");
}

static void a_one_way_link_is_blacklisted(void **state)
{
    run(state, "a~z a~b b~z", DEAF);
    link_from(net, "z", "a")->cut = true;
    set_cut(net, "a", "b", true);
    way("a", "z");
    sim_run_for(net, SECONDS(3));
    assert_non_null(
        strstr(shown(at("z"), NEIGHBOURS, "address", "10.0.0.1", "reason"), "blacklist"));

    const long replies = counter(at("z"), "dsr.sent.reply");
    sim_run_for(net, SECONDS(5));
    assert_int_equal(counter(at("z"), "dsr.sent.reply"), replies);
    link_from(net, "z", "a")->cut = false;
    sim_run_for(net, SECONDS(8));
    assert_int_equal(at("z")->traffic.received, 1);
    assert_string_equal(shown(at("z"), NEIGHBOURS, "address", "10.0.0.1", "reason"), "null");
}

static void a_node_that_overhears_shortens_the_route(void **state)
{
    run(state, "a~b b~c c~d d~z b~d", DSR);
    set_cut(net, "b", "d", true);
    assert_string_equal(way("a", "z"), "a b c d");
    set_cut(net, "b", "d", false);
    assert_string_equal(way("a", "z"), "a b c d");
    assert_string_equal(way("a", "z"), "a b d");
    assert_int_equal(counter(at("d"), "dsr.gratuitous_replies"), 1);
    assert_int_equal(at("z")->traffic.received, 3);
}

static void a_node_that_stops_says_goodbye(void **state)
{
    run(state, "a~b b~z a~c c~d d~z", DEAF);
    assert_string_equal(way("a", "z"), "a b");
    sim_run_for(net, SECONDS(1));
    sim_shut_down(at("b"));
    sim_run_for(net, MILLISECONDS(5));
    assert_string_equal(way("a", "z"), "a c d");
}

static void a_node_lists_both_of_its_interfaces(void **state)
{
    begin(state, "a-b b-c", DSR);
    sim_find_port(at("b"), "to-c")->ipv4 = *ADDR("10.0.7.7");
    sim_find_port(at("c"), "to-b")->ipv4 = *ADDR("10.0.7.8");
    boot_all(net);
    assert_string_equal(way("a", "c"), "a b");
    assert_string_equal(shown(at("a"), ROUTES, "prefix", "10.0.0.3/32", "source_route"),
                        "10.0.0.2 10.0.7.7 10.0.7.8 10.0.0.3");
    assert_string_equal(way("c", "a"), "c b");
    assert_int_equal(at("a")->traffic.received + at("c")->traffic.received, 2);
    assert_int_equal(total("dsr.searches"), 1);
}

static void a_packet_of_full_size_is_fragmented_twice(void **state)
{
    uint8_t bytes[1500] = { 0 };

    begin(state, "a-b b-c c-d", DSR);
    sim_find_port(at("c"), "to-d")->device.mtu_bytes = 600;
    boot_all(net);
    ip_put_header(bytes, sizeof bytes, IP_PROTOCOL_UDP, &at("a")->ipv4, &at("d")->ipv4);
    bytes[IPV4_HEADER_BYTES + 7] = 42;
    senders[0] = '\0';
    sim_send_packet(at("a"), bytes, sizeof bytes);
    sim_run_for(net, SECONDS(1));
    assert_string_equal(senders, "a a b b c c c c");
    assert_true(largest_bytes <= sizeof bytes);
    assert_int_equal(last_data.next_header, IP_PROTOCOL_IPV4);
    assert_int_equal(at("d")->traffic.received, 1);
    assert_int_equal(at("d")->traffic.last_serial, 42);
}

static void unknown_options_are_treated_as_their_types_say(void **state)
{
    run(state, "a-b b-c", DSR);
    way("a", "c");

    struct dsr_packet packet = data_along("abc");
    packet.options = cursor_over("\x1f\x01\x01\x5f\x01\x01", 6);
    inject("a", "b", &packet);
    assert_int_equal(at("c")->traffic.received, 2);
    assert_int_equal(counter(at("b"), "dsr.sent.error"), 0);
    packet.options = cursor_over("\x9f\x00", 2);
    inject("a", "b", &packet);
    assert_int_equal(at("c")->traffic.received, 3);
    assert_int_not_equal(counter(at("a"), "dsr.received.error"), 0);
    assert_string_equal(way("a", "c"), "a b");
}

static void a_packet_is_salvaged_fifteen_times_at_most(void **state)
{
    run(state, "x-a a-b b-z b-c c-z", DEAF);
    way("x", "z");
    set_cut(net, "b", "z", true);

    struct dsr_packet packet = data_along("xabz");
    packet.route.at = 2;
    packet.route.salvage = MAX_SALVAGE_COUNT;
    sim_run_for(net, SECONDS(1));
    inject("a", "b", &packet);
    sim_run_for(net, SECONDS(2));
    assert_int_equal(counter(at("b"), "dsr.dropped.no_route"), 1);
    packet.route.salvage--;
    inject("a", "b", &packet);
    assert_int_equal(last_data.route.salvage, MAX_SALVAGE_COUNT);
    assert_int_equal(at("z")->traffic.received, 2);
    /* The errors go to the node that last salvaged the packet. */
    assert_int_equal(counter(at("x"), "dsr.received.error"), 0);
    assert_int_not_equal(counter(at("a"), "dsr.received.error"), 0);
}

static void run_with_borders(void **state, const char *links)
{
    char lines[128];

    begin(state, links, "");
    list_for_each(node, &net->nodes, struct sim_node, link) {
        snprintf(lines, sizeof lines,
                 "interface radio protocol dsr\ndsr-prefix 10.%u.0.0/16\nmesh-prefix 10.0.0.0/8",
                 node->ipv4.bytes[1]);
        if (sim_find_port(node, "radio"))
            sim_configure(node, lines);
    }
    boot_all(net);
    sim_run_for(net, SECONDS(20));
}

static void packets_go_cloud_backbone_cloud(void **state)
{
    run_with_borders(state, "s1~m1 m1~b1 b1-r r-b2 b2~t2");
    assert_string_equal(way("r", "s1"), "b1 m1");
    assert_true(last_data.route.path.first_is_external);
    assert_string_equal(way("s1", "r"), "s1 m1");
    assert_true(last_data.route.path.last_is_external);
    assert_int_equal(counter(at("s1"), "dsr.searches"), 0);
    assert_string_equal(way("s1", "t2"), "s1 m1 b2");
    assert_int_equal(at("r")->traffic.received + at("t2")->traffic.received, 2);
    /* m1 knows the way to r, but an external hop is never given out from a cache. */
    assert_int_equal(counter(at("m1"), "dsr.cached_replies"), 0);
}

static void a_border_that_loses_its_way_out_sends_traffic_to_another(void **state)
{
    run_with_borders(state, "s1~ba1 s1~m1 m1~bb1 ba1-r bb1-r");
    assert_string_equal(way("s1", "r"), "s1");
    set_cut(net, "ba1", "r", true);
    flow_start(&flow, at("s1"), &at("r")->ipv4, MILLISECONDS(100));
    sim_run_for(net, SECONDS(20));
    stop_flow();
    assert_string_equal(way("s1", "r"), "s1 m1");
}

static void a_source_route_opens_no_private_network(void **state)
{
    run(state, "a-b", DSR);
    sim_attach(at("b"), PREFIX("192.168.0.0/24"));

    struct dsr_packet packet = data_along("ab");
    packet.destination = dsr_number_of(ADDR("192.168.0.5"));
    path_append(&packet.route.path, packet.destination);
    packet.route.path.last_is_external = true;
    inject("a", "b", &packet);
    assert_int_equal(at("b")->traffic.received, 0);
    assert_int_equal(counter(at("b"), "dsr.sent.error"), 1);
    reconfigure(net, "b", "dsr-subnet 192.168.0.0/24");
    inject("a", "b", &packet);
    assert_int_equal(at("b")->traffic.received, 1);
}

static void tables_refuse_what_is_past_their_limits(void **state)
{
    run(state, "a~b b~c c~d", DSR "dsr-max-searches 2\ndsr-max-links 2\ndsr-max-requests 6");
    reconfigure(net, "b", "dsr-max-links 10");
    assert_string_equal(way("a", "c"), "a b");
    assert_string_equal(way("a", "d"), "");
    way("a", "10.0.9.1");
    way("a", "10.0.9.2");
    assert_int_equal(at("a")->traffic.unreachables, 1);
    assert_int_not_equal(counter(at("a"), "over_limit.dsr_links"), 0);
    assert_int_equal(counter(at("a"), "over_limit.dsr_searches"), 1);
    assert_int_not_equal(counter(at("b"), "over_limit.dsr_requests"), 0);
    assert_string_equal(way("a", "c"), "a b");
}

static void an_operator_can_search_explain_and_map(void **state)
{
    run(state, "a~b b~c", DSR "share-status true");
    ask(at("a"), "discover 10.0.0.3");
    assert_string_equal(column("source_route"), "10.0.0.2 10.0.0.3");
    ask(at("a"), "discover 10.0.0.3");
    assert_int_equal(counter(at("a"), "dsr.searches"), 2);
    ask(at("a"), "explain 10.0.0.3");
    assert_non_null(record_with("text", "which sends them to 10.0.0.2"));
    assert_non_null(record_with("text", "cache of 2 links: 10.0.0.2 10.0.0.3."));
    way("a", "c");
    ask(at("a"), "mesh");
    assert_int_equal(count_with("kind", "node"), 3);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        STORY(an_idle_network_is_silent_and_a_packet_finds_its_route),
        STORY(waiting_packets_leave_in_order),
        STORY(a_search_backs_off_and_then_refuses_its_packets),
        STORY(a_neighbour_replies_from_its_cache),
        STORY(a_cached_reply_names_no_node_twice),
        STORY(a_relay_salvages_and_tells_the_source),
        STORY(a_source_keeps_its_packets_through_a_break),
        STORY(the_same_without_fast_failover),
        STORY(a_link_is_confirmed_once_in_each_holdoff_time),
        STORY(a_radio_s_acknowledgments_do_but_a_dead_daemon_is_noticed),
        STORY(an_error_goes_out_with_the_next_request),
        STORY(a_one_way_link_is_blacklisted),
        STORY(a_node_that_overhears_shortens_the_route),
        STORY(a_node_that_stops_says_goodbye),
        STORY(a_node_lists_both_of_its_interfaces),
        STORY(a_packet_of_full_size_is_fragmented_twice),
        STORY(unknown_options_are_treated_as_their_types_say),
        STORY(a_packet_is_salvaged_fifteen_times_at_most),
        STORY(packets_go_cloud_backbone_cloud),
        STORY(a_border_that_loses_its_way_out_sends_traffic_to_another),
        STORY(a_source_route_opens_no_private_network),
        STORY(tables_refuse_what_is_past_their_limits),
        STORY(an_operator_can_search_explain_and_map),
    };

    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
