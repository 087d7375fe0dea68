/* Addresses as text, by the C library. The host of a compact build converts them itself. */
#include <arpa/inet.h>

#include "common/base/addr.h"

bool addr_parse(const char *text, struct addr *out)
{
    bool v6 = strchr(text, ':');

    *out = (struct addr){ .family = v6 ? FAMILY_IPV6 : FAMILY_IPV4 };
    return inet_pton(v6 ? AF_INET6 : AF_INET, text, out->bytes) == 1;
}

struct addr_text addr_text(const struct addr *addr)
{
    struct addr_text out = { "none" };

    if (addr_is_set(addr))
        inet_ntop(addr->family == FAMILY_IPV4 ? AF_INET : AF_INET6, addr->bytes, out.text,
                  sizeof out.text);
    return out;
}
