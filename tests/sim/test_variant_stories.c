/* What each variant does that plain AODV does not. */
#include "tests/sim/flows.h"
#include "tests/sim/wiretap.h"

#include "aodv/catalogue.h"

#define DIAMOND "a~b b~z a~c c~z"
#define SHORT_AND_LONG "a~b b~z a~c c~d d~z"

static struct sim *net;
static struct flow flow;

static void prepare(void **state, const char *links, const char *lines)
{
    net = *state;
    flow = (struct flow){ 0 };
    lay_out(net, links);
    configure_all(net, "default protocol aodv\naodv-prefix 10.0.0.0/16\naodv-reboot-wait 0");
    configure_all(net, lines);
}

static void stage(void **state, const char *links, const char *lines)
{
    prepare(state, links, lines);
    boot_all(net);
    sim_run_for(net, SECONDS(1));
}

static void send_for(uint64_t duration_us)
{
    if (!flow.from)
        flow_start(&flow, at("a"), &at("z")->ipv4, MILLISECONDS(50));
    sim_run_for(net, duration_us);
}

static uint32_t lost(void)
{
    flow_stop(&flow);
    sim_run_for(net, SECONDS(1));
    return at("a")->traffic.sent - at("z")->traffic.received;
}

static const char *route_shows(const char *name, const char *field)
{
    const struct prefix host = prefix_of_host(&at("z")->ipv4);

    return shown(at(name), ROUTES, "prefix", prefix_text(&host).text, field);
}

static void set_charge(const char *name, double percent)
{
    static const struct power_model no_draw;

    at(name)->battery.model = &no_draw;
    at(name)->battery.capacity_j = 100;
    at(name)->battery.used_j = 100 - percent;
}

static void set_delay(const char *a, const char *b, uint64_t delay_us)
{
    link_from(net, a, b)->delay_us = link_from(net, b, a)->delay_us = delay_us;
}

static void variants_that_clash_are_refused_with_the_reason(void **state)
{
    const struct config_option option = { "aodv-variant", &aodv_config_variants };
    uint32_t chosen = 0;
    struct error error;

    assert_true(option_set(&option, &chosen, "bypass", &error));
    assert_true(option_set(&option, &chosen, "etx", &error));
    assert_true(option_set(&option, &chosen, "etx", &error));
    assert_false(option_set(&option, &chosen, "backup", &error));
    assert_non_null(strstr(error.text, "'bypass', but each has its own way round a break"));
    assert_false(option_set(&option, &chosen, "dsr", &error));
    assert_non_null(strstr(error.text, "one of aomdv, backup"));
}

static void aomdv_keeps_a_spare_path_alive_and_needs_no_new_search(void **state)
{
    stage(state, "a~b b~c c~z a~d d~e e~f f~z", "aodv-variant aomdv\naodv-local-repair false");
    send_for(SECONDS(60));
    assert_string_equal(path(net, "a", "z"), "a b c z");
    assert_string_equal(route_shows("a", "alternates"), addr_text(&at("d")->ipv4).text);
    set_cut(net, "c", "z", true);
    send_for(SECONDS(10));
    assert_string_equal(path(net, "a", "z"), "a d e f z");
    assert_int_equal(counter(at("a"), "aodv.searches"), 1);
    assert_in_range(lost(), 1, 20);
}

static void aomdv_takes_no_two_paths_that_share_a_link_and_forgets_a_dead_one(void **state)
{
    stage(state, "a~b a~c b~d c~d d~z", "aodv-variant aomdv");
    send_for(SECONDS(5));
    assert_string_equal(route_shows("a", "alternates"), "null");
    story_end(state);
    story_begin(state);
    stage(state, SHORT_AND_LONG, "aodv-variant aomdv");
    send_for(SECONDS(5));
    assert_string_not_equal(route_shows("a", "alternates"), "null");
    set_cut(net, "d", "z", true);
    send_for(SECONDS(15));
    assert_string_equal(route_shows("a", "alternates"), "null");
    assert_int_equal(lost(), 0);
}

#define WAY_ROUND "a~b b~c c~d d~z b~x x~c"

