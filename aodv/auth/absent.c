/* Stands in for the rest of this folder in a compact build, which has no keys. */
#include "aodv/state.h"
#include "aodv/wire/auth.h"

void aodv_auth_start(struct aodv_iface *iface, aodv_accept_fn *accept)
{
    iface->auth.accept = accept;
}

void aodv_auth_configure(struct aodv_iface *iface)
{
}

void aodv_auth_stop(struct aodv_iface *iface)
{
}

size_t aodv_auth_overhead_bytes(const struct aodv_iface *iface)
{
    return 0;
}

bool aodv_auth_sign(struct aodv_iface *iface, const struct datagram *addresses,
                    struct writer *message)
{
    return true;
}

/* A neighbour's counter and MACs are cut off, since a relay copies extensions. */
void aodv_auth_receive(struct aodv *aodv, const struct datagram *datagram)
{
    struct datagram bare = *datagram;

    bare.size = aodv_signed_split(cursor_over(datagram->bytes, datagram->size)).content.left;
    aodv_iface_of(datagram->iface)->auth.accept(aodv, &bare);
}
