#include "common/node/fib.h"

#include <assert.h>
#include <errno.h>
#include <stdlib.h>

#include "common/node/node.h"

/* Prefixes settled in one turn, so that Hellos stay on time. */
#define SLICE 128
#define FIRST_RETRY_US SECONDS(1)
#define LAST_RETRY_US SECONDS(64)

static_assert(sizeof(struct route_target) == offsetof(struct route_target, kind) + sizeof(uint16_t),
              "a hash key has no padding");

struct shared_target {
    struct route_target target;
    struct hash_link link;
    size_t users;
};

struct batch {
    size_t count;
    struct dest *dests[SLICE];
    struct route_change changes[SLICE];
};

static const struct route_target *share_target(struct fib *fib, const struct route_target *target)
{
    struct shared_target *shared = hash_find(&fib->targets, target);

    if (!shared) {
        shared = calloc(1, sizeof *shared);
        if (!shared)
            return NULL;
        shared->target = *target;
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
        free(shared);
    }
}

static void set_installed(struct fib *fib, struct dest *dest, const struct route_target *target)
{
    fib->installed_count += (uint64_t)((target != NULL) - (dest->installed != NULL));
    release_target(fib, dest->installed);
    dest->installed = target;
    idset_remove(&fib->unconfirmed, dest->id);
}

/* A route beats a hold, and then the engines' preferences decide. */
static const struct engine *best_offer(const struct node *node, const struct dest *dest,
                                       struct route_offer *best)
{
    const struct engine *winner = NULL;

    for (size_t i = 0; i < node->engine_count; i++) {
        const struct engine *engine = node->engines[i];
        struct route_offer offer = { 0 };
        if (!engine->ops->offer(engine, dest, &offer))
            continue;
        if (winner &&
            (!offer.iface != !best->iface ? !offer.iface
                                          : engine->ops->preference >= winner->ops->preference))
            continue;
        winner = engine;
        *best = offer;
    }
    return winner;
}

/* Nothing is shorter than a default route, so it needs no hold. */
static bool hold_target(const struct dest *dest, uint32_t table, struct route_target *target)
{
    *target = (struct route_target){ .kind = TARGET_UNREACHABLE,
                                     .table = table,
                                     .metric = HOLD_KERNEL_METRIC };
    return dest->prefix.length > 0;
}

static bool wanted_target(const struct node *node, struct dest *dest, struct route_target *target)
{
    const struct node_settings *settings = node->settings;
    struct route_offer offer;

    if (node->phase != NODE_RUNNING || export_excludes_learnt(node, dest))
        return false;

    const struct engine *engine = best_offer(node, dest, &offer);
    if (!engine)
        return false;
    dest->engine = engine->index;
    /* A hold belongs in the table of the route that it follows. */
    if (!offer.iface && dest->installed)
        return hold_target(dest, dest->installed->table, target);

    struct filter_subject subject = {
        .prefix = &dest->prefix,
        .iface = offer.iface ? offer.iface->name : NULL,
        .origin = offer.origin,
    };
    const struct filter_action *action = filter_apply(&settings->filters, FILTER_INSTALL, &subject);
    uint32_t table = action->table ? action->table : settings->export_table;
    uint32_t metric =
        settings->kernel_priority + (settings->reflect_kernel_metric ? offer.metric : 0);
    if (action->metric == METRIC_INFINITY)
        return false;
    if (!offer.iface || (settings->reflect_kernel_metric && metric >= METRIC_INFINITY))
        return hold_target(dest, table, target);
    *target = (struct route_target){
        .kind = TARGET_UNICAST,
        .table = table,
        .metric = metric,
        .ifindex = offer.iface->index,
        .gateway = offer.gateway,
        .preferred_source = action->preferred_source,
    };
    return true;
}

static void set_error(struct fib *fib, struct dest *dest, int error)
{
    dest->error = (uint8_t)error;
    if (!error) {
        idset_remove(&fib->refused, dest->id);
        return;
    }
    if (fib->refused.count == 0)
        fib->retry_delay_us = FIRST_RETRY_US;
    idset_add(&fib->refused, dest->id);
    timer_within(&fib->retry, fib->retry_delay_us);
}

/* Returns whether the kernel has to change. */
static bool plan(struct fib *fib, struct batch *batch, struct dest *dest,
                 const struct route_target *wanted)
{
    const struct route_target *shared = wanted ? share_target(fib, wanted) : NULL;

    if (shared == dest->installed) {
        release_target(fib, shared);
        return false;
    }
    batch->dests[batch->count] = dest;
    batch->changes[batch->count++] =
        (struct route_change){ .prefix = dest->prefix, .from = dest->installed, .to = shared };
    return true;
}

static void report_refusal(struct fib *fib, const struct dest *dest,
                           const struct route_change *change)
{
    fib->error_count++;
    if (change->error != dest->error)
        node_log_limited(fib->node, LEVEL_WARNING, &fib->log_limit,
                         "%s: the kernel refused to %s the route: %s",
                         prefix_text(&dest->prefix).text, change->to ? "install" : "remove",
                         change->detail[0] ? change->detail : strerror(change->error));
}

