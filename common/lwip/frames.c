/*
 * A netif over small frames. A frame's first byte has the version (2 bits), the kind of packet (2),
 * whether the frame is its last (1) and the frame's index in it (3). The second byte numbers the
 * sender's packets. A packet is lost if one of its frames is.
 */
#include <lwip/etharp.h>
#include <lwip/ethip6.h>
#include <lwip/sys.h>
#include <netif/ethernet.h>
#include <string.h>

#include "dvmesh_lwip.h"

#define VERSION 0x40
#define VERSION_MASK 0xc0
#define KIND_SHIFT 4
#define KINDS 3
#define LAST 0x08
#define INDEX_MASK 0x07

#define PIECE_BYTES (DVMESH_FRAME_BYTES - DVMESH_FRAME_HEADER_BYTES)
#define MTU_BYTES 1500
#define LONGEST_PARTIAL_MS 1000

static const uint16_t ethertypes[KINDS] = { ETHTYPE_IP, ETHTYPE_IPV6, ETHTYPE_ARP };

/* A full table gives up the peer that was used longest ago. */
static bool use_peer(struct dvmesh_frames *link, const uint8_t *mac)
{
    size_t at = 0;

    while (at < link->peer_count && memcmp(link->peers[at], mac, DVMESH_MAC_BYTES) != 0)
        at++;
    if (at == DVMESH_FRAME_PEERS) {
        link->remove_peer(link->peers[--at]);
        link->peer_count--;
    }
    if (at == link->peer_count) {
        if (!link->add_peer(mac))
            return false;
        link->peer_count++;
    }
    memmove(link->peers[1], link->peers[0], at * DVMESH_MAC_BYTES);
    memcpy(link->peers[0], mac, DVMESH_MAC_BYTES);
    return true;
}

static err_t send_packet(struct netif *netif, struct pbuf *packet)
{
    struct dvmesh_frames *link = netif->state;
    const struct eth_hdr *header = packet->payload;
    const bool is_for_group = header->dest.addr[0] & 1;
    uint8_t frame[DVMESH_FRAME_BYTES], kind = 0;

    while (kind < KINDS && header->type != lwip_htons(ethertypes[kind]))
        kind++;
    if (kind == KINDS || packet->tot_len > SIZEOF_ETH_HDR + MTU_BYTES ||
        (!is_for_group && !use_peer(link, header->dest.addr)))
        return ERR_IF;
    frame[1] = ++link->serial;
    for (uint16_t at = SIZEOF_ETH_HDR, index = 0; at < packet->tot_len; index++) {
        const uint16_t size =
            pbuf_copy_partial(packet, frame + DVMESH_FRAME_HEADER_BYTES, PIECE_BYTES, at);
        at += size;
        frame[0] =
            (uint8_t)(VERSION | kind << KIND_SHIFT | (at == packet->tot_len ? LAST : 0) | index);
        if (!link->send(is_for_group ? ethbroadcast.addr : header->dest.addr, frame,
                        DVMESH_FRAME_HEADER_BYTES + size))
            return ERR_IF;
    }
    return ERR_OK;
}

err_t dvmesh_frames_netif_init(struct netif *netif)
{
    netif->name[0] = 'd';
    netif->name[1] = 'v';
    netif->hwaddr_len = ETH_HWADDR_LEN;
    netif->mtu = MTU_BYTES;
    netif->flags = NETIF_FLAG_BROADCAST | NETIF_FLAG_ETHARP | NETIF_FLAG_ETHERNET |
                   NETIF_FLAG_IGMP | NETIF_FLAG_MLD6;
    netif->output = etharp_output;
    netif->output_ip6 = ethip6_output;
    netif->linkoutput = send_packet;
    return ERR_OK;
}

static void discard(struct dvmesh_partial_packet *partial)
{
    if (partial->packet)
        pbuf_free(partial->packet);
    partial->packet = NULL;
}

/* The sender's, or else a free one, or else the oldest. Any that are too old are freed. */
static struct dvmesh_partial_packet *find_partial(struct dvmesh_frames *link, const uint8_t *sender)
{
    struct dvmesh_partial_packet *own = NULL, *spare = link->partial;

    for (struct dvmesh_partial_packet *each = link->partial;
         each < link->partial + DVMESH_FRAME_SENDERS; each++) {
        if (sys_now() - each->began_ms > LONGEST_PARTIAL_MS)
            discard(each);
        if (each->packet && memcmp(each->sender, sender, DVMESH_MAC_BYTES) == 0)
            own = each;
        if (spare->packet && (!each->packet || (int32_t)(each->began_ms - spare->began_ms) < 0))
            spare = each;
    }
    return own ? own : spare;
}

/* A packet of several frames gets room for the largest, and is cut to size at its end. */
static struct pbuf *begin_packet(const struct netif *netif, const uint8_t *sender,
                                 bool is_broadcast, uint8_t kind, size_t room)
{
    struct pbuf *packet = pbuf_alloc(PBUF_RAW, (uint16_t)(SIZEOF_ETH_HDR + room), PBUF_RAM);

    if (!packet)
        return NULL;

    struct eth_hdr *header = packet->payload;
    memcpy(&header->dest, is_broadcast ? ethbroadcast.addr : netif->hwaddr, ETH_HWADDR_LEN);
    memcpy(&header->src, sender, ETH_HWADDR_LEN);
    header->type = lwip_htons(ethertypes[kind]);
    return packet;
}

void dvmesh_frames_input(struct netif *netif, const uint8_t *sender, bool is_broadcast,
                         const uint8_t *bytes, size_t size, int signal_dbm)
{
    if (size <= DVMESH_FRAME_HEADER_BYTES || size > DVMESH_FRAME_BYTES ||
        (bytes[0] & VERSION_MASK) != VERSION)
        return;

    const uint8_t kind = bytes[0] >> KIND_SHIFT & 3, index = bytes[0] & INDEX_MASK;
    const bool is_last = bytes[0] & LAST;
    const size_t piece = size - DVMESH_FRAME_HEADER_BYTES, end = index * PIECE_BYTES + piece;
    struct dvmesh_partial_packet whole = { 0 }, *partial = is_last && !index
                                                               ? &whole
                                                               : find_partial(netif->state, sender);
    if (kind >= KINDS || end > MTU_BYTES || (!is_last && piece != PIECE_BYTES))
        return;
    if (index == 0) {
        discard(partial);
        *partial = (struct dvmesh_partial_packet){ begin_packet(netif, sender, is_broadcast, kind,
                                                                is_last ? piece : MTU_BYTES),
                                                   .serial = bytes[1], .began_ms = sys_now() };
        memcpy(partial->sender, sender, DVMESH_MAC_BYTES);
    }
    if (!partial->packet || memcmp(partial->sender, sender, DVMESH_MAC_BYTES) != 0 ||
        partial->serial != bytes[1] || partial->next_index != index)
        return;
    memcpy((uint8_t *)partial->packet->payload + SIZEOF_ETH_HDR + end - piece,
           bytes + DVMESH_FRAME_HEADER_BYTES, piece);
    partial->next_index++;
    if (!is_last)
        return;

    struct pbuf *packet = partial->packet;
    partial->packet = NULL;
    pbuf_realloc(packet, (uint16_t)(SIZEOF_ETH_HDR + end));
    dvmesh_lwip_input(netif, packet, signal_dbm);
}
