#include "common/control/metrics.h"

#include <inttypes.h>

#include "common/base/text.h"
#include "common/base/version.h"
#include "common/control/flat_record.h"
#include "common/node/show/describe.h"

#define MAX_LABELS 2
#define LABEL_BYTES 128
#define COUNTER_SUFFIX "_total"

/*
 * Maps a record's field to a metric. The first row that matches is used. Each `*` in `field`
 * matches one word of the key, which becomes the value of a label.
 */
struct metric {
    const char *field, *name, *help;
    const char *labels[MAX_LABELS];
    unsigned per_unit; /* the value is divided by this, unless it is 0 */
};

static const struct metric node_metrics[] = {
    { "uptime_s", "uptime_seconds", "Time since the daemon started." },
    { "prefixes", "prefixes", "Prefixes known to any engine." },
    { "exported", "exported_prefixes", "Prefixes that this node originates." },
    { "fast_failovers", "fast_failovers_total", "Links that fast failover found to have failed." },
    { "drained", "drained", "Whether the whole node is drained." },
    { "drained_links", "drained_links", "Links that are drained." },
    { "status.messages.*", "status_messages_total", "Messages of share-status.", { "event" } },
    { "exit.*", "exit", "Whether the node has a default route that works.", { "family" } },
    { "uplink.*", "uplink_works", "Whether the uplink passes its check.", { "family" } },
    { "kernel.routes", "kernel_routes", "Our routes in the kernel." },
    { "kernel.refused", "kernel_refused_routes", "Chosen routes that the kernel would not take." },
    { "kernel.changes", "kernel_changes_total", "Routes added, changed or removed." },
    { "kernel.errors", "kernel_errors_total", "Changes that the kernel refused." },
    { "kernel.repairs", "kernel_repairs_total", "Routes put back after another program's change." },
    { "over_limit.*", "limit_refusals_total", "Entries refused at a limit.", { "table" } },
    { "out_of_memory", "allocation_failures_total", "Allocations that failed." },
    { "cloud.active", "cloud_active", "Whether on-demand routing is in service." },
    { "cloud.waiting_bytes", "waiting_bytes", "Size of the packets that wait for a route." },
    { "cloud.packets.waiting", "waiting_packets", "Packets that wait for a route." },
    { "cloud.packets.*", "routeless_packets_total", "Packets that had no route.", { "event" } },
    { "cloud.discoveries.count", "discoveries_total", "Waits that ended with a route." },
    { "cloud.discoveries.total_ms",
      "discovery_seconds_total",
      "The length of those waits.",
      { NULL },
      1000 },
    { "*.routes", "routes", "Routes, whether usable or not.", { "protocol" } },
    { "*.valid_routes", "valid_routes", "On-demand routes that are valid.", { "protocol" } },
    { "*.sources", "sources", "Feasibility distances.", { "protocol" } },
    { "*.pending_requests", "pending_requests", "Unanswered seqno requests.", { "protocol" } },
    { "*.searches", "searches_total", "Searches begun.", { "protocol" } },
    { "*.searches_failed", "search_failures_total", "Searches that failed.", { "protocol" } },
    { "*.local_repairs", "local_repairs_total", "Local repairs begun.", { "protocol" } },
    { "*.links_broken", "link_breaks_total", "Links declared broken.", { "protocol" } },
    { "*.reboot_wait_ms",
      "reboot_wait_seconds",
      "Time left of the wait after a cold start.",
      { "protocol" },
      1000 },
    { "*.multicast.packets.*",
      "multicast_packets_total",
      "Packets of all groups.",
      { "protocol", "event" } },
    { "*.multicast.repairs", "multicast_repairs_total", "Tree repairs begun.", { "protocol" } },
    { "*.multicast.merges", "multicast_merges_total", "Trees taken in.", { "protocol" } },
    { "*.multicast.over_limit", "multicast_refusals_total", "Entries refused.", { "protocol" } },
    { "*.sent.*", "messages_sent_total", "Messages sent.", { "protocol", "message" } },
    { "*.received.*", "messages_received_total", "Messages heard.", { "protocol", "message" } },
    { "*.dropped.*", "packets_dropped_total", "Packets not accepted.", { "protocol", "reason" } },
    { "*.ignored.*", "tlvs_ignored_total", "TLVs passed over.", { "protocol", "reason" } },
    { NULL },
};

