/* Stands in for authentication in a compact build, which has no keys. */
#include "babel/ext/auth.h"
#include "babel/input/challenge.h"

void babel_auth_start(struct babel_iface *iface)
{
}

void babel_auth_stop(struct babel_iface *iface)
{
}

void babel_auth_configure(struct babel_iface *iface)
{
}

size_t babel_auth_overhead_bytes(const struct babel_iface *iface)
{
    return 0;
}

bool babel_auth_sign(struct babel_iface *iface, const struct datagram *addresses,
                     struct writer *packet)
{
    return true;
}

enum verdict babel_auth_check(struct babel_iface *iface, const struct datagram *datagram,
                              const struct decoder *decoder)
{
    return VERDICT_OK;
}
