#include "babel/ext/diversity.h"

/* The lowest cost of a radio hop. A path with a lower metric has none. */
#define RADIO_HOP_METRIC 256

/* The channels beyond the first hop. They are kept apart, so that other routes pay nothing. */
struct route_channels {
    struct hash_link link;
    const struct babel_route *route;
    struct channel_list list;
};

void babel_diversity_init(struct babel *babel)
{
    /* NOLINTNEXTLINE(bugprone-sizeof-expression): the pointer itself is the key. */
    hash_init(&babel->route_channels, struct route_channels, link, route, 0);
}

void babel_diversity_clear(struct babel *babel)
{
    hash_clear(&babel->route_channels, dvmesh_free);
}

static struct route_channels *find(const struct babel *babel, const struct babel_route *route)
{
    return route->has_channels ? hash_find(&babel->route_channels, &route) : NULL;
}

void babel_diversity_forget(struct babel *babel, struct babel_route *route)
{
    struct route_channels *entry = find(babel, route);

    if (!entry)
        return;
    hash_remove(&babel->route_channels, entry);
    dvmesh_free(entry);
    route->has_channels = false;
}

static void append(struct channel_list *list, uint16_t channel)
{
    if (channel != CHANNEL_NONINTERFERING && list->count < MAX_CHANNELS)
        list->channels[list->count++] = (uint8_t)channel;
}

/*
 * Section 2.2: an update with no channels interferes with everything. As in babeld, that does not
 * apply to a low metric or a `faraway` interface.
 */
static struct channel_list announced_channels(const struct babel_iface *iface,
                                              const struct update_tlv *update)
{
    struct channel_list list = { 0 };

    if (!update->channels.at && update->metric >= RADIO_HOP_METRIC && !iface->params.faraway)
        append(&list, CHANNEL_INTERFERING);
    for (struct cursor in = update->channels; in.at && in.left;)
        append(&list, get_u8(&in));
    return list;
}

static bool has_list(const struct route_channels *entry, const struct channel_list *list)
{
    return entry ? entry->list.count == list->count &&
                       memcmp(entry->list.channels, list->channels, list->count) == 0
                 : list->count == 0;
}

bool babel_diversity_learn(struct babel *babel, struct babel_route *route,
                           const struct update_tlv *update)
{
    const struct channel_list list = babel->settings->diversity == DIVERSITY_WHOLE_PATH
                                         ? announced_channels(route->neighbour->iface, update)
                                         : (struct channel_list){ 0 };

    if (has_list(find(babel, route), &list))
        return false;
    babel_diversity_forget(babel, route);

    struct route_channels *entry =
        list.count ? engine_alloc(&babel->engine, sizeof *entry, "a route's channels") : NULL;
    if (entry) {
        *entry = (struct route_channels){ .route = route, .list = list };
        hash_insert(&babel->route_channels, entry);
        route->has_channels = true;
    }
    return true;
}

struct channel_list babel_diversity_channels(const struct babel *babel,
                                             const struct babel_route *route)
{
    const struct route_channels *beyond = find(babel, route);
    struct channel_list list = { 0 };

    append(&list, route->neighbour->iface->params.channel);
    for (size_t i = 0; beyond && i < beyond->list.count; i++)
        append(&list, beyond->list.channels[i]);
    return list;
}

/* Appendix A states this test backwards. */
static bool interferes(const struct channel_list *list, uint16_t channel)
{
    for (size_t i = 0; i < list->count && channel != CHANNEL_NONINTERFERING; i++) {
        if (list->channels[i] == channel || MAX(list->channels[i], channel) == CHANNEL_INTERFERING)
            return true;
    }
    return false;
}

/* The result stays above the neighbour's metric, which loop freedom needs (RFC 8966 3.5.2). */
static uint16_t noninterfering_metric(const struct babel *babel, const struct babel_route *route)
{
    uint32_t cost = (babel->settings->diversity_factor * route->neighbour->cost + 128) / 256;

    return metric_add(route->advertised_metric, MAX(cost + route->filter_metric, 1));
}

void babel_diversity_amend(const struct babel_iface *iface, const struct babel_route *route,
                           struct update_tlv *update, struct channel_list *storage)
{
    const struct babel *babel = iface->babel;
    const enum diversity kind = babel->settings->diversity;

    if (kind == DIVERSITY_NONE)
        return;
    *storage = route && kind >= DIVERSITY_FIRST_HOP ? babel_diversity_channels(babel, route)
                                                    : (struct channel_list){ 0 };
    if (kind == DIVERSITY_WHOLE_PATH)
        update->channels = cursor_over(storage->channels, storage->count);
    if (route && route->neighbour->iface != iface && !interferes(storage, iface->params.channel))
        update->metric = MIN(update->metric, noninterfering_metric(babel, route));
}
