#include "common/node/input/iface.h"

#include "common/base/text.h"
#include "common/node/link/describe.h"
#include "common/node/node.h"

#define OPEN_RETRY_US SECONDS(2)

/* It follows the engine's state, in one allocation with the interface. */
struct iface_private {
    struct airtime airtime;
    struct iface_liveness liveness;
    struct hello_round hello_round;
};

#define iface_log(iface, ...)                                                                      \
    log_limited((iface)->engine->log, LEVEL_INFO, &(iface)->log_limit,                             \
                engine_now_us((iface)->engine), __VA_ARGS__)

static void notify_observers(const struct iface *iface, enum change change)
{
    struct record_sink *sink = observer_begin(iface->engine->node, change, SUBJECT_IFACE, NULL);

    if (sink)
        describe_iface(iface, sink);
}

void iface_visit_parameters(const struct iface *iface, parameter_visitor *visit, void *context)
{
    iface_rules_visit(&iface->engine->node->settings->ifaces, iface->name, visit, context);
}

static bool is_ipv4(const struct addr *addr)
{
    return addr->family == FAMILY_IPV4;
}

static bool is_routable_ipv6(const struct addr *addr)
{
    return addr->family == FAMILY_IPV6 && !addr_is_martian(addr);
}

/* Neighbours know us by our address, so we keep it for as long as the device has it. */
static struct addr choose_address(const struct iface *iface, const struct addr *current,
                                  bool (*suits)(const struct addr *))
{
    if (iface_has_address(iface, current))
        return *current;
    if (iface->device) {
        list_for_each(address, &iface->device->addresses, struct device_address, link) {
            if (suits(&address->addr))
                return address->addr;
        }
    }
    return (struct addr){ 0 };
}

/* Returns whether the engine should hear of it. */
static bool follow_device(struct iface *iface)
{
    const struct device_info *info =
        iface->device ? &iface->device->info : &(struct device_info){ 0 };
    struct addr link_local = choose_address(iface, &iface->link_local, addr_is_link_local);
    struct addr ipv4 = choose_address(iface, &iface->ipv4, is_ipv4);
    struct addr ipv6 = choose_address(iface, &iface->ipv6, is_routable_ipv6);
    bool changed = iface->mtu_bytes != info->mtu_bytes || (info->carrier && !iface->carrier) ||
                   iface->channel != info->channel || !addr_equal(&ipv6, &iface->ipv6) ||
                   !addr_equal(&link_local, &iface->link_local) || !addr_equal(&ipv4, &iface->ipv4);

    iface->mtu_bytes = info->mtu_bytes;
    iface->frame_bytes = info->frame_bytes;
    iface->carrier = info->carrier;
    iface->wireless = info->wireless;
    iface->channel = info->channel;
    memcpy(iface->mac, info->mac, MAC_BYTES);
    iface->link_local = link_local;
    iface->ipv4 = ipv4;
    iface->ipv6 = ipv6;
    return changed;
}

static const char *find_obstacle(const struct iface *iface)
{
    if (!iface->device)
        return "there is no such device";
    if (!iface->device->info.up)
        return "the device is down";
    if (!iface->carrier && iface->engine->node->settings->routing.link_detect)
        return "the device has no carrier";
    if (settings_key_is_unusable(iface->engine->node->settings, iface->name))
        return "its protocol cannot authenticate: write 'key none' to run it unprotected";
    return iface->engine->ops->iface_obstacle(iface->engine, iface);
}

/* With no `cause`, the interface is up. */
static void record_state(const struct iface *iface, const char *cause)
{
    struct history *history = &iface->engine->node->history;
    const struct history_subject subject = history_subject_of(HISTORY_IFACE, iface);

    if (cause)
        history_note_down(history, &subject, cause);
    else
        history_note_up(history, &subject, "its device is ready");
}

static void drop_neighbours(struct iface *iface, const char *reason)
{
    list_for_each_safe(neighbour, &iface->neighbours, struct neighbour, link)
        neighbour_drop(neighbour, reason);
}

static void take_down(struct iface *iface, const char *cause)
{
    struct engine *engine = iface->engine;

    timer_stop(&iface->retry);
    if (!iface->up)
        return;
    record_state(iface, cause);
    iface->up = false;
    airtime_clear(iface);
    drop_neighbours(iface, NULL);
    engine->ops->iface_down(engine, iface);
    engine->node->host->close_iface(engine->node->host, iface);
    iface->index = 0;
    notify_observers(iface, CHANGE_ALTERED);
}

static void wait_for(struct iface *iface, const char *obstacle)
{
    if (strncmp(iface->obstacle, obstacle, sizeof iface->obstacle - 1) != 0)
        iface_log(iface, "%s: %s: %s", iface->name, iface->up ? "down" : "waiting", obstacle);
    text_copy(iface->obstacle, sizeof iface->obstacle, obstacle);
    take_down(iface, obstacle);
}

