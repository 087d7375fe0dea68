#include "common/node/settings.h"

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

static const struct config_type table_id = { .parse = parse_table };
static const struct config_type table_list = { .parse = parse_table_list };

#define SETTING(word, kind, field) OPTION(word, kind, struct node_settings, field)

const struct config_option node_options[] = {
    { SETTING("export-table", table_id, export_table), .max = UINT32_MAX, .default_text = "254" },
    { SETTING("import-table", table_list, import_tables), .max = UINT32_MAX },
    { SETTING("kernel-priority", config_number, kernel_priority), .max = 0xffff,
      .default_text = "0" },
    { SETTING("reflect-kernel-metric", config_bool, reflect_kernel_metric),
      .default_text = "false" },
    { SETTING("allow-duplicates", config_number, allow_duplicates), .max = 0xffff },
    { SETTING("link-detect", config_bool, link_detect), .default_text = "false" },
    { INERT_OPTION("ipv6-subtrees", config_bool, "source-specific routing is not implemented") },
    { INERT_OPTION("first-table-number", config_number,
                   "source-specific routing is not implemented"),
      .min = 1, .max = INT32_MAX },
    { INERT_OPTION("first-rule-priority", config_number,
                   "source-specific routing is not implemented"),
      .min = 1, .max = INT32_MAX },
    { NULL },
};

bool settings_import_from(const struct node_settings *settings, uint32_t table)
{
    const struct table_list *tables = &settings->import_tables;

    return tables->count ? has_table(tables, table) : table == MAIN_TABLE;
}

bool settings_export_to(const struct node_settings *settings, uint32_t table)
{
    list_for_each(rule, &settings->filters.lists[FILTER_INSTALL], struct filter_rule, link) {
        if (rule->action.table == table)
            return true;
    }
    return table == settings->export_table;
}

bool settings_own_table(const struct node_settings *settings, uint32_t table)
{
    return settings_export_to(settings, table) ||
           table - settings->cloud.first_table < CLOUD_TABLE_COUNT;
}

bool settings_use_engine(const struct node_settings *settings, size_t engine)
{
    list_for_each(iface, &settings->ifaces, struct iface_config, link) {
        if (iface->engine == engine)
            return true;
    }
    return false;
}
