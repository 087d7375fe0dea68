/*
 * An intrusive hash table. Keys are compared as bytes, so they must have no padding.
 * Insertion cannot fail: without memory to grow, the chains get longer.
 */
#pragma once

#include "common/base/util.h"

struct hash_link {
    struct hash_link *next;
};

struct hash {
    struct hash_link **buckets;
    struct hash_link *first_bucket;
    size_t bucket_count, count;
    size_t link_offset, key_offset, key_size;
    uint64_t seed; /* random, so that a neighbour cannot choose keys that collide */
};

#define hash_init(table, type, link, key, seed)                                                    \
    hash_init_at(table, offsetof(type, link), offsetof(type, key), sizeof((type *)0)->key, seed)

void hash_init_at(struct hash *table, size_t link_offset, size_t key_offset, size_t key_size,
                  uint64_t seed);
/* Empties the table, passing each item to `release` unless that is NULL. */
void hash_clear(struct hash *table, void (*release)(void *item));
void *hash_find(const struct hash *table, const void *key);
/*
 * Finds up to HASH_BATCH keys at once. Their cache misses overlap, which is faster in a large
 * table.
 */
#define HASH_BATCH CAPACITY(32, 1)
void hash_find_batch(const struct hash *table, const void *const *keys, size_t count, void **items);
/* Iterates in no particular order. Pass NULL for the first item. Returns NULL after the last. */
void *hash_next(const struct hash *table, const void *item);
void hash_insert(struct hash *table, void *item);
void hash_remove(struct hash *table, void *item);
