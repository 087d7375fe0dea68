/* Small macros that every file needs. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define container_of(pointer, type, member)                                                        \
    ((type *)(void *)((char *)(pointer)-offsetof(type, member)))
#define PRINTF_LIKE(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))

/*
 * The library for microcontrollers is a compact build: see common/library. It has small tables and
 * buffers, and leaves out what only the daemon can show or use.
 */
#ifndef DVMESH_COMPACT
#define DVMESH_COMPACT 0
#endif
#define CAPACITY(usual, compact) (DVMESH_COMPACT ? (compact) : (usual))
#define UNLESS_COMPACT(pointer) (DVMESH_COMPACT ? NULL : (pointer))

/* Asks the CPU to load the address into its cache. Any pointer is safe, even an invalid one. */
static inline void prefetch(const void *pointer)
{
    __builtin_prefetch(pointer);
    __asm__ volatile(""); /* or GCC drops calls to a function that does nothing else */
}

/* Durations in microseconds, the unit of every clock here. */
#define MILLISECONDS(n) ((uint64_t)(n)*1000)
#define CENTISECONDS(n) ((uint64_t)(n)*10000)
#define SECONDS(n) ((uint64_t)(n)*1000000)
#define NEVER UINT64_MAX