static const struct metric iface_metrics[] = {
    { "up", "interface_up", "Whether an engine runs on it." },
    { "carrier", "interface_carrier", "Whether its device has carrier." },
    { "neighbours", "interface_neighbours", "Neighbours on it, whether usable or not." },
    { "packets_sent", "interface_sent_packets_total", "Routing packets sent." },
    { "bytes_sent", "interface_sent_bytes_total", "UDP payload of routing packets sent." },
    { "send_errors", "interface_send_errors_total", "Routing packets that could not be sent." },
    { "packets_received", "interface_received_packets_total", "Routing packets received." },
    { "bytes_received", "interface_received_bytes_total", "UDP payload of routing packets heard." },
    { "auth_failures", "interface_auth_failures_total", "Packets that failed authentication." },
    { NULL },
};

static const struct metric neighbour_metrics[] = {
    { "usable", "neighbour_usable", "Whether the link is known to work both ways." },
    { "quality", "neighbour_quality_ratio", "Packets that get there and back.", .per_unit = 100 },
    { "cost", "neighbour_cost", "The link's cost; 65535 is infinite." },
    { "rtt_us", "neighbour_rtt_seconds", "The smoothed round trip.", .per_unit = 1000000 },
    { "routes", "neighbour_routes", "Routes through it." },
    { NULL },
};

/* A series of its own, so that learning a name does not start the others anew. */
static const struct metric name_metrics[] = {
    { "node", "neighbour_info", "The neighbour's name." },
    { NULL },
};

static const struct metric group_metrics[] = {
    { "member", "group_member", "Whether a program on this node has joined." },
    { "links", "group_links", "This node's links in the tree." },
    { "sent", "group_sent_packets_total", "Packets from this node's programs." },
    { "forwarded", "group_forwarded_packets_total", "Packets relayed." },
    { "delivered", "group_delivered_packets_total", "Packets for this node's programs." },
    { NULL },
};

/*
 * A separate table, so that a change of the leader or upstream label does not start new counter
 * series.
 */
static const struct metric tree_metrics[] = {
    { "hops", "group_leader_hops", "The distance to the leader, along the tree." },
    { NULL },
};

static void describe_status(const struct node *node, struct record_sink *sink)
{
    describe_node(node, sink);
    sink->end(sink);
}

static const struct metric_family {
    void (*describe)(const struct node *, struct record_sink *);
    const struct metric *metrics;
    struct {
        const char *label, *field;
    } identity[5];
} families[] = {
    { describe_status, node_metrics },
    { describe_ifaces, iface_metrics, { { "interface", "name" }, { "protocol", "protocol" } } },
    { describe_neighbours,
      neighbour_metrics,
      { { "interface", "interface" }, { "protocol", "protocol" }, { "address", "address" } } },
    { describe_neighbours,
      name_metrics,
      { { "interface", "interface" },
        { "protocol", "protocol" },
        { "address", "address" },
        { "node", "node" } } },
    { describe_groups, group_metrics, { { "group", "group" } } },
    { describe_groups,
      tree_metrics,
      { { "group", "group" }, { "leader", "leader" }, { "upstream", "upstream" } } },
};

struct printer {
    struct flat_record record;
    FILE *out;
    const struct metric_family *family;
    const struct metric *metric;
    bool has_heading;
    size_t label_count;
};

static bool matches(const char *pattern, const char *key, char words[MAX_LABELS][LABEL_BYTES])
{
    for (; *pattern; pattern++) {
        const size_t length = *pattern == '*' ? strcspn(key, ".") : 1;
        if (*pattern == '*')
            snprintf(*words++, LABEL_BYTES, "%.*s", (int)length, key);
        else if (*pattern != *key)
            return false;
        key += length;
    }
    return !*key;
}

