/* Each event visits another node's tables, so on a large network the TLB misses all the time. */
#pragma once

#include <stddef.h>

/* Asks for huge pages for that much more of the heap. It uses no memory, and may do nothing. */
void heap_prefer_huge_pages(size_t bytes);
