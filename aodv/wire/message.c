#include "aodv/wire/message.h"

#include "aodv/wire/extension.h"

#define RREQ_JOIN 0x8000
#define RREQ_REPAIR 0x4000
#define RREQ_GRATUITOUS 0x2000
/* The IPv6 draft is older than these two, and has their bits reserved. */
#define RREQ_DESTINATION_ONLY 0x1000
#define RREQ_UNKNOWN_SEQNO 0x0800
#define RREP_REPAIR 0x8000
#define RREP_ACK_REQUIRED 0x4000
#define RERR_NO_DELETE 0x8000
#define MACT_JOIN 0x8000
#define MACT_PRUNE 0x4000
#define MACT_GROUP_LEADER 0x2000
#define MACT_UPDATE 0x1000
#define MACT_REBOOT 0x0800
#define GRPH_UPDATE 0x8000
#define GRPH_OFF_TREE 0x4000

#define MACT_BYTES 16
/* An IPv6 RREP with a Hello interval. */
#define LONGEST_FIXED_BYTES 50
/* What IPv6 adds to the first four types. */
#define IPV6_TYPE_OFFSET 15

static bool is_group(const struct addr *addr)
{
    return addr->family == FAMILY_IPV4 && addr->bytes[0] >> 4 == 0xe;
}

/* IPv6 has the number first, to align the address. */
static void get_numbered(struct cursor *in, enum family family, struct addr *addr, uint32_t *seqno)
{
    if (family == FAMILY_IPV6)
        *seqno = get_u32(in);
    *addr = aodv_get_address(in, family);
    if (family == FAMILY_IPV4)
        *seqno = get_u32(in);
}

static void put_numbered(struct writer *out, const struct addr *addr, uint32_t seqno)
{
    if (addr->family == FAMILY_IPV6)
        put_u32(out, seqno);
    aodv_put_address(out, addr);
    if (addr->family != FAMILY_IPV6)
        put_u32(out, seqno);
}

static enum wire_fault fault_unless(bool is_sane)
{
    return is_sane ? WIRE_OK : WIRE_BAD_FIELD;
}

static enum wire_fault decode_rreq(struct cursor *in, enum family family, struct rreq *out)
{
    uint16_t flags = get_u16(in);

    *out = (struct rreq){ flags & RREQ_GRATUITOUS, flags & RREQ_DESTINATION_ONLY,
                          flags & RREQ_UNKNOWN_SEQNO, flags & RREQ_JOIN, flags & RREQ_REPAIR };
    out->hop_count = get_u8(in);
    out->id = get_u32(in);
    if (family == FAMILY_IPV4) {
        get_numbered(in, family, &out->destination, &out->destination_seqno);
        get_numbered(in, family, &out->originator, &out->originator_seqno);
    } else {
        out->destination_seqno = get_u32(in);
        out->originator_seqno = get_u32(in);
        out->destination = aodv_get_address(in, family);
        out->originator = aodv_get_address(in, family);
    }
    if ((out->join || out->repair) && !is_group(&out->destination))
        return WIRE_MULTICAST;
    return fault_unless(out->hop_count <= MAX_HOP_COUNT && !addr_is_martian(&out->originator) &&
                        (is_group(&out->destination) || !addr_is_martian(&out->destination)));
}

/* A Hello or a probe may have nothing better to name than the ends of the link. */
static bool is_reachable(const struct addr *addr)
{
    return addr_is_link_local(addr) || !addr_is_martian(addr);
}

static enum wire_fault decode_rrep(struct cursor *in, enum family family, struct rrep *out)
{
    uint16_t flags = get_u16(in);

    *out = (struct rrep){ flags & RREP_ACK_REQUIRED, (uint8_t)(flags % family_bits(family)),
                          .repair = flags & RREP_REPAIR };
    out->hop_count = get_u8(in);
    get_numbered(in, family, &out->destination, &out->destination_seqno);
    out->originator = aodv_get_address(in, family);
    out->lifetime_ms = get_u32(in);
    /* The RFC gives a Hello no originator, and some implementations leave it zero. */
    if (addr_equal(&out->originator, &(struct addr){ .family = family }))
        out->originator = out->destination;
    if (out->repair && !is_group(&out->destination))
        return WIRE_MULTICAST;
    return fault_unless(out->hop_count <= MAX_HOP_COUNT && is_reachable(&out->originator) &&
                        (is_group(&out->destination) || is_reachable(&out->destination)));
}

static enum wire_fault decode_rerr(struct cursor *in, enum family family, struct rerr *out)
{
    out->no_delete = get_u16(in) & RERR_NO_DELETE;
    out->count = get_u8(in);
    out->family = family;
    out->list = get_span(in, out->count * rerr_destination_bytes(family));
    return fault_unless(out->count);
}

