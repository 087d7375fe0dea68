#include "common/node/rib/fib.h"

#include <assert.h>
#include <errno.h>

#include "common/node/node.h"
#include "common/node/rib/default_copy.h"
#include "common/node/rib/precedence.h"
#include "common/node/rib/route_history.h"
#include "common/node/rib/source_copy.h"

/* Prefixes written in one pass of the event loop. More would make Hellos late. */
#define SLICE 128
#define FIRST_RETRY_US SECONDS(1)
#define LAST_RETRY_US SECONDS(64)

static_assert(sizeof(struct route_target) == offsetof(struct route_target, engine) + 1,
              "a hash key has no padding");

struct shared_target {
    struct route_target target;
    struct hash_link link;
    size_t users;
};

struct batch {
    enum layer layer;
    size_t count;
    struct dest *dests[SLICE];
    struct route_change changes[SLICE];
};

/*
 * The spare targets are kept for unreachable routes, since removing a route without installing one
 * can leave a loop.
 */
static bool has_memory_for(struct fib *fib, const struct route_target *target)
{
    while (fib->spare_count < FIB_SPARE_TARGETS &&
           (fib->spares[fib->spare_count] = dvmesh_alloc(sizeof(struct shared_target))))
        fib->spare_count++;
    if (fib->spare_count >= (target->kind == TARGET_UNICAST ? FIB_SPARE_TARGETS : 1) ||
        hash_find(&fib->targets, target))
        return true;
    node_lacked_memory(fib->node, "a next hop");
    return false;
}

static const struct route_target *share_target(struct fib *fib, const struct route_target *target)
{
    struct shared_target *shared = hash_find(&fib->targets, target);

    if (!shared) {
        if (!has_memory_for(fib, target))
            return NULL;
        shared = fib->spares[--fib->spare_count];
        *shared = (struct shared_target){ *target };
        hash_insert(&fib->targets, shared);
    }
    shared->users++;
    return &shared->target;
}

static void release_target(struct fib *fib, const struct route_target *target)
{
    struct shared_target *shared = (struct shared_target *)target;

    if (shared && --shared->users == 0) {
        hash_remove(&fib->targets, shared);
        if (fib->spare_count < FIB_SPARE_TARGETS)
            fib->spares[fib->spare_count++] = shared;
        else
            dvmesh_free(shared);
    }
}

static void set_installed(struct fib *fib, struct dest *dest, enum layer layer,
                          const struct route_target *target)
{
    fib->installed_count += (uint64_t)((target != NULL) - (dest->installed[layer] != NULL));
    release_target(fib, dest->installed[layer]);
    dest->installed[layer] = target;
    idset_remove(&fib->unconfirmed[layer], dest->id);
}

static void set_error(struct fib *fib, struct dest *dest, enum layer layer, int error)
{
    /* We need the other program's route that is in the way, and had no reason to keep it before. */
    if (error == EEXIST && dest->error[layer] != EEXIST)
        fib->node->host->recheck_routes(fib->node->host);
    dest->error[layer] = (uint8_t)error;
    if (!dest->error[LAYER_BACKBONE] && !dest->error[LAYER_CLOUD]) {
        idset_remove(&fib->refused, dest->id);
        return;
    }
    if (fib->refused.count == 0)
        fib->retry_delay_us = FIRST_RETRY_US;
    idset_add(&fib->refused, dest->id);
    timer_within(&fib->retry, fib->retry_delay_us);
}

bool fib_adopt(struct fib *fib, struct dest *dest, enum layer layer,
               const struct route_target *target)
{
    if (!dest || dest->installed[layer])
        return false;
    set_installed(fib, dest, layer, share_target(fib, target));
    fib_review(fib, dest);
    return dest->installed[layer];
}

/* Returns whether the kernel has to change. */
static bool plan(struct fib *fib, struct batch *batch, struct dest *dest,
                 const struct route_target *wanted)
{
    const struct route_target *from = dest->installed[batch->layer],
                              *to = wanted ? share_target(fib, wanted) : NULL;

    if (to == from) {
        release_target(fib, to);
        return false;
    }
    if (from && to && targets_are_alike(dest->prefix.addr.family, from, to)) {
        set_installed(fib, dest, batch->layer, to);
        return false;
    }
    batch->dests[batch->count] = dest;
    batch->changes[batch->count++] =
        (struct route_change){ dest->prefix, from, to, *dest_source(dest) };
    return true;
}

