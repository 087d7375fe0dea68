/*
 * The `interface` and `default` lines, kept as they were written. A device's settings are worked
 * out from them when needed, since a pattern can match a device that appears later.
 */
#pragma once

#include "common/base/memory.h"
#include "common/engine/link.h"

#define MAX_IFACES 4096
#define MAX_IFACE_PARAMETERS 1100
#define IFACE_PATTERN_SIZE 64
#define PROTOCOL_WORD "protocol"

struct iface_rule {
    struct list link;
    struct hash_link name_link;
    char name[IFACE_PATTERN_SIZE]; /* or a pattern */
    const char *origin;
    bool excludes;   /* `flush interface` has removed a device that a pattern matches */
    uint32_t engine; /* once the configuration is finished */
    struct list parameters;
};

struct iface_rules {
    struct list defaults; /* of parameters */
    struct list named, patterns;
    struct hash by_name; /* both of those */
};

enum iface_choice { IFACE_NOT_CHOSEN, IFACE_BY_PATTERN, IFACE_BY_NAME };

/* A device's name, or a shell pattern for several. */
extern const struct config_type config_iface_pattern; /* char[IFACE_PATTERN_SIZE] */

bool iface_is_pattern(const char *text);
bool iface_pattern_matches(const char *pattern, const char *name);

void iface_rules_init(struct iface_rules *rules);
void iface_rules_clear(struct iface_rules *rules);
/* If `origin` is given, it copies only what came from there. */
bool iface_rules_copy(struct iface_rules *to, const struct iface_rules *from, const char *origin);

/* Finds or adds the rule. Returns NULL at the limit. */
struct iface_rule *iface_rules_add(struct iface_rules *rules, const char *name, const char *origin);
/* Returns false if there was no such interface or pattern. */
bool iface_rules_remove(struct iface_rules *rules, const char *name);
/* Unless it is `cumulative`, it replaces any earlier value. Returns false at the limit. */
bool iface_parameters_add(struct list *parameters, const struct iface_parameter *place,
                          const char *value, bool cumulative);

enum iface_choice iface_rules_choose(const struct iface_rules *rules, const char *name);
/* From the weakest to the strongest: defaults, matching patterns, and the name's own lines. */
void iface_rules_visit(const struct iface_rules *rules, const char *name, parameter_visitor *visit,
                       void *context);
/* Sets the fields of the table that the rules give a value. `settings` has the defaults. */
void iface_rules_apply(const struct iface_rules *rules, const char *name,
                       const struct config_option *table, void *settings);

/* The named rules, then the patterns. NULL gives the first, and follows the last. */
struct iface_rule *iface_rules_next(const struct iface_rules *rules, const struct iface_rule *rule);

#define iface_rules_for_each(rule, rules)                                                          \
    for (struct iface_rule *rule = iface_rules_next(rules, NULL); rule;                            \
         rule = iface_rules_next(rules, rule))
