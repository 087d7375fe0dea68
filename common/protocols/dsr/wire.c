#include "common/protocols/dsr/wire.h"

#define FLOW_STATE_FLAG 0x80
#define REPLY_LAST_HOP_EXTERNAL 0x80
#define ROUTE_FIRST_HOP_EXTERNAL 0x8000
#define ROUTE_LAST_HOP_EXTERNAL 0x4000
#define ROUTE_SALVAGE_SHIFT 6
#define SEGMENTS_LEFT_MASK 0x3f
#define SALVAGE_MASK 0xf
#define HEADER_ALIGNMENT 4

/* The high bits of an option's type tell a node that does not know it what to do (8.1.6). */
#define UNKNOWN_WANTS_ERROR 0x80
#define UNKNOWN_ACTION_MASK 0x60
enum { UNKNOWN_IGNORE = 0, UNKNOWN_REMOVE = 0x20, UNKNOWN_MARK = 0x40, UNKNOWN_DROP = 0x60 };
#define UNKNOWN_MARKED 0x80

static uint32_t get_node(struct cursor *in)
{
    const uint32_t number = get_u32(in);
    const struct addr addr = dsr_addr_of(number);

    in->failed |= addr_is_martian(&addr);
    return number;
}

/* An option has room for at most 63 addresses, so they always fit. */
static void get_nodes(struct cursor *in, uint32_t first, struct dsr_path *path)
{
    path->nodes[0] = first;
    for (path->count = 1; in->left && !in->failed; path->count++)
        path->nodes[path->count] = get_node(in);
}

static bool read_request(struct cursor in, struct dsr_packet *packet)
{
    packet->request.id = get_u16(&in);
    packet->request.target = get_node(&in);
    packet->request.record.first_is_external = packet->request.record.last_is_external = false;
    get_nodes(&in, packet->source, &packet->request.record);
    return !in.failed;
}

static bool read_source_route(struct cursor in, struct dsr_packet *packet)
{
    struct dsr_source_route *route = &packet->route;
    const uint16_t field = get_u16(&in);
    const unsigned segments_left = field & SEGMENTS_LEFT_MASK;

    route->path.first_is_external = field & ROUTE_FIRST_HOP_EXTERNAL;
    route->path.last_is_external = field & ROUTE_LAST_HOP_EXTERNAL;
    route->salvage = field >> ROUTE_SALVAGE_SHIFT & SALVAGE_MASK;
    get_nodes(&in, packet->source, &route->path);
    if (in.failed || segments_left + route_author(route) >= route->path.count)
        return false;
    route->at = (uint8_t)(route->path.count - segments_left);
    route->path.nodes[route->path.count++] = packet->destination;
    return true;
}

static bool read_reply(struct cursor in, uint32_t initiator, struct dsr_path *out)
{
    out->first_is_external = false;
    out->last_is_external = get_u8(&in) & REPLY_LAST_HOP_EXTERNAL;
    get_nodes(&in, initiator, out);
    return !in.failed && out->count > 1;
}

static bool read_error(struct cursor in, struct dsr_error *out)
{
    *out = (struct dsr_error){ .type = get_u8(&in) };
    out->salvage = get_u8(&in) & SALVAGE_MASK;
    out->source = get_node(&in);
    out->destination = get_node(&in);
    if (out->type == NODE_UNREACHABLE)
        out->subject = get_node(&in);
    else if (out->type == OPTION_NOT_SUPPORTED)
        out->subject = get_u8(&in);
    return !in.failed;
}

static bool read_ack(struct cursor in, struct dsr_ack *out)
{
    out->id = get_u16(&in);
    out->source = get_node(&in);
    out->destination = get_node(&in);
    return !in.failed;
}

void dsr_read_reply(struct cursor data, uint32_t initiator, struct dsr_path *out)
{
    read_reply(data, initiator, out);
}

struct dsr_error dsr_read_error(struct cursor data)
{
    struct dsr_error error;

    read_error(data, &error);
    return error;
}

struct dsr_ack dsr_read_ack(struct cursor data)
{
    struct dsr_ack ack;

    read_ack(data, &ack);
    return ack;
}

