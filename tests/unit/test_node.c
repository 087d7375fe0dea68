/* The shared tables, driven by two engines that do only as they are told. */
#include "tests/unit/testing.h"

#include <errno.h>

#include "common/config/config.h"
#include "common/node/node.h"

struct toy_dest {
    bool offering;
    struct route_offer offer;
};

static struct {
    struct host host;
    struct timers timers;
    struct random random;
    struct logger log;
    struct config config;
    struct node *node;
    int ups, downs, changes, losses, writes;
    bool refuse_unicast, refuse_socket;
} world;

static void nothing(struct engine *engine)
{
}

static struct transport transport(const void *settings)
{
    return (struct transport){ 0 };
}

static const char *obstacle(const struct engine *engine, const struct iface *iface)
{
    return addr_is_set(&iface->link_local) ? NULL : "no address";
}

static void count_up(struct engine *engine, struct iface *iface)
{
    world.ups++;
}

static void count_change(struct engine *engine, struct iface *iface)
{
    world.changes++;
}

static void count_down(struct engine *engine, struct iface *iface)
{
    world.downs++;
}

static void count_loss(struct engine *engine, struct neighbour *neighbour)
{
    world.losses++;
}

static bool offer(const struct engine *engine, const struct dest *dest, struct route_offer *out)
{
    const struct toy_dest *toy = dest_state(engine, dest);

    *out = toy->offer;
    return toy->offering;
}

static bool settled(struct engine *engine, struct dest *dest)
{
    return ((struct toy_dest *)dest_state(engine, dest))->offering;
}

#define TOY_ENGINE(word, rank)                                                                     \
    {                                                                                              \
        .name = (word), .preference = (rank), .settings_size = 1, .iface_settings_size = 1,        \
        .size = sizeof(struct engine), .dest_size = sizeof(struct toy_dest), .start = nothing,     \
        .stop = nothing, .destroy = nothing, .transport = transport, .iface_obstacle = obstacle,   \
        .iface_up = count_up, .iface_changed = count_change, .iface_down = count_down,             \
        .neighbour_lost = count_loss, .offer = offer, .dest_settled = settled                      \
    }

enum { WEAK, STRONG };
static const struct engine_ops weak = TOY_ENGINE("weak", 20), strong = TOY_ENGINE("strong", 10);

static bool open_iface(struct host *host, struct iface *iface, const struct transport *wanted,
                       struct error *error)
{
    return !world.refuse_socket || fail(error, "port in use");
}

static void close_iface(struct host *host, struct iface *iface)
{
}

static void change_routes(struct host *host, struct route_change *changes, size_t count)
{
    for (size_t i = 0; i < count; i++, world.writes++)
        changes[i].error =
            world.refuse_unicast && changes[i].to && changes[i].to->kind == TARGET_UNICAST ? EINVAL
                                                                                           : 0;
}

static void run_for(uint64_t duration_us)
{
    for (uint64_t end_us = world.timers.now_us + duration_us;
         timers_next_us(&world.timers) <= end_us;) {
        world.timers.now_us = timers_next_us(&world.timers);
        timers_run(&world.timers);
    }
}

static void add_address(uint32_t index, const char *text)
{
    device_report_address(world.node, index, ADDR(text), PREFIX(text));
}

static void plug(uint32_t index, const char *name)
{
    struct device_info info = { .index = index, .up = true, .carrier = true };

    snprintf(info.name, sizeof info.name, "%s", name);
    device_report(world.node, &info);
    add_address(index, "fe80::1");
}

static struct iface *start(const char *text)
{
    static const struct engine_ops *const engines[] = { &weak, &strong, NULL };
    struct error error;

    memset(&world, 0, sizeof world);
    world.host = (struct host){ &world.timers,
                                &world.random,
                                &world.log,
                                .open_iface = open_iface,
                                .close_iface = close_iface,
                                .change_routes = change_routes };
    assert_true(config_init(&world.config, engines, NULL, NULL, &error) &&
                config_read_text(&world.config, "f", text, strlen(text), &error) &&
                config_add_iface(&world.config, "eth0", &error) &&
                config_finish(&world.config, &error));
    world.node = node_create(&world.host, &world.config.node);
    assert_true(node_start(world.node, &error));
    plug(2, "eth0");
    return iface_find(world.node, "eth0");
}

static int finish(void **state)
{
    if (world.node) {
        node_destroy(world.node);
        config_clear(&world.config);
    }
    world.node = NULL;
    return timers_next_us(&world.timers) != NEVER;
}

