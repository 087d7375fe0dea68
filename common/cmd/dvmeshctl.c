/* dvmeshctl, which shows what the daemon of this network namespace knows. */
#include <getopt.h>
#include <stdlib.h>

#include "common/base/addr.h"
#include "common/base/version.h"
#include "common/control/client.h"
#include "common/control/table.h"

#define EXIT_USAGE 2

/* A view without columns has a single record. */
static const struct view {
    const char *command, *help;
    const char *columns[MAX_COLUMNS];
} views[] = {
    { "status", "identity, table sizes and counters" },
    { "interfaces",
      "configured interfaces, and why any is down",
      { "name", "protocol", "up", "type", "ipv6", "ipv4", "mtu", "neighbours", "reason" } },
    { "neighbours",
      "neighbours and the cost of their links",
      { "address", "interface", "protocol", "reach", "rxcost", "txcost", "cost", "routes",
        "reason" } },
    { "routes",
      "every route, whether in use or not",
      { "prefix", "protocol", "via", "interface", "metric", "state", "router_id", "seqno",
        "error" } },
};

static void print_usage(FILE *out)
{
    fputs("Usage: dvmeshctl [--json] COMMAND\n\n", out);
    for (size_t i = 0; i < COUNT_OF(views); i++)
        fprintf(out, "  %-14s%s\n", views[i].command, views[i].help);
}

static const struct view *find_view(const char *command)
{
    if (strcmp(command, "neighbors") == 0)
        command = "neighbours";
    for (size_t i = 0; i < COUNT_OF(views); i++) {
        if (strcmp(views[i].command, command) == 0)
            return &views[i];
    }
    return NULL;
}

struct ranked {
    struct prefix prefix;
    size_t position;
    json_t *record;
};

static int compare_ranked(const void *left, const void *right)
{
    const struct ranked *a = left, *b = right;
    int order = memcmp(&a->prefix, &b->prefix, sizeof a->prefix);

    return order ? order : (a->position > b->position) - (a->position < b->position);
}

/* Records with the same prefix, or with none, keep the daemon's order. */
static void sort_by_prefix(json_t *records)
{
    size_t count = json_array_size(records);
    struct ranked *ranks = calloc(count + 1, sizeof *ranks);

    if (!ranks)
        return;
    for (size_t i = 0; i < count; i++) {
        ranks[i] =
            (struct ranked){ .position = i, .record = json_incref(json_array_get(records, i)) };
        const char *prefix = json_string_value(json_object_get(ranks[i].record, "prefix"));
        if (prefix)
            prefix_parse(prefix, &ranks[i].prefix);
    }
    qsort(ranks, count, sizeof *ranks, compare_ranked);
    for (size_t i = 0; i < count; i++)
        json_array_set_new(records, i, ranks[i].record);
    free(ranks);
}

static int show(const struct view *view, bool as_json)
{
    struct error error;
    json_t *records = control_ask(view->command, &error);

    if (!records) {
        fprintf(stderr, "dvmeshctl: %s\n", error.text);
        return EXIT_FAILURE;
    }
    sort_by_prefix(records);
    if (as_json) {
        json_dumpf(view->columns[0] ? records : json_array_get(records, 0), stdout,
                   JSON_INDENT(2) | JSON_ENSURE_ASCII);
        putchar('\n');
    } else if (view->columns[0]) {
        table_print(stdout, records, view->columns);
    } else {
        table_print_outline(stdout, json_array_get(records, 0));
    }
    json_decref(records);
    if (fflush(stdout) == 0 && !ferror(stdout))
        return EXIT_SUCCESS;
    perror("dvmeshctl: cannot write the output");
    return EXIT_FAILURE;
}

static int usage_error(const char *problem, const char *word)
{
    struct error error;

    if (problem) {
        fail(&error, word ? "%s '%s'" : "%s", problem, word);
        fprintf(stderr, "dvmeshctl: %s\n", error.text);
    }
    print_usage(stderr);
    return EXIT_USAGE;
}

int main(int argc, char **argv)
{
    static const struct option flags[] = {
        { "json", no_argument, NULL, 'j' },
        { "help", no_argument, NULL, 'h' },
        { "version", no_argument, NULL, 'V' },
        { NULL },
    };
    bool as_json = false;

    for (int flag; (flag = getopt_long(argc, argv, "jhV", flags, NULL)) != -1;) {
        switch (flag) {
        case 'j':
            as_json = true;
            break;
        case 'h':
            print_usage(stdout);
            return EXIT_SUCCESS;
        case 'V':
            puts("dvmeshctl " DVMESH_VERSION);
            return EXIT_SUCCESS;
        default:
            return usage_error(NULL, NULL);
        }
    }
    if (optind == argc)
        return usage_error("expected a command", NULL);

    const struct view *view = find_view(argv[optind]);
    if (!view)
        return usage_error("unknown command", argv[optind]);
    if (optind + 1 < argc)
        return usage_error("unexpected argument", argv[optind + 1]);
    return show(view, as_json);
}