static void log_change(struct logger *log, const struct route_change *change)
{
    if (change->to && change->to->kind == TARGET_UNICAST)
        log_debug(log, "%s: installed via %s", route_text(&change->prefix, &change->source).text,
                  addr_text(&change->to->gateway).text);
    else
        log_debug(log, "%s: %s", route_text(&change->prefix, &change->source).text,
                  change->to ? "unreachable" : "removed");
}

static void report_refusal(struct fib *fib, const struct route_change *change, int last_error)
{
    fib->error_count++;
    if (change->error != last_error)
        node_log_limited(
            fib->node, LEVEL_WARNING, &fib->log_limit, "%s: the kernel refused to %s the route: %s",
            route_text(&change->prefix, &change->source).text, change->to ? "install" : "remove",
            change->detail[0] ? change->detail : strerror(change->error));
}

static void write_batch(struct fib *fib, struct batch *batch)
{
    struct host *host = fib->node->host;

    if (batch->count)
        host->change_routes(host, batch->changes, batch->count);
    if (batch->count && fib->node->allowed_ips.is_used)
        allowed_ips_review_soon(&fib->node->allowed_ips);
    for (size_t i = 0; i < batch->count; i++) {
        const struct route_change *change = &batch->changes[i];
        if (change->error) {
            report_refusal(fib, change, batch->dests[i]->error[batch->layer]);
            release_target(fib, change->to);
            continue;
        }
        log_change(host->log, change);
        route_history_note(fib->node, batch->dests[i], batch->layer, change);
        set_installed(fib, batch->dests[i], batch->layer, change->to);
        fib->change_count++;
    }
}

/* Replaces the batch by one that retires the old routes of its refused changes, and writes that. */
static void retire_refused(struct fib *fib, struct batch *batch, bool is_removal)
{
    const size_t count = batch->count;
    struct route_target hold;

    batch->count = 0;
    for (size_t i = 0; i < count; i++) {
        struct dest *dest = batch->dests[i];
        const struct route_target *old = dest->installed[batch->layer];
        if (!batch->changes[i].error || !old)
            continue;

        const bool is_held =
            !is_removal && unreachable_target(fib->node, dest, batch->layer, old->table, &hold);
        plan(fib, batch, dest, is_held ? &hold : NULL);
    }
    write_batch(fib, batch);
}

/*
 * Where the kernel refused a replacement, the old route must still go, since the engine no longer
 * knows it to be loop-free. It becomes unreachable or, if that is refused too, is removed.
 */
static void retire_replaced(struct fib *fib, struct batch *written)
{
    retire_refused(fib, written, false);
    retire_refused(fib, written, true);
}

static void write_layer(struct fib *fib, enum layer layer, struct dest **dests, size_t count)
{
    struct batch batch;
    bool lacks_memory[SLICE];

    batch.layer = layer;
    batch.count = 0;
    for (size_t i = 0; i < count; i++) {
        struct route_target target;
        bool wanted = select_target(fib->node, dests[i], layer, &target);
        if (wanted && layer == LAYER_CLOUD &&
            !fib->hooks->may_install(fib->node, dests[i], &target)) {
            fib_review(fib, dests[i]);
            lacks_memory[i] = false;
            continue;
        }
        /* A lack of memory is handled like a refusal by the kernel. */
        lacks_memory[i] = wanted && !has_memory_for(fib, &target);
        if (lacks_memory[i])
            wanted = dests[i]->installed[layer] &&
                     unreachable_target(fib->node, dests[i], layer, target.table, &target);
        if (idset_has(&fib->missing[layer], dests[i]->id)) {
            idset_remove(&fib->missing[layer], dests[i]->id);
            set_installed(fib, dests[i], layer, NULL);
        }
        if (!plan(fib, &batch, dests[i], wanted ? &target : NULL))
            set_error(fib, dests[i], layer, 0);
    }
    write_batch(fib, &batch);
    for (size_t i = 0; i < batch.count; i++)
        set_error(fib, batch.dests[i], layer, batch.changes[i].error);
    retire_replaced(fib, &batch);
    for (size_t i = 0; i < count; i++) {
        if (lacks_memory[i])
            set_error(fib, dests[i], layer, ENOMEM);
    }
}