static void bring_up(struct iface *iface)
{
    struct engine *engine = iface->engine;
    struct host *host = engine->node->host;
    struct transport transport = engine->ops->transport(engine->settings);
    struct error error;

    iface->index = iface->device->info.index;
    if (!host->open_iface(host, iface, &transport, &error)) {
        wait_for(iface, error.text);
        timer_in(&iface->retry, OPEN_RETRY_US);
        return;
    }
    iface_log(iface, "%s: up, running %s", iface->name, engine->ops->name);
    iface->up = true;
    iface->obstacle[0] = '\0';
    if (iface->carrier)
        record_state(iface, NULL);
    memset(iface->state, 0, engine->ops->iface_size);
    engine->ops->iface_up(engine, iface);
    notify_observers(iface, CHANGE_ALTERED);
}

static void pass_on_change(struct iface *iface)
{
    if (iface->engine->ops->iface_changed)
        iface->engine->ops->iface_changed(iface->engine, iface);
    notify_observers(iface, CHANGE_ALTERED);
}

void iface_review(struct iface *iface)
{
    if (!iface || iface->engine->node->phase != NODE_RUNNING)
        return;

    cloud_review_soon(&iface->engine->node->cloud);
    allowed_ips_review_soon(&iface->engine->node->allowed_ips);
    iface->drain = drain_kind_for(iface->engine->node, iface->name);

    bool was_up = iface->up, had_carrier = iface->carrier;
    bool changed = follow_device(iface);
    const char *obstacle = find_obstacle(iface);

    if (!obstacle && was_up && had_carrier != iface->carrier)
        record_state(iface, had_carrier ? "the carrier went" : NULL);
    if (obstacle)
        wait_for(iface, obstacle);
    else if (!iface->up)
        bring_up(iface);
    else if (had_carrier && !iface->carrier)
        drop_neighbours(iface, "the carrier went");
    if (changed && was_up && iface->up)
        pass_on_change(iface);
}

void iface_report_forwarding(struct iface *iface, enum family family, bool forwards)
{
    struct engine *engine = iface->engine;

    if (iface->forwarding_is_off[family] == !forwards)
        return;
    iface->forwarding_is_off[family] = !forwards;
    if (iface->up && engine->ops->forwarding_changed)
        engine->ops->forwarding_changed(engine, iface, family);
}

static void review_later(struct timer *timer)
{
    iface_review(container_of(timer, struct iface, retry));
}

/* Counts the interfaces that share a limit with this engine's. */
static size_t count_ifaces(const struct engine *engine)
{
    size_t count = 0;

    if (!engine->ops->on_demand)
        return engine->node->ifaces_by_name.count;
    list_for_each(iface, &engine->node->ifaces, struct iface, link)
        count += iface->engine == engine;
    return count;
}

struct iface *iface_create(struct node *node, const char *name)
{
    struct engine *engine = node_engine(node, settings_engine_for(node->settings, name));
    const size_t count = count_ifaces(engine);
    const unsigned limit = engine->ops->on_demand ? MAX_CLOUD_IFACES : MAX_IFACES;

    if (count >= limit) {
        node->refused_ifaces++;
        node_log_limited(node, LEVEL_WARNING, &node->limit_log,
                         "%s: no room for the interface: the limit is %u", name, limit);
        return NULL;
    }
    if (engine->ops->on_demand && !policy_reserve(&node->cloud, count + 1))
        return NULL;

    void *settings = settings_for_iface(node->settings, name);
    const size_t public_size = sizeof(struct iface) + pool_align(engine->ops->iface_size);
    struct iface *iface =
        settings ? dvmesh_alloc(public_size + sizeof(struct iface_private)) : NULL;
    if (!iface) {
        dvmesh_free(settings);
        node_lacked_memory(node, name);
        return NULL;
    }

    struct iface_private *private = (void *)((char *)iface + public_size);
    iface->airtime = &private->airtime;
    iface->liveness = &private->liveness;
    iface->hello_round = &private->hello_round;
    text_copy(iface->name, sizeof iface->name, name);
    iface->engine = engine;
    iface->settings = settings;
    iface->log_limit = LOG_LIMIT(20);
    list_init(&iface->neighbours);
    timer_init(&iface->retry, engine->timers, review_later);
    liveness_init_iface(iface);
    airtime_init(iface);
    if (node->phase == NODE_RUNNING)
        timer_in(&iface->retry, 0);
    list_append(&node->ifaces, &iface->link);
    hash_insert(&node->ifaces_by_name, iface);
    notify_observers(iface, CHANGE_ADDED);
    return iface;
}

void iface_say_goodbye(struct iface *iface)
{
    if (iface->up && iface->engine->ops->iface_leaving)
        iface->engine->ops->iface_leaving(iface->engine, iface);
}

void iface_destroy(struct iface *iface)
{
    struct node *node = iface->engine->node;

    take_down(iface, "it is no longer configured, or its device has gone");
    notify_observers(iface, CHANGE_REMOVED);
    cloud_review_soon(&node->cloud);
    if (iface->device)
        iface->device->iface = NULL;
    list_remove(&iface->link);
    hash_remove(&node->ifaces_by_name, iface);
    dvmesh_free(iface->settings);
    dvmesh_free(iface);
}
