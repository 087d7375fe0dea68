#include "babel/send/output.h"

#include "babel/ext/auth.h"
#include "babel/ext/mtu_probe.h"

#define MIN_PACKET_BYTES 512
#define MAX_MTU_BYTES 65535

size_t babel_link_payload_bytes(const struct babel_iface *iface)
{
    size_t mtu_bytes = MIN(iface->shared->mtu_bytes, MAX_MTU_BYTES);

    return MAX(mtu_bytes, MIN_PACKET_BYTES + IPV6_UDP_BYTES) - IPV6_UDP_BYTES;
}

static bool finish(struct babel_iface *iface, struct encoder *packet, struct datagram *datagram)
{
    babel_encoder_close(packet);
    if (!babel_auth_sign(iface, datagram, &packet->out))
        return false;
    if (datagram->dont_fragment)
        babel_mtu_probe_pad(&packet->out, babel_link_payload_bytes(iface));
    datagram->bytes = packet->out.start;
    datagram->size = packet->out.used;
    return true;
}

void babel_packet_send(struct babel_iface *iface, const struct addr *destination,
                       const struct tlv *summary, struct cursor tlvs, bool has_hello)
{
    struct datagram datagram = {
        .iface = iface->shared,
        .source = iface->shared->link_local,
        .destination = *destination,
        .hop_limit = 1,
        .dont_fragment = has_hello && iface->params.probe_mtu,
    };
    const size_t room = BABEL_HEADER_BYTES + SUMMARY_TLV_BYTES + tlvs.left +
                        babel_auth_overhead_bytes(iface) +
                        (datagram.dont_fragment ? babel_link_payload_bytes(iface) : 0);
    uint8_t *bytes = engine_alloc(&iface->babel->engine, room, "a packet");
    struct encoder packet;

    if (bytes) {
        babel_encoder_open(&packet, bytes, room);
        if (summary)
            babel_encoder_add(&packet, summary);
        put_span(&packet.out, tlvs);
    }
    if (bytes && finish(iface, &packet, &datagram))
        engine_send(&iface->babel->engine, &datagram);
    else
        iface->shared->counters.send_errors++;
    dvmesh_free(bytes);
}