static void settle(struct fib *fib, struct dest *dest)
{
    struct node *node = fib->node;
    bool used = dest->installed[LAYER_BACKBONE] || dest->installed[LAYER_CLOUD] ||
                idmap_get(&node->xroutes, dest->id);

    if (node->phase != NODE_RUNNING)
        return;
    if (fib->hooks)
        fib->hooks->settled(node, dest);
    precedence_settle(node, dest);
    uplink_dest_settled(&node->uplink, dest);
    exit_dest_settled(node, dest);
    for_each_engine(engine, node)
        used |= engine->ops->dest_settled(engine, dest);
    if (used || idset_has(&fib->pending, dest->id))
        return;
    idset_remove(&fib->refused, dest->id);
    dest_remove(&node->dests, dest);
}

/* Goes round the table, so that busy prefixes cannot starve the others. */
static struct dest *take_pending(struct fib *fib)
{
    uint32_t id = idset_next(&fib->pending, fib->resume_id);

    if (id == IDSET_END)
        id = idset_next(&fib->pending, 0);
    idset_remove(&fib->pending, id);
    fib->resume_id = id + 1;
    return dest_at(&fib->node->dests, id);
}

static void write_layers(struct fib *fib, struct dest **dests, size_t count)
{
    write_layer(fib, LAYER_BACKBONE, dests, count);
    if (fib->node->cloud.last_engine)
        write_layer(fib, LAYER_CLOUD, dests, count);
}

void fib_write_now(struct fib *fib, struct dest *dest)
{
    if (idset_has(&fib->pending, dest->id))
        write_layers(fib, &dest, 1);
}

static void write_slice(struct fib *fib)
{
    struct dest *dests[SLICE];
    size_t count = MIN(fib->pending.count, SLICE);

    for (size_t i = 0; i < count; i++)
        dests[i] = take_pending(fib);
    write_layers(fib, dests, count);
    for (size_t i = 0; i < count; i++)
        settle(fib, dests[i]);
}

static void work(struct timer *timer)
{
    struct fib *fib = container_of(timer, struct fib, work);

    write_slice(fib);
    if (fib->pending.count)
        timer_within(timer, 0);
}

static void retry(struct timer *timer)
{
    struct fib *fib = container_of(timer, struct fib, retry);

    fib->retry_delay_us = MIN(fib->retry_delay_us * 2, LAST_RETRY_US);
    idset_for_each(id, &fib->refused)
        fib_review(fib, dest_at(&fib->node->dests, id));
}

void fib_retry_refused(struct fib *fib)
{
    if (fib->refused.count)
        timer_within(&fib->retry, 0);
}

static void mark_pending(struct fib *fib, const struct dest *dest)
{
    idset_add(&fib->pending, dest->id);
    timer_within(&fib->work, 0);
}

static struct dest *add_dest(struct fib *fib, const struct prefix *prefix,
                             const struct prefix *source)
{
    struct node *node = fib->node;
    /* A new entry's id is at most id_count, and all lower ones are reserved already. */
    bool has_room = idset_reserve(&fib->pending, node->dests.id_count) &&
                    idset_reserve(&fib->refused, node->dests.id_count);

    for_each_engine(engine, node)
        has_room = has_room && dest_slot_reserve(&engine->dest_slot, node->dests.id_count);

    struct dest *dest = has_room ? dest_add(&node->dests, prefix, source) : NULL;

    if (!dest) {
        node_no_room(node, LIMIT_PREFIXES, dest_count(&node->dests), prefix_text(prefix).text);
        return NULL;
    }
    for_each_engine(engine, node)
        memset(dest_state(engine, dest), 0, engine->ops->dest_size);
    return dest;
}

static void review_source_copies(struct fib *fib, const struct prefix *prefix)
{
    for (size_t i = 0; i < COUNT_OF(source_copy_halves); i++) {
        struct dest *twin = dest_find_from(&fib->node->dests, prefix, &source_copy_halves[i]);
        if (twin || (twin = add_dest(fib, prefix, &source_copy_halves[i])))
            mark_pending(fib, twin);
    }
}

static void review_default_copies(struct fib *fib, enum family family)
{
    for (unsigned i = 0; i < 2; i++) {
        const struct prefix half = default_half(family, i);
        struct dest *copy = dest_find(&fib->node->dests, &half);
        if (copy || (uplink_has_failed(fib->node, family) && (copy = add_dest(fib, &half, NULL))))
            mark_pending(fib, copy);
    }
}

