/* The options that every on-demand engine has, under its own name, as in `aodv-prefix`. */
#pragma once

#include "common/base/prefix_list.h"
#include "common/engine/link.h"

enum gateway_role { GATEWAY_NONE, GATEWAY_OFFER, GATEWAY_USE };

/* Kernel tables, numbered upwards from `first_table`. */
enum cloud_table {
    TABLE_INSIDE,    /* routes within the cloud's prefixes, which are otherwise trapped */
    TABLE_OUTSIDE,   /* routes through the cloud to the rest of the mesh */
    TABLE_BEYOND,    /* routes through the cloud to anywhere else */
    TABLE_MESH,      /* traps the rest of the mesh */
    TABLE_CATCH_ALL, /* traps everything */
    CLOUD_TABLE_COUNT,
};

/* The kernel's rules for its main and default tables. */
#define FIRST_KERNEL_RULE 32766
#define LAST_KERNEL_RULE 32767
/* How many rule priorities we use before and after them. */
#define CLOUD_EARLY_RULES 7
#define CLOUD_LATE_RULES 3

struct cloud_settings {
    struct prefix_list prefixes, mesh, subnets, groups;
    uint32_t gateway, prefix_metric;
    uint32_t first_table, rule_priority, late_rule_priority, mark;
    char trap_name[DEVICE_NAME_SIZE];
    uint32_t queue_packets, queue_bytes;
    char battery_file[OPTION_TEXT_SIZE];
};

extern const struct config_type config_prefix_list, config_group_list; /* struct prefix_list */
extern const struct config_type config_tun_name;                       /* char[DEVICE_NAME_SIZE] */
extern const char *const gateway_role_names[];

#define CLOUD_OPTION(word, kind, field) OPTION(word, kind, struct cloud_settings, field)

/* clang-format off */
#if DVMESH_COMPACT
#define KERNEL_CLOUD_OPTIONS(name)
#else
#define KERNEL_CLOUD_OPTIONS(name) \
    { CLOUD_OPTION(name "-subnet", config_prefix_list, subnets), \
      HELP("A network behind this node, which it answers for as a whole; repeatable.") }, \
    { CLOUD_OPTION(name "-prefix-metric", config_number, prefix_metric), .max = 0xfffe, \
      .default_text = "0", HELP("The metric with which a border announces " name "-prefix.") }, \
    { CLOUD_OPTION(name "-table", config_number, first_table), .min = 1, \
      .max = UINT32_MAX - CLOUD_TABLE_COUNT, .default_text = "6540", .needs_restart = true, \
      HELP("The first of five kernel routing tables.") }, \
    { CLOUD_OPTION(name "-rule-priority", config_number, rule_priority), .min = 1, \
      .max = FIRST_KERNEL_RULE - CLOUD_EARLY_RULES, .default_text = "654", \
      HELP("The first of seven rule priorities before the main table.") }, \
    { CLOUD_OPTION(name "-late-rule-priority", config_number, late_rule_priority), \
      .min = LAST_KERNEL_RULE + 1, .max = INT32_MAX, .default_text = "65400", \
      HELP("The first of three rule priorities after the main table.") }, \
    { CLOUD_OPTION(name "-mark", config_number, mark), .min = 1, .max = UINT32_MAX, \
      .default_text = "0x6540", .needs_restart = true, \
      HELP("The firewall mark of packets that have waited for a route.") }, \
    { CLOUD_OPTION(name "-tun", config_tun_name, trap_name), .default_text = "dvmesh0", .needs_restart = true, \
      HELP("The TUN device that catches packets with no route.") },
#endif

/* The rows of `cloud_options`. `name` is the engine's, as a string literal. */
#define CLOUD_OPTIONS(name) \
    { CLOUD_OPTION(name "-prefix", config_prefix_list, prefixes), \
      HELP("The addresses of the " name " cloud; repeatable. By default, the subnets of its " \
              "interfaces. An IPv6 prefix turns on IPv6, if the protocol has it. A border must " \
              "give it, and announces it to the rest of the mesh.") }, \
    { CLOUD_OPTION("mesh-prefix", config_prefix_list, mesh), \
      HELP("The whole mesh, clouds included; repeatable. A node of the cloud searches for these " \
              "addresses too.") }, \
    { CLOUD_OPTION(name "-gateway", config_choice, gateway), .choices = gateway_role_names, \
      .default_text = "none", \
      HELP("For addresses outside the mesh: offer answers searches while this node has a route, " \
              "and use searches when it has none.") }, \
    KERNEL_CLOUD_OPTIONS(name) \
    { CLOUD_OPTION(name "-queue-packets", config_number, queue_packets), .min = 1, .max = 1000000, \
      .default_text = "512", HELP("How many packets may wait for a route to one destination.") }, \
    { CLOUD_OPTION(name "-queue-bytes", config_number, queue_bytes), .min = 2048, .max = INT32_MAX, \
      .default_text = CAPACITY("8388608", "4096"), HELP("How much may wait for routes in all.") }
/* clang-format on */
