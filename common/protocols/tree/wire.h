/* The tree's messages, which docs/reference/tree.md describes. It knows nothing of the engine. */
#pragma once

#include "common/base/cursor.h"
#include "common/base/router_id.h"

/* For experiments (RFC 4727). */
#define TREE_PORT 1022
#define TREE_VERSION 1
/* Messages are sent with this TTL, so one that has it was not routed (RFC 5082). */
#define TREE_TTL 255
#define TREE_DATA_HEADER_BYTES 4
#define TREE_CONTROL_BYTES 45
#define TREE_ENTRY_BYTES 5

enum tree_type {
    TREE_BEACON = 1,
    TREE_PROBE,
    TREE_JOIN,
    TREE_REPORT, /* changes to the sender's subtree, or a request for a window */
    TREE_REPLY,  /* to any of the last three, or with a new window */
    TREE_DATA,
    TREE_TYPES
};

/* A root, or a candidate in an election. The higher rank wins, and then the lower address. */
struct tree_root {
    uint8_t rank;
    struct addr addr;
};

/* Along each link of a tree, the parent has a newer sequence number or else a lower layer. */
struct tree_distance {
    uint32_t seqno;
    uint8_t layer; /* 1 for the root; 0 if the node has never been in a tree */
};

/* What every control message says of its sender. */
struct tree_status {
    bool is_connected; /* to a root */
    bool has_room;     /* for another child */
    bool is_leaving;
    struct tree_distance distance;
    uint32_t highest_seqno; /* that the root must pass, for all to be able to join */
    struct tree_root root;  /* or, if it is not connected, its vote. Unset for none */
    uint8_t vote_hops;
    uint8_t children;
    struct addr parent;   /* unset for none */
    uint16_t interval_ms; /* between its beacons */
    uint32_t instance;    /* random, and new at each start */
    uint8_t mac[MAC_BYTES];
};

struct tree_message {
    enum tree_type type;
    struct tree_status status;
    /* The rest is not in a beacon. */
    uint32_t association; /* names one link between a child and its parent; 0 for none */
    uint32_t serial;      /* of the last report. In a join, it is the parent's instance */
    uint16_t counter;     /* of upward packets: the last sent, or in a reply the last allowed */
    struct cursor body;   /* the entries of a report, or the IP packet of data */
};

struct tree_entry {
    struct prefix prefix;
    bool is_present;
};

/* Checks the whole message, so that every entry of it can then be read. */
bool tree_decode(struct cursor in, struct tree_message *message);
struct tree_entry tree_get_entry(struct cursor *in);
void tree_encode(struct writer *out, const struct tree_message *message);
void tree_put_entry(struct writer *out, const struct tree_entry *entry);

static inline bool seqno_is_newer(uint32_t a, uint32_t b)
{
    return a - b - 1 < INT32_MAX;
}

/*
 * Whether a serial can have followed another, in one association. A parent starts each at random,
 * so one that a late copy of a join has started anew does not match the child's.
 */
static inline bool serial_follows(uint32_t later, uint32_t earlier)
{
    return later - earlier <= UINT16_MAX;
}

/* How far the first counter is ahead of the second. */
static inline int counter_lead(uint16_t a, uint16_t b)
{
    return (int16_t)(uint16_t)(a - b);
}
