/* Starts and stops the router, and gives it lwIP's clock, timers, addresses and UDP. */
#include "host.h"

#include <lwip/ip.h>
#include <lwip/mld6.h>
#include <lwip/sys.h>
#include <lwip/tcpip.h>
#include <lwip/timeouts.h>
#include <lwip/udp.h>
#include <stdio.h>
#include <string.h>

/* The netif's addresses are read this often, since lwIP may be built without its callbacks. */
#define LONGEST_SLEEP_MS 1000
/* DSCP CS6, for the messages of routing protocols. */
#define NETWORK_CONTROL_CLASS 0xc0
#define IPV6_SUBNET_BITS 64

struct lwip_host dvmesh_lwip_host;
static struct lwip_host *const host = &dvmesh_lwip_host;

static uint64_t now_us(void *context)
{
    const uint32_t now_ms = sys_now();

    host->now_us += (uint64_t)(now_ms - host->last_ms) * 1000;
    host->last_ms = now_ms;
    return host->now_us;
}

static void report_addresses(void)
{
    const struct netif *netif = host->netif;
    struct dvmesh_prefix addresses[DVMESH_MAX_ADDRESSES];
    size_t count = 0;

    if (!ip4_addr_isany(netif_ip4_addr(netif)))
        addresses[count++] =
            (struct dvmesh_prefix){ dvmesh_lwip_address_from(netif_ip_addr4(netif)),
                                    (uint8_t)__builtin_popcount(netif_ip4_netmask(netif)->addr) };
    for (int i = 0; i < LWIP_IPV6_NUM_ADDRESSES && count < DVMESH_MAX_ADDRESSES; i++) {
        if (ip6_addr_isvalid(netif_ip6_addr_state(netif, i)))
            addresses[count++] =
                (struct dvmesh_prefix){ dvmesh_lwip_address_from(netif_ip_addr6(netif, i)),
                                        IPV6_SUBNET_BITS };
    }
    dvmesh_set_addresses(host->mesh, addresses,
                         netif_is_up(netif) && netif_is_link_up(netif) ? count : 0);
}

static void wake_up(void *context)
{
    host->wake_us = 0;
    report_addresses();
    dvmesh_run_timers(host->mesh);
    dvmesh_lwip_plan_timer();
}

#if !NO_SYS
static void do_nothing(void *context)
{
}
#endif

/* lwIP's thread does not see a timeout that another thread sets, until something wakes it. */
void dvmesh_lwip_plan_timer(void)
{
    const uint64_t due_us = dvmesh_next_timer_us(host->mesh), from_us = now_us(NULL);
    const uint64_t wait_us = LWIP_MIN(due_us - LWIP_MIN(due_us, from_us), LONGEST_SLEEP_MS * 1000);

    if (host->wake_us && host->wake_us <= from_us + wait_us + 1)
        return;
    sys_untimeout(wake_up, NULL);
    sys_timeout(((uint32_t)wait_us + 999) / 1000, wake_up, NULL);
    host->wake_us = from_us + wait_us + 1;
#if !NO_SYS
    tcpip_try_callback(do_nothing, NULL);
#endif
}

/* The netif's MTU may leave room for this datagram's headers, so it does not apply here. */
static bool send_datagram(void *context, const struct dvmesh_datagram *datagram)
{
    struct netif *netif = host->netif;
    const ip_addr_t source = dvmesh_lwip_address_to(&datagram->source, netif),
                    destination = dvmesh_lwip_address_to(&datagram->destination, netif);
    struct pbuf *payload = pbuf_alloc(PBUF_TRANSPORT, (uint16_t)datagram->size, PBUF_RAM);
    const uint16_t mtu_bytes = netif->mtu;

    if (!payload)
        return false;
    memcpy(payload->payload, datagram->bytes, datagram->size);
    host->socket->ttl = datagram->hop_limit;
    host->socket->tos = datagram->is_data ? 0 : NETWORK_CONTROL_CLASS;
#if LWIP_MULTICAST_TX_OPTIONS
    udp_set_multicast_ttl(host->socket, datagram->hop_limit);
#endif
    host->leaving = datagram;
    netif->mtu = host->link_mtu_bytes;

    const err_t result = udp_sendto_if_src(host->socket, payload, &destination,
                                           host->socket->local_port, netif, &source);
    netif->mtu = mtu_bytes;
    host->leaving = NULL;
    pbuf_free(payload);
    return result == ERR_OK;
}

