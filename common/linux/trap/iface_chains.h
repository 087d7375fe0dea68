/*
 * The nftables chains of one on-demand interface: at its ingress and egress and at the forward
 * hook, or for a raw transport one at the prerouting hook.
 */
#pragma once

#include "common/linux/trap/ruleset.h"
#include "common/node/node.h"

struct iface_chains {
    const struct ruleset *ruleset;
    const struct iface *iface;
    struct transport transport;
};

/* `trap_index` is the TUN device, which gets copies of ARP requests: see unresolved.h. */
bool iface_chains_add(const struct iface_chains *chains, uint32_t trap_index, struct error *error);
void iface_chains_remove(const struct iface_chains *chains);
