/* Converts between the library's addresses, lwIP's, and text. */
#include <string.h>

#include "host.h"

struct dvmesh_address dvmesh_lwip_address_of(enum dvmesh_family family, const void *bytes)
{
    struct dvmesh_address address = { (uint8_t)family };

    memcpy(address.bytes, bytes, family == DVMESH_IPV4 ? sizeof(ip4_addr_t) : sizeof address.bytes);
    return address;
}

struct dvmesh_address dvmesh_lwip_address_from(const ip_addr_t *ip)
{
    return IP_IS_V6(ip) ? dvmesh_lwip_address_of(DVMESH_IPV6, ip_2_ip6(ip)->addr)
                        : dvmesh_lwip_address_of(DVMESH_IPV4, ip_2_ip4(ip));
}

ip_addr_t dvmesh_lwip_address_to(const struct dvmesh_address *address, const struct netif *netif)
{
    ip_addr_t ip = { .type = address->family == DVMESH_IPV6 ? IPADDR_TYPE_V6 : IPADDR_TYPE_V4 };

    memcpy(&ip.u_addr, address->bytes, sizeof address->bytes);
    if (netif && IP_IS_V6_VAL(ip))
        ip6_addr_assign_zone(ip_2_ip6(&ip), IP6_UNKNOWN, netif);
    return ip;
}

/* lwIP also takes "10.1" for an address, which is more likely a slip. */
bool dvmesh_parse_address(const char *text, struct dvmesh_address *address)
{
    ip_addr_t ip;
    unsigned dots = 0;

    for (const char *at = text; *at; at++)
        dots += *at == '.';
    if (!ipaddr_aton(text, &ip) || (!IP_IS_V6_VAL(ip) && dots != 3))
        return false;
    *address = dvmesh_lwip_address_from(&ip);
    return true;
}

void dvmesh_format_address(const struct dvmesh_address *address, char *text, size_t size)
{
    const ip_addr_t ip = dvmesh_lwip_address_to(address, NULL);

    ipaddr_ntoa_r(&ip, text, (int)size);
}
