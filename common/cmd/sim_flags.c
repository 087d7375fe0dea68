#include "common/cmd/sim_flags.h"

#include <getopt.h>
#include <stdlib.h>
#include <string.h>

#include "common/sim/plan/keys.h"

#define USUAL_FLOWS 10

const char sim_usage[] =
    "Usage: dvmesh-sim --topology FILE|line:N|grid:ROWSxCOLUMNS|random:N [FLAG]...\n"
    "       dvmesh-sim --scenario FILE [FLAG]...\n"
    "Runs the daemon's own protocol code on a simulated network.\n\n"
    "  --topology FILE      a map from meshnet-lab, meshviewer or NetJSON, or a shape\n"
    "  --scenario FILE      a scenario's keys as JSON; - is stdin\n"
    "  --protocol NAME      an engine, a variant of one, or hybrid: on demand on radios, and\n"
    "                       proactive on wires\n"
    "  --protocols          list those names, the default first\n"
    "  --config FILE        the daemon's configuration, for every node\n"
    "  --seed N             default 1\n"
    "  --duration SECONDS   default 100, with the warm-up\n"
    "  --warm-up SECONDS    before traffic starts; default 40, or half of a short run\n"
    "  --flows N            between random connected nodes, of 4 packets a second; default 10\n"
    "  --link-failures N    random links that break silently, for good\n"
    "  --json               print the results as one object\n"
    "  --packets FILE       write what became of each packet, as CSV\n"
    "  --pcap FILE          write every frame\n"
    "  --movement FILE      write where the nodes go, as movement for ns-2\n"
    "  --plan               print the nodes, links, flows and events as JSON, and do not run\n"
    "  --verbose            log to stderr; repeat it for more\n"
    "  --help, --version\n";

enum flag {
    TOPOLOGY,
    SCENARIO,
    PROTOCOL,
    CONFIG,
    SEED,
    DURATION,
    WARM_UP,
    FLOWS,
    LINK_FAILURES,
    PACKETS,
    PCAP,
    MOVEMENT,
    JSON,
    PLAN,
    PROTOCOLS,
    VERBOSE,
    HELP,
    VERSION,
    FLAG_COUNT
};

static const char *const names[FLAG_COUNT] = {
    "topology", "scenario", "protocol",      "config",  "seed", "duration",
    "warm-up",  "flows",    "link-failures", "packets", "pcap", "movement",
    "json",     "plan",     "protocols",     "verbose", "help", "version",
};

/* Text that is not a number stays a string, so that the scenario's reader reports the error. */
static json_t *number_from(const char *text)
{
    char *end;
    const double number = strtod(text, &end);

    return end > text && !*end && isfinite(number) ? json_real(number) : json_string_nocheck(text);
}

static json_t *topology_from(const char *text)
{
    char kind[8], first[32], second[32];
    const int fields = sscanf(text, "%7[a-z]:%31[^x]x%31s", kind, first, second);

    if (fields >= 2 && strcmp(kind, "grid") == 0)
        return json_pack("{ss so so}", "kind", kind, "rows", number_from(first), "columns",
                         number_from(fields == 3 ? second : first));
    if (fields == 2 && (strcmp(kind, "line") == 0 || strcmp(kind, "random") == 0))
        return json_pack("{ss so}", "kind", kind, "nodes", number_from(first));
    return json_pack("{so}", "file", json_string_nocheck(text));
}

static bool read_scenario(struct sim_flags *flags, const char *path, struct error *error)
{
    char *text = path ? read_whole_file(path, error) : NULL;

    flags->scenario = !path  ? json_pack("{s[{si}]}", "flows", "count", USUAL_FLOWS)
                      : text ? parse_json(path, text, JSON_REJECT_DUPLICATES, error)
                             : NULL;
    free(text);
    return flags->scenario &&
           (json_is_object(flags->scenario) || fail(error, "%s: expected a JSON object", path));
}

static bool override(json_t *scenario, const char *const given[FLAG_COUNT], struct error *error)
{
    if (given[TOPOLOGY])
        json_object_set_new(scenario, "topology", topology_from(given[TOPOLOGY]));
    if (given[PROTOCOL])
        json_object_set_new(scenario, "protocol", json_string_nocheck(given[PROTOCOL]));
    if (given[DURATION])
        json_object_set_new(scenario, "duration", number_from(given[DURATION]));
    if (given[WARM_UP])
        json_object_set_new(scenario, "warm_up", number_from(given[WARM_UP]));
    if (given[FLOWS])
        json_object_set_new(scenario, "flows",
                            json_pack("[{so}]", "count", number_from(given[FLOWS])));
    if (given[LINK_FAILURES])
        json_object_set_new(
            scenario, "events",
            json_pack("[{ss so}]", "action", "cut", "random", number_from(given[LINK_FAILURES])));
    if (!given[CONFIG])
        return true;

    char *text = read_whole_file(given[CONFIG], error);
    if (!text)
        return false;

    /* A configuration may have any bytes in its comments, but a plan is JSON and must be UTF-8. */
    json_t *config = (given[PLAN] ? json_string : json_string_nocheck)(text);
    free(text);
    return json_object_set_new(scenario, "config", config) == 0 ||
           fail(error, "cannot put %s in a plan: it is not UTF-8 text", given[CONFIG]);
}

static bool read_seed(struct sim_flags *flags, const char *text, struct error *error)
{
    char *end;

    flags->seed = strtoull(text, &end, 10);
    return (end > text && !*end && text[0] != '-' && flags->seed <= INT64_MAX) ||
           fail(error, "--seed: expected a whole number below 2^63, not '%s'", text);
}

bool sim_flags_read(struct sim_flags *flags, int argc, char **argv, struct error *error)
{
    struct option options[FLAG_COUNT + 1] = { 0 };
    const char *given[FLAG_COUNT] = { [SEED] = "1" };

    *flags = (struct sim_flags){ .log_level = LEVEL_ERROR };
    for (int flag = 0; flag < FLAG_COUNT; flag++)
        options[flag] = (struct option){ names[flag], flag < JSON, NULL, flag };
    for (int flag; (flag = getopt_long(argc, argv, ":", options, NULL)) != -1;) {
        if (flag >= FLAG_COUNT)
            return fail(error, flag == ':' ? "%s needs a value" : "unknown flag '%s'; try --help",
                        argv[optind - (optind > 1)]);
        given[flag] = optarg ? optarg : "";
        if (flag == VERBOSE)
            flags->log_level = MIN(MAX(flags->log_level + 1, LEVEL_INFO), LEVEL_TRACE);
    }
    flags->command = given[HELP]        ? SIM_HELP
                     : given[VERSION]   ? SIM_VERSION
                     : given[PROTOCOLS] ? SIM_PRINT_PROTOCOLS
                     : given[PLAN]      ? SIM_PRINT_PLAN
                                        : SIM_RUN;
    flags->as_json = given[JSON];
    flags->capture_path = given[PCAP];
    flags->movement_path = given[MOVEMENT];
    flags->packets_path = given[PACKETS];
    if (flags->command >= SIM_HELP)
        return true;
    if (argv[optind])
        return fail(error, "unexpected argument '%s'; try --help", argv[optind]);
    if (!given[TOPOLOGY] && !given[SCENARIO])
        return fail(error, "expected --topology or --scenario; try --help");
    return read_seed(flags, given[SEED], error) && read_scenario(flags, given[SCENARIO], error) &&
           override(flags->scenario, given, error);
}
