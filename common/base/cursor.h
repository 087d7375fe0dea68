/*
 * Bounds-checked reading and writing of big-endian fields. After one failure every later call fails
 * too, so a codec can follow the RFC's diagram and check once at the end.
 */
#pragma once

#include <string.h>

#include "common/base/addr.h"

struct cursor {
    const uint8_t *at;
    size_t left;
    bool failed;
};

static inline struct cursor cursor_over(const void *bytes, size_t size)
{
    return (struct cursor){ .at = bytes, .left = size };
}

/* Splits off the next `size` bytes. If there are too few, both cursors fail. */
static inline struct cursor get_span(struct cursor *c, size_t size)
{
    if (c->failed || size > c->left) {
        *c = (struct cursor){ .failed = true };
        return *c;
    }
    struct cursor span = cursor_over(c->at, size);
    /* An empty cursor's pointer may be NULL, and C forbids adding even 0 to that. */
    if (size)
        c->at += size;
    c->left -= size;
    return span;
}

static inline void get_bytes(struct cursor *c, void *out, size_t size)
{
    struct cursor span = get_span(c, size);

    if (span.left)
        memcpy(out, span.at, span.left);
}

static inline uint64_t get_uint(struct cursor *c, size_t size)
{
    struct cursor span = get_span(c, size);
    uint64_t value = 0;

    for (size_t i = 0; i < span.left; i++)
        value = value << 8 | span.at[i];
    return value;
}

#define get_u8(c) ((uint8_t)get_uint(c, 1))
#define get_u16(c) ((uint16_t)get_uint(c, 2))
#define get_u32(c) ((uint32_t)get_uint(c, 4))
#define get_u64(c) get_uint(c, 8)

static inline uint16_t u16_at(const uint8_t *bytes, size_t at)
{
    return (uint16_t)(bytes[at] << 8 | bytes[at + 1]);
}

static inline void set_u16_at(uint8_t *bytes, size_t at, size_t value)
{
    bytes[at] = (uint8_t)(value >> 8);
    bytes[at + 1] = (uint8_t)value;
}

static inline struct addr get_ipv4(struct cursor *c)
{
    struct addr addr = { .family = FAMILY_IPV4 };

    get_bytes(c, addr.bytes, sizeof(uint32_t));
    return addr;
}

struct writer {
    uint8_t *start;
    size_t used, capacity;
    bool failed;
};

static inline struct writer writer_over(void *bytes, size_t capacity)
{
    return (struct writer){ .start = bytes, .capacity = capacity };
}

static inline void put_bytes(struct writer *w, const void *bytes, size_t size)
{
    if (w->failed || size > w->capacity - w->used) {
        w->failed = true;
        return;
    }
    memcpy(w->start + w->used, bytes, size);
    w->used += size;
}

static inline void put_span(struct writer *w, struct cursor span)
{
    if (span.left)
        put_bytes(w, span.at, span.left);
}

static inline struct cursor cursor_written(const struct writer *w)
{
    return cursor_over(w->start, w->used);
}

static inline void put_uint(struct writer *w, uint64_t value, size_t size)
{
    uint8_t bytes[sizeof value];

    for (size_t i = size; i-- > 0; value >>= 8)
        bytes[i] = (uint8_t)value;
    put_bytes(w, bytes, size);
}

#define put_u8(w, value) put_uint(w, value, 1)
#define put_u16(w, value) put_uint(w, value, 2)
#define put_u32(w, value) put_uint(w, value, 4)
#define put_u64(w, value) put_uint(w, value, 8)
#define put_ipv4(w, addr) put_bytes(w, (addr)->bytes, sizeof(uint32_t))
