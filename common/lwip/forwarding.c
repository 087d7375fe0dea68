/*
 * Sends each packet to the next hop that the library names. It relays packets itself, since lwIP
 * by default forwards none out of the netif on which they came.
 */
#include <lwip/etharp.h>
#include <lwip/icmp.h>
#include <lwip/icmp6.h>
#include <lwip/inet_chksum.h>
#include <lwip/ip.h>
#include <netif/ethernet.h>
#include <string.h>

#include "host.h"

static struct lwip_host *const host = &dvmesh_lwip_host;

static bool is_ipv6(const struct pbuf *packet)
{
    return IP_HDR_GET_VERSION(packet->payload) == 6;
}

static struct dvmesh_flow flow_of(const struct pbuf *packet, bool is_relayed)
{
    const struct ip_hdr *ip4 = packet->payload;
    const struct ip6_hdr *ip6 = packet->payload;

    if (is_ipv6(packet))
        return (struct dvmesh_flow){ dvmesh_lwip_address_of(DVMESH_IPV6, &ip6->src),
                                     dvmesh_lwip_address_of(DVMESH_IPV6, &ip6->dest), is_relayed };
    return (struct dvmesh_flow){ dvmesh_lwip_address_of(DVMESH_IPV4, &ip4->src),
                                 dvmesh_lwip_address_of(DVMESH_IPV4, &ip4->dest), is_relayed };
}

/* As lwIP would without us, but that an IPv4 neighbour need not be in the netif's subnet. */
static err_t send_resolved(struct pbuf *packet, const struct dvmesh_address *address)
{
    const ip_addr_t to = dvmesh_lwip_address_to(address, host->netif);

    if (IP_IS_V6_VAL(to) && !is_ipv6(packet))
        return ERR_RTE;
    if (IP_IS_V6_VAL(to))
        return host->output_ip6(host->netif, packet, ip_2_ip6(&to));
    if (ip4_addr_isbroadcast(ip_2_ip4(&to), host->netif))
        return host->output_ip4(host->netif, packet, ip_2_ip4(&to));
    return etharp_query(host->netif, ip_2_ip4(&to), packet);
}

static err_t send_to(struct pbuf *packet, const struct dvmesh_hop *hop)
{
    if (!hop->mac)
        return send_resolved(packet, &hop->address);
    return ethernet_output(host->netif, packet, (const struct eth_addr *)host->netif->hwaddr,
                           (const struct eth_addr *)hop->mac,
                           is_ipv6(packet) ? ETHTYPE_IPV6 : ETHTYPE_IP);
}

static err_t hand_over(struct pbuf *packet, bool is_relayed)
{
    struct pbuf *whole = packet->next ? pbuf_clone(PBUF_RAW, PBUF_RAM, packet) : packet;

    if (!whole)
        return ERR_MEM;
    dvmesh_take_packet(host->mesh, whole->payload, whole->len, is_relayed);
    if (whole != packet)
        pbuf_free(whole);
    return ERR_OK;
}

/* Returns false if the mesh has nothing to do with the packet. */
static bool route(struct pbuf *packet, bool is_relayed, err_t *result)
{
    const struct dvmesh_flow flow = flow_of(packet, is_relayed);
    struct dvmesh_hop hop;
    const enum dvmesh_verdict verdict = dvmesh_route(host->mesh, &flow, &hop);

    if (verdict == DVMESH_FORWARD)
        *result = send_to(packet, &hop);
    else if (verdict == DVMESH_TAKE)
        *result = hand_over(packet, is_relayed);
    else
        *result = ERR_RTE;
    dvmesh_lwip_plan_timer();
    return verdict != DVMESH_NOT_OURS;
}

static err_t send_leaving(struct pbuf *packet)
{
    return send_to(packet, &(struct dvmesh_hop){ host->leaving->destination, host->leaving->mac });
}