static void bypass_tunnels_round_a_break_and_the_source_never_learns(void **state)
{
    stage(state, WAY_ROUND, "aodv-variant bypass");
    send_for(SECONDS(5));
    wiretap(net);
    set_cut(net, "b", "c", true);
    send_for(SECONDS(30));
    assert_int_equal(sent_count(NULL, AODV_RREQ), 0);
    /* The lost neighbour is itself a destination, and the only one that b may report. */
    for (size_t i = 0; i < sent_count("b", AODV_RERR); i++) {
        assert_int_equal(sent("b", AODV_RERR, i)->unreachable_count, 1);
        assert_true(addr_equal(&sent("b", AODV_RERR, i)->first_unreachable, &at("c")->ipv4));
    }
    assert_string_equal(route_shows("b", "alternates"), addr_text(&at("x")->ipv4).text);
    assert_string_equal(route_shows("x", "valid"), "");
    assert_in_range(lost(), 1, 20);
    assert_int_equal(at("z")->traffic.out_of_order, 0);
}

static void bypass_with_no_way_round_lets_the_source_search(void **state)
{
    stage(state, "a~b b~c c~z a~p p~q q~r r~s s~z", "aodv-variant bypass");
    send_for(SECONDS(5));
    set_cut(net, "b", "c", true);
    send_for(SECONDS(10));
    assert_string_equal(path(net, "a", "z"), "a p q r s z");
    lost();
}

static void backup_goes_through_a_neighbour_that_overheard_while_the_source_searches(void **state)
{
    stage(state, WAY_ROUND, "aodv-variant backup\naodv-local-repair false");
    send_for(SECONDS(20));
    set_cut(net, "b", "c", true);
    send_for(SECONDS(5));
    assert_true(counter(at("b"), "aodv.detours.packets") > 0);
    assert_int_equal(counter(at("a"), "aodv.searches"), 2);
    assert_string_equal(path(net, "a", "z"), "a b x c d z");
    assert_in_range(lost(), 1, 20);
}

static void no_detour_leads_past_a_gateways_firewall(void **state)
{
    prepare(state, "a~b b~g b~x x~g", "aodv-variant bypass\naodv-gateway use");
    configure(net, "g", "aodv-gateway offer");
    sim_attach(at("g"), PREFIX("0.0.0.0/0"));
    boot_all(net);
    flow_start(&flow, at("a"), ADDR("198.51.100.1"), MILLISECONDS(50));
    send_for(SECONDS(5));
    set_cut(net, "b", "g", true);
    send_for(SECONDS(5));
    flow_stop(&flow);
    assert_int_equal(counter(at("b"), "aodv.detours.packets"), 0);
    assert_string_equal(path(net, "a", "198.51.100.1"), "a b x g");
}

static void reverse_answers_by_a_flood_which_outlives_the_way_that_the_request_came(void **state)
{
    stage(state, SHORT_AND_LONG, "aodv-variant reverse\naodv-ttl-start 3");
    link_from(net, "z", "b")->cut = true;
    wiretap(net);
    send_for(MILLISECONDS(200));
    assert_string_equal(path(net, "a", "z"), "a c d z");
    assert_int_equal(counter(at("z"), "aodv.reverse.floods"), 1);
    assert_int_equal(lost(), 0);
}

static void reverse_lets_its_flood_pass_before_data_sets_off(void **state)
{
    stage(state, "a~b b~z b~x x~y", "aodv-variant reverse\naodv-ttl-start 2");
    wiretap(net);
    flow_start(&flow, at("a"), &at("z")->ipv4, SECONDS(1));
    await_path(net, "a", "z", "a b z", SECONDS(1));
    assert_true(addr_equal(&sent("y", AODV_RREQ, 0)->rreq.originator, &at("z")->ipv4));
    assert_int_equal(lost(), 0);
}

static void er_takes_a_longer_path_round_a_weak_battery(void **state)
{
    prepare(state, SHORT_AND_LONG, "aodv-variant er");
    set_charge("b", 20);
    set_charge("c", 80);
    boot_all(net);
    send_for(SECONDS(5));
    assert_string_equal(path(net, "a", "z"), "a c d z");
    assert_string_equal(path(net, "z", "a"), "z d c a");
    assert_string_equal(route_shows("a", "weakest_battery"), "80");
    assert_int_equal(lost(), 0);
}

