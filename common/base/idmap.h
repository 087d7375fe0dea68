/* A map from small integers to pointers, in pages allocated on demand. A zeroed map is empty. */
#pragma once

#include "common/base/util.h"

#define IDMAP_PAGE_IDS CAPACITY(64, 8)

struct idmap {
    void ***pages;
    uint32_t page_count;
};

bool idmap_set(struct idmap *map, uint32_t id, void *item); /* false if out of memory */
void idmap_clear(struct idmap *map);

static inline void *idmap_get(const struct idmap *map, uint32_t id)
{
    void **page = id / IDMAP_PAGE_IDS < map->page_count ? map->pages[id / IDMAP_PAGE_IDS] : NULL;

    return page ? page[id % IDMAP_PAGE_IDS] : NULL;
}

static inline void idmap_remove(struct idmap *map, uint32_t id)
{
    if (idmap_get(map, id))
        map->pages[id / IDMAP_PAGE_IDS][id % IDMAP_PAGE_IDS] = NULL;
}
