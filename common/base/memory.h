/* All memory of the engines and the node comes from these functions, which the host defines. */
#pragma once

#include "common/base/util.h"

/*
 * What a compact build keeps free, so that it goes on routing when it is full. Lasting entries,
 * such as routes, leave room for passing ones, such as requests, and those leave room for packets.
 */
enum memory_reserve { RESERVE_AFTER_LASTING = 2048, RESERVE_AFTER_PASSING = 640 };

void *dvmesh_alloc(size_t size); /* zeroed, or NULL */
void *dvmesh_realloc(void *memory, size_t size);
void dvmesh_free(void *memory);

/* Returns NULL, and leaves the array as it is, without memory. */
static inline void *array_resize(void *array, size_t count, size_t item_size)
{
    return count <= SIZE_MAX / item_size ? dvmesh_realloc(array, count * item_size) : NULL;
}

/* Whether a table may take another entry. */
static inline bool memory_has_reserve(size_t bytes)
{
    void *reserve = DVMESH_COMPACT ? dvmesh_alloc(bytes) : NULL;
    const bool has_reserve = !DVMESH_COMPACT || reserve;

    if (reserve)
        dvmesh_free(reserve);
    return has_reserve;
}

/* For a table's index, which doubles and could otherwise take the whole reserve at once. */
static inline bool memory_can_spare(size_t bytes)
{
    return memory_has_reserve(bytes + RESERVE_AFTER_LASTING);
}
