#include "common/base/idset.h"

#include "common/base/memory.h"

#define WORD_BITS 64
#define PAGE_WORDS CAPACITY(WORD_BITS, 2)
#define PAGE_BITS (PAGE_WORDS * WORD_BITS)

struct idset_page {
    uint64_t occupied; /* bit i: words[i] is not zero */
    uint64_t words[PAGE_WORDS];
};

static uint64_t bit(uint32_t position)
{
    return UINT64_C(1) << position % WORD_BITS;
}

static uint32_t word_of(uint32_t id)
{
    return id % PAGE_BITS / WORD_BITS;
}

static struct idset_page *page_of(const struct idset *set, uint32_t id)
{
    if (id < PAGE_BITS)
        return set->first_page;
    return id / PAGE_BITS < set->page_count ? set->pages[id / PAGE_BITS] : NULL;
}

bool idset_reserve(struct idset *set, uint32_t id)
{
    uint32_t index = id / PAGE_BITS;

    if (index >= set->page_count) {
        struct idset_page **pages =
            array_resize(set->pages, index + 1, sizeof(struct idset_page *));
        if (!pages)
            return false;
        set->pages = pages;
        while (set->page_count <= index)
            pages[set->page_count++] = NULL;
    }
    if (!set->pages[index])
        set->pages[index] = dvmesh_alloc(sizeof(struct idset_page));
    set->first_page = set->pages[0];
    return set->pages[index];
}

bool idset_has(const struct idset *set, uint32_t id)
{
    const struct idset_page *page = page_of(set, id);

    return page && page->words[word_of(id)] & bit(id);
}

bool idset_add(struct idset *set, uint32_t id)
{
    if (idset_has(set, id))
        return true;
    if (!page_of(set, id) && !idset_reserve(set, id))
        return false;

    struct idset_page *page = page_of(set, id);
    page->words[word_of(id)] |= bit(id);
    page->occupied |= bit(word_of(id));
    set->count++;
    set->empty_pages = MIN(set->empty_pages, id / PAGE_BITS);
    return true;
}

void idset_remove(struct idset *set, uint32_t id)
{
    if (!idset_has(set, id))
        return;

    struct idset_page *page = page_of(set, id);
    page->words[word_of(id)] &= ~bit(id);
    if (!page->words[word_of(id)])
        page->occupied &= ~bit(word_of(id));
    set->count--;
}

static uint32_t next_in_page(const struct idset_page *page, uint32_t from)
{
    uint32_t word = word_of(from);
    uint64_t bits = page->words[word] & ~(bit(from) - 1);

    if (!bits) {
        uint64_t later = page->occupied & ~(bit(word) | (bit(word) - 1));
        if (!later)
            return IDSET_END;
        word = (uint32_t)__builtin_ctzll(later);
        bits = page->words[word];
    }
    return word * WORD_BITS + (uint32_t)__builtin_ctzll(bits);
}

uint32_t idset_next(const struct idset *set, uint32_t from)
{
    if (set->count == 0)
        return IDSET_END;
    from = MAX(from, set->empty_pages * PAGE_BITS);
    for (uint32_t index = from / PAGE_BITS; index < set->page_count; index++, from = 0) {
        const struct idset_page *page = page_of(set, index * PAGE_BITS);
        uint32_t found = page ? next_in_page(page, from) : IDSET_END;
        if (found != IDSET_END)
            return index * PAGE_BITS + found;
    }
    return IDSET_END;
}

uint32_t idset_pop(struct idset *set)
{
    uint32_t id = idset_next(set, 0);

    if (id != IDSET_END)
        set->empty_pages = id / PAGE_BITS;
    idset_remove(set, id);
    return id;
}

void idset_clear(struct idset *set)
{
    for (uint32_t i = 0; i < set->page_count; i++)
        dvmesh_free(set->pages[i]);
    dvmesh_free(set->pages);
    *set = (struct idset){ 0 };
}