/* With no gateway, the prefix is unreachable. */
static struct dest *make_offer(int index, const char *text, const char *gateway)
{
    struct engine *engine = node_engine(world.node, index);
    struct dest *dest = dest_claim(engine, PREFIX(text), NULL);
    struct toy_dest *toy = dest_state(engine, dest);

    *toy = (struct toy_dest){ true, .offer.metric = 100 };
    if (gateway) {
        toy->offer.iface = iface_find(world.node, "eth0");
        toy->offer.gateway = addr(gateway);
    }
    dest_changed(engine, dest);
    run_for(0);
    return dest;
}

static void withdraw(int index, struct dest *dest)
{
    ((struct toy_dest *)dest_state(node_engine(world.node, index), dest))->offering = false;
    dest_changed(node_engine(world.node, index), dest);
    run_for(0);
}

#define assert_via(dest, expected)                                                                 \
    assert_string_equal(addr_text(&(dest)->installed[LAYER_BACKBONE]->gateway).text, expected)

static void the_prefix_table_matches_longest_first_and_reuses_ids(void **state)
{
    struct dest_table table;

    dest_table_init(&table, sizeof(struct dest), 1);
    struct dest *all = dest_add(&table, PREFIX("0.0.0.0/0"), NULL),
                *net = dest_add(&table, PREFIX("10.0.0.0/8"), NULL);
    struct dest *host = dest_add(&table, PREFIX("10.0.0.1/32"), NULL);
    assert_ptr_equal(dest_match(&table, ADDR("10.0.0.1")), host);
    assert_ptr_equal(dest_match(&table, ADDR("10.0.0.2")), net);
    assert_null(dest_match(&table, ADDR("a00:1::")));
    assert_ptr_equal(dest_parent(&table, host), net);
    assert_null(dest_parent(&table, all));

    dest_remove(&table, net);
    assert_ptr_equal(dest_parent(&table, host), all);
    assert_ptr_equal(dest_from(&table, 1), host);
    assert_int_equal(dest_add(&table, PREFIX("::/0"), NULL)->id, 1);
    dest_table_clear(&table);
}

static void the_prefix_table_refuses_past_its_limit(void **state)
{
    start("max-prefixes 1");
    struct dest *first = make_offer(WEAK, "10.0.0.0/8", "10.9.9.1");
    assert_null(dest_claim(node_engine(world.node, WEAK), PREFIX("11.0.0.0/8"), NULL));
    assert_ptr_equal(dest_claim(node_engine(world.node, WEAK), PREFIX("10.0.0.0/8"), NULL), first);
    assert_int_equal(world.node->refusals[LIMIT_PREFIXES], 1);
}

static void
preference_decides_between_engines_but_a_usable_route_wins_over_an_unreachable_one(void **state)
{
    start("interface eth1 protocol strong");
    struct dest *dest = make_offer(WEAK, "10.0.0.0/8", "10.9.9.1");
    make_offer(STRONG, "10.0.0.0/8", "10.9.9.2");
    assert_via(dest, "10.9.9.2");
    assert_false(dest_follows(node_engine(world.node, WEAK), dest));

    make_offer(STRONG, "10.0.0.0/8", NULL);
    assert_via(dest, "10.9.9.1");
    withdraw(WEAK, dest);
    assert_int_equal(dest->installed[LAYER_BACKBONE]->kind, TARGET_UNREACHABLE);
    withdraw(STRONG, dest);
    assert_null(dest_find(&world.node->dests, PREFIX("10.0.0.0/8")));
    assert_int_equal(world.node->fib.targets.count, 0);
}

static void an_unchanged_offer_and_an_unreachable_default_write_nothing(void **state)
{
    start("");
    make_offer(WEAK, "10.0.0.0/8", "10.9.9.1");
    make_offer(WEAK, "10.0.0.0/8", "10.9.9.1");
    make_offer(WEAK, "0.0.0.0/0", NULL);
    assert_int_equal(world.writes, 1);
}

static void a_proactive_route_may_have_several_next_hops(void **state)
{
    const struct iface *iface = start("");
    struct dest *dest = make_offer(WEAK, "10.0.0.0/8", "10.9.9.1");
    struct toy_dest *toy = dest_state(iface->engine, dest);

    toy->offer.others[0].iface = iface;
    toy->offer.others[0].gateway = addr("10.9.9.2");
    dest_changed(iface->engine, dest);
    run_for(0);
    assert_true(target_has_hop(dest->installed[LAYER_BACKBONE],
                               (struct target_hop){ 2, ADDR("10.9.9.2") }));
}

