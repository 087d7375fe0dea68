#include "common/node/node.h"

/* A packet returns on the next pass of the event loop, so this is several passes' worth. */
#define MAX_AWAITED 256
#define TIMEOUT_US SECONDS(2)

/*
 * How a returning packet is recognised. The firewall may change its other fields, and the TTL tells
 * it from one that has looped.
 */
struct awaited_packet {
    uint64_t tag, until_us;
    struct addr source, destination;
    uint8_t ttl;
};

void firewall_pass_send(struct firewall_pass *pass, struct node *node,
                        const struct ip_packet *packet, uint64_t tag)
{
    if (!pass->awaited && !(pass->awaited = dvmesh_alloc(MAX_AWAITED * sizeof *pass->awaited))) {
        node_lacked_memory(node, "a packet on a detour");
        return;
    }
    pass->last_sent_us = node_now_us(node);
    pass->awaited[pass->next] =
        (struct awaited_packet){ tag, pass->last_sent_us + TIMEOUT_US, packet->source,
                                 packet->destination, (uint8_t)(packet->ttl - 1) };
    pass->next = (pass->next + 1) % MAX_AWAITED;
    node->host->deliver(node->host, packet);
}

/* Newest first, since an older entry may be for a packet that was dropped. */
bool firewall_pass_claim(struct firewall_pass *pass, const struct ip_packet *packet,
                         uint64_t now_us, uint64_t *tag)
{
    if (!pass->awaited || now_us >= pass->last_sent_us + TIMEOUT_US)
        return false;
    for (size_t age = 1; age <= MAX_AWAITED; age++) {
        struct awaited_packet *awaited =
            &pass->awaited[(pass->next + MAX_AWAITED - age) % MAX_AWAITED];
        if (awaited->until_us > now_us && awaited->ttl == packet->ttl &&
            addr_equal(&awaited->source, &packet->source) &&
            addr_equal(&awaited->destination, &packet->destination)) {
            awaited->until_us = 0;
            *tag = awaited->tag;
            return true;
        }
    }
    return false;
}

void firewall_pass_clear(struct firewall_pass *pass)
{
    dvmesh_free(pass->awaited);
    *pass = (struct firewall_pass){ 0 };
}
