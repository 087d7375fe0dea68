/* The node's services to its engines. */
#include "common/node/node.h"

bool engine_send(struct engine *engine, const struct datagram *datagram)
{
    struct host *host = engine->node->host;
    struct iface_counters *counters = &datagram->iface->counters;

    if (!host->send(host, datagram)) {
        counters->send_errors++;
        return false;
    }
    counters->packets_sent++;
    counters->bytes_sent += datagram->size;
    return true;
}

bool engine_is_congested(const struct engine *engine, const struct iface *iface)
{
    return engine->node->host->is_congested(engine->node->host, iface);
}

bool engine_load_state(struct engine *engine, const char *name, char *text, size_t size)
{
    return engine->node->host->load_state(engine->node->host, name, text, size);
}

bool engine_save_state(struct engine *engine, const char *name, const char *text)
{
    return engine->node->host->save_state(engine->node->host, name, text);
}

const uint8_t *engine_unique_mac(const struct engine *engine)
{
    const struct device *first = NULL;

    list_for_each(device, &engine->node->devices, struct device, link) {
        if (device_has_unique_mac(device) && (!first || device->info.index < first->info.index))
            first = device;
    }
    return first ? first->info.mac : NULL;
}

bool engine_is_attached(const struct engine *engine, const struct prefix *prefix)
{
    list_for_each(device, &engine->node->devices, struct device, link) {
        list_for_each(address, &device->addresses, struct device_address, link) {
            if (prefix_covers(&address->subnet, prefix))
                return true;
        }
    }
    return false;
}

struct dest *dest_claim(struct engine *engine, const struct prefix *prefix)
{
    return fib_claim(&engine->node->fib, prefix);
}

void dest_changed(struct engine *engine, struct dest *dest)
{
    fib_review(&engine->node->fib, dest);
}

bool dest_is_pending(const struct engine *engine, const struct dest *dest)
{
    return idset_has(&engine->node->fib.pending, dest->id);
}

bool dest_follows(const struct engine *engine, const struct dest *dest)
{
    return dest->installed && dest->installed->kind == TARGET_UNICAST &&
           dest->engine == engine->index;
}
