#include "common/node/settings/settings.h"

#include <stdio.h>

#include "common/base/text.h"

static bool has_table(const struct table_list *tables, uint32_t table)
{
    for (size_t i = 0; i < tables->count; i++) {
        if (tables->ids[i] == table)
            return true;
    }
    return false;
}

/* To the kernel, table 0 is another name for the main one. */
static bool parse_table(const struct config_option *option, const char *text, void *field,
                        struct error *expected)
{
    uint32_t *id = field;

    if (!config_number.parse(option, text, id, expected))
        return false;
    if (*id == 0)
        *id = MAIN_TABLE;
    return true;
}

static bool parse_table_list(const struct config_option *option, const char *text, void *field,
                             struct error *expected)
{
    struct table_list *tables = field;
    uint32_t table;

    if (!parse_table(option, text, &table, expected))
        return false;
    if (has_table(tables, table))
        return true;
    if (tables->count == MAX_IMPORT_TABLES)
        return fail(expected, "at most %d different tables", MAX_IMPORT_TABLES);
    tables->ids[tables->count++] = table;
    return true;
}

static bool parse_name(const struct config_option *option, const char *text, void *field,
                       struct error *expected)
{
    text_escape(field, NODE_NAME_SIZE, text);
    return (text[0] && strcmp(field, text) == 0) ||
           fail(expected, "a name of 1 to %d printable ASCII characters", NODE_NAME_SIZE - 1);
}

static bool parse_host_list(const struct config_option *option, const char *text, void *field,
                            struct error *expected)
{
    struct addr addr;

    if (!addr_parse(text, &addr) || addr_is_martian(&addr))
        return fail(expected, "a routable IPv4 or IPv6 address");

    const struct prefix host = prefix_of_host(&addr);
    return prefix_list_add(field, &host) ||
           fail(expected, "at most %d addresses", MAX_LISTED_PREFIXES);
}

static const struct config_type host_list = { .parse = parse_host_list, .is_list = true };
static const struct config_type node_name = { .parse = parse_name, .quotable = true };
static const struct config_type table_id = { .parse = parse_table };
static const struct config_type table_list = { .parse = parse_table_list, .is_list = true };

static const char no_rules[] = "source-specific routes need no tables or rules of their own";

#define SETTING(word, kind, field) OPTION(word, kind, struct routing_settings, field)

const struct config_option routing_options[] = {
    { SETTING("node-name", node_name, name),
      HELP("What people see for this node. By default, the host's name.") },
    { SETTING("share-status", config_bool, shares_status), .default_text = "false",
      HELP("Answer other nodes' questions about this node's name, neighbours and next hops.") },
    { SETTING("uplink-check", host_list, uplink_checks),
      HELP("An address to ping through the host's own default route; repeatable. While none "
           "answers, this node is no gateway.") },
    { SETTING("export-table", table_id, export_table), .max = UINT32_MAX, .default_text = "254",
      HELP("The kernel table for learnt routes.") },
    { SETTING("import-table", table_list, import_tables), .max = UINT32_MAX,
      HELP("A kernel table that redistribute reads; repeatable, up to ten. By default, 254.") },
    { SETTING("kernel-priority", config_number, kernel_priority), .max = 0xffff,
      HELP("The kernel metric of learnt routes. By default 0, but a default route goes behind "
           "the host's own.") },
    { SETTING("reflect-kernel-metric", config_bool, reflect_kernel_metric), .default_text = "false",
      HELP("Add the route's own metric to kernel-priority.") },
    { SETTING("allow-duplicates", config_number, allow_duplicates), .max = 0xffff,
      HELP("Install a learnt route to a prefix that we export, if our kernel route's metric is "
           "at least this.") },
    { SETTING("link-detect", config_bool, link_detect), .default_text = "false", .by_socket = true,
      HELP("Take an interface without carrier to be down.") },
    { SETTING("ipv6-subtrees", config_bool, ipv6_subtrees), .default_text = "true",
      HELP("Whether the kernel can route IPv6 by source. If not, source-specific routes are not "
           "used.") },
    { SETTING("fast-failover", config_bool, fast_failover), .default_text = "true",
      HELP("Find a silent break within a second, while the link carries traffic.") },
    { SETTING("reference-speed", config_thousandths, reference_kbits), .max = INT32_MAX,
      .default_text = "25",
      HELP("Links with less throughput than this, in Mbit/s, cost more. 0 ignores speed.") },
    { INERT_OPTION("first-table-number", config_number, no_rules), .min = 1, .max = INT32_MAX },
    { INERT_OPTION("first-rule-priority", config_number, no_rules), .min = 1, .max = INT32_MAX },
    { NULL },
};

const struct config_option keyless_options[] = {
    { "key", &config_key_id,
      HELP("With a protocol that cannot authenticate, an interface that has a key stays down.") },
    { NULL },
};

