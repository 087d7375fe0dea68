/* lwIP's configuration for the firmware: no threads, and a heap of its own for packets. */
#pragma once

#define NO_SYS 1
#define SYS_LIGHTWEIGHT_PROT 0
#define LWIP_NETCONN 0
#define LWIP_SOCKET 0
#define LWIP_STATS 0

#define MEM_ALIGNMENT 4
#define MEM_SIZE (16 * 1024)
#define PBUF_POOL_SIZE 0
#define IP_REASS_MAX_PBUFS 4
#define MEMP_NUM_REASSDATA 2
#define MEMP_NUM_SYS_TIMEOUT (LWIP_NUM_SYS_TIMEOUT_INTERNAL + 2)
#define TCP_MSS 1200
#define TCP_WND (2 * TCP_MSS)

#define LWIP_IPV6 1
#define LWIP_IPV6_SEND_ROUTER_SOLICIT 0
#define LWIP_IPV6_DUP_DETECT_ATTEMPTS 0

struct ip4_addr;
struct ip6_addr;
struct netif *dvmesh_lwip_route_ip4(const struct ip4_addr *destination);
struct netif *dvmesh_lwip_route_ip6(const struct ip6_addr *destination);
#define LWIP_HOOK_IP4_ROUTE(destination) dvmesh_lwip_route_ip4(destination)
#define LWIP_HOOK_IP6_ROUTE(source, destination) dvmesh_lwip_route_ip6(destination)
