#include "common/node/status/message.h"

#include "common/base/text.h"
#include "common/node/node.h"

/* No routing protocol here begins a packet so, which keeps their MACs from fitting ours. */
#define MAGIC 0x53
#define VERSION 1
#define HEADER_BYTES 5
#define ON_LINK_HOP_LIMIT 255
#define ROUTED_HOP_LIMIT 128

void put_padding(struct writer *out, size_t size)
{
    while (out->used < size && !out->failed)
        put_u8(out, 0);
}

void put_short_text(struct writer *out, const char *text)
{
    put_u8(out, strlen(text));
    put_bytes(out, text, strlen(text));
}

void get_short_text(struct cursor *in, char *text, size_t size)
{
    char raw[UINT8_MAX + 1] = "";

    get_bytes(in, raw, get_u8(in));
    text_escape(text, size, raw);
}

static const struct key_set *keys_of(const struct iface *iface)
{
    static const struct key_set none;

    return iface->engine->ops->iface_keys ? iface->engine->ops->iface_keys(iface) : &none;
}

static struct digest digest_of(const struct key *key, const struct datagram *datagram,
                               struct cursor signed_part)
{
    uint8_t bytes[2 * (sizeof(struct addr) + sizeof(uint16_t))];
    struct writer header = writer_over(bytes, sizeof bytes);
    const size_t addr_bytes = family_bits(datagram->source.family) / 8;

    put_bytes(&header, datagram->source.bytes, addr_bytes);
    put_u16(&header, STATUS_PORT);
    put_bytes(&header, datagram->destination.bytes, addr_bytes);
    put_u16(&header, STATUS_PORT);
    return key_digest(key, cursor_written(&header), signed_part);
}

/* Returns the index of the first of our keys that has signed it, or their count. */
static size_t find_key(const struct key_set *keys, const struct datagram *datagram,
                       struct cursor signed_part, struct cursor trailer)
{
    for (size_t i = 0; i < keys->count; i++) {
        const struct digest digest = digest_of(keys->keys[i], datagram, signed_part);
        for (struct cursor macs = trailer; macs.left;) {
            if (digest_matches(&digest, get_span(&macs, get_u8(&macs))))
                return i;
        }
    }
    return keys->count;
}

/* A default route, or a prefix nearly as short, leads out of the mesh. */
static bool is_in_mesh(const struct node *node, const struct addr *addr)
{
    for (const struct dest *dest = dest_match(&node->dests, addr);
         dest && dest->prefix.length >= family_bits(addr->family) / 4;
         dest = dest_parent(&node->dests, dest)) {
        for_each_engine(engine, node) {
            if (dest_follows(engine, dest))
                return true;
        }
    }
    return false;
}

static bool may_be_heard(const struct node *node, const struct datagram *datagram, uint8_t type)
{
    const struct addr *source = &datagram->source;

    if (datagram->source_port != STATUS_PORT || devices_have_address(node, source))
        return false;
    if (type != STATUS_HELLO && type != STATUS_HELLO_REPLY &&
        !devices_have_address(node, &datagram->destination))
        return false;
    if (datagram->hop_limit == ON_LINK_HOP_LIMIT)
        return source->family == FAMILY_IPV6 ? addr_is_link_local(source)
                                             : !addr_is_martian(source);
    return (type == STATUS_QUERY || type == STATUS_REPORT) && is_in_mesh(node, source);
}

bool status_message_open(struct node *node, const struct datagram *datagram,
                         struct status_message *message)
{
    const struct key_set *keys = keys_of(datagram->iface);
    struct cursor in = cursor_over(datagram->bytes, datagram->size);
    const uint8_t magic = get_u8(&in), version = get_u8(&in), type = get_u8(&in);
    const struct cursor body = get_span(&in, get_u16(&in));

    if (in.failed || magic != MAGIC || version != VERSION || body.left > STATUS_MAX_BODY_BYTES ||
        !may_be_heard(node, datagram, type))
        return false;

    const size_t key_index =
        find_key(keys, datagram, cursor_over(datagram->bytes, HEADER_BYTES + body.left), in);
    if (keys->count && key_index == keys->count)
        return false;

    const bool is_on_link = datagram->hop_limit == ON_LINK_HOP_LIMIT;
    struct peer *from =
        peer_claim(&node->peers, is_on_link ? datagram->iface->index : 0, &datagram->source);
    if (!from)
        return false;
    from->key_index = (uint8_t)key_index;
    from->local = datagram->destination;
    *message = (struct status_message){ type, body, from };
    return true;
}

/* With `only_key` under the number of keys, it is signed with that one alone. */
static void transmit(struct node *node, struct datagram datagram, const struct key_set *keys,
                     size_t only_key, enum status_type type, struct cursor body)
{
    uint8_t bytes[STATUS_MAX_MESSAGE_BYTES];
    struct writer out = writer_over(bytes, sizeof bytes);

    put_u8(&out, MAGIC);
    put_u8(&out, VERSION);
    put_u8(&out, type);
    put_u16(&out, body.left);
    put_span(&out, body);

    const struct cursor signed_part = cursor_written(&out);
    for (size_t i = 0; i < keys->count; i++) {
        if (only_key < keys->count && i != only_key)
            continue;

        const struct digest digest = digest_of(keys->keys[i], &datagram, signed_part);
        put_u8(&out, digest.size);
        put_bytes(&out, digest.bytes, digest.size);
    }
    datagram.bytes = bytes;
    datagram.size = out.used;
    if (out.failed || !addr_is_set(&datagram.source))
        return;
    node->status_counters.sent++;
    node->host->send_status(node->host, &datagram);
}

static struct datagram on_link(struct iface *iface, const struct addr *to)
{
    return (struct datagram){ iface, to->family == FAMILY_IPV4 ? iface->ipv4 : iface->link_local,
                              *to, .hop_limit = ON_LINK_HOP_LIMIT };
}

static struct iface *iface_towards(struct node *node, const struct addr *addr)
{
    struct route_target route;
    const struct device *device =
        look_up_route(node, addr, &route) ? device_find(node, route.ifindex) : NULL;

    return device ? device->iface : NULL;
}

/* An answer has only the key that its question had, so that it cannot be the larger of the two. */
void status_send(const struct peer *to, enum status_type type, struct cursor body)
{
    struct node *node = to->table->node;
    struct iface *iface = to->ifindex ? peer_iface(to) : iface_towards(node, &to->key.addr);
    const bool is_answer = type == STATUS_HELLO_REPLY || type == STATUS_REPORT;

    if (!iface || !iface->up)
        return;

    struct datagram datagram = to->ifindex ? on_link(iface, &to->key.addr)
                                           : (struct datagram){ NULL, to->local, to->key.addr,
                                                                .hop_limit = ROUTED_HOP_LIMIT };
    transmit(node, datagram, keys_of(iface), is_answer ? to->key_index : SIZE_MAX, type, body);
}

/* It goes in the family that the engine uses, which is sure to work on the link. */
void status_broadcast(struct iface *iface, enum status_type type, struct cursor body)
{
    const struct engine *engine = iface->engine;
    const bool is_ipv4 = engine->ops->transport(engine->settings).group.family == FAMILY_IPV4 &&
                         addr_is_set(&iface->ipv4);
    struct datagram datagram = on_link(iface, is_ipv4 ? &ipv4_broadcast : &ipv6_all_nodes);

    transmit(engine->node, datagram, keys_of(iface), SIZE_MAX, type, body);
}