static bool add_engine(struct node_settings *settings, const struct engine_ops *ops)
{
    struct engine_config *engine = &settings->engines[settings->engine_count];

    settings->engine_names[settings->engine_count++] = ops->name;
    *engine = (struct engine_config){
        .ops = ops,
        .settings = dvmesh_alloc(MAX(ops->settings_size, 1)),
        .limits = dvmesh_alloc((option_count(ops->limits) + 1) * sizeof(uint32_t)),
        .cloud = ops->on_demand ? dvmesh_alloc(sizeof(struct cloud_settings)) : NULL,
    };
    return engine->settings && engine->limits && (engine->cloud || !ops->on_demand);
}

bool settings_init(struct node_settings *settings, const struct engine_ops *const *engines)
{
    size_t count = 0;

    while (engines[count])
        count++;
    *settings =
        (struct node_settings){ .engines = dvmesh_alloc((count + 1) * sizeof(struct engine_config)),
                                .engine_names = dvmesh_alloc((count + 1) * sizeof(char *)) };
    filters_init(&settings->filters);
    iface_rules_init(&settings->ifaces);
    keyring_init(&settings->keyring);

    bool ok = settings->engines && settings->engine_names;
    for (size_t i = 0; ok && i < count; i++)
        ok = add_engine(settings, engines[i]);
    return ok;
}

void settings_clear(struct node_settings *settings)
{
    iface_rules_clear(&settings->ifaces);
    keyring_clear(&settings->keyring);
    filters_clear(&settings->filters);
    for (size_t i = 0; i < settings->engine_count; i++) {
        dvmesh_free(settings->engines[i].settings);
        dvmesh_free(settings->engines[i].limits);
        dvmesh_free(settings->engines[i].cloud);
    }
    dvmesh_free(settings->engines);
    dvmesh_free(settings->engine_names);
}

void settings_choose_cloud(struct node_settings *settings)
{
    static struct cloud_settings none; /* not const, or its zeroes would be in the file */

    settings->on_demand = NULL;
    for (size_t i = 0; i < settings->engine_count; i++) {
        if (settings->engines[i].cloud &&
            (!settings->on_demand || settings_use_engine(settings, i)))
            settings->on_demand = &settings->engines[i];
    }
    settings->cloud = settings->on_demand ? settings->on_demand->cloud : &none;
}

const char *cloud_keyword(const struct node_settings *settings, const char *word)
{
    const struct engine_ops *ops = settings->on_demand->ops;
    char keyword[OPTION_TEXT_SIZE];

    snprintf(keyword, sizeof keyword, "%s-%s", ops->name, word);
    return option_find(ops->on_demand->cloud_options, keyword)->name;
}

const struct config_option *settings_protocol_option(const struct node_settings *settings,
                                                     struct protocol_option *storage)
{
    *storage = (struct protocol_option){
        .table[0] = { PROTOCOL_WORD, &config_choice, .choices = settings->engine_names,
                      HELP("The engine that routes here. By default, the first of these.") }
    };
    return storage->table;
}

uint32_t settings_engine_for(const struct node_settings *settings, const char *iface_name)
{
    struct protocol_option storage;
    uint32_t engine = 0;

    iface_rules_apply(&settings->ifaces, iface_name, settings_protocol_option(settings, &storage),
                      &engine);
    return engine;
}

static const struct engine_ops *ops_for(const struct node_settings *settings,
                                        const char *iface_name)
{
    return settings->engines[settings_engine_for(settings, iface_name)].ops;
}

void settings_refill(const struct node_settings *settings, const char *iface_name, void *values)
{
    const struct engine_ops *ops = ops_for(settings, iface_name);

    option_set_defaults(ops->iface_options, memset(values, 0, ops->iface_settings_size));
    iface_rules_apply(&settings->ifaces, iface_name, ops->iface_options, values);
}

void *settings_for_iface(const struct node_settings *settings, const char *iface_name)
{
    void *values = dvmesh_alloc(MAX(ops_for(settings, iface_name)->iface_settings_size, 1));

    if (values)
        settings_refill(settings, iface_name, values);
    return values;
}

bool settings_key_is_unusable(const struct node_settings *settings, const char *iface_name)
{
    char ids[OPTION_TEXT_SIZE] = "";

    if (!ops_for(settings, iface_name)->iface_keys)
        iface_rules_apply(&settings->ifaces, iface_name, keyless_options, ids);
    return option_names_keys(ids);
}

bool settings_import_from(const struct node_settings *settings, uint32_t table)
{
    const struct table_list *tables = &settings->routing.import_tables;

    return tables->count ? has_table(tables, table) : table == MAIN_TABLE;
}

bool settings_export_to(const struct node_settings *settings, uint32_t table)
{
    list_for_each(rule, &settings->filters.lists[FILTER_INSTALL], struct filter_rule, link) {
        if (rule->action.table == table)
            return true;
    }
    return table == settings->routing.export_table;
}

bool settings_own_table(const struct node_settings *settings, uint32_t table)
{
    return settings_export_to(settings, table) ||
           (settings->on_demand && table - settings->cloud->first_table < CLOUD_TABLE_COUNT);
}

bool settings_use_engine(const struct node_settings *settings, size_t engine)
{
    iface_rules_for_each(rule, &settings->ifaces) {
        if (rule->engine == engine && !rule->excludes)
            return true;
    }
    return false;
}
