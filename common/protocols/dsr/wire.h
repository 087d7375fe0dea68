/* Packets with a DSR Options header (RFC 4728 section 6). Addresses are numbers in host order. */
#pragma once

#include "common/base/cursor.h"
#include "common/base/ip.h"

#define DSR_PROTOCOL 48
#define DSR_BROADCAST UINT32_MAX
#define MAX_SALVAGE_COUNT 15
/* Of a path that fits in every kind of option, with both of its ends. */
#define DSR_MAX_NODES 63
/* Room for a jumbo frame. A link with a larger MTU gets fragments of this size. */
#define DSR_MAX_PACKET_BYTES 9216
#define DSR_ERROR_BYTES 16
#define DSR_OPTION_MAX_BYTES 257

enum dsr_option_type {
    DSR_PADN = 0,
    DSR_ROUTE_REQUEST = 1,
    DSR_ROUTE_REPLY = 2,
    DSR_ROUTE_ERROR = 3,
    DSR_ACK = 32,
    DSR_SOURCE_ROUTE = 96,
    DSR_ACK_REQUEST = 160,
    DSR_PAD1 = 224,
};

enum dsr_error_type { NODE_UNREACHABLE = 1, FLOW_STATE_NOT_SUPPORTED, OPTION_NOT_SUPPORTED };

/* A sequence of hops, with both of its ends. An external end is outside the DSR network. */
struct dsr_path {
    uint8_t count;
    bool first_is_external, last_is_external;
    uint32_t nodes[DSR_MAX_NODES + 2];
};

struct dsr_request {
    uint16_t id;
    uint32_t target;
    struct dsr_path record; /* from the initiator on */
};

struct dsr_source_route {
    struct dsr_path path;
    uint8_t at; /* the index of the node that the packet is at, or is sent to */
    uint8_t salvage;
};

struct dsr_error {
    uint8_t type, salvage;
    uint32_t source, destination;
    uint32_t subject; /* the unreachable node, or the unsupported option */
};

struct dsr_ack {
    uint16_t id;
    uint32_t source, destination;
};

/* The options that change at each hop are fields. The others travel as bytes, in `options`. */
struct dsr_packet {
    struct cursor ip_header; /* the model for the one that is sent; empty for a new message */
    uint32_t source, destination;
    uint8_t ttl, next_header;
    struct cursor options, payload;

    bool has_request, has_ack_request;
    uint16_t ack_request_id;
    struct dsr_request request;
    struct dsr_source_route route; /* a unicast without that option has a path of one hop */

    /* What decoding has found in `options`. */
    bool has_reply, has_ack, must_drop;
    uint8_t unsupported; /* an unknown option whose type asks for a Route Error, or 0 */
};

struct dsr_option {
    uint8_t type;
    struct cursor data;
};

static inline uint32_t dsr_number_of(const struct addr *addr)
{
    struct cursor in = cursor_over(addr->bytes, sizeof(uint32_t));

    return get_u32(&in);
}

static inline struct addr dsr_addr_of(uint32_t number)
{
    struct addr addr = { FAMILY_IPV4 };
    struct writer out = writer_over(addr.bytes, sizeof number);

    put_u32(&out, number);
    return addr;
}

static inline uint32_t path_last(const struct dsr_path *path)
{
    return path->nodes[path->count - 1];
}

/* Fails if the path is full. */
static inline bool path_append(struct dsr_path *path, uint32_t node)
{
    if (path->count >= DSR_MAX_NODES)
        return false;
    path->nodes[path->count++] = node;
    return true;
}

/* The same, unless the path ends with that node already. */
static inline bool path_extend_to(struct dsr_path *path, uint32_t node)
{
    return path_last(path) == node || path_append(path, node);
}

/* Returns `count` if the node is not in the path. */
static inline size_t path_find(const struct dsr_path *path, uint32_t node)
{
    size_t at = 0;

    while (at < path->count && path->nodes[at] != node)
        at++;
    return at;
}

/* The index of the node that chose the route. The way to it from the IP source is not known. */
static inline uint8_t route_author(const struct dsr_source_route *route)
{
    return route->salvage || route->path.first_is_external;
}

static inline bool packet_has_data(const struct dsr_packet *packet)
{
    return packet->next_header != IP_NO_NEXT_HEADER;
}

/* Checks every option, so that the readers below cannot fail. `out` points into `bytes`. */
bool dsr_decode(struct cursor bytes, struct dsr_packet *out);
bool dsr_next_option(struct cursor *options, struct dsr_option *out);
void dsr_read_reply(struct cursor data, uint32_t initiator, struct dsr_path *out);
struct dsr_error dsr_read_error(struct cursor data);
struct dsr_ack dsr_read_ack(struct cursor data);

void dsr_put_reply(struct writer *out, const struct dsr_path *path);
void dsr_put_error(struct writer *out, const struct dsr_error *error);
void dsr_put_ack(struct writer *out, const struct dsr_ack *ack);
/* `out` must be empty. */
void dsr_encode(struct writer *out, const struct dsr_packet *packet);
/* The packet without its DSR Options header. */
void dsr_encode_plain(struct writer *out, const struct dsr_packet *packet);
