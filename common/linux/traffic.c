#include "common/linux/traffic.h"

#include <errno.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <stdio.h>

#include "common/base/cursor.h"
#include "common/base/text.h"
#include "common/linux/nft.h"

/* nftables' own numbers, which only let `nft list` print the keys. */
enum { TYPE_IPV4 = 7, TYPE_MAC = 9, TYPE_IFINDEX = 20 };

#define IP_PROTOCOL_AT 9
#define IP_SOURCE_AT 12
#define IP_DESTINATION_AT 16
#define UDP_DESTINATION_PORT_AT (IPV4_HEADER_BYTES + 2)

/* Ahead of a flowtable, which would take the packet away, and of connection tracking. */
#define EARLY_PRIORITY (-450)
#define TRAPPED_MEMORY_US SECONDS(2)

/* Each key is a longer form of the last: source and destination, the interface, the sender's MAC.
 */
enum key_bytes { KEY_PAIR = 8, KEY_WITH_IFACE = 12, KEY_WITH_MAC = 20 };

static const struct use_set {
    const char *name;
    enum key_bytes key_bytes;
    uint8_t types[5];
} left = { "left", KEY_PAIR, { TYPE_IPV4, TYPE_IPV4 } },
  arrived = { "arrived", KEY_WITH_IFACE, { TYPE_IPV4, TYPE_IPV4, TYPE_IFINDEX } },
  arrived_from = { "arrived_from", KEY_WITH_MAC, { TYPE_IPV4, TYPE_IPV4, TYPE_IFINDEX, TYPE_MAC } },
  trapped = { "trapped", KEY_PAIR, { TYPE_IPV4, TYPE_IPV4 } };

static const struct use_set *const device_sets[] = { &left, &arrived, &arrived_from };

static void note_in(struct nft_batch *batch, const struct use_set *set)
{
    nft_load_payload(batch, NFT_PAYLOAD_NETWORK_HEADER, IP_SOURCE_AT, sizeof(uint32_t), 0);
    nft_load_payload(batch, NFT_PAYLOAD_NETWORK_HEADER, IP_DESTINATION_AT, sizeof(uint32_t), 1);
    if (set->key_bytes >= KEY_WITH_IFACE)
        nft_load_meta(batch, NFT_META_IIF, 2);
    if (set->key_bytes >= KEY_WITH_MAC)
        nft_load_payload(batch, NFT_PAYLOAD_LL_HEADER, MAC_BYTES, MAC_BYTES, 3);
    nft_update_set(batch, set->name);
}

static void match_name(struct nft_batch *batch, uint32_t key, const char *name)
{
    char padded[DEVICE_NAME_SIZE] = "";

    text_copy(padded, sizeof padded, name);
    nft_match_meta(batch, key, padded, sizeof padded);
}

static int add_trap_table(struct traffic *traffic)
{
    struct nft_batch batch;

    nft_begin(&batch, NFPROTO_IPV4);
    nft_add_table(&batch);
    nft_add_set(&batch, trapped.name, trapped.types, trapped.key_bytes, TRAPPED_MEMORY_US);
    return nft_commit(&batch, traffic->socket);
}

/*
 * A held packet was tracked and translated on its way into the trap. Tracked again, it would look
 * like a clashing connection and have its port rewritten. A kernel may have no tracking at all.
 */
static void exempt_held_packets(struct traffic *traffic, uint32_t mark)
{
    struct nft_batch batch;

    nft_begin(&batch, NFPROTO_IPV4);
    nft_add_chain(&batch, "output", NF_INET_LOCAL_OUT, EARLY_PRIORITY, NULL);
    nft_add_rule(&batch, "output");
    nft_match_meta(&batch, NFT_META_MARK, &mark, sizeof mark);
    nft_notrack(&batch);
    nft_commit(&batch, traffic->socket);
}

static int add_device_table(struct traffic *traffic)
{
    struct nft_batch batch;

    nft_begin(&batch, NFPROTO_NETDEV);
    nft_add_table(&batch);
    for (size_t i = 0; i < COUNT_OF(device_sets); i++)
        nft_add_set(&batch, device_sets[i]->name, device_sets[i]->types, device_sets[i]->key_bytes,
                    traffic->memory_us);
    return nft_commit(&batch, traffic->socket);
}

bool traffic_open(struct traffic *traffic, const struct trap *trap, struct error *error)
{
    traffic->memory_us = trap->use_memory_us;
    text_copy(traffic->trap_name, sizeof traffic->trap_name, trap->name);
    traffic->socket = netlink_open(NETLINK_NETFILTER, NULL, error);
    if (!traffic->socket && errno == ENOMEM)
        return false;

    int cause = traffic->socket ? add_trap_table(traffic) : EPROTONOSUPPORT;
    if (!cause)
        cause = add_device_table(traffic);
    if (!cause) {
        exempt_held_packets(traffic, trap->mark);
        return true;
    }
    traffic_close(traffic);
    if (cause == EEXIST || cause == EPERM)
        return fail(error, "there is already an nftables table named " NFT_TABLE_NAME
                           ": is another dvmeshd running, or was it saved with the ruleset?");
    return fail(error,
                "cannot set up nftables (%s): enable CONFIG_NF_TABLES_IPV4 and "
                "CONFIG_NF_TABLES_NETDEV, on Linux 5.16 or later",
                strerror(cause));
}

