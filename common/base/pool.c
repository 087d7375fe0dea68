#include "common/base/pool.h"

#include <string.h>

#include "common/base/memory.h"

/* Without ASan, the header's macros do nothing. */
#if __has_include(<sanitizer/asan_interface.h>)
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(start, size) ((void)0)
#define ASAN_UNPOISON_MEMORY_REGION(start, size) ((void)0)
#endif

#define CHUNK_OBJECTS CAPACITY(64, 4)

struct pool_link {
    struct pool_link *next;
};

void pool_init(struct pool *pool, size_t object_size, size_t limit)
{
    *pool = (struct pool){ .object_size = pool_align(object_size), .limit = limit };
}

void pool_clear(struct pool *pool)
{
    for (struct pool_link *chunk = pool->chunks, *next; chunk; chunk = next) {
        next = chunk->next;
        dvmesh_free(chunk);
    }
    pool_init(pool, pool->object_size, pool->limit);
}

static void shelve(struct pool *pool, void *object)
{
    struct pool_link *link = object;

    link->next = pool->free_objects;
    pool->free_objects = link;
    ASAN_POISON_MEMORY_REGION(object, pool->object_size);
}

static void add_chunk(struct pool *pool)
{
    size_t header_size = pool_align(sizeof(struct pool_link));
    struct pool_link *chunk = dvmesh_alloc(header_size + CHUNK_OBJECTS * pool->object_size);

    if (!chunk)
        return;
    chunk->next = pool->chunks;
    pool->chunks = chunk;
    for (size_t i = CHUNK_OBJECTS; i-- > 0;)
        shelve(pool, (char *)chunk + header_size + i * pool->object_size);
}

void *pool_alloc(struct pool *pool)
{
    if (pool->count >= pool->limit)
        return NULL;
    if (!pool->free_objects && memory_has_reserve(RESERVE_AFTER_LASTING))
        add_chunk(pool);

    struct pool_link *object = pool->free_objects;
    if (!object)
        return NULL;
    ASAN_UNPOISON_MEMORY_REGION(object, pool->object_size);
    pool->free_objects = object->next;
    pool->count++;
    return memset(object, 0, pool->object_size);
}

void pool_free(struct pool *pool, void *object)
{
    shelve(pool, object);
    pool->count--;
}
