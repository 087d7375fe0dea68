/* Sparse updates: less is sent, and holds, feasibility distances and healing take no longer. */
#include "tests/sim/story.h"

#include "babel/wire/decode.h"

/* So long that even its retraction is larger than a Hello with an IHU. */
#define NET "2001:db8:1::/112"
#define IN_NET "2001:db8:1::1"

static struct sim *net;
static size_t finite_updates, ack_requests;
static uint64_t last_update_us, longest_gap_us;
static uint16_t promised_cs;
static const struct sim_port *watched;

static void count_tlvs(void *context, const struct sim_port *from, const struct datagram *datagram)
{
    struct decoder decoder;
    struct tlv tlv;

    decoder_open(&decoder, datagram->bytes, datagram->size, &datagram->source);
    while (from == watched && !decoder_is_done(&decoder) &&
           decoder_next(&decoder, &tlv) == VERDICT_OK) {
        ack_requests += tlv.type == TLV_ACK_REQUEST;
        if (tlv.type != TLV_UPDATE || tlv.update.metric == BABEL_INFINITY ||
            !prefix_equal(&tlv.update.prefix, PREFIX(NET)))
            continue;
        if (finite_updates++)
            longest_gap_us = MAX(longest_gap_us, net->timers.now_us - last_update_us);
        last_update_us = net->timers.now_us;
        promised_cs = tlv.update.interval_cs;
    }
}

/* z originates the prefix, and a gives b one that covers it. The link from b to a is watched. */
static void stage(void **state, const char *links, const char *config)
{
    net = *state;
    lay_out(net, links);
    sim_attach(node_named(net, "z"), PREFIX(NET));
    sim_attach(node_named(net, "a"), PREFIX("2001:db8::/32"));
    configure_all(net, "redistribute proto 4");
    configure(net, "z", "in ip 2001:db8::/32 eq 32 deny");
    settled(state, "", config);
    sim_run_for(net, SECONDS(60));
    watched = link_from(net, "b", "a")->from;
    finite_updates = ack_requests = longest_gap_us = 0;
    net->medium.tap = count_tlvs;
}

static void a_settled_table_is_sent_seldom_but_as_promised(void **state)
{
    stage(state, "a-b b-z", "");
    sim_run_for(net, SECONDS(2560));
    assert_int_equal(promised_cs, 25600);
    assert_in_range(finite_updates, 10, 11);
    assert_true(longest_gap_us <= SECONDS(256));
    assert_int_equal(ack_requests, 0);
    assert_string_equal(path(net, "a", IN_NET), "a b z");
}

static void a_given_interval_or_the_option_turns_them_off(void **state)
{
    static const struct {
        const char *config;
        uint16_t interval_cs;
    } cases[] = { { "default update-interval 30 sparse-updates true", 3000 },
                  { "default hello-interval 4", 1600 },
                  { "wired-hello-interval 1", 400 },
                  { "default sparse-updates false", 1600 },
                  { "default hello-interval 1 sparse-updates true", 6400 } };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        story_end(state);
        story_begin(state);
        stage(state, "a-b b-z", cases[i].config);
        sim_run_for(net, SECONDS(70));
        assert_int_equal(promised_cs, cases[i].interval_cs);
    }
}

static void they_wait_while_neighbours_come_and_go(void **state)
{
    stage(state, "a~b b-z", "");
    for (int i = 0; i < 10; i++) {
        char name[] = { (char)('c' + i), 0 }, link[] = { 'b', '~', name[0], 0 };
        lay_out(net, link);
        boot(node_named(net, name));
        sim_run_for(net, SECONDS(20));
        assert_int_equal(promised_cs, i < 7 ? 25600 : 1600);
    }
    /* The last sparse update may still be in somebody's table. */
    sim_attach(node_named(net, "z"), PREFIX("fd00::/8"));
    sim_run_for(net, SECONDS(1));
    ack_requests = 0;
    sim_detach(node_named(net, "z"), PREFIX("fd00::/8"));
    sim_run_for(net, SECONDS(20));
    assert_true(ack_requests >= 11);
    sim_run_for(net, SECONDS(50));
    assert_int_equal(promised_cs, 25600);
}

static void a_lost_update_is_repeated_in_the_next_round(void **state)
{
    stage(state, "a-b b-z", "");
    link_from(net, "b", "a")->cut = true;
    sim_attach(node_named(net, "z"), PREFIX("fd00::/8"));
    sim_run_for(net, MILLISECONDS(500));
    link_from(net, "b", "a")->cut = false;
    assert_string_equal(path(net, "a", "fd00::1"), "a no-route");
    await_path(net, "a", "fd00::1", "a b z", SECONDS(16));
}

static void a_link_that_comes_back_gets_what_it_missed(void **state)
{
    stage(state, "a-b b-z", "");
    set_cut(net, "a", "b", true);
    sim_attach(node_named(net, "z"), PREFIX("fd00::/8"));
    sim_run_for(net, SECONDS(50));
    set_cut(net, "a", "b", false);
    await_path(net, "a", "fd00::1", "a b z", SECONDS(28));
}

