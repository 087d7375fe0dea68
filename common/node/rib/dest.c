#include "common/node/rib/dest.h"

#include "common/base/list.h"
#include "common/base/memory.h"

struct source_group {
    struct hash_link link;
    struct prefix prefix;
    struct list members;
};

struct source_key {
    struct prefix prefix, source;
};

/* The source comes before the entry, so that entries without one pay nothing for it. */
struct sourced_dest {
    struct list group_link;
    struct source_key key;
    struct dest dest;
};

static struct sourced_dest *sourced_of(const struct dest *dest)
{
    return container_of(dest, struct sourced_dest, dest);
}

/* A compact build cannot route by source, so its engines add no such entry. */
static bool is_source_specific(const struct prefix *source)
{
    return !DVMESH_COMPACT && source && source->length;
}

void dest_table_init(struct dest_table *table, size_t entry_size, uint64_t seed)
{
    *table = (struct dest_table){ 0 };
    hash_init(&table->by_prefix, struct dest, link, prefix, seed);
    hash_init(&table->by_source, struct sourced_dest, dest.link, key, seed);
    hash_init(&table->source_groups, struct source_group, link, prefix, seed);
    pool_init(&table->pool, entry_size, MAX_PREFIXES);
    pool_init(&table->sourced_pool, offsetof(struct sourced_dest, dest) + entry_size, MAX_PREFIXES);
}

void dest_table_clear(struct dest_table *table)
{
    hash_clear(&table->by_prefix, NULL);
    hash_clear(&table->by_source, NULL);
    hash_clear(&table->source_groups, dvmesh_free);
    pool_clear(&table->pool);
    pool_clear(&table->sourced_pool);
    idset_clear(&table->free_ids);
    dvmesh_free(table->by_id);
}

static uint32_t take_id(struct dest_table *table)
{
    if (table->free_ids.count)
        return idset_pop(&table->free_ids);
    if (table->id_count == table->id_capacity) {
        uint32_t capacity = MAX(table->id_capacity * 2, 16);
        struct dest **by_id = memory_can_spare(capacity * sizeof(struct dest *))
                                  ? array_resize(table->by_id, capacity, sizeof(struct dest *))
                                  : NULL;
        if (!by_id)
            return IDSET_END;
        table->by_id = by_id;
        table->id_capacity = capacity;
    }
    return idset_reserve(&table->free_ids, table->id_count) ? table->id_count++ : IDSET_END;
}

static struct dest *add_plain(struct dest_table *table, const struct prefix *prefix)
{
    struct dest *dest = pool_alloc(&table->pool);

    if (dest) {
        dest->prefix = *prefix;
        hash_insert(&table->by_prefix, dest);
    }
    return dest;
}

static struct source_group *find_group(const struct dest_table *table, const struct prefix *prefix)
{
    return !DVMESH_COMPACT && table->source_groups.count ? hash_find(&table->source_groups, prefix)
                                                         : NULL;
}

static struct source_group *group_for(struct dest_table *table, const struct prefix *prefix)
{
    struct source_group *group = find_group(table, prefix);

    if (!group && (group = dvmesh_alloc(sizeof *group))) {
        group->prefix = *prefix;
        list_init(&group->members);
        hash_insert(&table->source_groups, group);
    }
    return group;
}

static struct dest *add_sourced(struct dest_table *table, const struct prefix *prefix,
                                const struct prefix *source)
{
    struct sourced_dest *entry = pool_alloc(&table->sourced_pool);
    struct source_group *group = entry ? group_for(table, prefix) : NULL;

    if (!group) {
        if (entry)
            pool_free(&table->sourced_pool, entry);
        return NULL;
    }
    entry->key = (struct source_key){ *prefix, *source };
    entry->dest.prefix = *prefix;
    entry->dest.has_source = true;
    list_append(&group->members, &entry->group_link);
    hash_insert(&table->by_source, entry);
    return &entry->dest;
}

static prefix_count *count_of_length(struct dest_table *table, const struct prefix *prefix)
{
    return prefix->addr.family == FAMILY_IPV4 ? &table->ipv4_by_length[prefix->length]
                                              : &table->ipv6_by_length[prefix->length];
}

