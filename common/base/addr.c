#include "common/base/addr.h"

#include <stdio.h>
#include <stdlib.h>

const struct addr ipv4_broadcast = { FAMILY_IPV4, { 255, 255, 255, 255 } };
const struct addr ipv6_all_nodes = { FAMILY_IPV6, { 0xff, 0x02, [15] = 1 } };
const struct addr ipv6_manet_routers = { FAMILY_IPV6, { 0xff, 0x02, [15] = 0x6d } };

static const struct prefix link_local = { { FAMILY_IPV6, { 0xfe, 0x80 } }, 10 };
static const struct prefix multicast_v4 = { { FAMILY_IPV4, { 224 } }, 4 };
static const struct prefix multicast_v6 = { { FAMILY_IPV6, { 0xff } }, 8 };

struct addr addr_from_bytes(enum family family, const void *bytes)
{
    struct addr addr = { .family = family };

    memcpy(addr.bytes, bytes, family_bits(family) / 8);
    return addr;
}

bool addr_is_link_local(const struct addr *addr)
{
    return prefix_contains(&link_local, addr);
}

bool addr_is_multicast(const struct addr *addr)
{
    return prefix_contains(&multicast_v4, addr) || prefix_contains(&multicast_v6, addr);
}

static uint8_t leading_ones(unsigned count)
{
    return (uint8_t)(0xff00 >> count);
}

struct prefix prefix_of(const struct addr *addr, unsigned length)
{
    struct prefix prefix = { .addr.family = addr->family, .length = (uint8_t)length };

    memcpy(prefix.addr.bytes, addr->bytes, length / 8);
    if (length % 8)
        prefix.addr.bytes[length / 8] = addr->bytes[length / 8] & leading_ones(length % 8);
    return prefix;
}

struct prefix prefix_of_host(const struct addr *addr)
{
    return (struct prefix){ *addr, (uint8_t)family_bits(addr->family) };
}

bool prefix_parse(const char *text, struct prefix *out)
{
    char host[sizeof(struct addr_text)];
    size_t host_size = strcspn(text, "/");
    struct addr addr;

    if (host_size >= sizeof host)
        return false;
    memcpy(host, text, host_size);
    host[host_size] = '\0';
    if (!addr_parse(host, &addr))
        return false;

    unsigned long length = family_bits(addr.family);
    if (text[host_size] == '/') {
        const char *digits = text + host_size + 1;
        if (!*digits || digits[strspn(digits, "0123456789")])
            return false;
        length = strtoul(digits, NULL, 10);
    }
    if (length > family_bits(addr.family))
        return false;
    *out = prefix_of(&addr, (unsigned)length);
    return true;
}

struct addr_text prefix_text(const struct prefix *prefix)
{
    struct addr_text out = addr_text(&prefix->addr);
    size_t used = strlen(out.text);

    snprintf(out.text + used, sizeof out.text - used, "/%u", prefix->length);
    return out;
}

struct route_text route_text(const struct prefix *prefix, const struct prefix *source)
{
    struct route_text out;

    snprintf(out.text, sizeof out.text, "%s%s%s", prefix_text(prefix).text,
             source->length ? " from " : "", source->length ? prefix_text(source).text : "");
    return out;
}

bool prefix_is_host(const struct prefix *prefix)
{
    return prefix->length == family_bits(prefix->addr.family);
}

bool prefix_contains(const struct prefix *outer, const struct addr *addr)
{
    unsigned whole = outer->length / 8, spare = outer->length % 8;

    if (outer->addr.family != addr->family)
        return false;
    for (unsigned i = 0; i < whole; i++) {
        if (outer->addr.bytes[i] != addr->bytes[i])
            return false;
    }
    return !spare || (addr->bytes[whole] & leading_ones(spare)) == outer->addr.bytes[whole];
}

bool prefix_covers(const struct prefix *outer, const struct prefix *inner)
{
    return outer->length <= inner->length && prefix_contains(outer, &inner->addr);
}

bool prefix_is_martian(const struct prefix *prefix)
{
    static const struct prefix reserved[] = {
        { { FAMILY_IPV4, { 0 } }, 8 },
        { { FAMILY_IPV4, { 127 } }, 8 },
        { { FAMILY_IPV4, { 255, 255, 255, 255 } }, 32 },
        { { FAMILY_IPV6, { 0 } }, 127 },                /* unspecified and loopback */
        { { FAMILY_IPV6, { [10] = 0xff, 0xff } }, 96 }, /* IPv4-mapped */
    };

    /* A shortcut for ordinary prefixes, since this runs for every route update. */
    const uint8_t first = prefix->addr.bytes[0];
    if (first > 0 && first != 127 && first < 224)
        return false;
    for (size_t i = 0; i < COUNT_OF(reserved); i++) {
        if (prefix_covers(&reserved[i], prefix))
            return true;
    }
    return prefix_covers(&link_local, prefix) || prefix_covers(&multicast_v4, prefix) ||
           prefix_covers(&multicast_v6, prefix);
}
