#include "common/base/idmap.h"

#include "common/base/memory.h"

bool idmap_set(struct idmap *map, uint32_t id, void *item)
{
    const uint32_t page = id / IDMAP_PAGE_IDS;

    if (page >= map->page_count) {
        const uint32_t count = MAX(page + 1, 2 * map->page_count);
        void ***pages = array_resize(map->pages, count, sizeof *pages);
        if (!pages)
            return false;
        for (map->pages = pages; map->page_count < count;)
            pages[map->page_count++] = NULL;
    }
    if (!map->pages[page] && !(map->pages[page] = dvmesh_alloc(IDMAP_PAGE_IDS * sizeof(void *))))
        return false;
    map->pages[page][id % IDMAP_PAGE_IDS] = item;
    return true;
}

void idmap_clear(struct idmap *map)
{
    for (uint32_t page = 0; page < map->page_count; page++)
        dvmesh_free(map->pages[page]);
    dvmesh_free(map->pages);
    *map = (struct idmap){ 0 };
}
