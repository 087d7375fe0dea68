/* Multicast networks, in the order of the sections of draft-ietf-manet-maodv-00. */
#include "tests/sim/group_traffic.h"

#include <stdio.h>

#define CLOUD "default protocol aodv\naodv-prefix 10.0.0.0/16\naodv-reboot-wait 0\n"
#define MAODV "aodv-variant maodv"
#define GROUP ADDR("239.1.1.1")
/* Long enough for a search that nobody answers. */
#define SEARCH_US SECONDS(10)

static struct sim *net;
static struct group_traffic *heard;

static void prepare(void **state, const char *links, const char *config)
{
    net = *state;
    lay_out(net, links);
    configure_all(net, CLOUD);
    configure_all(net, config);
    heard = group_traffic_watch(net);
}

static void stage(void **state, const char *links, const char *config)
{
    prepare(state, links, config);
    boot_all(net);
}

/* Names are single letters here. The first to join leads. */
static void enrol(const char *names)
{
    for (; *names; names++) {
        sim_join_group(at((char[]){ *names, 0 }), GROUP);
        sim_run_for(net, SEARCH_US);
    }
}

/* Such as "a* b>a c?", for a leader, its child and a node that is repairing. */
static const char *tree(void)
{
    static char text[400];
    size_t used = 0;

    text[0] = text[1] = '\0';
    list_for_each(node, &net->nodes, struct sim_node, link) {
        const struct sim_node *parent = group_parent(node, GROUP);
        const char *state = group_shown(node, GROUP, "state");
        const char *mark = parent                            ? ">"
                           : strcmp(state, "leader") == 0    ? "*"
                           : strcmp(state, "repairing") == 0 ? "?"
                                                             : NULL;
        if (mark)
            used += (size_t)snprintf(text + used, sizeof text - used, " %s%s%s", node->name, mark,
                                     parent ? parent->name : "");
    }
    return text + 1;
}

static void await_tree(const char *expected, uint64_t limit_us)
{
    for (uint64_t us = 0; us < limit_us && strcmp(tree(), expected) != 0; us += MILLISECONDS(10))
        sim_run_for(net, MILLISECONDS(10));
    assert_string_equal(tree(), expected);
}

static void send_some(const char *from, unsigned count)
{
    for (; count; count--) {
        group_traffic_send(at(from), GROUP);
        sim_run_for(net, MILLISECONDS(50));
    }
}

/* Who gets all of ten packets. Nobody may get only some, or one twice. */
static const char *reached_from(const char *from)
{
    static char names[GROUP_TRAFFIC_NODES];
    size_t used = 0;

    group_traffic_reset();
    send_some(from, 10);
    sim_run_for(net, SECONDS(2));
    list_for_each(node, &net->nodes, struct sim_node, link) {
        if (heard->received[node->number]) {
            assert_int_equal(heard->received[node->number], 10);
            names[used++] = node->name[0];
        }
    }
    names[used] = '\0';
    assert_int_equal(heard->duplicates + heard->repeats, 0);
    return names;
}

static void the_first_member_leads_and_numbers_its_hellos(void **state)
{
    stage(state, "a~b b~c", MAODV "\naodv-quick-discovery false");
    enrol("a");
    assert_string_equal(tree(), "a*");
    /* Four rings, and then the whole network three times. */
    assert_int_equal(counter(at("a"), "aodv.sent.rreq"), 7);

    const long before = counter(at("a"), "aodv.sent.grph");
    sim_run_for(net, SECONDS(50));
    assert_in_range(counter(at("a"), "aodv.sent.grph") - before, 10, 12);
    assert_int_equal(counter(at("c"), "aodv.sent.grph"), counter(at("a"), "aodv.sent.grph"));
}

static void the_first_member_receives_within_a_second(void **state)
{
    stage(state, "a~b b~c c~d", MAODV);
    sim_join_group(at("a"), GROUP);
    group_traffic_reset();
    send_some("d", 20);
    assert_true(heard->received[at("a")->number] > 0);
}

