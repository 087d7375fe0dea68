#include "common/linux/trap/ruleset.h"

#include <errno.h>

#include "common/base/text.h"

/* A chain priority after any rule of the operator's that sets marks. */
#define LAST_PRIORITY 450
/* Long enough for the daemon to read the packet from the TUN device. */
#define TRAPPED_TIMEOUT_US SECONDS(2)

/* This and the next two functions return 0 or an errno. */
static int add_ip_tables(const struct ruleset *ruleset, uint32_t mark)
{
    struct nft_batch batch;

    nft_begin(&batch, NFPROTO_IPV4);
    for (enum family family = FAMILY_IPV4; ruleset_has_family(ruleset, family); family++) {
        batch.family = nft_layouts[family].table_family;
        nft_add_table(&batch);
        flow_set_add(&batch, FLOWS_TRAPPED, family, TRAPPED_TIMEOUT_US);
        /*
         * Mark what we write to the TUN device. If it is forwarded, a policy rule returns it to us.
         */
        nft_add_chain(&batch, "from_trap", NF_INET_PRE_ROUTING, LAST_PRIORITY, NULL);
        nft_add_rule(&batch, "from_trap");
        nft_match_device(&batch, NFT_META_IIFNAME, ruleset->trap_name);
        nft_set_mark(&batch, mark);
    }
    return nft_commit(&batch, ruleset->socket);
}

static int add_netdev_table(const struct ruleset *ruleset)
{
    struct nft_batch batch;

    nft_begin(&batch, NFPROTO_NETDEV);
    nft_add_table(&batch);
    for (enum family family = FAMILY_IPV4; ruleset_has_family(ruleset, family); family++) {
        for (enum flow_set set = FLOWS_LEFT; set <= FLOWS_ARRIVED_FROM; set++)
            flow_set_add(&batch, set, family, ruleset->flow_timeout_us);
    }
    return nft_commit(&batch, ruleset->socket);
}

/*
 * A buffered packet passed conntrack and NAT on its way to the TUN device. If it were tracked again
 * when we send it, it would look like a clashing connection and have its port rewritten.
 */
static int add_notrack_chains(const struct ruleset *ruleset, uint32_t mark)
{
    struct nft_batch batch;

    nft_begin(&batch, NFPROTO_IPV4);
    for (enum family family = FAMILY_IPV4; ruleset_has_family(ruleset, family); family++) {
        batch.family = nft_layouts[family].table_family;
        nft_add_chain(&batch, "output", NF_INET_LOCAL_OUT, NFT_EARLY_PRIORITY, NULL);
        nft_add_rule(&batch, "output");
        nft_match_meta(&batch, NFT_META_MARK, &mark, sizeof mark);
        nft_notrack(&batch);
    }
    /* A kernel without conntrack refuses the rule, and has no need of it. */
    return nft_commit(&batch, ruleset->socket) == ENOMEM ? ENOMEM : 0;
}

bool ruleset_open(struct ruleset *ruleset, const struct trap *trap, struct error *error)
{
    ruleset->flow_timeout_us = trap->use_memory_us;
    ruleset->has_ipv6 = trap->takes_ipv6;
    text_copy(ruleset->trap_name, sizeof ruleset->trap_name, trap->name);
    ruleset->socket = netlink_open(NETLINK_NETFILTER, NULL, error);
    if (!ruleset->socket && errno == ENOMEM)
        return false;

    int cause = ruleset->socket ? add_ip_tables(ruleset, trap->mark) : EPROTONOSUPPORT;
    if (!cause && ruleset_watches_flows(ruleset))
        cause = add_netdev_table(ruleset);
    if (!cause)
        cause = add_notrack_chains(ruleset, trap->mark);
    if (!cause)
        return true;
    ruleset_close(ruleset);
    if (cause == ENOMEM)
        return fail(error, "out of memory");
    if (cause == EEXIST || cause == EPERM)
        return fail(error, "there is already an nftables table named " NFT_TABLE_NAME
                           ": is another dvmeshd running, or was it saved with the ruleset?");
    return fail(error,
                "cannot set up nftables (%s): enable CONFIG_NF_TABLES_IPV4%s and "
                "CONFIG_NF_TABLES_NETDEV, on Linux 5.16 or later",
                strerror(cause), trap->takes_ipv6 ? ", CONFIG_NF_TABLES_IPV6" : "");
}

void ruleset_close(struct ruleset *ruleset)
{
    netlink_close(ruleset->socket);
    ruleset->socket = NULL;
}
