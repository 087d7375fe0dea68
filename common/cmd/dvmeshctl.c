/* dvmeshctl, which shows what the daemon of this network namespace knows. */
#include <getopt.h>
#include <stdlib.h>

#include "common/base/addr.h"
#include "common/base/version.h"
#include "common/control/client.h"
#include "common/control/table.h"

#define EXIT_USAGE 2

enum form { OUTLINE, TABLE, SENTENCES }; /* an action answers with no sentences */

static const struct view {
    const char *command;
    bool takes_addr;
    const char *help;
    enum form form;
    const char *columns[MAX_COLUMNS];
} views[] = {
    { "status", false, "identity, table sizes and counters", OUTLINE },
    { "interfaces",
      false,
      "configured interfaces, and why any is down",
      TABLE,
      { "name", "protocol", "up", "type", "ipv6", "ipv4", "mtu", "neighbours", "reason" } },
    { "neighbours",
      false,
      "neighbours and the state of their links",
      TABLE,
      { "address", "interface", "protocol", "reach", "rxcost", "txcost", "rtt_us", "cost", "routes",
        "reason" } },
    { "routes",
      false,
      "every route, whether in use or not",
      TABLE,
      { "prefix", "from", "protocol", "via", "interface", "metric", "state", "router_id", "seqno",
        "lifetime_ms", "error" } },
    { "discover",
      true,
      "search for a route now, and show it",
      TABLE,
      { "prefix", "protocol", "via", "interface", "hops", "seqno", "lifetime_ms" } },
    { "explain", true, "which route a packet takes, and why", SENTENCES },
    { "reload", false, "read the configuration again, and apply all of it or none", SENTENCES },
    { "handover", false, "stop the daemon, and leave its routes for the next one", SENTENCES },
};

static void print_usage(FILE *out)
{
    fputs("Usage: dvmeshctl [--json] COMMAND\n\n", out);
    for (const struct view *view = views; view < views + COUNT_OF(views); view++)
        fprintf(out, "  %s %-*s%s\n", view->command, 15 - (int)strlen(view->command),
                view->takes_addr ? "ADDR" : "", view->help);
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

static int show(const struct view *view, const struct addr *addr, bool as_json)
{
    struct error error;
    char request[128];

    snprintf(request, sizeof request, "%s%s%s", view->command, view->takes_addr ? " " : "",
             view->takes_addr ? addr_text(addr).text : "");

    json_t *records = control_ask(request, &error);
    if (!records) {
        fprintf(stderr, "dvmeshctl: %s\n", error.text);
        return EXIT_FAILURE;
    }
    sort_by_prefix(records);
    if (as_json) {
        json_dumpf(view->form == OUTLINE ? json_array_get(records, 0) : records, stdout,
                   JSON_INDENT(2) | JSON_ENSURE_ASCII);
        putchar('\n');
    } else if (view->form == SENTENCES) {
        table_print_lines(stdout, records, "text");
    } else if (view->form == TABLE) {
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

static int obey(char **words, bool as_json)
{
    struct addr addr = { 0 };

    if (!words[0])
        return usage_error("expected a command", NULL);

    const struct view *view = find_view(words[0]);
    if (!view)
        return usage_error("unknown command", words[0]);
    if (view->takes_addr && !(words[1] && addr_parse(words[1], &addr)))
        return usage_error(words[1] ? "expected an IP address, not" : "expected an address",
                           words[1]);
    if (words[1 + view->takes_addr])
        return usage_error("unexpected argument", words[1 + view->takes_addr]);
    return show(view, &addr, as_json);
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
    return obey(argv + optind, as_json);
}