static void settings_and_the_install_filter_shape_the_route(void **state)
{
    start("export-table 70000\nkernel-priority 7\nreflect-kernel-metric true\ninstall ip "
          "11.0.0.0/8 if eth0 table 9 pref-src 10.1.1.1\n"
          "install ip 12.0.0.0/8 deny");
    const struct route_target *plain =
        make_offer(WEAK, "10.0.0.0/8", "10.9.9.1")->installed[LAYER_BACKBONE];
    assert_int_equal(plain->table, 70000);
    assert_int_equal(plain->metric, 107);

    const struct route_target *filtered =
        make_offer(WEAK, "11.0.0.0/8", "10.9.9.1")->installed[LAYER_BACKBONE];
    assert_string_equal(addr_text(&filtered->preferred_source).text, "10.1.1.1");
    assert_int_equal(make_offer(WEAK, "11.0.0.0/8", NULL)->installed[LAYER_BACKBONE]->table, 9);
    assert_null(make_offer(WEAK, "12.0.0.0/8", "10.9.9.1")->installed[LAYER_BACKBONE]);
}

static void a_refused_replacement_retires_the_old_route_and_is_retried(void **state)
{
    start("");
    make_offer(WEAK, "10.0.0.0/8", "10.9.9.1");
    world.refuse_unicast = true;
    struct dest *dest = make_offer(WEAK, "10.0.0.0/8", "10.9.9.2");
    assert_int_equal(dest->error[LAYER_BACKBONE], EINVAL);
    assert_int_equal(dest->installed[LAYER_BACKBONE]->kind, TARGET_UNREACHABLE);
    run_for(SECONDS(600));
    assert_in_range(world.writes, 10, 20);

    world.refuse_unicast = false;
    add_address(2, "10.1.1.1");
    run_for(0);
    assert_via(dest, "10.9.9.2");
    assert_int_equal(dest->error[LAYER_BACKBONE], 0);
}

static void a_resync_rewrites_only_what_it_did_not_find(void **state)
{
    start("");
    struct dest *found = make_offer(WEAK, "10.0.0.0/8", "10.9.9.1");
    make_offer(WEAK, "11.0.0.0/8", "10.9.9.1");
    fib_begin_resync(&world.node->fib);
    fib_confirm(&world.node->fib, found, LAYER_BACKBONE);
    make_offer(WEAK, "12.0.0.0/8", "10.9.9.1");
    fib_end_resync(&world.node->fib);
    run_for(0);
    assert_int_equal(world.writes, 3 + 2); /* out, in case it was only overlooked, and in */
    assert_int_equal(world.node->fib.installed_count, 3);
}

static uint16_t export_metric(const char *text)
{
    const struct dest *dest = dest_find(&world.node->dests, PREFIX(text));

    return dest ? export_best_metric(world.node, dest) : METRIC_INFINITY;
}

static void a_prefix_is_exported_while_any_kernel_route_has_it(void **state)
{
    struct kernel_route one = { prefix("10.0.0.0/8"), 4, 254, 10, 2 },
                        other = { prefix("10.0.0.0/8"), 5, 254, 20, 2 };

    start("redistribute proto 4 metric 5\nredistribute metric 9");
    export_report(world.node, &one);
    export_report(world.node, &one);
    export_report(world.node, &other);
    export_report(world.node, &(struct kernel_route){ prefix("11.0.0.0/8"), 4, 100 });
    assert_int_equal(export_metric("10.0.0.0/8"), 5);
    assert_int_equal(export_metric("11.0.0.0/8"), METRIC_INFINITY);
    assert_int_equal(export_metric("fe80::1"), METRIC_INFINITY);
    export_report_gone(world.node, &one);
    assert_int_equal(export_metric("10.0.0.0/8"), 9);

    add_address(2, "10.1.1.1");
    exports_begin_resync(world.node);
    exports_end_resync(world.node);
    assert_int_equal(export_metric("10.0.0.0/8"), METRIC_INFINITY);
    assert_int_equal(export_metric("10.1.1.1"), 0);
}

static void an_export_keeps_learnt_routes_out_below_allow_duplicates(void **state)
{
    start("redistribute allow\nallow-duplicates 100");
    export_report(world.node, &(struct kernel_route){ prefix("10.0.0.0/8"), 4, 254, 99 });
    export_report(world.node, &(struct kernel_route){ prefix("11.0.0.0/8"), 4, 254, 100 });
    assert_null(make_offer(WEAK, "10.0.0.0/8", "10.9.9.1")->installed[LAYER_BACKBONE]);
    assert_non_null(make_offer(WEAK, "11.0.0.0/8", "10.9.9.1")->installed[LAYER_BACKBONE]);
}

