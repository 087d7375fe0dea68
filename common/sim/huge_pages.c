#include "common/sim/huge_pages.h"

#include <malloc.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

void heap_prefer_huge_pages(size_t bytes)
{
#ifdef __GLIBC__
    /* So that the block comes from the heap, and stays there once it is freed. */
    if (!mallopt(M_MMAP_MAX, 0) || !mallopt(M_TRIM_THRESHOLD, -1))
        return;

    const size_t page_bytes = (size_t)sysconf(_SC_PAGESIZE);
    char *block = malloc(bytes + page_bytes);
    if (block)
        madvise(block + page_bytes - (uintptr_t)block % page_bytes, bytes, MADV_HUGEPAGE);
    free(block);
#endif
}
