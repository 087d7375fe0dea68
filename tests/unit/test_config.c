#include "tests/unit/testing.h"

#include <stdlib.h>

#include "babel/settings.h"
#include "common/cmd/engines.h"
#include "common/cmd/settings.h"
#include "common/config/flags.h"

static struct config config;
static struct daemon_settings own;
static struct error error;

static int clear(void **state)
{
    if (config.node.engine_count)
        config_clear(&config);
    config = (struct config){ 0 };
    return 0;
}

static void begin(void)
{
    clear(NULL);
    own = (struct daemon_settings){ 0 };
    assert_true(config_init(&config, all_engines, daemon_options, &own, &error));
}

static bool try_bytes(const char *text, size_t size)
{
    begin();
    return config_read_text(&config, "f", text, size, &error) && config_finish(&config, &error);
}

static void load(const char *text)
{
    if (!try_bytes(text, strlen(text)))
        fail_msg("%s", error.text);
}

static const char *error_for(const char *text)
{
    assert_false(try_bytes(text, strlen(text)));
    return error.text;
}

static const struct babel_settings *babel(void)
{
    return config.node.engines[0].settings;
}

static struct link_params params_of(const char *name, bool wireless)
{
    struct iface iface = { .settings = settings_for_iface(&config.node, name),
                           .wireless = wireless };
    struct link_params params = babel_link_params(babel(), &iface, false);

    free(iface.settings);
    assert_true(iface_rules_choose(&config.node.ifaces, name));
    return params;
}

static void defaults_are_babelds(void **state)
{
    load("");
    assert_string_equal(addr_text(&babel()->group).text, "ff02::1:6");
    assert_int_equal(babel()->port, 6696);
    assert_int_equal(babel()->half_life_s, 4);
    assert_int_equal(config.node.routing.export_table, 254);
    assert_true(settings_import_from(&config.node, 254));
    assert_string_equal(own.host.state_file, "/var/lib/babel-state");
    assert_string_equal(own.host.pid_file, "/var/run/babeld.pid");
}

static void words_strings_and_comments_follow_babelds_rules(void **state)
{
    load("log-file \"/a b#\\\"\\c\" # \xff\x01\nstate-file \"\"\npid-file "
         "x\"y#z\n\texport-table\t0x10\r\n\n"
         "kernel-priority 010\ndebug +2\nrandom-id yes\nrandom-id auto\ninterface \"e 0\" "
         "hello-interval .5009");
    assert_string_equal(own.host.log_file, "/a b#\"c");
    assert_string_equal(own.host.state_file, "");
    assert_string_equal(own.host.pid_file, "x\"y");
    assert_int_equal(config.node.routing.export_table, 16);
    assert_int_equal(config.node.routing.kernel_priority, 8);
    assert_int_equal(own.host.debug, 2);
    assert_false(babel()->random_id);
    assert_int_equal(params_of("e 0", false).hello_cs, 50);
}

static void files_read_alike_however_they_were_saved(void **state)
{
    const char *const forms[] = {
        "\xef\xbb\xbf# note\r\ninterface a rxcost 7\r\n",
        "# note\rinterface a rxcost 7\r",
        "\n\n \t\n  interface\ta\trxcost  7  ",
        "debug 0\n\xef\xbb\xbfinterface a rxcost 7\n",
    };

    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        load(forms[i]);
        assert_int_equal(params_of("a", false).rxcost, 7);
    }
    assert_true(try_bytes("#\0\n", 3));
    assert_false(try_bytes("debug\0 1\n", 9));
    assert_contains(error.text, "NUL byte");
    assert_contains(error_for("\xff\xfei"), "f:1: the file is in UTF-16");
}

