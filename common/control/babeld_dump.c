#include "common/control/babeld_dump.h"

#include "common/control/json_sink.h"
#include "common/node/describe.h"

static const char *text(const json_t *record, const char *key)
{
    const char *value = json_string_value(json_object_get(record, key));

    return value ? value : "";
}

static long number(const json_t *record, const char *key)
{
    return (long)json_integer_value(json_object_get(record, key));
}

static bool is(const json_t *record, const char *key, const char *value)
{
    return strcmp(text(record, key), value) == 0;
}

static void print_identity(void *out, const json_t *status)
{
    const json_t *babel = json_object_get(status, "babel");

    fprintf(out, "\nMy id %s seqno %ld\n", text(babel, "router_id"), number(babel, "seqno"));
}

static void print_neighbour(void *out, const json_t *neighbour)
{
    if (is(neighbour, "protocol", "babel"))
        fprintf(
            out,
            "Neighbour %s dev %s reach %s ureach %s rxcost %ld txcost %ld rtt 0.000 rttcost 0.\n",
            text(neighbour, "address"), text(neighbour, "interface"), text(neighbour, "reach"),
            text(neighbour, "ureach"), number(neighbour, "rxcost"), number(neighbour, "txcost"));
}

static void print_prefix_and_metric(FILE *out, const json_t *route)
{
    const char *prefix = text(route, "prefix");

    fprintf(out, "%s from %s metric %ld", prefix, strchr(prefix, ':') ? "::/0" : "0.0.0.0/0",
            number(route, "metric"));
}

static void print_export(void *out, const json_t *route)
{
    if (!is(route, "state", "exported"))
        return;
    print_prefix_and_metric(out, route);
    fputs(" (exported)\n", out);
}

static void print_route(void *out, const json_t *route)
{
    if (!is(route, "protocol", "babel") || is(route, "state", "held"))
        return;
    print_prefix_and_metric(out, route);
    fprintf(out, " (%ld) refmetric %ld id %s seqno %ld age %ld via %s neigh %s",
            number(route, "smoothed_metric"), number(route, "advertised_metric"),
            text(route, "router_id"), number(route, "seqno"), number(route, "age_s"),
            text(route, "interface"), text(route, "neighbour"));
    if (!is(route, "via", text(route, "neighbour")))
        fprintf(out, " nexthop %s", text(route, "via"));
    if (is(route, "state", "installed"))
        fputs(" (installed)", out);
    else if (json_is_true(json_object_get(route, "feasible")))
        fputs(" (feasible)", out);
    fputc('\n', out);
}

static void print_dests(const struct node *node, FILE *out, void (*print)(void *, const json_t *))
{
    struct json_sink json = json_sink_for(print, out);

    dest_for_each(dest, &node->dests)
        describe_dest(node, dest, &json.sink);
}

void babeld_dump(const struct node *node, FILE *out)
{
    struct json_sink json = json_sink_for(print_identity, out);

    describe_node(node, &json.sink);
    json.sink.end(&json.sink);
    json = json_sink_for(print_neighbour, out);
    describe_neighbours(node, &json.sink);
    print_dests(node, out, print_export);
    print_dests(node, out, print_route);
    fflush(out);
}