static void a_hold_lasts_no_longer_and_costs_one_receipt(void **state)
{
    stage(state, "a-b b-z", "");
    sim_detach(node_named(net, "z"), PREFIX(NET));
    await_path(net, "b", IN_NET, "b refused", SECONDS(1));
    assert_in_range(await_path(net, "b", IN_NET, "b a", SECONDS(200)), SECONDS(95), SECONDS(97));
    assert_int_equal(ack_requests, 1);
}

/* Its stale route would loop with our covering one, as soon as the hold ended. */
static void a_neighbour_that_misses_every_retraction_is_cut_off_in_time(void **state)
{
    stage(state, "a-b b-z", "default type auto");
    link_from(net, "b", "a")->drops_above_bytes = 76;
    sim_detach(node_named(net, "z"), PREFIX(NET));
    sim_run_for(net, SECONDS(10));
    assert_string_equal(path(net, "a", IN_NET), "a b refused");
    sim_run_for(net, SECONDS(120));
    assert_string_not_equal(path(net, "a", IN_NET), "a b refused");

    link_from(net, "b", "a")->drops_above_bytes = 0;
    await_path(net, "a", "z", "a b z", SECONDS(256));
}

static void a_forgotten_neighbour_must_forget_too_before_it_uses_the_link(void **state)
{
    stage(state, "a-b b-z", "default type auto");
    /* It hears our Hellos and nothing else, and we hear nothing of it. */
    link_from(net, "a", "b")->cut = true;
    link_from(net, "b", "a")->drops_above_bytes = 60;
    sim_run_for(net, SECONDS(80));
    sim_detach(node_named(net, "z"), PREFIX(NET));
    sim_run_for(net, SECONDS(300));
    link_from(net, "a", "b")->cut = false;
    link_from(net, "b", "a")->drops_above_bytes = 0;
    await_path(net, "a", "z", "a b z", SECONDS(20));
    assert_string_equal(path(net, "b", IN_NET), "b a");
}

static void a_feasibility_distance_lasts_while_it_is_announced_and_no_longer(void **state)
{
    stage(state, "a-b b-z", "");
    sim_run_for(net, SECONDS(1000));

    const long sources = counter(node_named(net, "b"), "babel.sources");
    for (int i = 0; i < 30; i++) {
        sim_run_for(net, SECONDS(10));
        assert_int_equal(counter(node_named(net, "b"), "babel.sources"), sources);
    }
    sim_detach(node_named(net, "z"), PREFIX(NET));
    sim_run_for(net, SECONDS(175));
    assert_int_equal(counter(node_named(net, "b"), "babel.sources"), sources);
    sim_run_for(net, SECONDS(10));
    assert_int_equal(counter(node_named(net, "b"), "babel.sources"), sources - 1);
}

static size_t cost_changes_in_an_hour(void)
{
    size_t changes = 0;
    long last = 0;

    for (int i = 0; i < 900; i++) {
        sim_run_for(net, SECONDS(4));

        const long cost = shown_number(node_named(net, "a"), NEIGHBOURS, NULL, NULL, "cost");
        changes += cost != last;
        last = cost;
    }
    return changes;
}

static void chance_seldom_moves_a_cost_and_a_real_change_soon_does(void **state)
{
    stage(state, "a~b b-z", "");
    set_loss(net, "a", "b", 0.3);
    sim_run_for(net, SECONDS(64));
    assert_true(shown_number(node_named(net, "a"), NEIGHBOURS, NULL, NULL, "cost") > 330);
    assert_in_range(cost_changes_in_an_hour(), 1, 90);
    set_loss(net, "a", "b", 0);
    sim_run_for(net, SECONDS(80));
    assert_int_equal(shown_number(node_named(net, "a"), NEIGHBOURS, NULL, NULL, "cost"), 256);
}

static size_t samples_down_on_a_lossy_wire(void **state, const char *config)
{
    size_t down = 0;

    story_end(state);
    story_begin(state);
    stage(state, "a-b b-z", config);
    set_loss(net, "a", "b", 0.3);
    for (int i = 0; i < 500; i++) {
        sim_run_for(net, SECONDS(4));
        down += strcmp(path(net, "a", "z"), "a b z") != 0;
    }
    return down;
}

static void a_wire_that_loses_packets_stays_up_unless_link_quality_is_refused(void **state)
{
    const size_t by_two_of_three =
        samples_down_on_a_lossy_wire(state, "default link-quality false");

    assert_true(samples_down_on_a_lossy_wire(state, "") < by_two_of_three / 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(a_settled_table_is_sent_seldom_but_as_promised),
        STORY(a_given_interval_or_the_option_turns_them_off),
        STORY(they_wait_while_neighbours_come_and_go),
        STORY(a_lost_update_is_repeated_in_the_next_round),
        STORY(a_link_that_comes_back_gets_what_it_missed),
        STORY(a_hold_lasts_no_longer_and_costs_one_receipt),
        STORY(a_neighbour_that_misses_every_retraction_is_cut_off_in_time),
        STORY(a_forgotten_neighbour_must_forget_too_before_it_uses_the_link),
        STORY(a_feasibility_distance_lasts_while_it_is_announced_and_no_longer),
        STORY(chance_seldom_moves_a_cost_and_a_real_change_soon_does),
        STORY(a_wire_that_loses_packets_stays_up_unless_link_quality_is_refused),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
