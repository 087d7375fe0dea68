/* The library's memory: picolibc's allocator, on an arena of HEAP_BYTES. */
#include <errno.h>
#include <stdalign.h>
#include <stdlib.h>
#include <unistd.h>

#include "board.h"

static alignas(max_align_t) char arena[HEAP_BYTES];
static size_t arena_used;

void *sbrk(ptrdiff_t more)
{
    if ((size_t)more > sizeof arena - arena_used) {
        errno = ENOMEM;
        /* NOLINTNEXTLINE(performance-no-int-to-ptr): that is how sbrk() fails. */
        return (void *)-1;
    }
    arena_used += (size_t)more;
    return arena + arena_used - more;
}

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

size_t heap_peak_bytes(void)
{
    return arena_used;
}
