/*
 * Runs libdvmesh on one Ethernet-like netif of lwIP 2.1, which needs LWIP_IPV4, LWIP_IPV6,
 * LWIP_IPV6_MLD and LWIP_UDP. Call everything here as lwIP's raw API is called: in its thread, or
 * with its core locked. docs/guides/porting.md has more.
 */
#pragma once

#include <lwip/netif.h>

#include "dvmesh.h"

#ifdef __cplusplus
extern "C" {
#endif

/* It takes over the netif's `output` and `output_ip6`, and may lower its MTU. */
bool dvmesh_lwip_start(struct netif *netif, const struct dvmesh_config *config,
                       char error[DVMESH_ERROR_SIZE]);
void dvmesh_lwip_stop(void);
struct dvmesh_status dvmesh_lwip_status(void);

/* The driver calls it in place of ethernet_input(), and gives up the frame. 0 is no signal. */
void dvmesh_lwip_input(struct netif *netif, struct pbuf *frame, int signal_dbm);

/* For LWIP_HOOK_IP4_ROUTE and LWIP_HOOK_IP6_ROUTE. A stack whose default netif it is needs none. */
struct netif *dvmesh_lwip_route_ip4(const ip4_addr_t *destination);
struct netif *dvmesh_lwip_route_ip6(const ip6_addr_t *destination);

/*
 * A link of small frames, such as ESP-NOW. Packets are split into frames, and the radio's table of
 * unicast peers is kept filled with those that were sent to last.
 */
#define DVMESH_FRAME_BYTES 250
#define DVMESH_FRAME_HEADER_BYTES 2
#define DVMESH_FRAME_PEERS 20
#define DVMESH_FRAME_SENDERS 4

struct dvmesh_frames {
    /* The driver sets these three. A frame for a group has the address ff:ff:ff:ff:ff:ff. */
    bool (*send)(const uint8_t *mac, const uint8_t *bytes, size_t size);
    bool (*add_peer)(const uint8_t *mac);
    void (*remove_peer)(const uint8_t *mac);

    /* The rest is private, and must be zero at first. */
    uint8_t serial, peer_count;
    uint8_t peers[DVMESH_FRAME_PEERS][DVMESH_MAC_BYTES]; /* the last that was used is first */
    struct dvmesh_partial_packet {
        struct pbuf *packet;
        uint8_t sender[DVMESH_MAC_BYTES], serial, next_index;
        uint32_t began_ms;
    } partial[DVMESH_FRAME_SENDERS];
};

/* For netif_add(), whose `state` must be the struct dvmesh_frames. The driver sets `hwaddr`. */
err_t dvmesh_frames_netif_init(struct netif *netif);
void dvmesh_frames_input(struct netif *netif, const uint8_t *sender, bool is_broadcast,
                         const uint8_t *bytes, size_t size, int signal_dbm);

#ifdef __cplusplus
}
#endif
