/* A router's whole configuration, as plain data. */
#pragma once

#include "common/node/cloud_settings.h"
#include "common/node/engine.h"

#define MAX_IMPORT_TABLES 10
#define MAIN_TABLE 254

struct table_list {
    uint32_t ids[MAX_IMPORT_TABLES];
    size_t count;
};

struct iface_config {
    struct list link;
    char name[DEVICE_NAME_SIZE];
    uint32_t engine; /* an index into node_settings.engines */
    void *settings;  /* that engine's */
};

struct engine_config {
    const struct engine_ops *ops;
    void *settings;
};

struct node_settings {
    uint32_t export_table, kernel_priority, allow_duplicates;
    struct table_list import_tables;
    bool reflect_kernel_metric, link_detect;

    struct cloud_settings cloud;
    struct filters filters;
    struct list ifaces;
    struct engine_config engines[MAX_ENGINES];
    size_t engine_count;
};

extern const struct config_option node_options[];

bool settings_check(const struct node_settings *settings, struct settings_fault *fault);
size_t settings_count_ifaces(const struct node_settings *settings, bool on_demand);
bool settings_make_border(const struct node_settings *settings);
bool settings_use_engine(const struct node_settings *settings, size_t engine);

bool settings_import_from(const struct node_settings *settings, uint32_t table);
/* Whether we may write routes to the table, and so own what it holds under our protocol number. */
bool settings_export_to(const struct node_settings *settings, uint32_t table);
/* The same, counting the cloud's tables too. */
bool settings_own_table(const struct node_settings *settings, uint32_t table);
