/* Our nftables tables (ip, ip6 and netdev), with the sets and chains that all interfaces share. */
#pragma once

#include "common/linux/trap/flow_sets.h"

struct ruleset {
    struct mnl_socket *socket; /* owns the tables; NULL while they do not exist */
    uint64_t flow_timeout_us;
    bool has_ipv6;
    char trap_name[DEVICE_NAME_SIZE];
};

bool ruleset_open(struct ruleset *ruleset, const struct trap *trap, struct error *error);
void ruleset_close(struct ruleset *ruleset);

/* An engine that forwards data itself needs no record of what the kernel forwards. */
static inline bool ruleset_watches_flows(const struct ruleset *ruleset)
{
    return ruleset->socket && ruleset->flow_timeout_us;
}

static inline bool ruleset_has_family(const struct ruleset *ruleset, enum family family)
{
    return family == FAMILY_IPV4 || (family == FAMILY_IPV6 && ruleset->has_ipv6);
}