static void mer_sheds_its_routes_when_weak_but_never_cuts_the_only_path(void **state)
{
    prepare(state, SHORT_AND_LONG, "aodv-variant mer");
    set_charge("b", 90);
    boot_all(net);
    send_for(SECONDS(5));
    assert_string_equal(path(net, "a", "z"), "a b z");
    set_charge("b", 20);
    send_for(SECONDS(5));
    assert_string_equal(path(net, "a", "z"), "a c d z");
    set_cut(net, "a", "c", true);
    send_for(SECONDS(10));
    assert_string_equal(path(net, "a", "z"), "a b z");
    assert_int_equal(counter(at("a"), "aodv.searches_failed"), 0);
    lost();
}

static void ui_asks_a_known_gateway_without_a_flood(void **state)
{
    prepare(state, "a~b b~c c~g a~x b~y", "aodv-variant ui\naodv-gateway use");
    configure(net, "g", "aodv-gateway offer");
    sim_attach(at("g"), PREFIX("0.0.0.0/0"));
    boot_all(net);
    assert_true(gets_through(at("a"), ADDR("198.51.100.1"), SECONDS(5)));
    wiretap(net);
    assert_true(gets_through(at("a"), ADDR("203.0.113.1"), SECONDS(5)));
    assert_int_equal(sent_count(NULL, AODV_RREQ), 3);
    assert_true(addr_equal(&sent("b", AODV_RREQ, 0)->to, &at("c")->ipv4));
    assert_string_equal(shown(at("a"), STATUS, NULL, NULL, "aodv.gateway.ipv4"),
                        addr_text(&at("g")->ipv4).text);
}

static void uu_passes_over_a_weak_signal_unless_there_is_no_other_way(void **state)
{
    stage(state, SHORT_AND_LONG, "aodv-variant uu\naodv-weakest-signal 80");
    link_from(net, "b", "z")->signal_dbm = -90;
    send_for(SECONDS(2)); /* a station is known by its MAC address, once the kernel has that */
    flow_stop(&flow);
    sim_run_for(net, SECONDS(10));
    flow.from = NULL;
    send_for(SECONDS(2));
    assert_string_equal(path(net, "a", "z"), "a c d z");
    set_cut(net, "a", "c", true);
    send_for(SECONDS(10));
    assert_string_equal(path(net, "a", "z"), "a b z");
    lost();
}

static void uu_with_link_feedback_sends_no_hellos_and_still_notices_a_break(void **state)
{
    static const struct radio_model radio = { 54e6, 6e6, 6, 100 };

    prepare(state, DIAMOND, "aodv-variant uu\nfast-failover false");
    list_for_each(node, &net->nodes, struct sim_node, link)
        sim_find_port(node, "radio")->radio.model = &radio;
    boot_all(net);
    send_for(SECONDS(5));
    wiretap(net);
    send_for(SECONDS(10));
    assert_int_equal(sent_count(NULL, HELLO), 0);
    set_cut(net, "a", strchr(path(net, "a", "z"), 'b') ? "b" : "c", true);
    send_for(SECONDS(5));
    assert_true(counter(at("a"), "aodv.uu.reported_failures") > 0);
    assert_in_range(lost(), 1, 30);
}

static void qos_takes_the_quick_path_and_refuses_when_none_is_left(void **state)
{
    prepare(state, SHORT_AND_LONG, "aodv-variant qos");
    configure(net, "a", "aodv-max-delay 10.0.0.0/16 0.03");
    set_delay("a", "b", MILLISECONDS(40));
    boot_all(net);
    send_for(SECONDS(10));
    assert_string_equal(path(net, "a", "z"), "a c d z");
    assert_string_equal(route_shows("a", "path_delay_us"), "3000");
    assert_int_equal(counter(at("a"), "aodv.qos.lost"), 0);

    set_delay("d", "z", MILLISECONDS(40));
    send_for(SECONDS(3));
    assert_int_equal(counter(at("a"), "aodv.qos.lost"), 1);

    const uint32_t received = at("z")->traffic.received;
    send_for(SECONDS(15));
    assert_int_equal(at("z")->traffic.received, received);
    assert_true(at("a")->traffic.unreachables > 0);
    lost();
}

