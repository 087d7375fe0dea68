/* The four filter lists, with babeld's meaning: the first rule that matches decides. */
#pragma once

#include "common/engine/route.h"
#include "common/node/settings/iface_rules.h"

#define MAX_FILTER_RULES 65536
/* Of a plain `ip route add`. As in babeld, only a rule that names it redistributes such a route. */
#define PROTOCOL_BOOT 3
/* In place of a kernel protocol number: one of the host's own addresses. */
#define PROTOCOL_LOCAL 256
/* Likewise: a prefix of the cloud that this node is a border of. */
#define PROTOCOL_CLOUD 257
/* Likewise, with an engine's index added: a route that this engine has learnt. */
#define PROTOCOL_ENGINE 258

struct prefix_selector {
    struct prefix within; /* of no family if not given */
    uint8_t min_length, max_length;
};

/* A selector that was not given is zero. */
struct filter_rule {
    struct list link;
    enum family family;
    struct prefix_selector destination, source;
    struct addr neighbour;
    uint64_t origin;
    char iface[IFACE_PATTERN_SIZE];
    uint16_t protocol;
    struct filter_action action;
};

struct filters {
    struct list lists[FILTER_LIST_COUNT];
    size_t rule_count;
    bool names_engine; /* some rule selects the routes of an engine */
};

void filters_init(struct filters *filters);
bool filters_copy(struct filters *to, const struct filters *from);
void filters_clear(struct filters *filters);
bool filters_append(struct filters *filters, enum filter_list list, const struct filter_rule *rule);