err_t dvmesh_lwip_output_ip4(struct netif *netif, struct pbuf *packet, const ip4_addr_t *to)
{
    err_t result;

    if (host->leaving)
        return send_leaving(packet);
    if (!ip4_addr_isbroadcast(to, netif) && route(packet, false, &result))
        return result;
    return host->output_ip4(netif, packet, to);
}

/* Neighbour discovery comes here too, even while a datagram waits for it. It stays on the link. */
err_t dvmesh_lwip_output_ip6(struct netif *netif, struct pbuf *packet, const ip6_addr_t *to)
{
    const bool is_discovery = IP6H_HOPLIM((struct ip6_hdr *)packet->payload) == UINT8_MAX &&
                              IP6H_NEXTH((struct ip6_hdr *)packet->payload) == IP6_NEXTH_ICMP6 &&
                              pbuf_get_at(packet, IP6_HLEN) >= ICMP6_TYPE_RS;
    err_t result;

    if (host->leaving && host->leaving->mac && !is_discovery)
        return send_leaving(packet);
    if (!host->leaving && !is_discovery && route(packet, false, &result))
        return result;
    return host->output_ip6(netif, packet, to);
}

static struct pbuf *copy_packet(const uint8_t *bytes, size_t size)
{
    struct pbuf *packet = pbuf_alloc(PBUF_LINK, (uint16_t)size, PBUF_RAM);

    if (packet)
        memcpy(packet->payload, bytes, size);
    return packet;
}

bool dvmesh_lwip_send_packet(void *context, const struct dvmesh_hop *hop, const uint8_t *bytes,
                             size_t size)
{
    struct pbuf *packet = copy_packet(bytes, size);
    const bool is_sent = packet && send_to(packet, hop) == ERR_OK;

    if (packet)
        pbuf_free(packet);
    return is_sent;
}

/* lwIP gets it once the library has returned, since a program may answer at once. */
void dvmesh_lwip_deliver_packet(void *context, const uint8_t *bytes, size_t size)
{
    if (!host->delivered)
        host->delivered = copy_packet(bytes, size);
}

/* Lowers the TTL. If it has run out, tells the source and returns false. */
static bool count_hop(struct pbuf *packet, const struct dvmesh_flow *flow)
{
    struct ip_hdr *ip4 = packet->payload;
    struct ip6_hdr *ip6 = packet->payload;

    if (is_ipv6(packet) && IP6H_HOPLIM(ip6) > 1) {
        IP6H_HOPLIM_SET(ip6, IP6H_HOPLIM(ip6) - 1);
        return true;
    }
    if (!is_ipv6(packet) && IPH_TTL(ip4) > 1) {
        IPH_TTL_SET(ip4, IPH_TTL(ip4) - 1);
        IPH_CHKSUM_SET(ip4, 0);
        IPH_CHKSUM_SET(ip4, inet_chksum(ip4, IPH_HL_BYTES(ip4)));
        return true;
    }

    const ip_addr_t source = dvmesh_lwip_address_to(&flow->source, host->netif);
    const ip_addr_t *own =
        is_ipv6(packet) ? ip6_select_source_address(host->netif, ip_2_ip6(&source)) : NULL;
    if (own)
        icmp6_time_exceeded_with_addrs(packet, ICMP6_TE_HL, ip_2_ip6(&source), ip_2_ip6(own));
    else if (!is_ipv6(packet))
        icmp_time_exceeded(packet, ICMP_TE_TTL);
    return false;
}

/* The length by its header, or 0 if that is damaged or not all in the first pbuf. */
static uint16_t valid_length(const struct pbuf *packet, uint16_t ethertype)
{
    const struct ip_hdr *ip4 = packet->payload;
    const struct ip6_hdr *ip6 = packet->payload;
    uint32_t length = 0;

    if (ethertype == PP_HTONS(ETHTYPE_IPV6) && packet->len >= IP6_HLEN && is_ipv6(packet))
        length = IP6_HLEN + (uint32_t)IP6H_PLEN(ip6);
    else if (ethertype == PP_HTONS(ETHTYPE_IP) && packet->len >= IP_HLEN && IPH_V(ip4) == 4 &&
             IPH_HL_BYTES(ip4) >= IP_HLEN && IPH_HL_BYTES(ip4) <= packet->len &&
             IPH_HL_BYTES(ip4) <= lwip_ntohs(IPH_LEN(ip4)) &&
             inet_chksum(ip4, IPH_HL_BYTES(ip4)) == 0)
        length = lwip_ntohs(IPH_LEN(ip4));
    return length <= packet->tot_len ? (uint16_t)length : 0;
}