#define QUIET_QOS "aodv-variant qos\nfast-failover false\naodv-max-delay 10.0.0.0/16 0.03"

static void qos_probes_apart_and_remembers_a_quick_link(void **state)
{
    struct flow second = { 0 };

    stage(state, "a~b a~c a~d a~e a~z a~y", QUIET_QOS);
    wiretap(net);
    send_for(SECONDS(3));

    uint64_t first_us = NEVER, last_us = 0;
    for (const char *name = "bcde"; *name; name++) {
        const uint64_t at_us = sent((char[]){ *name, 0 }, AODV_RREP, 0)->at_us;
        first_us = MIN(first_us, at_us);
        last_us = MAX(last_us, at_us);
    }
    assert_true(last_us - first_us > MILLISECONDS(2));

    flow_start(&second, at("a"), &at("y")->ipv4, MILLISECONDS(50));
    send_for(SECONDS(1));
    flow_stop(&second);
    assert_string_equal(path(net, "a", "y"), "a y");
    assert_int_equal(sent_count("b", AODV_RREP), 1);
    lost();
}

static void await_probe_from_a(void)
{
    wiretap(net);
    for (unsigned ms = 0; ms < 1000 && !sent_count("a", AODV_RREP); ms++)
        sim_run_for(net, MILLISECONDS(1));
    assert_int_equal(sent_count("a", AODV_RREP), 1);
}

static void qos_bears_with_one_slow_probe_and_one_lost(void **state)
{
    stage(state, "a~z", QUIET_QOS);
    send_for(SECONDS(3));
    await_probe_from_a();
    send_for(MILLISECONDS(10));

    set_delay("a", "z", MILLISECONDS(40));
    await_probe_from_a();
    send_for(MILLISECONDS(100));
    set_delay("a", "z", MILLISECONDS(1));

    link_from(net, "a", "z")->cut = true;
    await_probe_from_a();
    link_from(net, "a", "z")->cut = false;
    send_for(SECONDS(5));
    assert_int_equal(counter(at("a"), "aodv.qos.lost"), 0);
    lost();
}

static void qos_does_not_let_the_order_of_its_probes_choose_the_path(void **state)
{
    stage(state, "a~b b~z a~c c~d d~z a~e e~f f~z b~c b~d b~e b~f", QUIET_QOS);
    for (unsigned round = 0; round < 8; round++) {
        send_for(SECONDS(2));
        assert_string_equal(path(net, "a", "z"), "a b z");
        lost();
        flow = (struct flow){ 0 };
        sim_run_for(net, SECONDS(40));
    }
}

static void qos_takes_a_direct_link_that_appears_only_if_it_is_quick(void **state)
{
    stage(state, "a~b b~z a~z", QUIET_QOS);
    link_from(net, "a", "z")->cut = link_from(net, "z", "a")->cut = true;
    send_for(SECONDS(3));
    set_delay("a", "z", MILLISECONDS(40));
    link_from(net, "a", "z")->cut = link_from(net, "z", "a")->cut = false;
    send_for(SECONDS(15));
    assert_string_equal(path(net, "a", "z"), "a b z");

    set_delay("a", "z", MILLISECONDS(1));
    send_for(SECONDS(15));
    assert_string_equal(path(net, "a", "z"), "a z");
    assert_int_equal(lost(), 0);
}