static void a_join_activates_only_the_shortest_branch(void **state)
{
    stage(state, "a~b b~c a~x x~y y~c c~z", MAODV);
    enrol("ac");
    assert_string_equal(tree(), "a* b>a c>b");
    assert_int_equal(heard->join_macts, 2);
    assert_string_equal(reached_from("a"), "c");
    assert_string_equal(reached_from("c"), "a");
    assert_int_equal(heard->data_frames[at("b")->number], 10);
    assert_int_equal(heard->data_frames[at("a")->number] + heard->data_frames[at("x")->number] +
                         heard->data_frames[at("y")->number] + heard->data_frames[at("z")->number],
                     0);
}

static void a_distant_leader_is_asked_in_person(void **state)
{
    stage(state, "a~b b~c c~d d~e e~f f~g g~h h~i i~j", MAODV);
    enrol("a");
    group_traffic_reset();
    enrol("j");
    assert_int_equal(heard->directed_requests, 9);
    assert_string_equal(group_shown(at("j"), GROUP, "hops"), "9");
    assert_string_equal(reached_from("a"), "j");
}

static void a_leaf_prunes_its_branch_and_a_relay_stays(void **state)
{
    stage(state, "a~b b~c c~d d~e", MAODV);
    enrol("ace");
    sim_leave_group(at("c"), GROUP);
    assert_string_equal(reached_from("a"), "e");
    sim_leave_group(at("e"), GROUP);
    await_tree("a*", MILLISECONDS(50));
}

static void a_leader_that_leaves_hands_over(void **state)
{
    stage(state, "a~b b~c c~d c~e e~f", MAODV);
    enrol("adf");
    sim_leave_group(at("a"), GROUP);
    await_tree("c>d d* e>c f>e", MILLISECONDS(50));
    assert_int_equal(heard->leader_macts, 1);
    assert_string_equal(reached_from("f"), "d");
    assert_string_equal(group_shown(at("f"), GROUP, "leader"), addr_text(&at("d")->ipv4).text);
    assert_string_equal(group_shown(at("f"), GROUP, "hops"), "3");
}

static void a_sender_need_not_be_a_member(void **state)
{
    stage(state, "a~b b~c b~x x~s s~y y~z z~c", MAODV);
    enrol("ac");
    assert_string_equal(reached_from("s"), "ac");
    assert_string_equal(tree(), "a* b>a c>b");
    assert_string_equal(group_shown(at("x"), GROUP, "state"), "sending");

    set_cut(net, "x", "b", true);
    send_some("s", 60);
    assert_string_equal(reached_from("s"), "ac");
    assert_string_equal(reached_from("a"), "c");
    assert_int_equal(heard->data_frames[at("z")->number], 0);
    sim_run_for(net, SECONDS(15));
    assert_string_equal(group_shown(at("s"), GROUP, "state"), "");
}

static void a_sender_with_no_audience_gives_up_until_there_is_one(void **state)
{
    stage(state, "s~b b~c", MAODV);
    send_some("s", 300);
    assert_string_equal(tree(), "");
    assert_int_equal(counter(at("s"), "aodv.sent.rreq"), 7);
    assert_int_equal(counter(at("s"), "aodv.multicast.packets.dropped"), 300);
    enrol("c");
    assert_string_equal(reached_from("s"), "c");
}

static void a_break_is_repaired_from_below_and_distances_follow(void **state)
{
    stage(state, "a~b b~c c~d a~x x~y y~c", MAODV);
    enrol("ad");
    assert_string_equal(tree(), "a* b>a c>b d>c");
    send_some("a", 10);
    set_cut(net, "b", "c", true);
    /* RETRANSMIT_TIME, the probes, and one ring. */
    send_some("a", 40);
    assert_string_equal(group_shown(at("d"), GROUP, "hops"), "4");
    assert_string_equal(reached_from("a"), "d");
    await_tree("a* c>y d>c x>a y>x", SECONDS(5));
    assert_int_equal(counter(at("c"), "aodv.multicast.repairs"), 1);
}

