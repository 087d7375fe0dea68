/*
 * libdvmesh: one dvmesh router for a small system, with one protocol on one link.
 *
 * The library does no I/O and has no thread. Its host, an IP stack, passes it the protocol's UDP
 * datagrams, asks it for the next hop of each packet, and runs its timers. No call may overlap
 * another on the same router, and no callback may call the library. Pointers are borrowed for the
 * call unless it says otherwise. docs/guides/porting.md has more.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#ifndef DVMESH_API
#define DVMESH_API
#endif

#define DVMESH_MAC_BYTES 6
#define DVMESH_MAX_ADDRESSES 4
#define DVMESH_ERROR_SIZE 128
#define DVMESH_NEVER UINT64_MAX

enum dvmesh_family { DVMESH_NO_FAMILY, DVMESH_IPV4, DVMESH_IPV6 };

/* In network order. Bytes that the family does not use must be zero. */
struct dvmesh_address {
    uint8_t family;
    uint8_t bytes[16];
};

struct dvmesh_prefix {
    struct dvmesh_address address;
    uint8_t length;
};

/* The program that links the library defines these five. All its memory comes from the first. */
void *dvmesh_alloc(size_t size); /* zeroed, or NULL */
void *dvmesh_realloc(void *memory, size_t size);
void dvmesh_free(void *memory);
bool dvmesh_parse_address(const char *text, struct dvmesh_address *address);
void dvmesh_format_address(const struct dvmesh_address *address, char *text, size_t size);

enum dvmesh_log_level { DVMESH_ERROR, DVMESH_WARNING, DVMESH_INFO };

/* A word of the configuration language and its value, such as "aodv-relay" and "false". */
struct dvmesh_option {
    const char *keyword, *value;
};

/* What the application chooses and supplies. */
struct dvmesh_config {
    const char *protocol;                /* "aodv", "babel" or "tree" */
    const struct dvmesh_option *options; /* ends with an empty one; may be NULL */
    uint64_t seed;                       /* must differ between nodes, and between boots */
    /* The link splits a larger IP packet into several frames. 0 if it never does. */
    uint32_t frame_bytes;

    /*
     * A text of under 64 bytes that outlasts a power cut, with the sequence numbers that are in
     * use. It is saved once at each start, and then seldom. Only the tree can do without.
     */
    bool (*load_state)(char *text, size_t size);
    bool (*save_state)(const char *text);
    /* The last two are optional. The signal is the access point's, in dBm, or 0. */
    void (*log)(enum dvmesh_log_level level, const char *line);
    int (*read_uplink_signal)(void);
};

/* A neighbour. `mac` is NULL if it is not known, and the host must then resolve the address. */
struct dvmesh_hop {
    struct dvmesh_address address;
    const uint8_t *mac;
};

/* A UDP payload. Its ports are dvmesh_port(), but for the source port of one that arrives. */
struct dvmesh_datagram {
    struct dvmesh_address source, destination;
    const uint8_t *mac; /* of the other end. NULL if unknown, or to send to a group */
    uint16_t source_port;
    uint8_t hop_limit;
    bool is_data;   /* it carries a packet, and should not overtake other traffic */
    int signal_dbm; /* with which it arrived; 0 if unknown */
    const uint8_t *bytes;
    size_t size;
};

/* What the IP stack supplies. */
struct dvmesh_host {
    uint8_t mac[DVMESH_MAC_BYTES];
    uint32_t mtu_bytes;
    void *context;

    uint64_t (*now_us)(void *context); /* it never goes back */
    /* To a neighbour or a group on the link, whatever the routes say. */
    bool (*send_datagram)(void *context, const struct dvmesh_datagram *datagram);
    /* An IP packet that has waited for its route. */
    bool (*send_packet)(void *context, const struct dvmesh_hop *hop, const uint8_t *bytes,
                        size_t size);
    /* An IP packet for this node, which came in a datagram. It happens once a datagram at most. */
    void (*deliver_packet)(void *context, const uint8_t *bytes, size_t size);
};

struct dvmesh_status {
    uint32_t neighbours, routes;
    uint32_t refusals; /* of anything new, for lack of memory */
};

struct dvmesh;

/* Both structures are copied. Returns NULL, and says why in `error`, if it cannot start. */
DVMESH_API struct dvmesh *dvmesh_start(const struct dvmesh_config *config,
                                       const struct dvmesh_host *host,
                                       char error[DVMESH_ERROR_SIZE]);
/* Tells the neighbours, saves its state and frees all its memory. */
DVMESH_API void dvmesh_stop(struct dvmesh *mesh);

/* What the host must listen to: a UDP port, and an IPv6 group or the IPv4 broadcast address. */
DVMESH_API uint16_t dvmesh_port(const struct dvmesh *mesh);
DVMESH_API struct dvmesh_address dvmesh_group(const struct dvmesh *mesh);
/* The largest packet that the host's programs may send. */
DVMESH_API uint32_t dvmesh_mtu_bytes(const struct dvmesh *mesh);

/*
 * The link's addresses, each with the length of its subnet, and none while it is down. Those past
 * DVMESH_MAX_ADDRESSES are ignored. Repeating them changes nothing.
 */
DVMESH_API void dvmesh_set_addresses(struct dvmesh *mesh, const struct dvmesh_prefix *addresses,
                                     size_t count);
DVMESH_API void dvmesh_receive(struct dvmesh *mesh, const struct dvmesh_datagram *datagram);
/* When to call dvmesh_run_timers(), or DVMESH_NEVER. Any other call may bring it forward. */
DVMESH_API uint64_t dvmesh_next_timer_us(const struct dvmesh *mesh);
DVMESH_API void dvmesh_run_timers(struct dvmesh *mesh);

/* The addresses of a data packet. */
struct dvmesh_flow {
    struct dvmesh_address source, destination;
    bool is_relayed; /* it arrived on the link */
};

enum dvmesh_verdict {
    DVMESH_FORWARD,     /* to the hop */
    DVMESH_TAKE,        /* the packet is for dvmesh_take_packet() */
    DVMESH_UNREACHABLE, /* it must be dropped */
    DVMESH_NOT_OURS,    /* the mesh knows nothing of its destination */
};

/* Whether the host's own packets to there belong on the link. */
DVMESH_API bool dvmesh_reaches(const struct dvmesh *mesh, const struct dvmesh_address *address);
/* Call it for each packet that leaves, except the datagrams. It counts as use of the route. */
DVMESH_API enum dvmesh_verdict dvmesh_route(struct dvmesh *mesh, const struct dvmesh_flow *flow,
                                            struct dvmesh_hop *hop);
/* The protocol searches for a route and keeps a copy meanwhile, or carries the packet itself. */
DVMESH_API void dvmesh_take_packet(struct dvmesh *mesh, const uint8_t *bytes, size_t size,
                                   bool is_relayed);
/* Call it for each unicast packet that arrives, except the datagrams. It shows a working link. */
DVMESH_API void dvmesh_note_arrival(struct dvmesh *mesh, const struct dvmesh_flow *flow,
                                    const uint8_t *mac);

DVMESH_API struct dvmesh_status dvmesh_status(const struct dvmesh *mesh);

#ifdef __cplusplus
}
#endif