static bool belongs(const struct printer *printer, const char *key,
                    char words[MAX_LABELS][LABEL_BYTES])
{
    if (!matches(printer->metric->field, key, words))
        return false;

    const struct metric *first = printer->family->metrics;
    while (!matches(first->field, key, words))
        first++;
    return first == printer->metric;
}

static void print_heading(FILE *out, const char *name, const char *help)
{
    const char *suffix = strrchr(name, '_');

    fprintf(out, "# HELP dvmesh_%s %s\n# TYPE dvmesh_%s %s\n", name, help, name,
            suffix && strcmp(suffix, COUNTER_SUFFIX) == 0 ? "counter" : "gauge");
}

static void print_label(struct printer *printer, const char *name, const char *value)
{
    char plain[LABEL_BYTES];

    text_escape(plain, sizeof plain, value);
    fprintf(printer->out, "%c%s=\"", printer->label_count++ ? ',' : '{', name);
    for (const char *at = plain; *at; at++)
        fprintf(printer->out, *at == '"' || *at == '\\' ? "\\%c" : "%c", *at);
    fputc('"', printer->out);
}

static void print_sample(struct printer *printer, uint64_t value,
                         char words[MAX_LABELS][LABEL_BYTES])
{
    const struct metric *metric = printer->metric;

    if (!printer->has_heading)
        print_heading(printer->out, metric->name, metric->help);
    printer->has_heading = true;
    printer->label_count = 0;
    fprintf(printer->out, "dvmesh_%s", metric->name);
    for (size_t i = 0; printer->family->identity[i].label; i++)
        print_label(printer, printer->family->identity[i].label,
                    flat_text(&printer->record, printer->family->identity[i].field));
    for (size_t i = 0; i < MAX_LABELS && metric->labels[i]; i++)
        print_label(printer, metric->labels[i], words[i]);
    fputs(printer->label_count ? "} " : " ", printer->out);
    if (metric->per_unit)
        fprintf(printer->out, "%.10g\n", (double)value / metric->per_unit);
    else
        fprintf(printer->out, "%" PRIu64 "\n", value);
}

/*
 * Prints a field at once if its record has no labels. Otherwise the record is kept until it ends,
 * since the fields for the labels may come after the value.
 */
static bool print_or_keep(struct flat_record *record, const struct field *field)
{
    struct printer *printer = container_of(record, struct printer, record);
    char words[MAX_LABELS][LABEL_BYTES];

    if (printer->family->identity[0].label)
        return true;
    if (belongs(printer, field->key, words))
        print_sample(printer, field->number, words);
    return false;
}

static void print_record(struct flat_record *record)
{
    struct printer *printer = container_of(record, struct printer, record);
    char words[MAX_LABELS][LABEL_BYTES];

    for (const struct field *field = record->fields; field < record->fields + record->count;
         field++) {
        if (belongs(printer, field->key, words))
            print_sample(printer, field->kind == FIELD_TEXT ? 1 : field->number, words);
    }
}

/*
 * The format needs all samples of a metric together, so each metric takes its own pass over the
 * records.
 */
void metrics_print(const struct node *node, FILE *out)
{
    struct printer printer = { .out = out };

    flat_record_init(&printer.record, print_record);
    printer.record.wants = print_or_keep;
    print_heading(out, "build_info", "The daemon's version.");
    fputs("dvmesh_build_info{version=\"" DVMESH_VERSION "\"} 1\n", out);
    print_heading(out, "node_info", "This node's name.");
    fputs("dvmesh_node_info", out);
    print_label(&printer, "node", node_own_name(node).text);
    fputs("} 1\n", out);
    for (printer.family = families; printer.family < families + COUNT_OF(families);
         printer.family++) {
        for (printer.metric = printer.family->metrics; printer.metric->name; printer.metric++) {
            printer.has_heading = false;
            printer.family->describe(node, &printer.record.sink);
        }
    }
}