static void errors_name_the_line_the_word_and_what_was_expected(void **state)
{
    const char *const cases[][2] = {
        { "\n#\ninterface a rxcost 0\n",
          "f:3: bad value '0' for 'rxcost': expected a whole number from 1 to 65535" },
        { "interface a rxcost\ndebug 1",
          "f:1: 'rxcost' has no value: expected a whole number from 1 to 65535" },
        { "Interface a", "f:1: unknown keyword 'Interface': expected 'interface'?" },
        { "default helo-interval 1",
          "f:1: unknown interface parameter 'helo-interval': expected 'hello-interval'?" },
        { "default type fibre",
          "f:1: bad value 'fibre' for 'type': expected wired, wireless, tunnel or auto" },
        { "default hello-interval 4s", "f:1: bad value '4s' for 'hello-interval': expected a "
                                       "number from 0.001 to 655.35, with no unit" },
        { "debug 1 2", "f:1: unexpected '2': expected the end of the line" },
        { "interface a rxcost 5 \"x", "f:1: at 'x': expected a word without quotes" },
        { "log-file \"x", "f:1: at 'x': expected a closing quote" },
        { "interface 0123456789abcdef", "f:1: bad value '0123456789abcdef' for 'interface': "
                                        "expected a device name of 1 to 15 bytes" },
        { "in le 300", "f:1: bad value '300' for 'le': expected a whole number from 0 to 128" },
        { "install ip 10.0.0.0/8 pref-src ::2",
          "f:1: '::2' mixes address families: expected IPv4, as earlier in the rule" },
        { "default key k", "f:1: unknown key 'k': expected the id of an earlier 'key' line" },
        { "debug \x1b",
          "f:1: bad value '\\x1b' for 'debug': expected a whole number from 0 to 2147483647" },
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_string_equal(error_for(cases[i][0]), cases[i][1]);
    assert_contains(error_for("debug 08"), "octal");
    assert_contains(error_for("router-id 0:0:0:0:0:0:0:0"), "not all 00");
    assert_contains(error_for("dump"), "unknown keyword 'dump'");
}

static void a_word_has_at_most_255_bytes(void **state)
{
    char line[300] = "log-file ";

    memset(line + strlen(line), 'x', 255);
    load(line);
    line[strlen(line)] = 'x';
    assert_contains(error_for(line), "at most 255 bytes");
}

static void keys_are_checked_and_never_repeated(void **state)
{
    const char *const bad[] = {
        "key id k type hmac-sha256",
        "key id k value c0ffee",
        "key id k type hmac-sha256 value c0ffe",
        "key id k type hmac-sha256 c0ffee",
        "key id k type hmac-sha256 value \"c0ffee\"",
        "key id k type none value c0ffee",
    };
    char too_long[128];

    snprintf(too_long, sizeof too_long, "key id k type blake2s128 value %066d", 0);
    assert_contains(error_for(too_long), "at most 32 bytes");

    load("key value C0ffee type blake2s128 id k\ninterface a key k");
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_null(strstr(error_for(bad[i]), "c0ffe"));
}

static void each_type_has_its_own_defaults(void **state)
{
    load("interface auto\ninterface wired type wired\ninterface radio type wireless\ninterface "
         "tunnel type tunnel\n"
         "interface old wired auto\nwired-hello-interval 2\nwireless-hello-interval 0.001");

    const struct {
        const char *name;
        bool found_wireless;
        int rxcost, hello_cs;
        bool link_quality, split_horizon;
    } cases[] = {
        { "auto", false, 96, 200, false, false },   { "auto", true, 256, 1, true, false },
        { "wired", true, 96, 200, false, true },    { "radio", false, 256, 1, true, false },
        { "tunnel", false, 96, 200, false, false }, { "old", false, 256, 1, true, false },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct link_params params = params_of(cases[i].name, cases[i].found_wireless);
        assert_int_equal(params.rxcost, cases[i].rxcost);
        assert_int_equal(params.hello_cs, cases[i].hello_cs);
        assert_int_equal(params.update_cs, 4 * cases[i].hello_cs);
        assert_int_equal(params.link_quality, cases[i].link_quality);
        assert_int_equal(params.split_horizon, cases[i].split_horizon);
    }
}

static void lines_merge_and_defaults_fill_the_gaps(void **state)
{
    load("interface a rxcost 1 split-horizon true\ninterface b\ninterface a rxcost 2 split-horizon "
         "auto type auto\n"
         "default rxcost 3 type wireless\ndefault hello-interval 655.35");
    assert_int_equal(params_of("a", false).rxcost, 2);
    assert_true(params_of("a", false).split_horizon);
    assert_true(params_of("a", false).link_quality);
    assert_int_equal(params_of("b", false).rxcost, 3);
    assert_int_equal(params_of("b", false).update_cs, 0xfffe);
}

static void import_tables_accumulate_up_to_ten(void **state)
{
    char text[400] = "";

    for (int table = 70001; table <= 70010; table++)
        snprintf(text + strlen(text), sizeof text - strlen(text), "import-table %d\n", table);
    load(text);
    assert_true(settings_import_from(&config.node, 70001) &&
                settings_import_from(&config.node, 70010));
    assert_false(settings_import_from(&config.node, 254));
    snprintf(text + strlen(text), sizeof text - strlen(text), "import-table 5");
    assert_contains(error_for(text), "f:11: bad value '5' for 'import-table': expected at most 10");
}

static void a_word_without_effect_says_so_once(void **state)
{
    size_t count = 0;

    load("\nkeep-unfeasible true\nkeep-unfeasible false");
    list_for_each(note, &config.notes, struct config_note, link) {
        assert_contains(note->message.text, "f:2: 'keep-unfeasible' has no effect: ");
        count++;
    }
    assert_int_equal(count, 1);
}

static void what_cannot_work_is_refused_with_what_to_write(void **state)
{
    const char *const cases[][2] = {
        { "interface a\ninterface b protocol aodv",
          "f:2: a node that runs both protocols is a border, and has to announce its cloud: "
          "expected a line such as 'aodv-prefix" },
        { "interface b protocol aodv\naodv-prefix 10.1.0.0/16\nmesh-prefix 10.2.0.0/16",
          "f:2: 'aodv-prefix 10.1.0.0/16' is outside every 'mesh-prefix'" },
        { "interface b protocol aodv\naodv-relay false\naodv-gateway offer",
          "f:2: a leaf cannot be" },
        { "interface b protocol aodv\naodv-hello-interval 2",
          "f:2: routes would expire between Hellos: expected an 'aodv-active-route-timeout' above "
          "4" },
        { "interface b protocol aodv\naodv-delete-period 1",
          "f:2: forgetting routes that soon allows loops" },
        { "interface b protocol aodv\naodv-table 250", "f:2: table 253 has another use" },
        { "interface b protocol aodv\naodv-tun b", "f:2: 'b' is one of the interfaces" },
        { "interface b protocol aodv\naodv-subnet 10.0.0.0/8\naodv-prefix 10.1.0.0/16",
          "f:2: 'aodv-subnet 10.0.0.0/8' claims all" },
        { "aodv-prefix fe80::/64", "expected a unicast prefix" },
        { "interface b protocol ospf", "expected babel, aodv" },
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_contains(error_for(cases[i][0]), cases[i][1]);
}

static void words_that_are_idle_or_doubtful_say_so(void **state)
{
    const char *const cases[][2] = {
        { "interface a\naodv-hello false",
          "f:2: 'aodv-hello' has no effect: no interface runs its protocol" },
        { "mesh-prefix 10.0.0.0/8\ninterface a", "f:1: 'mesh-prefix' has no effect" },
        { "interface a channel 6", "f:1: 'channel' has no effect: 'diversity' is not" },
        { "interface a max-rtt-penalty 9", "f:1: 'max-rtt-penalty' has no effect on an interface" },
        { "interface a type tunnel rtt-min 120", "f:1: 'rtt-min' leaves no range" },
        { "interface a wired true", "f:1: 'wired' is the old form" },
        { "protocol-group ff05::1\ninterface a", "f:1: 'protocol-group' is not link-local" },
        { "flush interface a", "f:1: 'flush' has no effect" },
        { "key id k type blake2s128 value 01\ndefault key k\ninterface a protocol dsdv",
          "f:2: 'key' keeps an interface down" },
        { "aodv-multicast-fanout 1\naodv-variant flood\ninterface a protocol aodv",
          "f:1: 'aodv-multicast-fanout' has no effect without a MAODV" },
        { "in src-prefix fd00::/8", "f:1: 'src-prefix' has no effect" },
        { "interface a rxcost 5\ndefault protocol aodv",
          "f:1: 'rxcost' has no effect: the interface runs another protocol" },
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        load(cases[i][0]);
        assert_false(list_is_empty(&config.notes));
        assert_contains(container_of(config.notes.next, struct config_note, link)->message.text,
                        cases[i][1]);
    }
}

static void patterns_lie_between_defaults_and_names(void **state)
{
    load("interface wg1 rxcost 1\ninterface wg* rxcost 2 hello-interval 2\ninterface *[0-4] rxcost "
         "3\ndefault rxcost 4 hello-interval 4\nin if wg? metric 5");
    assert_int_equal(params_of("wg1", false).rxcost, 1);
    assert_int_equal(params_of("wg1", false).hello_cs, 200);
    assert_int_equal(params_of("wg7", false).rxcost, 2);
    assert_int_equal(params_of("wg2", false).rxcost, 3);
    assert_int_equal(params_of("eth2", false).hello_cs, 400);
    assert_int_equal(iface_rules_choose(&config.node.ifaces, "eth7"), IFACE_NOT_CHOSEN);
    assert_int_equal(filter_apply(&config.node.filters, FILTER_IN,
                                  &(struct filter_subject){ PREFIX("::/0"), "wg7" })
                         ->metric,
                     5);
}

static size_t keys_of(const char *name, struct key_set *set)
{
    struct babel_iface_settings *given = settings_for_iface(&config.node, name);

    assert_true(keyring_select(&config.node.keyring, given->keys, set, &error));
    free(given);
    return set->count;
}

static void a_later_key_replaces_and_a_comma_adds(void **state)
{
    struct key_set set;

    load("key id a type hmac-sha256 value 01\nkey id b type hmac-sha256 value 02\ndefault key a\n"
         "interface x key a key b\ninterface y key b,a\ninterface z key none\n"
         "key id b type blake2s128 value 0A0b");
    assert_int_equal(keys_of("y", &set), 2);
    assert_int_equal(keys_of("z", &set), 0);
    assert_int_equal(keys_of("x", &set), 1);
    assert_int_equal(set.keys[0]->type, KEY_BLAKE2S_128);
    assert_memory_equal(set.keys[0]->secret, "\x0a\x0b", set.keys[0]->secret_bytes);
    assert_contains(error_for("key id a type hmac-sha256 value 01\ndefault key a,"),
                    "unknown key ''");
    assert_contains(error_for("key id a type hmac-sha256 value 01\ndefault key a,a,a,a,a,a,a,a,a"),
                    "at most 8");
}

static void the_last_socket_counts(void **state)
{
    load("local-path-readwrite /run/x\nlocal-port 33123");
    assert_true(own.local.port == 33123 && !own.local.path[0] && !own.local.is_writable);
    load("local-port 33123\nlocal-path-readwrite /run/x");
    assert_true(!own.local.port && own.local.path[0] && own.local.is_writable);
}

static bool try_flags(char *line)
{
    char *argv[40] = { "dvmeshd" };
    int argc = 1;
    enum command command;

    for (char *word; (word = strsep(&line, "|"));)
        argv[argc++] = word;
    begin();
    return config_read_command_line(&config, argc, argv, &command, &error);
}

#define TRY_FLAGS(line) try_flags((char[]){ "-c|/dev/null|" line })

static void flags_act_from_left_to_right(void **state)
{
    assert_true(TRY_FLAGS("-t|5|-C|export-table "
                          "6|eth0|-k0|-h|1.5|-wlr|-T|7|-S||-p|65535|-C|default rxcost 9|--|-odd"));
    assert_int_equal(config.node.routing.export_table, 6);
    assert_true(config.node.routing.link_detect && babel()->random_id &&
                settings_import_from(&config.node, 7));
    assert_string_equal(own.host.state_file, "");
    assert_int_equal(params_of("eth0", false).hello_cs, 150);
    assert_int_equal(params_of("-odd", false).rxcost, 9);

    assert_true(TRY_FLAGS("-z|2,64|-uP|-R|1:2:3:4:5:6:7:8|a"));
    assert_true(babel()->diversity == 2 && babel()->diversity_factor == 64 && babel()->parasitic);
    assert_int_equal(babel()->router_id, 0x0102030405060708);

    assert_true(TRY_FLAGS("-s|-C|interface a type wired"));
    assert_false(params_of("a", false).split_horizon);
}

static void bad_flags_are_named(void **state)
{
    assert_false(TRY_FLAGS("-Q|a"));
    assert_contains(error.text, "unknown flag '-Q'");
    assert_false(TRY_FLAGS("--chekc|a"));
    assert_contains(error.text, "unknown flag '--chekc'");
    assert_false(TRY_FLAGS("a|-p"));
    assert_contains(error.text, "'-p' needs an argument");
    assert_false(TRY_FLAGS("-m|2001:db8::1|a"));
    assert_contains(error.text, "-m: bad value '2001:db8::1'");
    assert_false(TRY_FLAGS("-C|debug 1|-C||a"));
    assert_string_equal(error.text, "-C:2: expected exactly one statement");
    assert_false(TRY_FLAGS("-C|debug 1\ndebug 2|a"));
    assert_false(TRY_FLAGS("-d|1"));
    assert_contains(error.text, "no interfaces");
}

#define DENIED METRIC_INFINITY

static const struct filter_action *action(enum filter_list list, const char *text,
                                          struct filter_subject subject)
{
    subject.prefix = PREFIX(text);
    return filter_apply(&config.node.filters, list, &subject);
}

#define METRIC(list, text, ...)                                                                    \
    action(list, text, (struct filter_subject){ NULL, __VA_ARGS__ })->metric

static void the_first_matching_rule_decides(void **state)
{
    load("in ip 10.0.0.0/8 ge 16 le 30 le 24 metric 5\nin if b neigh fe80::1 metric 6\nin id "
         "1:2:3:4:5:6:7:8 metric 128 allow\n"
         "in ip 0.0.0.0/0 eq 0 metric 7\nin deny");
    assert_int_equal(METRIC(FILTER_IN, "10.1.0.0/16", "b", ADDR("fe80::1")), 5);
    assert_int_equal(METRIC(FILTER_IN, "10.1.0.0/25", "b", ADDR("fe80::1")), 6);
    assert_int_equal(METRIC(FILTER_IN, "10.0.0.0/8", "b", ADDR("fe80::2")), DENIED);
    assert_int_equal(METRIC(FILTER_IN, "::/0", "a", .origin = 0x0102030405060708), 0);
    assert_int_equal(METRIC(FILTER_IN, "0.0.0.0/0", "a"), 7);
    assert_int_equal(METRIC(FILTER_IN, "::/0", "a"), DENIED);
    assert_int_equal(METRIC(FILTER_OUT, "::/0", "a"), 0);
}

static void redistribution_has_babelds_quirks(void **state)
{
    load("");
    assert_int_equal(METRIC(FILTER_REDISTRIBUTE, "10.0.0.1", .protocol = PROTOCOL_LOCAL), 0);
    assert_int_equal(METRIC(FILTER_REDISTRIBUTE, "10.0.0.0/8", .protocol = 4), DENIED);

    load("redistribute local proto 2 metric 1\nredistribute ip 10.0.0.0/8 proto 3 metric "
         "2\nredistribute local proto 0 metric 3");
    assert_int_equal(METRIC(FILTER_REDISTRIBUTE, "10.0.0.0/8", .protocol = 2), 1);
    assert_int_equal(METRIC(FILTER_REDISTRIBUTE, "10.0.0.0/8", .protocol = 3), 2);
    assert_int_equal(METRIC(FILTER_REDISTRIBUTE, "11.0.0.0/8", .protocol = 3), DENIED);
    assert_int_equal(METRIC(FILTER_REDISTRIBUTE, "11.0.0.0/8", .protocol = 4), 3);
    assert_int_equal(METRIC(FILTER_REDISTRIBUTE, "10.0.0.1", .protocol = PROTOCOL_LOCAL), 0);
}

static void some_words_tie_a_rule_to_a_family(void **state)
{
    load("out le 24 deny\nout ge 0 le 128 metric 1\ninstall pref-src 2001:db8::1 table 9\n"
         "in src-ip 2001:db8::/32 deny\nin src-ge 1 deny\nin proto 4 deny\nin src-ip default "
         "metric 2");
    assert_int_equal(METRIC(FILTER_OUT, "2000::/3", "a"), DENIED);
    assert_int_equal(METRIC(FILTER_OUT, "10.0.0.0/8", "a"), 1);
    assert_int_equal(action(FILTER_INSTALL, "2000::/3", (struct filter_subject){ 0 })->table, 9);
    assert_int_equal(action(FILTER_INSTALL, "10.0.0.0/8", (struct filter_subject){ 0 })->table, 0);
    assert_true(settings_export_to(&config.node, 9));
    assert_int_equal(METRIC(FILTER_IN, "2000::/3", "a"), 2);
    assert_int_equal(METRIC(FILTER_IN, "10.0.0.0/8", "a"), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(defaults_are_babelds),
        cmocka_unit_test(words_strings_and_comments_follow_babelds_rules),
        cmocka_unit_test(files_read_alike_however_they_were_saved),
        cmocka_unit_test(errors_name_the_line_the_word_and_what_was_expected),
        cmocka_unit_test(a_word_has_at_most_255_bytes),
        cmocka_unit_test(keys_are_checked_and_never_repeated),
        cmocka_unit_test(each_type_has_its_own_defaults),
        cmocka_unit_test(lines_merge_and_defaults_fill_the_gaps),
        cmocka_unit_test(import_tables_accumulate_up_to_ten),
        cmocka_unit_test(a_word_without_effect_says_so_once),
        cmocka_unit_test(what_cannot_work_is_refused_with_what_to_write),
        cmocka_unit_test(words_that_are_idle_or_doubtful_say_so),
        cmocka_unit_test(patterns_lie_between_defaults_and_names),
        cmocka_unit_test(a_later_key_replaces_and_a_comma_adds),
        cmocka_unit_test(the_last_socket_counts),
        cmocka_unit_test(flags_act_from_left_to_right),
        cmocka_unit_test(bad_flags_are_named),
        cmocka_unit_test(the_first_matching_rule_decides),
        cmocka_unit_test(redistribution_has_babelds_quirks),
        cmocka_unit_test(some_words_tie_a_rule_to_a_family),
    };

    return cmocka_run_group_tests(tests, NULL, clear);
}
