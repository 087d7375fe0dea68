#include "common/node/iface.h"

#include <stdlib.h>

#include "common/base/text.h"
#include "common/node/node.h"

#define OPEN_RETRY_US SECONDS(2)

#define iface_log(iface, ...)                                                                      \
    log_limited((iface)->engine->log, LEVEL_INFO, &(iface)->log_limit,                             \
                engine_now_us((iface)->engine), __VA_ARGS__)

static bool is_ipv4(const struct addr *addr)
{
    return addr->family == FAMILY_IPV4;
}

bool iface_has_address(const struct iface *iface, const struct addr *addr)
{
    if (!iface->device)
        return false;
    list_for_each(address, &iface->device->addresses, struct device_address, link) {
        if (addr_equal(&address->addr, addr))
            return true;
    }
    return false;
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
    bool changed = iface->mtu_bytes != info->mtu_bytes || (info->carrier && !iface->carrier) ||
                   !addr_equal(&link_local, &iface->link_local) || !addr_equal(&ipv4, &iface->ipv4);

    iface->mtu_bytes = info->mtu_bytes;
    iface->carrier = info->carrier;
    iface->link_local = link_local;
    iface->ipv4 = ipv4;
    return changed;
}

static const char *find_obstacle(const struct iface *iface)
{
    if (!iface->device)
        return "there is no such device";
    if (!iface->device->info.up)
        return "the device is down";
    if (!iface->carrier && iface->engine->node->settings->link_detect)
        return "the device has no carrier";
    return iface->engine->ops->iface_obstacle(iface->engine, iface);
}

static void drop_neighbours(struct iface *iface, const char *reason)
{
    list_for_each_safe(neighbour, &iface->neighbours, struct neighbour, link)
        neighbour_drop(neighbour, reason);
}

static void take_down(struct iface *iface)
{
    struct engine *engine = iface->engine;

    timer_stop(&iface->retry);
    if (!iface->up)
        return;
    iface->up = false;
    drop_neighbours(iface, NULL);
    engine->ops->iface_down(engine, iface);
    engine->node->host->close_iface(engine->node->host, iface);
    iface->index = 0;
}

static void wait_for(struct iface *iface, const char *obstacle)
{
    if (strncmp(iface->obstacle, obstacle, sizeof iface->obstacle - 1) != 0)
        iface_log(iface, "%s: %s: %s", iface->name, iface->up ? "down" : "waiting", obstacle);
    text_copy(iface->obstacle, sizeof iface->obstacle, obstacle);
    take_down(iface);
}

static void bring_up(struct iface *iface)
{
    struct engine *engine = iface->engine;
    struct host *host = engine->node->host;
    struct transport transport = engine->ops->transport(engine);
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
    memset(iface->state, 0, engine->ops->iface_size);
    engine->ops->iface_up(engine, iface);
}

void iface_review(struct iface *iface)
{
    if (!iface || iface->engine->node->phase != NODE_RUNNING)
        return;

    cloud_review_soon(&iface->engine->node->cloud);

    bool had_carrier = iface->carrier;
    bool changed = follow_device(iface);
    const char *obstacle = find_obstacle(iface);

    if (obstacle)
        wait_for(iface, obstacle);
    else if (!iface->up)
        bring_up(iface);
    else if (had_carrier && !iface->carrier)
        drop_neighbours(iface, "the carrier went");
    else if (changed && iface->engine->ops->iface_changed)
        iface->engine->ops->iface_changed(iface->engine, iface);
}

static void retry_open(struct timer *timer)
{
    iface_review(container_of(timer, struct iface, retry));
}

void iface_attach(struct node *node, struct device *device)
{
    list_for_each(iface, &node->ifaces, struct iface, link) {
        if (strcmp(iface->name, device->info.name) != 0)
            continue;
        /* In case we missed the end of the last device of this name. */
        iface_detach(iface);
        iface->device = device;
        device->iface = iface;
    }
}

void iface_detach(struct iface *iface)
{
    if (!iface || !iface->device)
        return;
    iface->device->iface = NULL;
    iface->device = NULL;
    iface_review(iface);
}

bool iface_create(struct node *node, const struct iface_config *config)
{
    struct engine *engine = node->engines[config->engine];
    struct iface *iface = calloc(1, sizeof *iface + engine->ops->iface_size);

    if (!iface)
        return false;
    iface->name = config->name;
    iface->engine = engine;
    iface->settings = config->settings;
    iface->log_limit = LOG_LIMIT(20);
    list_init(&iface->neighbours);
    timer_init(&iface->retry, engine->timers, retry_open);
    list_append(&node->ifaces, &iface->link);
    return true;
}

void iface_destroy(struct iface *iface)
{
    take_down(iface);
    iface_detach(iface);
    list_remove(&iface->link);
    free(iface);
}
