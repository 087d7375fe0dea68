#include "common/linux/trap/iface_chains.h"

#include <errno.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <netinet/icmp6.h>
#include <stdio.h>

struct chain_name {
    char text[32];
};

static struct chain_name chain_name(const struct iface *iface, uint32_t hook)
{
    struct chain_name name;

    snprintf(name.text, sizeof name.text, "%s_%u", hook == NF_NETDEV_EGRESS ? "out" : "in",
             iface->index);
    return name;
}

static void begin_rule(struct nft_batch *batch, const char *chain, uint16_t ethertype)
{
    nft_add_rule(batch, chain);
    nft_match_meta(batch, NFT_META_PROTOCOL, &(uint16_t){ htons(ethertype) }, sizeof ethertype);
}

static void match_ip_byte(struct nft_batch *batch, uint32_t offset, uint8_t value)
{
    nft_match_payload(batch, NFT_PAYLOAD_NETWORK_HEADER, offset, &value, sizeof value);
}

/* Routing messages must not count as use of a route. They never have IP options. */
static void skip_ipv4_control(struct nft_batch *batch, const char *chain, uint16_t port)
{
    begin_rule(batch, chain, ETH_P_IP);
    nft_match_payload(batch, NFT_PAYLOAD_NETWORK_HEADER,
                      IPV4_HEADER_BYTES + UDP_DESTINATION_PORT_AT, &(uint16_t){ htons(port) },
                      sizeof port);
    match_ip_byte(batch, IPV4_PROTOCOL_AT, IP_PROTOCOL_UDP);
    nft_verdict(batch, NF_ACCEPT);
}

/*
 * In IPv6, routing messages have link-local or multicast addresses. Neighbor Discovery may use
 * global ones, so it is skipped by its ICMPv6 types.
 */
static void skip_ipv6_control(struct nft_batch *batch, const char *chain)
{
    static const struct {
        uint32_t at;
        uint8_t lowest[2], highest[2];
    } unrouted[] = {
        { IPV6_SOURCE_AT, { 0xfe, 0x80 }, { 0xfe, 0xbf } },
        { IPV6_DESTINATION_AT, { 0xfe, 0x80 }, { 0xfe, 0xbf } },
        { IPV6_DESTINATION_AT, { 0xff, 0x00 }, { 0xff, 0xff } },
    };

    for (size_t i = 0; i < COUNT_OF(unrouted); i++) {
        begin_rule(batch, chain, ETH_P_IPV6);
        nft_match_ip_range(batch, unrouted[i].at, unrouted[i].lowest, unrouted[i].highest,
                           sizeof unrouted[i].lowest);
        nft_verdict(batch, NF_ACCEPT);
    }
    begin_rule(batch, chain, ETH_P_IPV6);
    match_ip_byte(batch, IPV6_NEXT_HEADER_AT, IPV6_PROTOCOL_ICMP);
    nft_match_ip_range(batch, IPV6_HEADER_BYTES, &(uint8_t){ ND_ROUTER_SOLICIT },
                       &(uint8_t){ ND_REDIRECT }, 1);
    nft_verdict(batch, NF_ACCEPT);
}

/*
 * Copies broadcast ARP requests and multicast Neighbor Solicitations to the TUN device. Unicast
 * ones are left out, since they only confirm a MAC address that the kernel already has.
 */
static void copy_solicitations(struct nft_batch *batch, const char *chain, bool has_ipv6,
                               uint32_t trap_index)
{
    begin_rule(batch, chain, ETH_P_ARP);
    nft_match_payload(batch, NFT_PAYLOAD_LL_HEADER, 0, &(uint8_t){ 0xff }, 1);
    nft_dup_frame(batch, trap_index);
    if (!has_ipv6)
        return;
    begin_rule(batch, chain, ETH_P_IPV6);
    match_ip_byte(batch, IPV6_DESTINATION_AT, 0xff);
    match_ip_byte(batch, IPV6_NEXT_HEADER_AT, IPV6_PROTOCOL_ICMP);
    match_ip_byte(batch, IPV6_HEADER_BYTES, ND_NEIGHBOR_SOLICIT);
    nft_dup_frame(batch, trap_index);
}

static void record_data(struct nft_batch *batch, const struct iface_chains *chains,
                        const char *chain, enum flow_set set)
{
    for (enum family family = FAMILY_IPV4; ruleset_has_family(chains->ruleset, family); family++) {
        if (family == FAMILY_IPV4)
            skip_ipv4_control(batch, chain, chains->transport.port);
        else
            skip_ipv6_control(batch, chain);
        begin_rule(batch, chain, nft_layouts[family].ethertype);
        if (set != FLOWS_LEFT)
            nft_match_meta(batch, NFT_META_PKTTYPE, &(uint8_t){ PACKET_HOST }, 1);
        flow_set_record(batch, set, family);
        nft_verdict(batch, NF_ACCEPT);
    }
}

/* With a NULL `trap_index`, solicitations are not copied. Returns 0 or an errno. */
static int add_netdev_chains(const struct iface_chains *chains, const uint32_t *trap_index)
{
    const struct iface *iface = chains->iface;
    const struct chain_name in = chain_name(iface, NF_NETDEV_INGRESS),
                            out = chain_name(iface, NF_NETDEV_EGRESS);
    struct nft_batch batch;

    if (!chains->ruleset->socket)
        return ENOTCONN;
    nft_begin(&batch, NFPROTO_NETDEV);
    nft_add_chain(&batch, in.text, NF_NETDEV_INGRESS, NFT_EARLY_PRIORITY, iface->name);
    record_data(&batch, chains, in.text,
                mac_is_set(iface->device->info.mac) ? FLOWS_ARRIVED_FROM : FLOWS_ARRIVED);
    nft_add_chain(&batch, out.text, NF_NETDEV_EGRESS, NFT_EARLY_PRIORITY, iface->name);
    if (trap_index)
        copy_solicitations(&batch, out.text, chains->ruleset->has_ipv6, *trap_index);
    record_data(&batch, chains, out.text, FLOWS_LEFT);
    return nft_commit(&batch, chains->ruleset->socket);
}

