#include "babel/table/expiry.h"

#define BLOCK_PREFIXES 64
#define NOT_DUE UINT32_MAX

struct expiry_block {
    struct timer timer;
    struct babel *babel;
    uint32_t first_id;
    uint32_t due_ds[BLOCK_PREFIXES];
};

static void age_block(struct timer *timer)
{
    struct expiry_block *block = container_of(timer, struct expiry_block, timer);
    const uint32_t now_ds = babel_now_ds(block->babel);
    uint32_t next_ds = NOT_DUE;

    for (uint32_t i = 0; i < BLOCK_PREFIXES; i++) {
        if (block->due_ds[i] > now_ds) {
            next_ds = MIN(next_ds, block->due_ds[i]);
            continue;
        }
        block->due_ds[i] = NOT_DUE;

        struct dest *dest = dest_at(block->babel->engine.dests, block->first_id + i);
        if (dest)
            block->babel->on_expiry(block->babel, dest);
    }
    if (next_ds != NOT_DUE)
        timer_by(timer, next_ds * DECISECOND_US);
}

static bool add_block(struct babel *babel)
{
    size_t index = babel->expiry_block_count;
    struct expiry_block **blocks = babel_resize(babel, babel->expiry_blocks, index + 1,
                                                sizeof(struct expiry_block *), "expiry timers");

    if (!blocks)
        return false;
    babel->expiry_blocks = blocks;
    blocks[index] = engine_alloc(&babel->engine, sizeof(struct expiry_block), "expiry timers");
    if (!blocks[index])
        return false;
    *blocks[index] =
        (struct expiry_block){ .babel = babel, .first_id = (uint32_t)index * BLOCK_PREFIXES };
    for (size_t i = 0; i < BLOCK_PREFIXES; i++)
        blocks[index]->due_ds[i] = NOT_DUE;
    timer_init(&blocks[index]->timer, babel->engine.timers, age_block);
    babel->expiry_block_count++;
    return true;
}

bool babel_expiry_reserve(struct babel *babel, const struct dest *dest)
{
    while (babel->expiry_block_count <= dest->id / BLOCK_PREFIXES) {
        if (!add_block(babel))
            return false;
    }
    return true;
}

void babel_expiry_wake(struct babel *babel, const struct dest *dest, uint32_t deadline_ds)
{
    struct expiry_block *block = babel->expiry_blocks[dest->id / BLOCK_PREFIXES];
    uint32_t *due_ds = &block->due_ds[dest->id % BLOCK_PREFIXES];

    if (deadline_ds >= *due_ds)
        return;
    *due_ds = deadline_ds;
    timer_by(&block->timer, deadline_ds * DECISECOND_US);
}

void babel_expiry_clear(struct babel *babel)
{
    for (size_t i = 0; i < babel->expiry_block_count; i++) {
        timer_stop(&babel->expiry_blocks[i]->timer);
        dvmesh_free(babel->expiry_blocks[i]);
    }
    dvmesh_free(babel->expiry_blocks);
}
