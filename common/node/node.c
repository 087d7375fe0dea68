#include "common/node/node.h"

#include "common/base/version.h"
#include "common/node/rib/skipped.h"
#include "common/node/status/status.h"

static void point_at_settings(struct engine *engine, const struct node_settings *settings)
{
    engine->settings = settings->engines[engine->index].settings;
    engine->limits = settings->engines[engine->index].limits;
    engine->filters = &settings->filters;
    engine->takes_routes = settings->filters.names_engine;
    engine->keyring = &settings->keyring;
}

static void free_engine(struct engine *engine)
{
    dest_slot_clear(&engine->dest_slot);
    dvmesh_free(engine);
}

/* With a `dest_offset` of 0, its state for each prefix is kept apart from the entry. */
static struct engine *add_engine(struct node *node, size_t index, size_t dest_offset)
{
    const struct engine_ops *ops = node->settings->engines[index].ops;
    const size_t own_size = pool_align(ops->size);
    struct engine *engine = dvmesh_alloc(own_size + option_count(ops->limits) * sizeof(uint64_t));

    if (!engine)
        return NULL;
    *engine = (struct engine){
        .ops = ops,
        .timers = node->host->timers,
        .random = node->host->random,
        .log = node->host->log,
        .dests = &node->dests,
        .node = node,
        .index = (uint8_t)index,
        .refusals = (void *)((char *)engine + own_size),
        .dest_slot = { dest_offset, pool_align(MAX(ops->dest_size, 1)) },
    };
    if (!dest_slot_reserve(&engine->dest_slot, node->dests.id_count)) {
        free_engine(engine);
        return NULL;
    }
    point_at_settings(engine, node->settings);
    list_append(&node->engines, &engine->link);
    return engine;
}

/* Starts the engines to which the coming settings give their first interface. */
static bool add_late_engines(struct node *node, const struct node_settings *coming)
{
    for (size_t i = 0; i < coming->engine_count; i++) {
        if (!settings_use_engine(coming, i) || node_engine(node, i))
            continue;

        struct engine *engine = add_engine(node, i, 0);
        if (!engine)
            return false;
        engine->ops->start(engine);
    }
    return true;
}

static void filter_again(struct node *node)
{
    devices_export_again(node);
    node->host->recheck_routes(node->host);
    for_each_engine(engine, node) {
        if (engine->ops->refilter)
            engine->ops->refilter(engine);
    }
    dest_for_each(dest, &node->dests)
        fib_review(&node->fib, dest);
}

/*
 * After a shortage of memory, reads the settings and the host's tables again. Unlike protocol
 * messages, they are never repeated by themselves.
 */
static void catch_up(struct timer *timer)
{
    struct node *node = container_of(timer, struct node, catch_up);

    if (node->host->recheck_devices)
        node->host->recheck_devices(node->host);
    ifaces_follow_settings(node);
    cloud_review_soon(&node->cloud);
    filter_again(node);
}

static void save_all_entries(struct node *node)
{
    uplink_checks_save(node);
    allowed_ips_save(&node->allowed_ips);
    for_each_engine(engine, node) {
        if (!engine->ops->resume || !engine->has_begun)
            continue;
        engine->ops->resume->save(engine);
        dest_for_each(dest, &node->dests)
            engine->ops->resume->save_dest(engine, dest);
    }
}

static void restore_own_entry(struct node *node, struct journal_entry *entry, uint64_t stopped_us)
{
    if (entry->kind == OWN_ENTRY_UPLINK)
        uplink_checks_restore(node, entry->value, stopped_us);
    else if (entry->kind == OWN_ENTRY_ALLOWED_IP)
        allowed_ips_restore(&node->allowed_ips, entry);
}

static const struct journal_ops journal_ops = { save_all_entries, restore_own_entry };

struct node *node_create(struct host *host, const struct node_settings *settings)
{
    struct node *node = dvmesh_alloc(sizeof *node);
    size_t dest_size = pool_align(sizeof(struct dest));
    bool complete = true;

    if (!node)
        return NULL;
    node->host = host;
    node->settings = settings;
    node->neighbour_log = LOG_LIMIT(50);
    node->limit_log = LOG_LIMIT(3);
    observers_init(&node->observers);
    list_init(&node->engines);
    list_init(&node->devices);
    list_init(&node->ifaces);
    hash_init(&node->devices_by_index, struct device, index_link, info.index, 0);
    hash_init(&node->ifaces_by_name, struct iface, name_link, name, 0);
    hash_init(&node->neighbours, struct neighbour, key_link, key, random_u64(host->random));
    names_init(node);
    skipped_init(node);
    fib_init(&node->fib, node);
    uplink_init(&node->uplink, node);
    uplink_checks_init(node);
    allowed_ips_init(&node->allowed_ips, node);
    history_init(&node->history, node);
    journal_init(node, &journal_ops);
    timer_init(&node->catch_up, host->timers, catch_up);

    for (size_t i = 0; i < settings->engine_count; i++) {
        if (!settings_use_engine(settings, i))
            continue;
        complete = complete && add_engine(node, i, dest_size);
        dest_size += pool_align(settings->engines[i].ops->dest_size);
    }
    dest_table_init(&node->dests, dest_size, random_u64(host->random));
    node->has_backbone = settings_count_ifaces(settings, false);
    cloud_init(&node->cloud, node);
    if (!complete) {
        node_destroy(node);
        return NULL;
    }
    ifaces_follow_settings(node);
    return node;
}

/* The kernel does not say which engine wrote a route, but its interface does. */
static uint8_t engine_on(const struct device *device, enum layer layer)
{
    const struct engine *engine = device && device->iface ? device->iface->engine : NULL;

    return engine && engine_layer(engine) == layer ? engine->index : NO_ENGINE;
}

