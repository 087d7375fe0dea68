/* Each allocation of a start or a reload fails in turn, which random failures would seldom manage.
 */
#include "tests/faults/scarcity.h"
#include "tests/sim/flows.h"

#define CLOUD "interface radio protocol aodv\naodv-prefix 10.1.0.0/16\nmesh-prefix 10.0.0.0/8\n"
#define KEYED "key id k type blake2s128 value 01\ninterface to-* key k\n"
#define CHANGE                                                                                     \
    "key id j type hmac-sha256 value 02\ninterface to-a key j,k rxcost 77 neighbour fe80::1:2\n"   \
    "redistribute ip 192.0.2.0/24\nin ip 172.16.0.0/12 deny\nkeep-unfeasible true\n"

/* It routes between a and c1. */
static struct sim_node *border_of(struct sim *net)
{
    lay_out(net, "a-b1 b1~c1");
    configure(net, "a", KEYED);
    configure(net, "b1", KEYED CLOUD);
    configure(net, "c1", CLOUD);
    sim_attach(node_named(net, "b1"), PREFIX("192.0.2.0/24"));
    boot_all(net);
    sim_run_for(net, SECONDS(20));
    assert_true(gets_through(node_named(net, "c1"), &node_named(net, "a")->ipv4, SECONDS(1)));
    return node_named(net, "b1");
}

/* Until the attempt needs fewer allocations than that. */
static void fail_each_in_turn(void (*attempt)(struct sim_node *, uint32_t number))
{
    uint32_t number = 0;

    for (scarcity->failures = 0; scarcity->failures == number;) {
        void *net = story_create(1);
        attempt(border_of(net), ++number);
        assert_true(gets_through(node_named(net, "a"), &node_named(net, "c1")->ipv4, SECONDS(20)));
        assert_int_equal(story_end(&net), 0);
    }
    assert_true(scarcity->failures > 20);
}

static void reload(struct sim_node *border, uint32_t number)
{
    struct error error = { "" };

    sim_configure(border, CHANGE);
    scarcity->countdown = number;

    const bool ok = sim_reload(border, &error);
    scarcity->countdown = 0;
    assert_true(ok || strstr(error.text, "out of memory"));
    sim_run_for(border->sim, SECONDS(10));
    assert_int_equal(shown_number(border, NEIGHBOURS, "interface", "to-a", "rxcost"), ok ? 77 : 96);
    assert_string_equal(path(border->sim, "a", "192.0.2.1"), ok ? "a b1" : "a no-route");
}

static void a_reload_applies_whole_or_not_at_all(void **state)
{
    fail_each_in_turn(reload);
}

/* A start that gives up after it has begun stops cleanly, and the next is then cold. */
static void restart(struct sim_node *border, uint32_t number)
{
    sim_kill(border);
    scarcity->countdown = number;
    boot(border);
    scarcity->countdown = 0;
    sim_run_for(border->sim, MILLISECONDS(1));
    if (strcmp(shown(border, STATUS, NULL, NULL, "resumed"), "true") == 0)
        assert_string_equal(path(border->sim, "c1", "a"), "c1 b1 a");
    else
        assert_true(counter(border, "aodv.reboot_wait_ms") > 0);
}

static void a_start_resumes_whole_or_not_at_all(void **state)
{
    fail_each_in_turn(restart);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_reload_applies_whole_or_not_at_all),
        cmocka_unit_test(a_start_resumes_whole_or_not_at_all),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
