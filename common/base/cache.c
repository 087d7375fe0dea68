#include "common/base/cache.h"

#include <string.h>

#include "common/base/memory.h"

void cache_remove(struct cache *cache, void *item)
{
    struct cache_entry *entry = item;

    list_remove(&entry->link);
    hash_remove(&cache->by_key, entry);
    if (cache->release)
        cache->release(entry);
    dvmesh_free(entry);
}

static void expire(struct timer *timer)
{
    struct cache *cache = container_of(timer, struct cache, timer);

    list_for_each_safe(entry, &cache->by_age, struct cache_entry, link) {
        if (entry->renewed_us + cache->lifetime_us > timer->queue->now_us) {
            timer_at(timer, entry->renewed_us + cache->lifetime_us);
            return;
        }
        cache_remove(cache, entry);
    }
}

void cache_init_at(struct cache *cache, size_t item_size, size_t key_offset, size_t key_size,
                   uint64_t lifetime_us, struct timers *timers, uint64_t seed)
{
    *cache = (struct cache){ .item_size = item_size, .lifetime_us = lifetime_us };
    hash_init_at(&cache->by_key, offsetof(struct cache_entry, hash_link), key_offset, key_size,
                 seed);
    list_init(&cache->by_age);
    timer_init(&cache->timer, timers, expire);
}

void cache_clear(struct cache *cache)
{
    timer_stop(&cache->timer);
    cache_trim(cache, 0);
    hash_clear(&cache->by_key, NULL);
}

void *cache_find(const struct cache *cache, const void *key)
{
    return hash_find(&cache->by_key, key);
}

void *cache_add(struct cache *cache, const void *key)
{
    struct cache_entry *entry =
        memory_has_reserve(RESERVE_AFTER_PASSING) ? dvmesh_alloc(cache->item_size) : NULL;

    if (!entry)
        return NULL;
    memcpy((char *)entry + cache->by_key.key_offset, key, cache->by_key.key_size);
    entry->renewed_us = cache->timer.queue->now_us;
    hash_insert(&cache->by_key, entry);
    list_append(&cache->by_age, &entry->link);
    if (cache->lifetime_us)
        timer_within(&cache->timer, cache->lifetime_us);
    return entry;
}

void cache_renew(struct cache *cache, void *item)
{
    struct cache_entry *entry = item;

    entry->renewed_us = cache->timer.queue->now_us;
    list_remove(&entry->link);
    list_append(&cache->by_age, &entry->link);
}

void cache_trim(struct cache *cache, size_t count)
{
    list_for_each_safe(entry, &cache->by_age, struct cache_entry, link) {
        if (cache_count(cache) <= count)
            return;
        cache_remove(cache, entry);
    }
}