struct dest *dest_add(struct dest_table *table, const struct prefix *prefix,
                      const struct prefix *source)
{
    uint32_t id = dest_count(table) < MAX_PREFIXES ? take_id(table) : IDSET_END;

    if (id == IDSET_END)
        return NULL;

    struct dest *dest =
        is_source_specific(source) ? add_sourced(table, prefix, source) : add_plain(table, prefix);
    table->by_id[id] = dest;
    if (!dest) {
        idset_add(&table->free_ids, id);
        return NULL;
    }
    dest->id = id & UINT32_MAX >> 2;
    ++*count_of_length(table, prefix);
    return dest;
}

static void remove_sourced(struct dest_table *table, struct sourced_dest *entry)
{
    struct source_group *group = find_group(table, &entry->key.prefix);

    list_remove(&entry->group_link);
    if (list_is_empty(&group->members)) {
        hash_remove(&table->source_groups, group);
        dvmesh_free(group);
    }
    hash_remove(&table->by_source, entry);
    pool_free(&table->sourced_pool, entry);
}

void dest_remove(struct dest_table *table, struct dest *dest)
{
    --*count_of_length(table, &dest->prefix);
    table->by_id[dest->id] = NULL;
    idset_add(&table->free_ids, dest->id);
    if (!DVMESH_COMPACT && dest->has_source) {
        remove_sourced(table, sourced_of(dest));
        return;
    }
    hash_remove(&table->by_prefix, dest);
    pool_free(&table->pool, dest);
}

struct dest *dest_find(const struct dest_table *table, const struct prefix *prefix)
{
    return hash_find(&table->by_prefix, prefix);
}

struct dest *dest_find_from(const struct dest_table *table, const struct prefix *prefix,
                            const struct prefix *source)
{
    if (!is_source_specific(source))
        return dest_find(table, prefix);

    struct sourced_dest *entry =
        hash_find(&table->by_source, &(struct source_key){ *prefix, *source });
    return entry ? &entry->dest : NULL;
}

const struct prefix *dest_source(const struct dest *dest)
{
    static const struct prefix none;

    return dest->has_source ? &sourced_of(dest)->key.source : &none;
}

struct route_text dest_text(const struct dest *dest)
{
    return route_text(&dest->prefix, dest_source(dest));
}

bool dest_table_has_sources(const struct dest_table *table, const struct prefix *prefix)
{
    return find_group(table, prefix);
}

struct dest *dest_next_source(const struct dest_table *table, const struct prefix *prefix,
                              const struct dest *after)
{
    struct dest *plain = after ? NULL : dest_find(table, prefix);
    const struct source_group *group = find_group(table, prefix);

    if (plain || !group)
        return plain;

    struct sourced_dest *next =
        after && after->has_source
            ? list_after(&group->members, sourced_of(after), struct sourced_dest, group_link)
            : list_first(&group->members, struct sourced_dest, group_link);
    return next ? &next->dest : NULL;
}

struct dest *dest_match_below(const struct dest_table *table, const struct addr *addr,
                              unsigned length)
{
    while (length-- > 0) {
        if (!dest_table_has_length(table, addr->family, length))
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

bool dest_slot_reserve(struct dest_slot *slot, uint32_t last_id)
{
    while (!slot->offset && slot->chunk_count <= last_id / DEST_CHUNK_ENTRIES) {
        char **chunks = array_resize(slot->chunks, slot->chunk_count + 1, sizeof *chunks);
        if (!chunks)
            return false;
        slot->chunks = chunks;
        chunks[slot->chunk_count] = dvmesh_alloc(DEST_CHUNK_ENTRIES * slot->size);
        if (!chunks[slot->chunk_count])
            return false;
        slot->chunk_count++;
    }
    return true;
}

void dest_slot_clear(struct dest_slot *slot)
{
    while (slot->chunk_count)
        dvmesh_free(slot->chunks[--slot->chunk_count]);
    dvmesh_free(slot->chunks);
}
