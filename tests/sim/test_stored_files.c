/* An upgrade reads what an older release wrote. The files in stored/ must never be made again. */
#include "common/linux/sysctl_file.h"
#include "tests/sim/story.h"

#define RESUME_WRITTEN_US UINT64_C(1078750000)
#define SYSCTLS_BOOT UINT64_C(0x7ffcc9b884d6dc72)

static FILE *open_stored(const char *path)
{
    FILE *file = fopen(path, "re");

    if (!file)
        fail_msg("cannot open %s: run this from the top of the source tree", path);
    return file;
}

/* The others stay off, so that all it knows is from the file. */
static struct sim_node *resume_border(struct sim *net, const char *path)
{
    uint8_t bytes[4096];
    FILE *file = open_stored(path);
    const size_t size = fread(bytes, 1, sizeof bytes, file);

    fclose(file);
    lay_out(net, "a-b b~c1");
    configure(net, "b",
              "interface radio protocol aodv\naodv-prefix 10.1.0.0/16\nmesh-prefix 10.0.0.0/8");

    struct sim_node *border = node_named(net, "b");
    sim_find_port(border, "radio")->ipv4 = addr("10.1.0.99");
    border->store.store.write(&border->store.store, 0, cursor_over(bytes, size));
    sim_run_for(net, RESUME_WRITTEN_US + SECONDS(1) - net->timers.now_us);
    boot(border);
    sim_run_for(net, MILLISECONDS(100));
    return border;
}

static void a_version_1_journal_opens_whole(void **state)
{
    static const char *const fields[] = { "prefix", "from", "via", "seqno", "metric", "state" };
    static const char *const routes[][COUNT_OF(fields)] = {
        { "10.0.0.1/32", "null", "10.0.0.1", "42478", "96", "installed" },
        { "2001:db8::1/128", "null", "fe80::1:2", "42478", "96", "installed" },
        { "2001:db8:2::/48", "2001:db8:5::/48", "fe80::1:2", "42478", "96", "installed" },
        { "10.1.0.3/32", "null", "10.1.0.3", "0", "1", "installed" },
        { "10.1.0.4/32", "null", "10.1.0.3", "2", "2", "installed" },
        { "10.1.0.5/32", "null", "null", "2", "2", "invalid" },
    };
    const struct sim_node *border = resume_border(*state, "tests/sim/stored/v1.resume");

    assert_string_equal(shown(border, STATUS, NULL, NULL, "babel.router_id"),
                        "80:4b:b5:22:c1:33:41:d8");
    assert_int_equal(counter(border, "babel.seqno"), 28662);
    assert_int_equal(counter(border, "babel.sources"), 4);
    assert_int_equal(counter(border, "aodv.seqno"), 3);
    assert_int_equal(counter(border, "aodv.routes"), 4);
    assert_int_equal(counter(border, "aodv.reboot_wait_ms"), 0);
    assert_string_equal(shown(border, NEIGHBOURS, "address", "fe80::1:2", "reach"), "ffff");
    assert_string_equal(path(*state, "b", "2001:db8:1::1"), "b refused");
    for (size_t i = 0; i < COUNT_OF(routes); i++) {
        for (size_t j = 0; j < COUNT_OF(fields); j++)
            assert_string_equal(shown(border, ROUTES, "prefix", routes[i][0], fields[j]),
                                routes[i][j]);
    }
}

static void version_1_sysctls_open_whole(void **state)
{
    FILE *file = open_stored("tests/sim/stored/v1.resume.sysctls");
    struct sysctls sysctls;
    char stored[128], taken[128];

    sysctls_init(&sysctls, true);
    sysctl_file_read(&sysctls, file, SYSCTLS_BOOT);
    assert_int_equal(fseek(file, 0, SEEK_SET), 0);
    assert_non_null(fgets(stored, sizeof stored, file)); /* the heading */
    list_for_each(saved, &sysctls.saved, struct saved_knob, link) {
        snprintf(taken, sizeof taken, "%s %s %u %ld %d\n", saved->knob.group, saved->knob.name,
                 saved->knob.scope, saved->value, saved->with_device);
        assert_non_null(fgets(stored, sizeof stored, file));
        assert_string_equal(taken, stored);
    }
    assert_int_equal(fgetc(file), EOF);
    sysctls_forget(&sysctls);
    fclose(file);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(a_version_1_journal_opens_whole),
        cmocka_unit_test(version_1_sysctls_open_whole),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
