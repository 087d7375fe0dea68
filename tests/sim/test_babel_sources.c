/* Source-specific routing (RFC 9079), on a kernel that has Linux's trap. */
#include "tests/sim/story.h"

#define NET "2001:db8:1::/48"
#define IN_NET "2001:db8:1::1"
#define OUTSIDE "2001:db8:9::1"
#define FROM_A "2001:db8:a::1"
#define FROM_B "2001:db8:b::1"

static const char *route(struct sim *net, const char *from, const char *source, const char *to)
{
    return path_with_source(node_named(net, from), ADDR(source), ADDR(to));
}

static void originate(struct sim *net, const char *name, const char *text, const char *source)
{
    char rule[100];

    snprintf(rule, sizeof rule, "redistribute proto 4 src-prefix %s", source);
    configure(net, name, rule);
    sim_attach(node_named(net, name), PREFIX(text));
}

static struct sim *two_exits(void **state, const char *to_a, const char *to_b, const char *from_b,
                             const char *config)
{
    struct sim *net = *state;

    lay_out(net, "h-r r-a r-b");
    net->loops.ipv6_source = addr(FROM_A);
    originate(net, "a", to_a, "2001:db8:a::/48");
    originate(net, "b", to_b, from_b);
    configure(net, "r", config);
    return settled(state, "", "");
}

static void each_source_leaves_by_its_own_provider(void **state)
{
    struct sim *net = two_exits(state, "::/0", "::/0", "2001:db8:b::/48", "");

    assert_string_equal(route(net, "h", FROM_A, OUTSIDE), "h r a");
    assert_string_equal(route(net, "h", FROM_B, OUTSIDE), "h r b");
    assert_string_equal(route(net, "h", "2001:db8:c::1", OUTSIDE), "h no-route");
}

static void the_destination_is_matched_first(void **state)
{
    struct sim *net = two_exits(state, "::/0", NET, "::/0", "");

    assert_string_equal(route(net, "h", FROM_A, IN_NET), "h r b");
}

static void a_specific_route_does_not_hide_the_plain_one(void **state)
{
    struct sim *net = two_exits(state, NET, NET, "::/0", "");
    struct sim_node *r = node_named(net, "r");
    const long routes = counter(r, "kernel.routes");

    assert_string_equal(route(net, "h", FROM_A, IN_NET), "h r a");
    assert_string_equal(route(net, "h", FROM_B, IN_NET), "h r b");
    assert_string_equal(route(net, "h", "fd00::1", IN_NET), "h r b");

    sim_detach(node_named(net, "a"), PREFIX(NET));
    sim_run_for(net, SECONDS(400));
    assert_string_equal(route(net, "h", FROM_A, IN_NET), "h r b");
    assert_int_equal(counter(r, "kernel.routes"), routes - 3);
    assert_int_equal(counter(r, "prefixes"), 9);
}

static void the_twins_follow_the_plain_route_into_its_hold(void **state)
{
    struct sim *net = two_exits(state, NET, NET, "::/0", "");

    sim_detach(node_named(net, "b"), PREFIX(NET));
    sim_run_for(net, SECONDS(1));
    assert_string_equal(route(net, "h", FROM_B, IN_NET), "h refused");
    assert_string_equal(route(net, "h", FROM_A, IN_NET), "h r a");
}

static void a_lost_specific_default_is_held_only_above_a_learnt_one(void **state)
{
    struct sim *net = two_exits(state, "::/0", "::/0", "::/0", "");

    set_cut(net, "r", "a", true);
    sim_run_for(net, SECONDS(20));
    assert_string_equal(route(net, "r", FROM_A, OUTSIDE), "r refused");
    assert_string_equal(route(net, "r", FROM_B, OUTSIDE), "r b");
    sim_run_for(net, SECONDS(100));
    assert_string_equal(route(net, "h", FROM_A, OUTSIDE), "h r b");
}

static void a_seqno_request_carries_the_source(void **state)
{
    struct sim *net = *state;

    lay_out(net, "h-a h-x x-y y-a");
    net->loops.ipv6_source = addr(FROM_A);
    originate(net, "a", NET, "2001:db8:a::/48");
    configure(net, "a", "redistribute local deny");
    settled(state, "", "redistribute local deny");
    set_cut(net, "h", "a", true);
    sim_run_for(net, SECONDS(15));
    assert_string_equal(route(net, "h", FROM_A, IN_NET), "h x y a");
}

static void without_subtrees_it_is_listed_but_not_chosen(void **state)
{
    struct sim *net = two_exits(state, NET, "::/0", "::/0", "ipv6-subtrees false");

    assert_string_equal(shown(node_named(net, "r"), ROUTES, "from", "2001:db8:a::/48", "state"),
                        "denied");
    assert_string_equal(route(net, "h", FROM_A, IN_NET), "h r b");
}

static void an_old_link_hears_nothing_of_it(void **state)
{
    struct sim *net =
        two_exits(state, NET, "::/0", "::/0", "interface to-h rfc6126-compatible true");

    assert_string_equal(shown(node_named(net, "h"), ROUTES, "prefix", NET, "state"), "");
    assert_string_equal(route(net, "r", FROM_A, IN_NET), "r a");
}

static void filters_select_by_source(void **state)
{
    struct sim *net = two_exits(state, "::/0", "::/0", "2001:db8:b::/64",
                                "in src-ip 2001:db8:a::/47 src-ge 49 deny\nout src-eq 48 metric 7");

    assert_string_equal(route(net, "h", FROM_B, OUTSIDE), "h no-route");
    assert_int_equal(shown_number(node_named(net, "h"), ROUTES, "prefix", "::/0", "metric"), 199);
}

static void ipv4_is_never_routed_by_source(void **state)
{
    struct sim *net = *state;

    lay_out(net, "h-a");
    originate(net, "a", "192.0.2.0/24", "198.51.100.0/24");
    settled(state, "", "");
    assert_string_equal(shown(node_named(net, "h"), ROUTES, "from", "198.51.100.0/24", "state"),
                        "denied");
    assert_string_equal(path(net, "h", "192.0.2.1"), "h no-route");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(each_source_leaves_by_its_own_provider),
        STORY(the_destination_is_matched_first),
        STORY(a_specific_route_does_not_hide_the_plain_one),
        STORY(the_twins_follow_the_plain_route_into_its_hold),
        STORY(a_lost_specific_default_is_held_only_above_a_learnt_one),
        STORY(a_seqno_request_carries_the_source),
        STORY(without_subtrees_it_is_listed_but_not_chosen),
        STORY(an_old_link_hears_nothing_of_it),
        STORY(filters_select_by_source),
        STORY(ipv4_is_never_routed_by_source),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