struct unreachable aodv_rerr_entry(const struct rerr *rerr, size_t index)
{
    struct cursor in = rerr->list;
    struct unreachable entry;

    get_span(&in, index * rerr_destination_bytes(rerr->family));
    get_numbered(&in, rerr->family, &entry.destination, &entry.seqno);
    return entry;
}

void aodv_rerr_put_entry(struct writer *list, const struct unreachable *entry)
{
    put_numbered(list, &entry->destination, entry->seqno);
}

static enum wire_fault decode_mact(struct cursor *in, struct mact *out)
{
    uint16_t flags = get_u16(in);

    *out = (struct mact){ flags & MACT_JOIN, flags & MACT_PRUNE, flags & MACT_GROUP_LEADER,
                          flags & MACT_UPDATE, flags & MACT_REBOOT };
    out->hop_count = get_u8(in);
    out->group = get_ipv4(in);
    get_numbered(in, FAMILY_IPV4, &out->source, &out->source_seqno);
    return out->hop_count <= MAX_HOP_COUNT && (out->reboot || is_group(&out->group))
               ? WIRE_OK
               : WIRE_MULTICAST;
}

static enum wire_fault decode_grph(struct cursor *in, struct grph *out)
{
    uint16_t flags = get_u16(in);

    *out = (struct grph){ flags & GRPH_UPDATE, flags & GRPH_OFF_TREE };
    out->hop_count = get_u8(in);
    out->leader = get_ipv4(in);
    get_numbered(in, FAMILY_IPV4, &out->group, &out->seqno);
    return fault_unless(out->hop_count <= MAX_HOP_COUNT && is_group(&out->group) &&
                        !addr_is_martian(&out->leader));
}

static void decode_carrier(struct cursor *in, struct carrier *out)
{
    get_span(in, 1); /* reserved */

    const uint16_t size = get_u16(in);
    out->tag = get_u64(in);
    out->packet = get_span(in, size);
}

/* MAODV's MACT has the same type. Where an extension's type would be, it has reserved bits. */
static enum wire_fault decode_type_4(struct cursor *in, enum family family, struct message *out)
{
    if (family == FAMILY_IPV4 && in->left >= MACT_BYTES - 1 && in->at[1] == 0) {
        out->type = AODV_MACT;
        return decode_mact(in, &out->mact);
    }
    get_span(in, 1); /* reserved */
    out->ack_family = family;
    return WIRE_OK;
}

static enum wire_fault decode_fixed_part(struct cursor *in, struct message *out)
{
    const uint8_t type = get_u8(in);
    const bool is_ipv6 = type > IPV6_TYPE_OFFSET && type <= IPV6_TYPE_OFFSET + AODV_RREP_ACK;
    const enum family family = is_ipv6 ? FAMILY_IPV6 : FAMILY_IPV4;

    out->type = is_ipv6 ? type - IPV6_TYPE_OFFSET : type;
    switch (out->type) {
    case AODV_RREQ:
        return decode_rreq(in, family, &out->rreq);
    case AODV_RREP:
        return decode_rrep(in, family, &out->rrep);
    case AODV_RERR:
        return decode_rerr(in, family, &out->rerr);
    case AODV_RREP_ACK:
        return decode_type_4(in, family, out);
    case AODV_GRPH:
        return decode_grph(in, &out->grph);
    case AODV_DETOUR:
    case AODV_GROUP_DATA:
        decode_carrier(in, &out->carrier);
        return WIRE_OK;
    default:
        return WIRE_UNKNOWN_TYPE;
    }
}