static void write_batch(struct fib *fib, struct batch *batch)
{
    struct host *host = fib->node->host;

    if (batch->count)
        host->change_routes(host, batch->changes, batch->count);
    for (size_t i = 0; i < batch->count; i++) {
        const struct route_change *change = &batch->changes[i];
        if (change->error) {
            report_refusal(fib, batch->dests[i], change);
            release_target(fib, change->to);
            continue;
        }
        log_debug(host->log, "%s: %s%s", prefix_text(&change->prefix).text,
                  !change->to                          ? "removed"
                  : change->to->kind == TARGET_UNICAST ? "installed via "
                                                       : "held unreachable",
                  change->to && change->to->kind == TARGET_UNICAST
                      ? addr_text(&change->to->gateway).text
                      : "");
        set_installed(fib, batch->dests[i], change->to);
        fib->change_count++;
    }
}

/* The engine no longer vouches for the old route, so a refused replacement must not leave it. */
static void retire_replaced(struct fib *fib, const struct batch *written)
{
    struct batch holds, removals;
    struct route_target hold;

    holds.count = removals.count = 0;
    for (size_t i = 0; i < written->count; i++) {
        struct dest *dest = written->dests[i];
        if (written->changes[i].error && dest->installed)
            plan(fib, &holds, dest,
                 hold_target(dest, dest->installed->table, &hold) ? &hold : NULL);
    }
    write_batch(fib, &holds);
    for (size_t i = 0; i < holds.count; i++) {
        if (holds.changes[i].error)
            plan(fib, &removals, holds.dests[i], NULL);
    }
    write_batch(fib, &removals);
}

static void settle(struct fib *fib, struct dest *dest)
{
    struct node *node = fib->node;
    bool used = dest->installed || dest->exports;

    if (node->phase != NODE_RUNNING)
        return;
    for (size_t i = 0; i < node->engine_count; i++)
        used |= node->engines[i]->ops->dest_settled(node->engines[i], dest);
    if (used || idset_has(&fib->pending, dest->id))
        return;
    set_error(fib, dest, 0);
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

static void write_slice(struct fib *fib)
{
    struct dest *dests[SLICE];
    size_t count = MIN(fib->pending.count, SLICE);
    struct batch batch;

    batch.count = 0;
    for (size_t i = 0; i < count; i++) {
        struct route_target target;
        dests[i] = take_pending(fib);
        if (!plan(fib, &batch, dests[i],
                  wanted_target(fib->node, dests[i], &target) ? &target : NULL))
            set_error(fib, dests[i], 0);
    }
    write_batch(fib, &batch);
    for (size_t i = 0; i < batch.count; i++)
        set_error(fib, batch.dests[i], batch.changes[i].error);
    retire_replaced(fib, &batch);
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

void fib_review(struct fib *fib, struct dest *dest)
{
    idset_add(&fib->pending, dest->id);
    timer_within(&fib->work, 0);
}

struct dest *fib_claim(struct fib *fib, const struct prefix *prefix)
{
    struct node *node = fib->node;
    struct dest *dest = dest_find(&node->dests, prefix);

    if (dest)
        return dest;
    /* A new entry's id is at most id_count, and all lower ones are reserved already. */
    if (idset_reserve(&fib->pending, node->dests.id_count))
        dest = dest_add(&node->dests, prefix);
    if (!dest) {
        node->refused_prefixes++;
        node_log_limited(node, LEVEL_WARNING, &node->limit_log,
                         "%s: no room for the prefix: the limit is %d", prefix_text(prefix).text,
                         MAX_PREFIXES);
        return NULL;
    }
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
        if (!table->count_by_length[FAMILY_IPV4][length] &&
            !table->count_by_length[FAMILY_IPV6][length])
            continue;
        dest_for_each(dest, table) {
            if (dest->prefix.length == length)
                fib_review(fib, dest);
        }
        while (fib->pending.count)
            write_slice(fib);
    }
}

void fib_report_lost(struct fib *fib, struct dest *dest)
{
    set_installed(fib, dest, NULL);
    fib->repair_count++;
    fib_review(fib, dest);
}

void fib_begin_census(struct fib *fib)
{
    dest_for_each(dest, &fib->node->dests) {
        if (dest->installed)
            idset_add(&fib->unconfirmed, dest->id);
    }
}

void fib_confirm(struct fib *fib, const struct dest *dest)
{
    idset_remove(&fib->unconfirmed, dest->id);
}

void fib_end_census(struct fib *fib)
{
    idset_for_each(id, &fib->unconfirmed)
        fib_report_lost(fib, dest_at(&fib->node->dests, id));
    idset_clear(&fib->unconfirmed);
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
    hash_clear(&fib->targets, free);
    idset_clear(&fib->pending);
    idset_clear(&fib->refused);
    idset_clear(&fib->unconfirmed);
}
