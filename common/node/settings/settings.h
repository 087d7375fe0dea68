/* A router's whole configuration, as plain data. */
#pragma once

#include "common/auth/keyring.h"
#include "common/engine/packet.h"
#include "common/node/limits.h"
#include "common/node/settings/filter.h"

#define MAX_IMPORT_TABLES 10
#define MAIN_TABLE 254

struct table_list {
    uint32_t ids[MAX_IMPORT_TABLES];
    size_t count;
};

/* One engine of this build, whether or not an interface runs it. */
struct engine_config {
    const struct engine_ops *ops;
    void *settings;
    uint32_t *limits;
    struct cloud_settings *cloud; /* NULL for a proactive engine */
};

/* The node's global options. */
struct routing_settings {
    uint32_t export_table, kernel_priority, allow_duplicates, reference_kbits;
    struct table_list import_tables;
    bool reflect_kernel_metric, link_detect, ipv6_subtrees, fast_failover, shares_status;
    char name[NODE_NAME_SIZE];
    struct prefix_list uplink_checks; /* as hosts */
};

struct node_settings {
    struct routing_settings routing;
    uint32_t limits[LIMIT_COUNT];
    struct filters filters;
    struct iface_rules ifaces;
    struct keyring keyring;
    struct engine_config *engines;
    const char **engine_names; /* ends with NULL */
    size_t engine_count;
    /* The on-demand engine that is in use, or else the first, or else NULL. */
    const struct engine_config *on_demand;
    const struct cloud_settings *cloud; /* its settings, or zeroes */
};

struct protocol_option {
    struct config_option table[2];
};

extern const struct config_option routing_options[];
/* The interface parameters that the node reads for an engine that cannot authenticate. */
extern const struct config_option keyless_options[];

/* `engines` ends with NULL. Whether or not this succeeds, settings_clear() undoes it. */
bool settings_init(struct node_settings *settings, const struct engine_ops *const *engines);
void settings_clear(struct node_settings *settings);
/* Call it once each interface's engine is known. */
void settings_choose_cloud(struct node_settings *settings);
/* The keyword of one of the cloud's options: "prefix" may give "aodv-prefix". */
const char *cloud_keyword(const struct node_settings *settings, const char *word);

/* The one interface parameter that belongs to no engine. Its field is an engine's index. */
const struct config_option *settings_protocol_option(const struct node_settings *settings,
                                                     struct protocol_option *storage);
uint32_t settings_engine_for(const struct node_settings *settings, const char *iface_name);
/* That engine's settings for the interface, for the caller to free. NULL without memory. */
void *settings_for_iface(const struct node_settings *settings, const char *iface_name);
/* The same, written over earlier settings of that engine. */
void settings_refill(const struct node_settings *settings, const char *iface_name, void *values);
/* Whether the interface is given a key, although its engine cannot authenticate. */
bool settings_key_is_unusable(const struct node_settings *settings, const char *iface_name);

bool settings_check(const struct node_settings *settings, struct settings_fault *fault);
/* Counts the on-demand interfaces, or the proactive ones. A pattern counts as one. */
size_t settings_count_ifaces(const struct node_settings *settings, bool on_demand);
bool settings_make_border(const struct node_settings *settings);
bool settings_use_engine(const struct node_settings *settings, size_t engine);

bool settings_import_from(const struct node_settings *settings, uint32_t table);
/* Whether we may write routes to the table, and so own what it holds under our protocol number. */
bool settings_export_to(const struct node_settings *settings, uint32_t table);
/* The same, counting the cloud's tables too. */
bool settings_own_table(const struct node_settings *settings, uint32_t table);