/* RFC 3561 9 */
static enum wire_fault decode_extensions(struct cursor rest, struct message *out)
{
    if (rest.left > MAX_EXTENSION_BYTES)
        return WIRE_BAD_EXTENSION;
    out->extensions = rest;
    while (rest.left) {
        struct cursor body;
        uint8_t type = extension_take(&rest, &body);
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
    const enum wire_fault fault = decode_fixed_part(&in, out);

    out->extensions = (struct cursor){ 0 };
    if (in.failed)
        return WIRE_SHORT;
    return fault == WIRE_OK ? decode_extensions(in, out) : fault;
}

size_t aodv_fixed_bytes(struct cursor message)
{
    const size_t size = message.left;
    struct message unused;

    return decode_fixed_part(&message, &unused) == WIRE_OK ? size - message.left : size;
}

enum family aodv_message_family(const struct message *message)
{
    switch (message->type) {
    case AODV_RREQ:
        return message->rreq.destination.family;
    case AODV_RREP:
        return message->rrep.destination.family;
    case AODV_RERR:
        return message->rerr.family;
    case AODV_RREP_ACK:
        return message->ack_family;
    case AODV_DETOUR:
        return FAMILY_NONE;
    default:
        return FAMILY_IPV4;
    }
}

bool aodv_message_is_foreign(const struct message *message)
{
    return message->type > AODV_RREP_ACK ||
           (message->type == AODV_RREQ && is_group(&message->rreq.destination)) ||
           (message->type == AODV_RREP && is_group(&message->rrep.destination));
}

static void encode_rreq(struct writer *out, const struct rreq *rreq)
{
    put_u16(out, (rreq->join ? RREQ_JOIN : 0) | (rreq->repair ? RREQ_REPAIR : 0) |
                     (rreq->gratuitous ? RREQ_GRATUITOUS : 0) |
                     (rreq->destination_only ? RREQ_DESTINATION_ONLY : 0) |
                     (rreq->unknown_seqno ? RREQ_UNKNOWN_SEQNO : 0));
    put_u8(out, rreq->hop_count);
    put_u32(out, rreq->id);
    if (rreq->destination.family == FAMILY_IPV4) {
        put_numbered(out, &rreq->destination, rreq->destination_seqno);
        put_numbered(out, &rreq->originator, rreq->originator_seqno);
    } else {
        put_u32(out, rreq->destination_seqno);
        put_u32(out, rreq->originator_seqno);
        aodv_put_address(out, &rreq->destination);
        aodv_put_address(out, &rreq->originator);
    }
}

static void encode_rrep(struct writer *out, const struct rrep *rrep)
{
    put_u16(out, (rrep->repair ? RREP_REPAIR : 0) | (rrep->ack_required ? RREP_ACK_REQUIRED : 0) |
                     rrep->prefix_size);
    put_u8(out, rrep->hop_count);
    put_numbered(out, &rrep->destination, rrep->destination_seqno);
    put_bytes(out, rrep->originator.bytes, family_bits(rrep->destination.family) / 8);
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
    put_span(out, rerr->list);
}

static void encode_mact(struct writer *out, const struct mact *mact)
{
    put_u16(out, (mact->join ? MACT_JOIN : 0) | (mact->prune ? MACT_PRUNE : 0) |
                     (mact->group_leader ? MACT_GROUP_LEADER : 0) |
                     (mact->update ? MACT_UPDATE : 0) | (mact->reboot ? MACT_REBOOT : 0));
    put_u8(out, mact->hop_count);
    put_ipv4(out, &mact->group);
    put_ipv4(out, &mact->source);
    put_u32(out, mact->source_seqno);
}

static void encode_grph(struct writer *out, const struct grph *grph)
{
    put_u16(out, (grph->update ? GRPH_UPDATE : 0) | (grph->off_tree ? GRPH_OFF_TREE : 0));
    put_u8(out, grph->hop_count);
    put_ipv4(out, &grph->leader);
    put_ipv4(out, &grph->group);
    put_u32(out, grph->seqno);
}

static void encode_carrier(struct writer *out, const struct carrier *carrier)
{
    put_u8(out, 0);
    put_u16(out, carrier->packet.left);
    put_u64(out, carrier->tag);
    put_span(out, carrier->packet);
}

static unsigned wire_type(const struct message *message)
{
    if (message->type == AODV_MACT)
        return AODV_RREP_ACK;
    return message->type + (aodv_message_family(message) == FAMILY_IPV6 ? IPV6_TYPE_OFFSET : 0);
}

size_t aodv_most_encoded_bytes(const struct message *message)
{
    return LONGEST_FIXED_BYTES + message->extensions.left +
           (message->type == AODV_RERR     ? message->rerr.list.left
            : message->type >= AODV_DETOUR ? message->carrier.packet.left
                                           : 0);
}

size_t aodv_encode(const struct message *message, uint8_t *out)
{
    struct writer writer = writer_over(out, aodv_most_encoded_bytes(message));

    put_u8(&writer, wire_type(message));
    if (message->type == AODV_RREQ)
        encode_rreq(&writer, &message->rreq);
    else if (message->type == AODV_RREP)
        encode_rrep(&writer, &message->rrep);
    else if (message->type == AODV_RERR)
        encode_rerr(&writer, &message->rerr);
    else if (message->type == AODV_RREP_ACK)
        put_u8(&writer, 0);
    else if (message->type == AODV_MACT)
        encode_mact(&writer, &message->mact);
    else if (message->type == AODV_GRPH)
        encode_grph(&writer, &message->grph);
    else
        encode_carrier(&writer, &message->carrier);
    put_span(&writer, message->extensions);
    return writer.used;
}
