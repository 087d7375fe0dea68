/* What the files of the host for lwIP share. lwIP is one stack, so there is one router. */
#pragma once

#include "dvmesh_lwip.h"

struct lwip_host {
    struct dvmesh *mesh; /* NULL unless it runs */
    struct netif *netif;
    netif_output_fn output_ip4; /* the netif's own, which resolve addresses */
    netif_output_ip6_fn output_ip6;
    uint16_t link_mtu_bytes;
    struct udp_pcb *socket;

    uint32_t last_ms;
    uint64_t now_us, wake_us; /* `wake_us` is 0 while no timeout is set */

    /* The frame that is being handled. */
    uint8_t sender[DVMESH_MAC_BYTES];
    int signal_dbm;
    bool is_arriving, was_datagram;
    struct pbuf *delivered;
    const struct dvmesh_datagram *leaving; /* while it passes through lwIP */
};

extern struct lwip_host dvmesh_lwip_host;

/* host.c. Call it after each call of the library. */
void dvmesh_lwip_plan_timer(void);

/* forwarding.c */
err_t dvmesh_lwip_output_ip4(struct netif *netif, struct pbuf *packet, const ip4_addr_t *to);
err_t dvmesh_lwip_output_ip6(struct netif *netif, struct pbuf *packet, const ip6_addr_t *to);
bool dvmesh_lwip_send_packet(void *context, const struct dvmesh_hop *hop, const uint8_t *bytes,
                             size_t size);
void dvmesh_lwip_deliver_packet(void *context, const uint8_t *bytes, size_t size);

/* address.c */
struct dvmesh_address dvmesh_lwip_address_of(enum dvmesh_family family, const void *bytes);
struct dvmesh_address dvmesh_lwip_address_from(const ip_addr_t *ip);
/* A link-local address gets the zone of `netif`, which may be NULL. */
ip_addr_t dvmesh_lwip_address_to(const struct dvmesh_address *address, const struct netif *netif);