/* One that did not come straight from the link, as from inside another, is ignored. */
static void receive_datagram(void *context, struct udp_pcb *socket, struct pbuf *payload,
                             const ip_addr_t *source, uint16_t port)
{
    payload = pbuf_coalesce(payload, PBUF_RAW);

    const struct dvmesh_datagram datagram = {
        dvmesh_lwip_address_from(source),
        dvmesh_lwip_address_from(ip_current_dest_addr()),
        host->sender,
        port,
        ip_current_is_v6() ? IP6H_HOPLIM(ip6_current_header()) : IPH_TTL(ip4_current_header()),
        .signal_dbm = host->signal_dbm,
        .bytes = payload->payload,
        .size = payload->len,
    };
    host->was_datagram = true;
    if (host->is_arriving && !payload->next)
        dvmesh_receive(host->mesh, &datagram);
    pbuf_free(payload);
}

static bool open_socket(void)
{
    const struct dvmesh_address wanted = dvmesh_group(host->mesh);
    const ip_addr_t group = dvmesh_lwip_address_to(&wanted, host->netif);

    host->socket = udp_new_ip_type(IPADDR_TYPE_ANY);
    if (!host->socket)
        return false;
    ip_set_option(host->socket, SOF_BROADCAST);
    udp_bind_netif(host->socket, host->netif);
    udp_recv(host->socket, receive_datagram, NULL);
    return udp_bind(host->socket, IP_ANY_TYPE, dvmesh_port(host->mesh)) == ERR_OK &&
           (!IP_IS_V6_VAL(group) || mld6_joingroup_netif(host->netif, ip_2_ip6(&group)) == ERR_OK);
}

bool dvmesh_lwip_start(struct netif *netif, const struct dvmesh_config *config,
                       char error[DVMESH_ERROR_SIZE])
{
    struct dvmesh_host stack = { .mtu_bytes = netif->mtu,
                                 .now_us = now_us,
                                 .send_datagram = send_datagram,
                                 .send_packet = dvmesh_lwip_send_packet,
                                 .deliver_packet = dvmesh_lwip_deliver_packet };

    if (host->mesh) {
        snprintf(error, DVMESH_ERROR_SIZE, "it is running already");
        return false;
    }
    memcpy(stack.mac, netif->hwaddr, sizeof stack.mac);
    *host = (struct lwip_host){ NULL,          netif,
                                netif->output, netif->output_ip6,
                                netif->mtu,    .last_ms = sys_now() };
    if (!(host->mesh = dvmesh_start(config, &stack, error)))
        return false;
    if (!open_socket()) {
        snprintf(error, DVMESH_ERROR_SIZE, "lwIP has no socket or group for the UDP port %u",
                 dvmesh_port(host->mesh));
        dvmesh_lwip_stop();
        return false;
    }
    netif->output = dvmesh_lwip_output_ip4;
    netif->output_ip6 = dvmesh_lwip_output_ip6;
    netif->mtu = (uint16_t)dvmesh_mtu_bytes(host->mesh);
    wake_up(NULL);
    return true;
}

void dvmesh_lwip_stop(void)
{
    if (!host->mesh)
        return;

    const struct dvmesh_address wanted = dvmesh_group(host->mesh);
    const ip_addr_t group = dvmesh_lwip_address_to(&wanted, host->netif);
    dvmesh_stop(host->mesh);
    /* This comes first, since leaving the group sends a packet. */
    host->netif->output = host->output_ip4;
    host->netif->output_ip6 = host->output_ip6;
    host->netif->mtu = host->link_mtu_bytes;
    sys_untimeout(wake_up, NULL);
    if (IP_IS_V6_VAL(group))
        mld6_leavegroup_netif(host->netif, ip_2_ip6(&group));
    if (host->socket)
        udp_remove(host->socket);
    *host = (struct lwip_host){ 0 };
}

struct dvmesh_status dvmesh_lwip_status(void)
{
    return host->mesh ? dvmesh_status(host->mesh) : (struct dvmesh_status){ 0 };
}
