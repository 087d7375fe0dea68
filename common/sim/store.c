#include "common/sim/store.h"

#include <stdlib.h>

#include "common/sim/sim.h"

static struct sim_store *sim_store_of(struct store *store)
{
    return container_of(store, struct sim_store, store);
}

static void clear(struct sim_bytes *bytes)
{
    free(bytes->at);
    *bytes = (struct sim_bytes){ 0 };
}

static struct cursor read_all(struct store *store)
{
    return cursor_over(sim_store_of(store)->kept.at, sim_store_of(store)->kept.size);
}

static bool begin_draft(struct store *store)
{
    return sim_store_of(store)->is_drafting = true;
}

static bool write_at(struct store *store, uint64_t offset, struct cursor bytes)
{
    struct sim_store *self = sim_store_of(store);
    struct sim_bytes *file = self->is_drafting ? &self->draft : &self->kept;

    if (self->is_full)
        return false;
    file->size = MAX(file->size, (size_t)offset + bytes.left);
    if (file->size > file->capacity) {
        uint8_t *larger = realloc(file->at, file->capacity = 2 * file->size);
        if (!larger)
            sim_out_of_memory();
        file->at = larger;
    }
    get_bytes(&bytes, file->at + offset, bytes.left);
    return true;
}

static bool adopt_draft(struct store *store)
{
    struct sim_store *self = sim_store_of(store);

    clear(&self->kept);
    self->kept = self->draft;
    self->draft = (struct sim_bytes){ 0 };
    self->is_drafting = false;
    return true;
}

void sim_store_erase(struct sim_store *store)
{
    clear(&store->kept);
    clear(&store->draft);
    store->is_drafting = false;
}

static void erase(struct store *store)
{
    sim_store_erase(sim_store_of(store));
}

void sim_store_init(struct sim_store *store)
{
    *store = (struct sim_store){ { 1, read_all, begin_draft, write_at, adopt_draft, erase } };
}
