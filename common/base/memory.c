/* The programs take their memory from the C library. */
#include "common/base/memory.h"

#include <stdlib.h>

void *dvmesh_alloc(size_t size)
{
    return calloc(1, size);
}

void *dvmesh_realloc(void *memory, size_t size)
{
    return realloc(memory, size);
}

void dvmesh_free(void *memory)
{
    free(memory);
}