/*
 * A routing message must not be forwarded, or its receiver would take its source for a neighbour.
 */
static void drop_forwarded_control(struct nft_batch *batch, const char *chain, const char *device,
                                   uint16_t port)
{
    nft_add_rule(batch, chain);
    nft_match_meta(batch, NFT_META_L4PROTO, &(uint8_t){ IP_PROTOCOL_UDP }, 1);
    nft_match_payload(batch, NFT_PAYLOAD_TRANSPORT_HEADER, UDP_DESTINATION_PORT_AT,
                      &(uint16_t){ htons(port) }, sizeof port);
    nft_match_device(batch, NFT_META_OIFNAME, device);
    nft_verdict(batch, NF_DROP);
}

static int add_forward_chains(const struct iface_chains *chains)
{
    const struct ruleset *ruleset = chains->ruleset;
    const struct chain_name chain = chain_name(chains->iface, NF_NETDEV_INGRESS);
    struct nft_batch batch;

    nft_begin(&batch, NFPROTO_IPV4);
    for (enum family family = FAMILY_IPV4; ruleset_has_family(ruleset, family); family++) {
        batch.family = nft_layouts[family].table_family;
        nft_add_chain(&batch, chain.text, NF_INET_FORWARD, NFT_EARLY_PRIORITY, NULL);
        if (family == FAMILY_IPV4) {
            drop_forwarded_control(&batch, chain.text, chains->iface->name, chains->transport.port);
            drop_forwarded_control(&batch, chain.text, ruleset->trap_name, chains->transport.port);
        }
        nft_add_rule(&batch, chain.text);
        nft_match_device(&batch, NFT_META_OIFNAME, ruleset->trap_name);
        nft_match_device(&batch, NFT_META_IIFNAME, chains->iface->name);
        flow_set_record(&batch, FLOWS_TRAPPED, family);
    }
    return nft_commit(&batch, ruleset->socket);
}

/*
 * The engine has had its copy of these packets. The kernel would forward them too, or answer them
 * with an ICMP error.
 */
static bool drop_raw_transport(const struct iface_chains *chains, struct error *error)
{
    const struct chain_name chain = chain_name(chains->iface, NF_NETDEV_INGRESS);
    struct nft_batch batch;

    if (!chains->ruleset->socket)
        return fail(error, "the nftables table is not ready");
    nft_begin(&batch, NFPROTO_IPV4);
    nft_add_chain(&batch, chain.text, NF_INET_PRE_ROUTING, NFT_EARLY_PRIORITY, NULL);
    nft_add_rule(&batch, chain.text);
    nft_match_device(&batch, NFT_META_IIFNAME, chains->iface->name);
    match_ip_byte(&batch, IPV4_PROTOCOL_AT, chains->transport.ip_protocol);
    nft_verdict(&batch, NF_DROP);

    const int cause = nft_commit(&batch, chains->ruleset->socket);
    return !cause || fail(error, "cannot add an nftables chain: %s", strerror(cause));
}

static bool watch_traffic(const struct iface_chains *chains, uint32_t trap_index,
                          struct error *error)
{
    const struct iface *iface = chains->iface;
    const bool has_arp = mac_is_set(iface->device->info.mac);
    int cause = add_netdev_chains(chains, has_arp ? &trap_index : NULL);

    if (cause == ENOENT && has_arp && !(cause = add_netdev_chains(chains, NULL)))
        log_warning(
            iface->engine->log,
            "%s: a socket that is bound to it will start no search: enable CONFIG_NFT_DUP_NETDEV",
            iface->name);
    if (!cause && (cause = add_forward_chains(chains)))
        iface_chains_remove(chains);
    if (cause == ENOMEM)
        return fail(error, "out of memory");
    return !cause || fail(error,
                          "cannot watch its traffic (%s): enable CONFIG_NETFILTER_INGRESS and "
                          "CONFIG_NETFILTER_EGRESS",
                          strerror(cause));
}

bool iface_chains_add(const struct iface_chains *chains, uint32_t trap_index, struct error *error)
{
    if (chains->transport.ip_protocol)
        return drop_raw_transport(chains, error);
    return engine_forwards_data(chains->iface->engine) || watch_traffic(chains, trap_index, error);
}

/*
 * Two transactions, because the first fails if the kernel has removed its chains with the device.
 */
void iface_chains_remove(const struct iface_chains *chains)
{
    const struct ruleset *ruleset = chains->ruleset;
    struct nft_batch batch;

    if (!ruleset->socket)
        return;
    nft_begin(&batch, NFPROTO_NETDEV);
    nft_delete_chain(&batch, chain_name(chains->iface, NF_NETDEV_INGRESS).text);
    nft_delete_chain(&batch, chain_name(chains->iface, NF_NETDEV_EGRESS).text);
    nft_commit(&batch, ruleset->socket);
    nft_begin(&batch, NFPROTO_IPV4);
    for (enum family family = FAMILY_IPV4; ruleset_has_family(ruleset, family); family++) {
        batch.family = nft_layouts[family].table_family;
        nft_delete_chain(&batch, chain_name(chains->iface, NF_NETDEV_INGRESS).text);
    }
    nft_commit(&batch, ruleset->socket);
}