bool dsr_next_option(struct cursor *options, struct dsr_option *out)
{
    if (!options->left)
        return false;
    out->type = get_u8(options);
    out->data = get_span(options, out->type == DSR_PAD1 ? 0 : get_u8(options));
    return !options->failed;
}

/* Returns false for the second of an option that may appear only once. */
static bool is_first(bool *has_one)
{
    const bool had_one = *has_one;

    *has_one = true;
    return !had_one;
}

static bool decode_option(struct dsr_option option, struct dsr_packet *out, bool *has_route)
{
    struct dsr_path reply;

    switch (option.type) {
    case DSR_ROUTE_REQUEST:
        return is_first(&out->has_request) && read_request(option.data, out);
    case DSR_SOURCE_ROUTE:
        return is_first(has_route) && read_source_route(option.data, out);
    case DSR_ACK_REQUEST:
        out->ack_request_id = get_u16(&option.data);
        return is_first(&out->has_ack_request) && !option.data.failed;
    case DSR_ROUTE_REPLY:
        out->has_reply = true;
        return read_reply(option.data, out->destination, &reply);
    case DSR_ROUTE_ERROR:
        return read_error(option.data, &(struct dsr_error){ 0 });
    case DSR_ACK:
        out->has_ack = true;
        return read_ack(option.data, &(struct dsr_ack){ 0 });
    case DSR_PAD1:
    case DSR_PADN:
        return true;
    default:
        if (option.type & UNKNOWN_WANTS_ERROR)
            out->unsupported = option.type;
        out->must_drop |= (option.type & UNKNOWN_ACTION_MASK) == UNKNOWN_DROP;
        return true;
    }
}

bool dsr_decode(struct cursor bytes, struct dsr_packet *out)
{
    struct ip_packet ip;
    struct dsr_option option;
    bool has_route = false;

    if (!ip_parse(bytes.at, bytes.left, &ip) || ip.source.family != FAMILY_IPV4 ||
        ip.protocol != DSR_PROTOCOL || ip.is_fragment || addr_is_martian(&ip.source))
        return false;

    struct cursor in = cursor_over(ip.bytes, ip.size);
    *out = (struct dsr_packet){ get_span(&in, ip.header_size), dsr_number_of(&ip.source),
                                dsr_number_of(&ip.destination), ip.ttl };
    out->route = (struct dsr_source_route){ { 2, .nodes = { out->source, out->destination } }, 1 };
    out->next_header = get_u8(&in);

    const bool has_flow_state = get_u8(&in) & FLOW_STATE_FLAG;
    struct cursor options = out->options = get_span(&in, get_u16(&in));
    out->payload = in;
    while (dsr_next_option(&options, &option)) {
        if (!decode_option(option, out, &has_route))
            return false;
    }
    if (options.failed || has_flow_state)
        return false;
    return out->destination == DSR_BROADCAST
               ? !has_route
               : !out->has_request && !addr_is_martian(&ip.destination);
}

static void put_option_header(struct writer *out, uint8_t type, size_t data_bytes)
{
    out->failed |= data_bytes > UINT8_MAX;
    put_u8(out, type);
    put_u8(out, data_bytes);
}

static void put_nodes(struct writer *out, const struct dsr_path *path, size_t from, size_t until)
{
    for (size_t i = from; i < until; i++)
        put_u32(out, path->nodes[i]);
}

void dsr_put_reply(struct writer *out, const struct dsr_path *path)
{
    put_option_header(out, DSR_ROUTE_REPLY, 4 * (path->count - 1u) + 1);
    put_u8(out, path->last_is_external ? REPLY_LAST_HOP_EXTERNAL : 0);
    put_nodes(out, path, 1, path->count);
}

void dsr_put_error(struct writer *out, const struct dsr_error *error)
{
    const size_t subject_bytes = error->type == NODE_UNREACHABLE ? sizeof error->subject : 1;

    put_option_header(out, DSR_ROUTE_ERROR, 10 + subject_bytes);
    put_u8(out, error->type);
    put_u8(out, error->salvage);
    put_u32(out, error->source);
    put_u32(out, error->destination);
    put_uint(out, error->subject, subject_bytes);
}

void dsr_put_ack(struct writer *out, const struct dsr_ack *ack)
{
    put_option_header(out, DSR_ACK, 10);
    put_u16(out, ack->id);
    put_u32(out, ack->source);
    put_u32(out, ack->destination);
}

