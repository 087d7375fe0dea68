#include "common/protocols/tree/wire.h"

#define CONNECTED 0x80
#define HAS_ROOM 0x40
#define LEAVING 0x20
#define ENTRY_PRESENT 0x80

/* 0.0.0.0 stands for none. */
static struct addr get_optional(struct cursor *in)
{
    const struct addr addr = get_ipv4(in);

    return addr_is_martian(&addr) ? (struct addr){ 0 } : addr;
}

static bool get_status(struct cursor *in, struct tree_status *status)
{
    const uint8_t flags = get_u8(in);

    *status = (struct tree_status){ flags & CONNECTED, flags & HAS_ROOM, flags & LEAVING };
    status->distance.layer = get_u8(in);
    status->distance.seqno = get_u32(in);
    status->highest_seqno = get_u32(in);
    status->root.addr = get_optional(in);
    status->root.rank = get_u8(in);
    status->vote_hops = get_u8(in);
    status->interval_ms = get_u16(in);
    status->parent = get_optional(in);
    status->instance = get_u32(in);
    get_bytes(in, status->mac, MAC_BYTES);
    status->children = get_u8(in);
    return status->interval_ms && status->distance.layer < UINT8_MAX &&
           (!status->is_connected || (status->distance.layer && addr_is_set(&status->root.addr)));
}

static void put_status(struct writer *out, const struct tree_status *status)
{
    put_u8(out, (status->is_connected ? CONNECTED : 0) | (status->has_room ? HAS_ROOM : 0) |
                    (status->is_leaving ? LEAVING : 0));
    put_u8(out, status->distance.layer);
    put_u32(out, status->distance.seqno);
    put_u32(out, status->highest_seqno);
    put_ipv4(out, &status->root.addr);
    put_u8(out, status->root.rank);
    put_u8(out, status->vote_hops);
    put_u16(out, status->interval_ms);
    put_ipv4(out, &status->parent);
    put_u32(out, status->instance);
    put_bytes(out, status->mac, MAC_BYTES);
    put_u8(out, status->children);
}

struct tree_entry tree_get_entry(struct cursor *in)
{
    const struct addr addr = get_ipv4(in);
    const uint8_t byte = get_u8(in), length = byte & (ENTRY_PRESENT - 1);

    in->failed |= length == 0 || length > family_bits(FAMILY_IPV4);
    return (struct tree_entry){ prefix_of(&addr, in->failed ? 0 : length), byte & ENTRY_PRESENT };
}

void tree_put_entry(struct writer *out, const struct tree_entry *entry)
{
    put_ipv4(out, &entry->prefix.addr);
    put_u8(out, entry->prefix.length | (entry->is_present ? ENTRY_PRESENT : 0));
}

bool tree_decode(struct cursor in, struct tree_message *message)
{
    const uint8_t type = get_u8(&in);

    *message = (struct tree_message){ type };
    if (get_u8(&in) != TREE_VERSION || type < TREE_BEACON || type >= TREE_TYPES ||
        (type != TREE_DATA && !get_status(&in, &message->status)))
        return false;
    if (type != TREE_BEACON && type != TREE_DATA) {
        message->association = get_u32(&in);
        message->serial = get_u32(&in);
    }
    if (type != TREE_BEACON)
        message->counter = get_u16(&in);
    message->body = in;
    while (type == TREE_REPORT && in.left && !in.failed)
        tree_get_entry(&in);
    return !in.failed;
}

void tree_encode(struct writer *out, const struct tree_message *message)
{
    put_u8(out, message->type);
    put_u8(out, TREE_VERSION);
    if (message->type != TREE_DATA)
        put_status(out, &message->status);
    if (message->type != TREE_BEACON && message->type != TREE_DATA) {
        put_u32(out, message->association);
        put_u32(out, message->serial);
    }
    if (message->type != TREE_BEACON)
        put_u16(out, message->counter);
    put_span(out, message->body);
}