static void a_repair_may_run_through_its_own_subtree(void **state)
{
    stage(state, "a~b b~c c~d d~x x~a", MAODV);
    set_cut(net, "x", "a", true);
    enrol("abd");
    set_cut(net, "x", "a", false);
    set_cut(net, "a", "b", true);
    await_tree("a* b>c c>d d>x x>a", SECONDS(6));
    assert_string_equal(reached_from("a"), "bd");
    assert_int_equal(counter(at("b"), "aodv.sent.grph"), counter(at("c"), "aodv.sent.grph"));
}

static void a_link_that_turns_one_way_is_replaced(void **state)
{
    stage(state, "a~b a~x x~b", MAODV);
    enrol("ab");
    link_from(net, "b", "a")->cut = true;
    await_tree("a* b>x x>a", SECONDS(20));
    assert_string_equal(reached_from("b"), "a");
}

static void a_partition_gets_a_leader_and_the_higher_one_keeps_the_merged_tree(void **state)
{
    stage(state, "a~b b~c c~d d~e d~f", MAODV);
    enrol("aef");
    set_cut(net, "b", "c", true);
    await_tree("a* d>e e* f>d", SECONDS(15));
    assert_string_equal(reached_from("f"), "e");

    set_cut(net, "b", "c", false);
    await_tree("a>b b>c c>d d>e e* f>d", SECONDS(12));
    assert_int_equal(counter(at("e"), "aodv.multicast.merges"), 1);
    assert_string_equal(reached_from("a"), "ef");
}

static void members_that_start_together_end_in_one_tree(void **state)
{
    stage(state, "a~b b~c c~d d~e e~f f~a b~e", MAODV);
    list_for_each(node, &net->nodes, struct sim_node, link)
        sim_join_group(node, GROUP);
    sim_run_for(net, SECONDS(16));
    assert_ptr_equal(strchr(tree(), '*'), strrchr(tree(), '*'));
    assert_string_equal(reached_from("c"), "abdef");
}

static void a_node_that_reboots_says_so_and_relearns_its_members(void **state)
{
    stage(state, "a~b b~c", MAODV);
    enrol("abc");
    sim_cut_power(at("b"));
    boot(at("b"));
    sim_run_for(net, MILLISECONDS(5));
    assert_int_equal(counter(at("c"), "aodv.multicast.repairs"), 1);
    await_tree("a* b>a c>b", SECONDS(1));
    assert_string_equal(reached_from("b"), "ac");
}

static void nothing_is_sent_during_the_reboot_wait(void **state)
{
    stage(state, "a~b", MAODV "\naodv-reboot-wait 15");
    enrol("a");
    send_some("b", 10);
    assert_int_equal(net->medium.packets, 0);
    sim_run_for(net, SECONDS(15));
    assert_string_equal(reached_from("b"), "a");
}

static void hellos_make_up_for_a_lost_prune(void **state)
{
    stage(state, "a~b b~c", MAODV);
    enrol("ac");
    set_cut(net, "b", "c", true);
    sim_leave_group(at("c"), GROUP);
    sim_run_for(net, MILLISECONDS(10));
    set_cut(net, "b", "c", false);
    assert_string_equal(tree(), "a* b>a");
    await_tree("a*", SECONDS(10));
}

static void a_crowd_gets_one_broadcast(void **state)
{
    stage(state, "a~b a~c a~d a~e a~f a~x", MAODV);
    enrol("abcde");
    assert_string_equal(reached_from("a"), "bcde");
    assert_int_equal(heard->data_frames[at("a")->number], 40);
    enrol("f");
    assert_string_equal(reached_from("a"), "bcdef");
    assert_int_equal(heard->data_frames[at("a")->number], 10);
    assert_int_equal(counter(at("x"), "aodv.multicast.packets.dropped"), 0);
}

static void with_a_fanout_of_one_each_fork_broadcasts(void **state)
{
    stage(state, "s~t t~a a~b b~c b~d", MAODV "\naodv-multicast-fanout 1");
    enrol("acd");
    assert_string_equal(reached_from("s"), "acd");
    assert_int_equal(heard->data_frames[at("b")->number], 10);
    assert_int_equal(heard->broadcasts[at("b")->number], 10);
    assert_int_equal(heard->broadcasts[at("a")->number], 0);
}