static bool is_for_stack(const struct dvmesh_address *address)
{
    const ip_addr_t to = dvmesh_lwip_address_to(address, host->netif);

    if (IP_IS_V6_VAL(to))
        return ip6_addr_ismulticast(ip_2_ip6(&to)) || ip6_addr_islinklocal(ip_2_ip6(&to)) ||
               netif_get_ip6_addr_match(host->netif, ip_2_ip6(&to)) >= 0;
    return ip4_addr_cmp(ip_2_ip4(&to), netif_ip4_addr(host->netif)) ||
           ip4_addr_isany(netif_ip4_addr(host->netif)) || ip4_addr_ismulticast(ip_2_ip4(&to)) ||
           ip4_addr_isbroadcast(ip_2_ip4(&to), host->netif);
}

static void relay(struct pbuf *packet, uint16_t length, const struct dvmesh_flow *flow)
{
    err_t result;

    pbuf_realloc(packet, length);
    if (length <= host->link_mtu_bytes && count_hop(packet, flow))
        route(packet, true, &result);
    pbuf_free(packet);
}

static void pass_to_stack(struct pbuf *frame)
{
    host->is_arriving = true;
    ethernet_input(frame, host->netif);
    host->is_arriving = false;

    struct pbuf *packet = host->delivered;
    host->delivered = NULL;
    if (!packet)
        return;

    const struct dvmesh_flow flow = flow_of(packet, true);
    if (is_for_stack(&flow.destination) || count_hop(packet, &flow))
        ip4_input(packet, host->netif);
    else
        pbuf_free(packet);
}

void dvmesh_lwip_input(struct netif *netif, struct pbuf *frame, int signal_dbm)
{
    const struct eth_hdr *header = frame->payload;

    if (netif != host->netif || frame->len <= SIZEOF_ETH_HDR) {
        ethernet_input(frame, netif);
        return;
    }
    memcpy(host->sender, &header->src, sizeof host->sender);
    host->signal_dbm = signal_dbm;
    host->was_datagram = false;
    pbuf_remove_header(frame, SIZEOF_ETH_HDR);

    const bool is_for_us = memcmp(&header->dest, netif->hwaddr, ETH_HWADDR_LEN) == 0;
    const uint16_t length = is_for_us ? valid_length(frame, header->type) : 0;
    const struct dvmesh_flow flow = length ? flow_of(frame, true) : (struct dvmesh_flow){ 0 };
    if (length && !is_for_stack(&flow.destination)) {
        relay(frame, length, &flow);
    } else if (is_for_us || header->dest.addr[0] & 1) {
        pbuf_header_force(frame, SIZEOF_ETH_HDR);
        pass_to_stack(frame);
    } else {
        pbuf_free(frame);
    }
    /* A program may have stopped the router meanwhile. */
    if (host->mesh && length && !host->was_datagram)
        dvmesh_note_arrival(host->mesh, &flow, host->sender);
    if (host->mesh)
        dvmesh_lwip_plan_timer();
}

static struct netif *netif_towards(struct dvmesh_address destination)
{
    return host->mesh && dvmesh_reaches(host->mesh, &destination) ? host->netif : NULL;
}

struct netif *dvmesh_lwip_route_ip4(const ip4_addr_t *destination)
{
    return netif_towards(dvmesh_lwip_address_of(DVMESH_IPV4, destination));
}

struct netif *dvmesh_lwip_route_ip6(const ip6_addr_t *destination)
{
    return netif_towards(dvmesh_lwip_address_of(DVMESH_IPV6, destination->addr));
}