static void put_request(struct writer *out, const struct dsr_request *request)
{
    put_option_header(out, DSR_ROUTE_REQUEST, 4 * (request->record.count - 1u) + 6);
    put_u16(out, request->id);
    put_u32(out, request->target);
    put_nodes(out, &request->record, 1, request->record.count);
}

static void put_source_route(struct writer *out, const struct dsr_source_route *route)
{
    const struct dsr_path *path = &route->path;

    put_option_header(out, DSR_SOURCE_ROUTE, 4 * (path->count - 2u) + 2);
    put_u16(out, (path->first_is_external ? ROUTE_FIRST_HOP_EXTERNAL : 0) |
                     (path->last_is_external ? ROUTE_LAST_HOP_EXTERNAL : 0) |
                     route->salvage << ROUTE_SALVAGE_SHIFT | (path->count - 1 - route->at));
    put_nodes(out, path, 1, path->count - 1u);
}

/* Leaves out padding, the options that are fields, and unknown ones that ask to be removed. */
static void put_travelling_options(struct writer *out, struct cursor options)
{
    struct dsr_option option;

    while (dsr_next_option(&options, &option)) {
        const unsigned action = option.type & UNKNOWN_ACTION_MASK;
        if (option.type == DSR_PADN || option.type == DSR_ROUTE_REQUEST ||
            (action & UNKNOWN_REMOVE && option.type != DSR_ACK))
            continue;
        put_option_header(out, option.type, option.data.left);
        if (action == UNKNOWN_MARK && option.data.left)
            put_u8(out, get_u8(&option.data) | UNKNOWN_MARKED);
        put_span(out, option.data);
    }
}

static void put_padding(struct writer *out)
{
    const size_t bytes = -out->used % HEADER_ALIGNMENT;

    if (bytes == 1) {
        put_u8(out, DSR_PAD1);
    } else if (bytes) {
        put_option_header(out, DSR_PADN, bytes - 2);
        put_uint(out, 0, bytes - 2);
    }
}

static void put_ip_header(struct writer *out, const struct dsr_packet *packet)
{
    const struct addr none = { FAMILY_IPV4 };
    uint8_t bytes[IPV4_HEADER_BYTES];

    if (packet->ip_header.left) {
        put_span(out, packet->ip_header);
        return;
    }
    ip_put_header(bytes, sizeof bytes, DSR_PROTOCOL, &none, &none);
    bytes[IPV4_TOS_AT] = NETWORK_CONTROL_CLASS;
    put_bytes(out, bytes, sizeof bytes);
}

static void complete_ip_header(struct writer *out, const struct dsr_packet *packet,
                               uint8_t protocol)
{
    if (out->failed)
        return;

    struct writer addresses = writer_over(out->start + IPV4_SOURCE_AT, 2 * sizeof(uint32_t));
    put_u32(&addresses, packet->source);
    put_u32(&addresses, packet->destination);
    set_u16_at(out->start, IPV4_LENGTH_AT, out->used);
    out->start[IPV4_PROTOCOL_AT] = protocol;
    ip_set_ttl(out->start, packet->ttl);
}

void dsr_encode(struct writer *out, const struct dsr_packet *packet)
{
    put_ip_header(out, packet);
    put_u8(out, packet->next_header);
    put_u8(out, 0);
    put_u16(out, 0);

    const size_t options_at = out->used;
    put_travelling_options(out, packet->options);
    if (packet->has_request)
        put_request(out, &packet->request);
    if (packet->has_ack_request) {
        put_option_header(out, DSR_ACK_REQUEST, sizeof packet->ack_request_id);
        put_u16(out, packet->ack_request_id);
    }
    if (packet->route.path.count > 2)
        put_source_route(out, &packet->route);
    if (packet_has_data(packet))
        put_padding(out);
    if (!out->failed)
        set_u16_at(out->start, options_at - sizeof(uint16_t), out->used - options_at);
    put_span(out, packet->payload);
    complete_ip_header(out, packet, DSR_PROTOCOL);
}

void dsr_encode_plain(struct writer *out, const struct dsr_packet *packet)
{
    put_ip_header(out, packet);
    put_span(out, packet->payload);
    complete_ip_header(out, packet, packet->next_header);
}