bool node_adopt_route(struct node *node, const struct prefix *prefix, const struct prefix *source,
                      struct route_target target)
{
    const bool in_cloud_table = !settings_export_to(node->settings, target.table);
    const enum layer layer = in_cloud_table && target.metric == 0 ? LAYER_CLOUD : LAYER_BACKBONE;
    const struct device *device = device_find(node, target.ifindex);

    if (in_cloud_table && !node->cloud.engine)
        return false;
    if (target.kind == TARGET_UNICAST && device && device->info.is_trap)
        target.kind = TARGET_TRAP;
    if (in_cloud_table && target.metric == FIXED_KERNEL_METRIC)
        return policy_adopt(&node->cloud, prefix, &target) || node->memory_shortages;
    target.engine = engine_on(device, layer);
    /*
     * If memory runs out, the route stays in the kernel: this start fails, and the next one can
     * adopt it.
     */
    return fib_adopt(&node->fib, fib_claim(&node->fib, prefix, source), layer, &target) ||
           node->memory_shortages;
}

static void begin_engines(struct node *node)
{
    for_each_engine(engine, node) {
        if (engine->has_begun || !engine_is_configured(engine))
            continue;
        engine->has_begun = true;
        if (engine->ops->begin)
            engine->ops->begin(engine);
    }
}

/* The cloud's policy rules are written last, so that no traffic is dropped on the way. */
bool node_start(struct node *node, struct error *error)
{
    if (node->memory_shortages)
        return fail(error, "out of memory");
    if (!cloud_prepare(&node->cloud, node->settings, error))
        return false;
    node->phase = NODE_RUNNING;
    node->started_us = node_now_us(node);
    history_note(&node->history, "started", "dvmesh " DVMESH_VERSION " was run");
    drain_load(node);
    for_each_engine(engine, node)
        engine->ops->start(engine);
    list_for_each(iface, &node->ifaces, struct iface, link)
        iface_review(iface);
    journal_restore(node);
    /* A partly restored journal could lack the state that prevents loops. */
    if (node->memory_shortages)
        return fail(error, "out of memory");
    begin_engines(node);
    uplink_checks_follow_settings(node);
    status_follow_settings(node);
    journal_rewrite(node);
    return cloud_start(&node->cloud, error);
}

bool node_reconfigure(struct node *node, const struct node_settings *settings, bool is_reload,
                      struct error *error)
{
    const struct engine *cloud_engine = node->cloud.engine;
    const bool had_backbone = node->has_backbone;

    if (!add_late_engines(node, settings))
        return fail(error, "out of memory");
    if (!cloud_prepare(&node->cloud, settings, error))
        return false;
    node->settings = settings;
    node->has_backbone = settings_count_ifaces(settings, false);
    for_each_engine(engine, node) {
        point_at_settings(engine, settings);
        if (engine->ops->reconfigure)
            engine->ops->reconfigure(engine);
    }
    ifaces_follow_settings(node);
    cloud_reconfigure(&node->cloud);
    begin_engines(node);
    uplink_checks_follow_settings(node);
    status_follow_settings(node);
    allowed_ips_review_soon(&node->allowed_ips);
    history_note(&node->history, "reconfigured",
                 is_reload ? "the configuration was reloaded" : "a client changed a setting");
    if (is_reload || node->has_backbone != had_backbone || node->cloud.engine != cloud_engine)
        filter_again(node);
    return true;
}

void node_hand_over(struct node *node)
{
    for_each_engine(engine, node) {
        if (engine->has_begun && engine->ops->resume && engine->ops->resume->hand_over)
            engine->ops->resume->hand_over(engine);
    }
    journal_rewrite(node);
}

/* Stops everything that could send a packet or ask for a route. */
static void halt(struct node *node)
{
    bool was_running = node->phase == NODE_RUNNING;

    node->phase = NODE_STOPPED;
    timer_stop(&node->catch_up);
    uplink_checks_clear(node);
    status_close(node);
    journal_close(node);
    list_for_each_safe(iface, &node->ifaces, struct iface, link)
        iface_destroy(iface);
    for_each_engine(engine, node) {
        if (was_running)
            engine->ops->destroy(engine);
    }
}

void node_say_goodbye(struct node *node)
{
    journal_close(node);
    if (node->host->store)
        node->host->store->erase(node->host->store);
    list_for_each(iface, &node->ifaces, struct iface, link)
        iface_say_goodbye(iface);
    for_each_engine(engine, node)
        engine->ops->stop(engine);
}

void node_stop(struct node *node)
{
    halt(node);
    fib_withdraw_all(&node->fib);
    allowed_ips_withdraw(&node->allowed_ips);
    cloud_stop(&node->cloud);
}

void node_destroy(struct node *node)
{
    if (!node)
        return;
    halt(node);
    devices_clear(node);
    exports_clear(node);
    cloud_clear(&node->cloud);
    uplink_clear(&node->uplink);
    allowed_ips_clear(&node->allowed_ips);
    fib_clear(&node->fib);
    dest_table_clear(&node->dests);
    hash_clear(&node->ifaces_by_name, NULL);
    hash_clear(&node->neighbours, NULL);
    history_clear(&node->history);
    cache_clear(&node->names);
    cache_clear(&node->skipped);
    list_for_each_safe(engine, &node->engines, struct engine, link)
        free_engine(engine);
    dvmesh_free(node);
}

void node_receive(struct node *node, const struct datagram *datagram)
{
    struct iface *iface = datagram->iface;

    if (!iface->up)
        return;
    iface->counters.packets_received++;
    iface->counters.bytes_received += datagram->size;
    airtime_note_heard(datagram);
    iface->engine->ops->datagram_received(iface->engine, datagram);
}
