/* The extensions that follow a message (RFC 3561 9), and the numbers that they have. */
#pragma once

#include "aodv/wire/message.h"

#define EXTENSION_MANDATORY 0x80
#define MAX_EXTENSION_BODY 255

/* 3 to 5 mean one thing to AODV-UU and another to MAODV, and the message tells which. */
enum extension_type {
    EXTENSION_HELLO_INTERVAL = 1,
    EXTENSION_UU_HELLO_INTERVAL = 2,
    EXTENSION_UU_NEIGHBOURS = 3,
    EXTENSION_UU_GATEWAY = 4,
    EXTENSION_GROUP_LEADER = 3,
    EXTENSION_GROUP_REBUILD = 4,
    EXTENSION_GROUP_INFORMATION = 5,
    /* Our own. */
    EXTENSION_LAST_HOP = 64,
    EXTENSION_KEEP,
    EXTENSION_DETOUR,
    EXTENSION_FLOOD_ANSWER,
    EXTENSION_ENERGY,
    EXTENSION_TOWARDS,
    EXTENSION_ETX,
    EXTENSION_RECEPTION,
    EXTENSION_QOS,
    EXTENSION_QOS_LOST,
    EXTENSION_DRAIN,
    EXTENSION_TREES = 80,
    EXTENSION_CONGESTION,
    /* 96 to 99 are for authentication. */
};

/* Those of a message that is being made, or amended. */
struct extensions {
    size_t size;
    uint8_t bytes[CAPACITY(MAX_EXTENSION_BYTES, 64)];
};

static inline uint8_t extension_take(struct cursor *sequence, struct cursor *body)
{
    const uint8_t type = get_u8(sequence);

    *body = get_span(sequence, get_u8(sequence));
    return type;
}

/* The body of the first of that type. If there is none, the cursor has failed. */
struct cursor aodv_extension_find(struct cursor sequence, enum extension_type type);

static inline struct cursor extensions_view(const struct extensions *extensions)
{
    return cursor_over(extensions->bytes, extensions->size);
}

/* `sequence` must have passed the decoder. A compact build leaves out one that is too long. */
void aodv_extensions_copy(struct extensions *to, struct cursor sequence);
/* These two return false, and leave it out, if it does not fit. */
bool aodv_extensions_add(struct extensions *extensions, enum extension_type type,
                         struct cursor body);
/* In place of any of that type. */
bool aodv_extensions_set(struct extensions *extensions, enum extension_type type,
                         struct cursor body);

/* For an address in an extension, which has its message's family. */
struct addr aodv_get_address(struct cursor *in, enum family family);
void aodv_put_address(struct writer *out, const struct addr *addr);