static void an_interface_follows_its_name_from_device_to_device(void **state)
{
    struct iface *iface = start("redistribute local if eth0 deny");

    add_address(2, "10.1.1.1");
    assert_int_equal(world.changes, 1);
    neighbour_add(iface, ADDR("fe80::2"));
    plug(2, "lan");
    assert_string_equal(iface->obstacle, "there is no such device");
    assert_int_equal(world.losses, 1);
    assert_int_equal(export_metric("10.1.1.1"), 0);

    plug(3, "eth0");
    plug(4, "eth0");
    assert_int_equal(iface->index, 4);
    devices_begin_resync(world.node);
    plug(4, "eth0");
    devices_end_resync(world.node);
    assert_true(iface->up);
    assert_int_equal(world.ups - world.downs, 1);
    assert_null(device_find(world.node, 3));
    assert_int_equal(export_metric("10.1.1.1"), METRIC_INFINITY);
}

static void an_interface_keeps_its_address_while_it_can(void **state)
{
    struct iface *iface = start("");

    add_address(2, "fe80::2");
    assert_string_equal(addr_text(&iface->link_local).text, "fe80::1");
    device_report_address_gone(world.node, 2, ADDR("fe80::1"), PREFIX("fe80::1"));
    assert_string_equal(addr_text(&iface->link_local).text, "fe80::2");
    device_report_address_gone(world.node, 2, ADDR("fe80::2"), PREFIX("fe80::2"));
    assert_string_equal(iface->obstacle, "no address");

    world.refuse_socket = true;
    add_address(2, "fe80::3");
    assert_string_equal(iface->obstacle, "port in use");
    world.refuse_socket = false;
    run_for(SECONDS(5));
    assert_true(iface->up);
}

static void the_neighbour_table_refuses_past_its_limit(void **state)
{
    struct iface *iface = start("");
    struct addr address = addr("fe80::");

    for (int i = 0; i <= 4096; i++) {
        address.bytes[14] = (uint8_t)(i >> 8);
        address.bytes[15] = (uint8_t)i;
        assert_int_equal(neighbour_add(iface, &address) != NULL, i < 4096);
    }
    neighbour_drop(neighbour_find(iface, ADDR("fe80::7")), NULL);
    assert_null(neighbour_find(iface, ADDR("fe80::7")));
    assert_non_null(neighbour_add(iface, &address));
}

/* Oldest first. */
static uint16_t etx_after(const char *beacons)
{
    struct reception history = { 0 };

    for (; *beacons; beacons++)
        reception_record(&history, *beacons == '1');
    return reception_etx(&history);
}

static void etx_trusts_a_link_as_far_as_it_has_been_seen(void **state)
{
    assert_int_equal(etx_after(""), ETX_INFINITE);
    assert_int_equal(etx_after("1"), 1024);
    assert_int_equal(etx_after("001111"), 256);
    assert_int_equal(etx_after("1010101010101010"), 512);
    assert_int_equal(etx_after("111111111111111100"), 292);
    assert_int_equal(etx_after("1111111111111111000"), ETX_INFINITE);
    assert_int_equal(etx_after("0101010101010101000"), 585);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(the_prefix_table_matches_longest_first_and_reuses_ids, finish),
        cmocka_unit_test_teardown(the_prefix_table_refuses_past_its_limit, finish),
        cmocka_unit_test_teardown(
            preference_decides_between_engines_but_a_usable_route_wins_over_an_unreachable_one,
            finish),
        cmocka_unit_test_teardown(an_unchanged_offer_and_an_unreachable_default_write_nothing,
                                  finish),
        cmocka_unit_test_teardown(a_proactive_route_may_have_several_next_hops, finish),
        cmocka_unit_test_teardown(settings_and_the_install_filter_shape_the_route, finish),
        cmocka_unit_test_teardown(a_refused_replacement_retires_the_old_route_and_is_retried,
                                  finish),
        cmocka_unit_test_teardown(a_resync_rewrites_only_what_it_did_not_find, finish),
        cmocka_unit_test_teardown(a_prefix_is_exported_while_any_kernel_route_has_it, finish),
        cmocka_unit_test_teardown(an_export_keeps_learnt_routes_out_below_allow_duplicates, finish),
        cmocka_unit_test_teardown(an_interface_follows_its_name_from_device_to_device, finish),
        cmocka_unit_test_teardown(an_interface_keeps_its_address_while_it_can, finish),
        cmocka_unit_test_teardown(the_neighbour_table_refuses_past_its_limit, finish),
        cmocka_unit_test_teardown(etx_trusts_a_link_as_far_as_it_has_been_seen, finish),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
