#include "common/base/hash.h"

#include <string.h>

#include "common/base/memory.h"

#include "common/base/random.h"

static void *item_of(const struct hash *table, struct hash_link *link)
{
    return (char *)link - table->link_offset;
}

static struct hash_link *link_of(const struct hash *table, void *item)
{
    return (struct hash_link *)(void *)((char *)item + table->link_offset);
}

static const void *key_of(const struct hash *table, struct hash_link *link)
{
    return (char *)item_of(table, link) + table->key_offset;
}

static bool has_key(const struct hash *table, struct hash_link *link, const void *key)
{
    return memcmp(key_of(table, link), key, table->key_size) == 0;
}

static struct hash_link **bucket_for(const struct hash *table, const void *key)
{
    const uint8_t *at = key;
    size_t left = table->key_size;
    uint64_t hash = table->seed, word;

    for (; left >= sizeof word; left -= sizeof word, at += sizeof word) {
        memcpy(&word, at, sizeof word);
        hash = mix_bits(hash ^ word);
    }
    for (word = 0; left > 0; left--)
        word = word << 8 | *at++;
    return &table->buckets[mix_bits(hash ^ word) & (table->bucket_count - 1)];
}

static void push(struct hash *table, struct hash_link *link)
{
    struct hash_link **bucket = bucket_for(table, key_of(table, link));

    link->next = *bucket;
    *bucket = link;
}

static void grow(struct hash *table)
{
    struct hash_link **old = table->buckets;
    size_t old_count = table->bucket_count;
    const size_t bytes = old_count * 2 * sizeof(struct hash_link *);
    struct hash_link **buckets = memory_can_spare(bytes) ? dvmesh_alloc(bytes) : NULL;

    if (!buckets)
        return;
    table->buckets = buckets;
    table->bucket_count *= 2;
    for (size_t i = 0; i < old_count; i++) {
        for (struct hash_link *link = old[i], *next; link; link = next) {
            next = link->next;
            push(table, link);
        }
    }
    if (old != &table->first_bucket)
        dvmesh_free(old);
}

void hash_init_at(struct hash *table, size_t link_offset, size_t key_offset, size_t key_size,
                  uint64_t seed)
{
    *table = (struct hash){
        .buckets = &table->first_bucket,
        .bucket_count = 1,
        .link_offset = link_offset,
        .key_offset = key_offset,
        .key_size = key_size,
        .seed = seed,
    };
}

void hash_clear(struct hash *table, void (*release)(void *item))
{
    for (size_t i = 0; release && i < table->bucket_count; i++) {
        for (struct hash_link *link = table->buckets[i], *next; link; link = next) {
            next = link->next;
            release(item_of(table, link));
        }
    }
    if (table->buckets != &table->first_bucket)
        dvmesh_free(table->buckets);
    hash_init_at(table, table->link_offset, table->key_offset, table->key_size, table->seed);
}

void *hash_find(const struct hash *table, const void *key)
{
    for (struct hash_link *link = *bucket_for(table, key); link; link = link->next) {
        if (has_key(table, link, key))
            return item_of(table, link);
    }
    return NULL;
}

void hash_find_batch(const struct hash *table, const void *const *keys, size_t count, void **items)
{
    struct hash_link **places[HASH_BATCH];

    for (size_t i = 0; i < count; i++) {
        places[i] = bucket_for(table, keys[i]);
        prefetch(places[i]);
        items[i] = NULL;
    }
    /* Each round advances every lookup by one link of its chain. */
    for (bool is_searching = true; is_searching;) {
        is_searching = false;
        for (size_t i = 0; i < count; i++) {
            if (!items[i] && *places[i]) {
                prefetch(*places[i]);
                prefetch(key_of(table, *places[i]));
            }
        }
        for (size_t i = 0; i < count; i++) {
            struct hash_link *link = *places[i];
            if (items[i] || !link)
                continue;
            if (has_key(table, link, keys[i])) {
                items[i] = item_of(table, link);
            } else {
                places[i] = &link->next;
                is_searching = true;
            }
        }
    }
}

void *hash_next(const struct hash *table, const void *item)
{
    struct hash_link *link = item ? link_of(table, (void *)item) : NULL;
    struct hash_link **bucket = link ? bucket_for(table, key_of(table, link)) + 1 : table->buckets;

    for (link = link ? link->next : NULL; !link && bucket < table->buckets + table->bucket_count;)
        link = *bucket++;
    return link ? item_of(table, link) : NULL;
}

void hash_insert(struct hash *table, void *item)
{
    if (++table->count > table->bucket_count)
        grow(table);
    push(table, link_of(table, item));
}

void hash_remove(struct hash *table, void *item)
{
    struct hash_link *link = link_of(table, item);
    struct hash_link **at = bucket_for(table, key_of(table, link));

    while (*at != link)
        at = &(*at)->next;
    *at = link->next;
    table->count--;
}
