/* One program sweeps a /16, and the node's other programs still find their routes. */
#include "tests/sim/wiretap.h"

#define SWEPT_PORT 22
#define OWN_PORT 7000

struct sweep {
    const char *from;
    unsigned per_second;
    bool has_socket_each;
    uint16_t other_service;
    bool other_repeats; /* once a second, as TCP does */
    bool is_scattered, sends_twice;
};

static void send_udp(struct sim_node *node, const struct addr *to, uint16_t port, uint16_t service)
{
    uint8_t bytes[IPV4_HEADER_BYTES + 8] = { 0 };
    struct writer ports = writer_over(bytes + IPV4_HEADER_BYTES, 4);

    ip_put_header(bytes, sizeof bytes, IP_PROTOCOL_UDP, &node->ipv4, to);
    put_u16(&ports, port);
    put_u16(&ports, service);
    sim_send_packet(node, bytes, sizeof bytes);
}

static struct sim *stage(void **state)
{
    struct sim *net = *state;

    lay_out(net, "r-a1 a1~b1 b1~c1 c1~d1 d1~z1");
    list_for_each(node, &net->nodes, struct sim_node, link) {
        if (!sim_find_port(node, "radio"))
            continue;
        sim_configure(node, "interface radio protocol aodv\naodv-prefix 10.1.0.0/16\n"
                            "aodv-max-searches 512");
    }
    loop_check_add_origin(node_named(net, "a1"), PREFIX("10.1.0.0/16"));
    boot_all(net);
    sim_run_for(net, SECONDS(30));
    wiretap(net);
    return net;
}

/* The other program starts after 10 s, when the table of searches is full. */
static void expect_route_within_8_s(void **state, struct sweep sweep)
{
    struct sim *net = stage(state);
    struct sim_node *from = node_named(net, sweep.from), *z = node_named(net, "z1");
    const unsigned start = 10 * sweep.per_second;

    for (unsigned i = 0; i < 18 * sweep.per_second && !z->traffic.received; i++) {
        const unsigned host = sweep.is_scattered ? 7 * i : i;
        const struct addr swept = { FAMILY_IPV4,
                                    { 10, 1, (uint8_t)(1 + host / 256), (uint8_t)host } };
        if (i == start || (i > start && sweep.other_repeats && i % sweep.per_second == 0))
            send_udp(from, &z->ipv4, OWN_PORT, sweep.other_service);
        for (int copy = 0; copy <= sweep.sends_twice; copy++)
            send_udp(from, &swept, (uint16_t)(30000 + sweep.has_socket_each * i), SWEPT_PORT);
        sim_run_for(net, SECONDS(1) / sweep.per_second);
    }
    assert_int_not_equal(z->traffic.received, 0);
    assert_in_range(most_in_a_second("a1", AODV_RREQ), 1, 10);
}

static void a_sweep_from_one_socket(void **state)
{
    expect_route_within_8_s(state, (struct sweep){ "a1", 100, .other_service = SWEPT_PORT });
}

static void a_sweep_with_a_socket_for_each_address(void **state)
{
    expect_route_within_8_s(state, (struct sweep){ "a1", 100, true, .other_service = 80 });
}

static void a_sweep_that_differs_only_in_not_trying_again(void **state)
{
    expect_route_within_8_s(
        state, (struct sweep){ "a1", 100, true, SWEPT_PORT, true, .is_scattered = true });
}

static void a_sweep_from_the_backbone(void **state)
{
    expect_route_within_8_s(state, (struct sweep){ "r", 100, true, .other_service = 80 });
}

static void a_sweep_that_differs_only_in_its_sequence(void **state)
{
    expect_route_within_8_s(
        state, (struct sweep){ "a1", 100, true, SWEPT_PORT, true, .sends_twice = true });
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(a_sweep_from_one_socket),
        STORY(a_sweep_with_a_socket_for_each_address),
        STORY(a_sweep_that_differs_only_in_not_trying_again),
        STORY(a_sweep_from_the_backbone),
        STORY(a_sweep_that_differs_only_in_its_sequence),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