void traffic_close(struct traffic *traffic)
{
    netlink_close(traffic->socket);
    traffic->socket = NULL;
}

struct chain_name {
    char text[32];
};

static struct chain_name chain_name(const struct iface *iface, uint32_t hook)
{
    struct chain_name name;

    snprintf(name.text, sizeof name.text, "%s_%u", hook == NF_NETDEV_INGRESS ? "in" : "out",
             iface->index);
    return name;
}

static void add_device_chain(struct nft_batch *batch, const struct iface *iface, uint32_t hook,
                             uint16_t control_port)
{
    const struct chain_name chain = chain_name(iface, hook);
    const uint16_t ipv4 = htons(ETH_P_IP), port = htons(control_port);

    nft_add_chain(batch, chain.text, hook, EARLY_PRIORITY, iface->name);
    /* The protocol's own messages must not keep routes alive. They have no IP options. */
    nft_add_rule(batch, chain.text);
    nft_match_ip(batch, UDP_DESTINATION_PORT_AT, &port, sizeof port);
    nft_match_ip(batch, IP_PROTOCOL_AT, &(uint8_t){ IPV4_PROTOCOL_UDP }, 1);
    nft_accept(batch);

    nft_add_rule(batch, chain.text);
    nft_match_meta(batch, NFT_META_PROTOCOL, &ipv4, sizeof ipv4);
    if (hook == NF_NETDEV_EGRESS) {
        note_in(batch, &left);
        return;
    }
    nft_match_meta(batch, NFT_META_PKTTYPE, &(uint8_t){ PACKET_HOST }, 1);
    note_in(batch, mac_is_set(iface->device->info.mac) ? &arrived_from : &arrived);
}

static int note_trapped_arrivals(struct traffic *traffic, const struct iface *iface)
{
    const struct chain_name chain = chain_name(iface, NF_NETDEV_INGRESS);
    struct nft_batch batch;

    nft_begin(&batch, NFPROTO_IPV4);
    nft_add_chain(&batch, chain.text, NF_INET_FORWARD, EARLY_PRIORITY, NULL);
    nft_add_rule(&batch, chain.text);
    match_name(&batch, NFT_META_OIFNAME, traffic->trap_name);
    match_name(&batch, NFT_META_IIFNAME, iface->name);
    note_in(&batch, &trapped);
    return nft_commit(&batch, traffic->socket);
}

bool traffic_watch(struct traffic *traffic, const struct iface *iface, uint16_t control_port,
                   struct error *error)
{
    struct nft_batch batch;

    nft_begin(&batch, NFPROTO_NETDEV);
    add_device_chain(&batch, iface, NF_NETDEV_INGRESS, control_port);
    add_device_chain(&batch, iface, NF_NETDEV_EGRESS, control_port);

    int cause = traffic->socket ? nft_commit(&batch, traffic->socket) : ENOTCONN;
    if (!cause && (cause = note_trapped_arrivals(traffic, iface)))
        traffic_unwatch(traffic, iface);
    return !cause || fail(error,
                          "cannot watch its traffic (%s): enable CONFIG_NETFILTER_INGRESS and "
                          "CONFIG_NETFILTER_EGRESS",
                          strerror(cause));
}

/* The kernel may have removed the chains with the device. */
void traffic_unwatch(struct traffic *traffic, const struct iface *iface)
{
    struct nft_batch batch;

    if (!traffic->socket)
        return;
    nft_begin(&batch, NFPROTO_NETDEV);
    nft_delete_chain(&batch, chain_name(iface, NF_NETDEV_INGRESS).text);
    nft_delete_chain(&batch, chain_name(iface, NF_NETDEV_EGRESS).text);
    nft_commit(&batch, traffic->socket);
    nft_begin(&batch, NFPROTO_IPV4);
    nft_delete_chain(&batch, chain_name(iface, NF_NETDEV_INGRESS).text);
    nft_commit(&batch, traffic->socket);
}

struct reading {
    uint64_t oldest_us; /* when an element that is about to expire was last used */
    uint64_t now_us;
    use_visitor *visit;
    void *context;
};

static void report_element(const uint8_t *key, size_t size, uint64_t expires_in_us, void *context)
{
    const struct reading *reading = context;
    struct cursor in = cursor_over(key, size);
    struct route_use use = { .at_us = MIN(reading->oldest_us + expires_in_us, reading->now_us) };

    use.source = get_ipv4(&in);
    use.destination = get_ipv4(&in);
    get_bytes(&in, &use.arrived_on, sizeof use.arrived_on);
    get_bytes(&in, use.from, sizeof use.from);
    reading->visit(reading->context, &use);
}

void traffic_read(struct traffic *traffic, uint64_t now_us, use_visitor *visit, void *context)
{
    struct reading reading = { now_us - traffic->memory_us, now_us, visit, context };

    for (size_t i = 0; i < COUNT_OF(device_sets) && traffic->socket; i++)
        nft_list_set(traffic->socket, NFPROTO_NETDEV, device_sets[i]->name, report_element,
                     &reading);
}

bool traffic_came_from_cloud(struct traffic *traffic, const struct ipv4_packet *packet)
{
    return traffic->socket && nft_set_has(traffic->socket, NFPROTO_IPV4, trapped.name,
                                          packet->bytes + IP_SOURCE_AT, KEY_PAIR);
}
