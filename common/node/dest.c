#include "common/node/dest.h"

#include <stdlib.h>

void dest_table_init(struct dest_table *table, size_t entry_size, uint64_t seed)
{
    *table = (struct dest_table){ 0 };
    hash_init(&table->by_prefix, struct dest, link, prefix, seed);
    pool_init(&table->pool, entry_size, MAX_PREFIXES);
}

void dest_table_clear(struct dest_table *table)
{
    hash_clear(&table->by_prefix, NULL);
    pool_clear(&table->pool);
    idset_clear(&table->free_ids);
    free(table->by_id);
}

static uint32_t take_id(struct dest_table *table)
{
    if (table->free_ids.count)
        return idset_pop(&table->free_ids);
    if (table->id_count == table->id_capacity) {
        uint32_t capacity = MAX(table->id_capacity * 2, 16);
        struct dest **by_id = reallocarray(table->by_id, capacity, sizeof(struct dest *));
        if (!by_id)
            return IDSET_END;
        table->by_id = by_id;
        table->id_capacity = capacity;
    }
    return idset_reserve(&table->free_ids, table->id_count) ? table->id_count++ : IDSET_END;
}

struct dest *dest_add(struct dest_table *table, const struct prefix *prefix)
{
    struct dest *dest = pool_alloc(&table->pool);

    if (!dest)
        return NULL;
    dest->id = take_id(table);
    if (dest->id == IDSET_END) {
        pool_free(&table->pool, dest);
        return NULL;
    }
    dest->prefix = *prefix;
    table->by_id[dest->id] = dest;
    table->count_by_length[prefix->addr.family][prefix->length]++;
    hash_insert(&table->by_prefix, dest);
    return dest;
}

void dest_remove(struct dest_table *table, struct dest *dest)
{
    hash_remove(&table->by_prefix, dest);
    table->count_by_length[dest->prefix.addr.family][dest->prefix.length]--;
    table->by_id[dest->id] = NULL;
    idset_add(&table->free_ids, dest->id);
    pool_free(&table->pool, dest);
}

struct dest *dest_find(const struct dest_table *table, const struct prefix *prefix)
{
    return hash_find(&table->by_prefix, prefix);
}

struct dest *dest_match_below(const struct dest_table *table, const struct addr *addr,
                              unsigned length)
{
    while (length-- > 0) {
        if (!table->count_by_length[addr->family][length])
            continue;
        struct prefix prefix = prefix_of(addr, length);
        struct dest *dest = dest_find(table, &prefix);
        if (dest)
            return dest;
    }
    return NULL;
}

struct dest *dest_from(const struct dest_table *table, uint32_t id)
{
    while (id < table->id_count && !table->by_id[id])
        id++;
    return dest_at(table, id);
}
