#include "aodv/wire.h"

#define RREQ_JOIN 0x8000
#define RREQ_REPAIR 0x4000
#define RREQ_GRATUITOUS 0x2000
#define RREQ_DESTINATION_ONLY 0x1000
#define RREQ_UNKNOWN_SEQNO 0x0800
#define RREP_REPAIR 0x8000
#define RREP_ACK_REQUIRED 0x4000
#define RREP_PREFIX_SIZE 0x001f
#define RERR_NO_DELETE 0x8000

#define EXTENSION_HELLO_INTERVAL 1
#define EXTENSION_MANDATORY 0x80

static enum wire_fault check_route(const struct addr *destination, const struct addr *originator,
                                   uint8_t hop_count)
{
    return hop_count > MAX_HOP_COUNT || addr_is_martian(destination) || addr_is_martian(originator)
               ? WIRE_BAD_FIELD
               : WIRE_OK;
}

static enum wire_fault decode_rreq(struct cursor *in, struct rreq *out)
{
    uint16_t flags = get_u16(in);

    out->gratuitous = flags & RREQ_GRATUITOUS;
    out->destination_only = flags & RREQ_DESTINATION_ONLY;
    out->unknown_seqno = flags & RREQ_UNKNOWN_SEQNO;
    out->hop_count = get_u8(in);
    out->id = get_u32(in);
    out->destination = get_ipv4(in);
    out->destination_seqno = get_u32(in);
    out->originator = get_ipv4(in);
    out->originator_seqno = get_u32(in);
    return flags & (RREQ_JOIN | RREQ_REPAIR)
               ? WIRE_MULTICAST
               : check_route(&out->destination, &out->originator, out->hop_count);
}

static enum wire_fault decode_rrep(struct cursor *in, struct rrep *out)
{
    uint16_t flags = get_u16(in);

    out->ack_required = flags & RREP_ACK_REQUIRED;
    out->prefix_size = flags & RREP_PREFIX_SIZE;
    out->hop_count = get_u8(in);
    out->destination = get_ipv4(in);
    out->destination_seqno = get_u32(in);
    out->originator = get_ipv4(in);
    out->lifetime_ms = get_u32(in);
    out->hello_interval_ms = 0;
    /* The RFC gives a Hello no originator, and some implementations leave it zero. */
    if (memcmp(out->originator.bytes, "\0\0\0", sizeof(uint32_t)) == 0)
        out->originator = out->destination;
    return flags & RREP_REPAIR ? WIRE_MULTICAST
                               : check_route(&out->destination, &out->originator, out->hop_count);
}

static enum wire_fault decode_rerr(struct cursor *in, struct rerr *out)
{
    out->no_delete = get_u16(in) & RERR_NO_DELETE;
    out->count = get_u8(in);
    for (size_t i = 0; i < out->count; i++) {
        out->unreachable[i].destination = get_ipv4(in);
        out->unreachable[i].seqno = get_u32(in);
    }
    return out->count ? WIRE_OK : WIRE_BAD_FIELD;
}

/* RFC 3561 9 */
static enum wire_fault decode_extensions(struct cursor rest, struct message *out)
{
    if (rest.left > MAX_EXTENSION_BYTES)
        return WIRE_BAD_EXTENSION;
    out->extensions = rest;
    while (rest.left) {
        uint8_t type = get_u8(&rest);
        struct cursor body = get_span(&rest, get_u8(&rest));
        if (body.failed)
            return WIRE_BAD_EXTENSION;
        if (type & EXTENSION_MANDATORY)
            return WIRE_MANDATORY_EXTENSION;
        if (type == EXTENSION_HELLO_INTERVAL && out->type == AODV_RREP &&
            body.left == sizeof(uint32_t))
            out->rrep.hello_interval_ms = get_u32(&body);
    }
    return WIRE_OK;
}

enum wire_fault aodv_decode(const uint8_t *bytes, size_t size, struct message *out)
{
    struct cursor in = cursor_over(bytes, size);
    enum wire_fault fault = WIRE_OK;

    out->type = get_u8(&in);
    out->extensions = (struct cursor){ 0 };
    if (out->type == AODV_RREQ)
        fault = decode_rreq(&in, &out->rreq);
    else if (out->type == AODV_RREP)
        fault = decode_rrep(&in, &out->rrep);
    else if (out->type == AODV_RERR)
        fault = decode_rerr(&in, &out->rerr);
    else if (out->type == AODV_RREP_ACK) /* MAODV's MACT has the same type, and is longer */
        fault = in.left > 1 ? WIRE_MULTICAST : (get_span(&in, 1), WIRE_OK);
    else
        fault = WIRE_UNKNOWN_TYPE;
    if (in.failed)
        return WIRE_SHORT;
    return fault == WIRE_OK ? decode_extensions(in, out) : fault;
}

static void encode_rreq(struct writer *out, const struct rreq *rreq)
{
    put_u16(out, (rreq->gratuitous ? RREQ_GRATUITOUS : 0) |
                     (rreq->destination_only ? RREQ_DESTINATION_ONLY : 0) |
                     (rreq->unknown_seqno ? RREQ_UNKNOWN_SEQNO : 0));
    put_u8(out, rreq->hop_count);
    put_u32(out, rreq->id);
    put_ipv4(out, &rreq->destination);
    put_u32(out, rreq->destination_seqno);
    put_ipv4(out, &rreq->originator);
    put_u32(out, rreq->originator_seqno);
}

static void encode_rrep(struct writer *out, const struct rrep *rrep)
{
    put_u16(out, (rrep->ack_required ? RREP_ACK_REQUIRED : 0) | rrep->prefix_size);
    put_u8(out, rrep->hop_count);
    put_ipv4(out, &rrep->destination);
    put_u32(out, rrep->destination_seqno);
    put_ipv4(out, &rrep->originator);
    put_u32(out, rrep->lifetime_ms);
    if (!rrep->hello_interval_ms)
        return;
    put_u8(out, EXTENSION_HELLO_INTERVAL);
    put_u8(out, sizeof(uint32_t));
    put_u32(out, rrep->hello_interval_ms);
}

static void encode_rerr(struct writer *out, const struct rerr *rerr)
{
    put_u16(out, rerr->no_delete ? RERR_NO_DELETE : 0);
    put_u8(out, rerr->count);
    for (size_t i = 0; i < rerr->count; i++) {
        put_ipv4(out, &rerr->unreachable[i].destination);
        put_u32(out, rerr->unreachable[i].seqno);
    }
}

size_t aodv_encode(const struct message *message, uint8_t out[MAX_MESSAGE_BYTES])
{
    struct writer writer = writer_over(out, MAX_MESSAGE_BYTES);

    put_u8(&writer, message->type);
    if (message->type == AODV_RREQ)
        encode_rreq(&writer, &message->rreq);
    else if (message->type == AODV_RREP)
        encode_rrep(&writer, &message->rrep);
    else if (message->type == AODV_RERR)
        encode_rerr(&writer, &message->rerr);
    else
        put_u8(&writer, 0);
    if (message->extensions.left)
        put_bytes(&writer, message->extensions.at, message->extensions.left);
    return writer.used;
}