static void a_node_that_does_not_relay_is_only_ever_a_leaf(void **state)
{
    prepare(state, "a~l l~c a~x x~y y~c", MAODV);
    configure(net, "l", "aodv-relay false");
    boot_all(net);
    enrol("lac");
    assert_string_equal(tree(), "a>l l* c>y x>a y>x");
    assert_string_equal(reached_from("c"), "al");
}

static void a_relay_that_is_told_to_stop_sends_its_children_away(void **state)
{
    struct error error;

    stage(state, "a~b b~c a~x x~y y~c", MAODV);
    enrol("ac");
    configure(net, "b", "aodv-relay false");
    assert_true(sim_reload(at("b"), &error));
    await_tree("a* c>y x>a y>x", SECONDS(3));
}

static void a_long_stream_survives_copies_and_reordering(void **state)
{
    stage(state, "a~b b~c", MAODV);
    enrol("ac");
    link_from(net, "a", "b")->duplication = 0.5;
    link_from(net, "a", "b")->jitter_us = MILLISECONDS(100);
    for (unsigned i = 0; i < 3000; i++) {
        group_traffic_send(at("a"), GROUP);
        sim_run_for(net, MILLISECONDS(1));
    }
    sim_run_for(net, SECONDS(1));
    assert_int_equal(heard->received[at("c")->number], 3000);
    assert_int_equal(heard->duplicates, 0);
    assert_true(counter(at("b"), "aodv.multicast.packets.duplicates") > 1000);
}

static void keys_keep_a_stranger_out_of_the_tree(void **state)
{
    prepare(state, "a~b b~c a~x", MAODV "\nkey id k type blake2s128 value 01");
    for (const char *name = "abc"; *name; name++)
        configure(net, (char[]){ *name, 0 }, "default key k");
    boot_all(net);
    enrol("acx");
    sim_run_for(net, SEARCH_US);
    assert_string_equal(tree(), "a* b>a c>b x*");
    assert_string_equal(reached_from("a"), "c");
    assert_string_equal(reached_from("x"), "");
}

static void requests_keep_to_the_rate_limit_and_groups_to_theirs(void **state)
{
    stage(state, "a~b", MAODV);
    for (uint8_t i = 1; i <= 70; i++)
        sim_join_group(at("a"), &(struct addr){ FAMILY_IPV4, { 239, 0, 0, i } });
    sim_run_for(net, SECONDS(5));
    assert_in_range(counter(at("a"), "aodv.sent.rreq"), 40, 50);
    assert_true(counter(at("a"), "aodv.multicast.over_limit") >= 6);
    sim_run_for(net, SECONDS(60));
    for (uint8_t i = 1; i <= 64; i++)
        sim_join_group(at("b"), &(struct addr){ FAMILY_IPV4, { 239, 0, 0, i } });
    sim_run_for(net, SECONDS(40));
    for (uint8_t i = 1; i <= 64; i++)
        assert_ptr_equal(group_parent(at("b"), &(struct addr){ FAMILY_IPV4, { 239, 0, 0, i } }),
                         at("a"));
    assert_int_equal(counter(at("b"), "aodv.multicast.repairs"), 0);
}

static void a_delay_bound_keeps_a_slow_link_out_of_the_tree(void **state)
{
    prepare(state, "a~b b~c a~x x~y y~c c~z",
            "aodv-variant qos-maodv\naodv-max-delay 239.0.0.0/8 0.02");
    link_from(net, "b", "c")->delay_us = link_from(net, "c", "b")->delay_us = MILLISECONDS(30);
    link_from(net, "z", "c")->delay_us = link_from(net, "c", "z")->delay_us = MILLISECONDS(30);
    boot_all(net);
    enrol("acz");
    sim_run_for(net, SECONDS(20));
    assert_string_equal(tree(), "a* c>y x>a y>x z*");
}

static void a_bandwidth_bound_keeps_a_narrow_node_out_of_the_tree(void **state)
{
    prepare(state, "a~b b~c a~x x~y y~c",
            "aodv-variant qos-maodv\naodv-min-bandwidth 239.1.1.1 500\ndefault link-rate 2000");
    configure(net, "b", "interface radio link-rate 100");
    boot_all(net);
    enrol("ac");
    assert_string_equal(tree(), "a* c>y x>a y>x");
}

