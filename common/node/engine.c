/* The node's services to its engines. */
#include "common/node/node.h"

/* The host takes it for one of the protocol's own packets. */
static void note_tunnelled_data(const struct datagram *datagram)
{
    struct neighbour *to = neighbour_find(datagram->iface, &datagram->destination);

    if (to)
        liveness_saw_data(to, DATA_LEAVING);
}

bool engine_send(struct engine *engine, const struct datagram *datagram)
{
    struct host *host = engine->node->host;
    struct iface_counters *counters = &datagram->iface->counters;

    journal_flush(engine->node);
    if (!host->send(host, datagram)) {
        counters->send_errors++;
        return false;
    }
    counters->packets_sent++;
    counters->bytes_sent += datagram->size;
    if (datagram->is_data)
        note_tunnelled_data(datagram);
    else
        airtime_note_sent(datagram);
    return true;
}

bool engine_is_congested(const struct engine *engine, const struct iface *iface)
{
    return engine->node->host->is_congested(engine->node->host, iface);
}

bool engine_has_unsent(const struct engine *engine, const struct iface *iface)
{
    return engine->node->host->has_unsent(engine->node->host, iface);
}

bool engine_load_state(struct engine *engine, char *text, size_t size)
{
    return engine->node->host->load_state(engine->node->host, engine->ops->state_name, text, size);
}

bool engine_save_state(struct engine *engine, const char *text)
{
    return engine->node->host->save_state(engine->node->host, engine->ops->state_name, text);
}

bool engine_draw_secret(struct engine *engine, void *bytes, size_t size)
{
    return engine->node->host->draw_secret(engine->node->host, bytes, size);
}

struct iface *engine_find_iface(const struct engine *engine, uint32_t ifindex)
{
    const struct device *device = device_find(engine->node, ifindex);
    struct iface *iface = device ? device->iface : NULL;

    return iface && iface->up && iface->engine == engine ? iface : NULL;
}

bool engine_is_configured(const struct engine *engine)
{
    return settings_use_engine(engine->node->settings, engine->index);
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

int engine_attached_length(const struct engine *engine, const struct prefix *prefix)
{
    int longest = -1;

    list_for_each(device, &engine->node->devices, struct device, link) {
        list_for_each(address, &device->addresses, struct device_address, link) {
            if (device->info.up && prefix_covers(&address->subnet, prefix))
                longest = MAX(longest, address->subnet.length);
        }
    }
    return longest;
}

bool engine_can_route_v4_via_v6(const struct engine *engine)
{
    return !engine->node->host->lacks_v4_via_v6;
}

bool engine_can_route_by_source(const struct engine *engine, enum family family)
{
    return family == FAMILY_IPV6 && engine->node->settings->routing.ipv6_subtrees;
}

/* Only engines are held to the limit, so that neighbours cannot crowd out what the host has. */
struct dest *dest_claim(struct engine *engine, const struct prefix *prefix,
                        const struct prefix *source)
{
    struct node *node = engine->node;

    if (dest_count(&node->dests) < node_limit(node, LIMIT_PREFIXES) ||
        dest_find_from(&node->dests, prefix, source))
        return fib_claim(&node->fib, prefix, source);
    node_over_limit(node, LIMIT_PREFIXES, prefix_text(prefix).text);
    return NULL;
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
    const struct route_target *target = dest->installed[engine_layer(engine)];

    return target && target->kind == TARGET_UNICAST && target->engine == engine->index;
}
