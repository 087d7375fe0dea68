#include "aodv/seal.h"

#include "aodv/input.h"

void seal_start(struct aodv_iface *iface)
{
}

void seal_configure(struct aodv_iface *iface)
{
    const struct aodv_iface_settings *given = iface->shared->settings;
    struct error unused; /* the configuration has been checked */

    keyring_select(iface->shared->engine->keyring, given->keys, &iface->seal.keys, &unused);
}

void seal_stop(struct aodv_iface *iface)
{
}

size_t seal_overhead_bytes(const struct aodv_iface *iface)
{
    return 0;
}

bool seal_apply(struct aodv_iface *iface, const struct datagram *addresses, struct writer *message)
{
    return !iface->seal.keys.count;
}

void seal_receive(struct aodv *aodv, const struct datagram *datagram)
{
    if (!aodv_iface_of(datagram->iface)->seal.keys.count)
        aodv_handle_datagram(aodv, datagram);
}

bool seal_admits_overheard(struct aodv *aodv, struct datagram *datagram)
{
    return !aodv_iface_of(datagram->iface)->seal.keys.count;
}

void seal_describe(const struct aodv *aodv, struct record_sink *sink)
{
}

void seal_describe_iface(const struct aodv_iface *iface, struct record_sink *sink)
{
    record_number(sink, "keys", iface->seal.keys.count);
}