/* The node is to reach "q" over a wire with room for 100 packets, and has that many waiting. */
static void fill_queue(const char *name, unsigned packets)
{
    static const struct wire_model slow = { 12, 100 };
    struct sim_port *port = link_from(net, name, "q")->from;

    port->wire = &slow;
    port->wire_free_us = net->timers.now_us + packets * SECONDS(1000);
}

static void stage_two_paths(void **state)
{
    prepare(state, "a~b b~c a~x x~c b-q", "aodv-variant congestion-maodv");
    link_from(net, "x", "c")->delay_us = link_from(net, "c", "x")->delay_us = MILLISECONDS(10);
    boot_all(net);
    enrol("a");
}

static void the_emptier_path_wins_though_it_is_slower(void **state)
{
    stage_two_paths(state);
    fill_queue("b", 50);
    enrol("c");
    assert_string_equal(tree(), "a* c>x x>a");
}

static void delay_decides_between_paths_that_are_about_as_full(void **state)
{
    stage_two_paths(state);
    fill_queue("b", 5);
    enrol("c");
    assert_string_equal(tree(), "a* b>a c>b");
}

static void a_saturated_node_relays_only_when_nobody_else_can(void **state)
{
    stage(state, "a~b b~c b-q", "aodv-variant congestion-maodv");
    enrol("a");
    fill_queue("b", 99);
    sim_join_group(at("c"), GROUP);
    sim_run_for(net, SECONDS(2));
    assert_string_equal(tree(), "a*");
    assert_true(counter(at("b"), "aodv.congestion.refusals") > 0);
    await_tree("a* b>a c>b", SECONDS(5));
}

static void flooding_has_every_node_send_each_packet_once(void **state)
{
    stage(state, "a~b b~c a~x x~c c~z", "aodv-variant flood");
    enrol("c");
    assert_string_equal(reached_from("a"), "c");
    list_for_each(node, &net->nodes, struct sim_node, link)
        assert_int_equal(heard->broadcasts[node->number], 10);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(the_first_member_leads_and_numbers_its_hellos),
        STORY(the_first_member_receives_within_a_second),
        STORY(a_join_activates_only_the_shortest_branch),
        STORY(a_distant_leader_is_asked_in_person),
        STORY(a_leaf_prunes_its_branch_and_a_relay_stays),
        STORY(a_leader_that_leaves_hands_over),
        STORY(a_sender_need_not_be_a_member),
        STORY(a_sender_with_no_audience_gives_up_until_there_is_one),
        STORY(a_break_is_repaired_from_below_and_distances_follow),
        STORY(a_repair_may_run_through_its_own_subtree),
        STORY(a_link_that_turns_one_way_is_replaced),
        STORY(a_partition_gets_a_leader_and_the_higher_one_keeps_the_merged_tree),
        STORY(members_that_start_together_end_in_one_tree),
        STORY(a_node_that_reboots_says_so_and_relearns_its_members),
        STORY(nothing_is_sent_during_the_reboot_wait),
        STORY(hellos_make_up_for_a_lost_prune),
        STORY(a_crowd_gets_one_broadcast),
        STORY(with_a_fanout_of_one_each_fork_broadcasts),
        STORY(a_node_that_does_not_relay_is_only_ever_a_leaf),
        STORY(a_relay_that_is_told_to_stop_sends_its_children_away),
        STORY(a_long_stream_survives_copies_and_reordering),
        STORY(keys_keep_a_stranger_out_of_the_tree),
        STORY(requests_keep_to_the_rate_limit_and_groups_to_theirs),
        STORY(a_delay_bound_keeps_a_slow_link_out_of_the_tree),
        STORY(a_bandwidth_bound_keeps_a_narrow_node_out_of_the_tree),
        STORY(the_emptier_path_wins_though_it_is_slower),
        STORY(delay_decides_between_paths_that_are_about_as_full),
        STORY(a_saturated_node_relays_only_when_nobody_else_can),
        STORY(flooding_has_every_node_send_each_packet_once),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