static void qos_reports_a_bound_lost_to_congestion_and_floods_only_later(void **state)
{
    static const struct radio_model radio = { 1e6, 1e6, 6, 50 };
    struct flow load = { 0 };

    prepare(state, "a~b b~z", QUIET_QOS);
    list_for_each(node, &net->nodes, struct sim_node, link)
        sim_find_port(node, "radio")->radio.model = &radio;
    boot_all(net);
    send_for(SECONDS(5));

    const int64_t searches = counter(at("a"), "aodv.searches");
    flow_start(&load, at("a"), &at("z")->ipv4, MILLISECONDS(1));
    send_for(SECONDS(10));
    assert_int_equal(counter(at("a"), "aodv.qos.lost"), 1);
    assert_int_equal(counter(at("a"), "aodv.searches"), searches);
    send_for(SECONDS(15));
    assert_true(counter(at("a"), "aodv.searches") > searches);
    flow_stop(&load);
    lost();
}

static void qos_counts_the_load_against_a_link_rate(void **state)
{
    struct flow load = { 0 };

    prepare(state, SHORT_AND_LONG " x~b", "aodv-variant qos\ndefault link-rate 1000");
    configure(net, "a", "aodv-min-bandwidth 10.0.0.0/16 900");
    boot_all(net);
    flow_start(&load, at("x"), &at("b")->ipv4, MILLISECONDS(1)); /* 224 kbit/s */
    sim_run_for(net, SECONDS(3));
    send_for(SECONDS(2));
    flow_stop(&load);
    assert_string_equal(path(net, "a", "z"), "a c d z");
    lost();
}

static void etx_prefers_two_good_hops_to_a_poor_one_and_stays_there(void **state)
{
    prepare(state, "a~z a~b b~z", "aodv-variant etx");
    set_loss(net, "a", "z", 0.6);
    boot_all(net);
    sim_run_for(net, SECONDS(20));
    send_for(SECONDS(60));
    assert_string_equal(path(net, "a", "z"), "a b z");
    assert_int_equal(lost(), 0);
}

static void etx_prefers_two_fast_hops_to_a_slow_one(void **state)
{
    static const struct radio_model radio = { 54e6, 6e6, 6, 50 };

    prepare(state, "a~z a~b b~z", "aodv-variant etx");
    list_for_each(node, &net->nodes, struct sim_node, link)
        sim_find_port(node, "radio")->radio.model = &radio;
    link_from(net, "a", "z")->bit_rate = link_from(net, "z", "a")->bit_rate = 1e6;
    boot_all(net);
    sim_run_for(net, SECONDS(20));
    send_for(SECONDS(60));
    assert_string_equal(path(net, "a", "z"), "a b z");
    assert_int_equal(lost(), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(variants_that_clash_are_refused_with_the_reason),
        STORY(aomdv_keeps_a_spare_path_alive_and_needs_no_new_search),
        STORY(aomdv_takes_no_two_paths_that_share_a_link_and_forgets_a_dead_one),
        STORY(bypass_tunnels_round_a_break_and_the_source_never_learns),
        STORY(bypass_with_no_way_round_lets_the_source_search),
        STORY(backup_goes_through_a_neighbour_that_overheard_while_the_source_searches),
        STORY(reverse_answers_by_a_flood_which_outlives_the_way_that_the_request_came),
        STORY(reverse_lets_its_flood_pass_before_data_sets_off),
        STORY(no_detour_leads_past_a_gateways_firewall),
        STORY(er_takes_a_longer_path_round_a_weak_battery),
        STORY(mer_sheds_its_routes_when_weak_but_never_cuts_the_only_path),
        STORY(ui_asks_a_known_gateway_without_a_flood),
        STORY(uu_passes_over_a_weak_signal_unless_there_is_no_other_way),
        STORY(uu_with_link_feedback_sends_no_hellos_and_still_notices_a_break),
        STORY(qos_takes_the_quick_path_and_refuses_when_none_is_left),
        STORY(qos_probes_apart_and_remembers_a_quick_link),
        STORY(qos_bears_with_one_slow_probe_and_one_lost),
        STORY(qos_does_not_let_the_order_of_its_probes_choose_the_path),
        STORY(qos_takes_a_direct_link_that_appears_only_if_it_is_quick),
        STORY(qos_reports_a_bound_lost_to_congestion_and_floods_only_later),
        STORY(qos_counts_the_load_against_a_link_rate),
        STORY(etx_prefers_two_good_hops_to_a_poor_one_and_stays_there),
        STORY(etx_prefers_two_fast_hops_to_a_slow_one),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
