/*
 * dvmesh-sim's heap. An engine that gets no memory drops routes and goes on, which would make the
 * results wrong, so the linker sends every allocation here and one that fails ends the program.
 */
#pragma once

#include <stddef.h>

/* Limits the heap to what the machine has free, since the kernel would kill us without a word. */
void heap_begin(void);
/*
 * Asks for huge pages for that much more of the heap. It uses no memory, and may do nothing. Each
 * event visits another node's tables, so on a large network the TLB misses all the time.
 */
void heap_prefer_huge_pages(size_t bytes);