void fib_review(struct fib *fib, struct dest *dest)
{
    mark_pending(fib, dest);
    if (dest_is_default(dest))
        review_default_copies(fib, dest->prefix.addr.family);
    if (dest_table_has_sources(&fib->node->dests, &dest->prefix) &&
        prefix_can_be_hidden(&dest->prefix))
        review_source_copies(fib, &dest->prefix);
}

struct dest *fib_claim(struct fib *fib, const struct prefix *prefix, const struct prefix *source)
{
    struct node *node = fib->node;
    struct dest *dest = dest_find_from(&node->dests, prefix, source);

    if (dest)
        return dest;
    /*
     * A source-specific route can hide another program's plain one, which we had no reason to keep
     * before.
     */
    if (source && source->length && prefix_can_be_hidden(prefix) &&
        !dest_table_has_sources(&node->dests, prefix))
        node->host->recheck_routes(node->host);
    dest = add_dest(fib, prefix, source);
    if (dest)
        fib_review(fib, dest);
    return dest;
}

/* Shortest first: a covering route that outlived a longer one could send packets back. */
void fib_withdraw_all(struct fib *fib)
{
    const struct dest_table *table = &fib->node->dests;

    while (fib->pending.count)
        idset_pop(&fib->pending);
    for (unsigned length = 0; length <= ADDR_MAX_BITS; length++) {
        if (!dest_table_has_length(table, FAMILY_IPV4, length) &&
            !dest_table_has_length(table, FAMILY_IPV6, length))
            continue;
        dest_for_each(dest, table) {
            if (dest->prefix.length == length)
                mark_pending(fib, dest);
        }
        while (fib->pending.count)
            write_slice(fib);
    }
}

void fib_report_lost(struct fib *fib, struct dest *dest, enum layer layer)
{
    /*
     * The entry keeps its target until the next write, since an unreachable route must go in the
     * same table.
     */
    if (!idset_add(&fib->missing[layer], dest->id))
        set_installed(fib, dest, layer, NULL);
    idset_remove(&fib->unconfirmed[layer], dest->id);
    fib->repair_count++;
    fib_review(fib, dest);
}

void fib_report_disturbed(struct fib *fib, struct dest *dest, enum layer layer)
{
    struct route_change removal = { dest->prefix, dest->installed[layer], NULL,
                                    *dest_source(dest) };

    fib->node->host->change_routes(fib->node->host, &removal, 1);
    fib_report_lost(fib, dest, layer);
}

bool fib_is_unconfirmed(const struct fib *fib, const struct dest *dest, enum layer layer)
{
    return idset_has(&fib->unconfirmed[layer], dest->id);
}

void fib_begin_resync(struct fib *fib)
{
    dest_for_each(dest, &fib->node->dests) {
        for (enum layer layer = 0; layer < LAYER_COUNT; layer++) {
            if (dest->installed[layer] && !idset_add(&fib->unconfirmed[layer], dest->id))
                node_lacked_memory(fib->node, "a check of the kernel's routes");
        }
    }
}

void fib_confirm(struct fib *fib, struct dest *dest, enum layer layer)
{
    idset_remove(&fib->unconfirmed[layer], dest->id);
}

void fib_end_resync(struct fib *fib)
{
    for (enum layer layer = 0; layer < LAYER_COUNT; layer++) {
        idset_for_each(id, &fib->unconfirmed[layer])
            fib_report_disturbed(fib, dest_at(&fib->node->dests, id), layer);
        idset_clear(&fib->unconfirmed[layer]);
    }
}

void fib_init(struct fib *fib, struct node *node)
{
    *fib = (struct fib){ .node = node, .log_limit = LOG_LIMIT(10) };
    hash_init(&fib->targets, struct shared_target, link, target, random_u64(node->host->random));
    timer_init(&fib->work, node->host->timers, work);
    timer_init(&fib->retry, node->host->timers, retry);
}

void fib_clear(struct fib *fib)
{
    timer_stop(&fib->work);
    timer_stop(&fib->retry);
    hash_clear(&fib->targets, dvmesh_free);
    while (fib->spare_count)
        dvmesh_free(fib->spares[--fib->spare_count]);
    idset_clear(&fib->pending);
    idset_clear(&fib->refused);
    for (enum layer layer = 0; layer < LAYER_COUNT; layer++) {
        idset_clear(&fib->unconfirmed[layer]);
        idset_clear(&fib->missing[layer]);
    }
}
