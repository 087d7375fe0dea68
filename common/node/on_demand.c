#include "common/node/border.h"

void engine_set_service(struct engine *engine, enum cloud_service service)
{
    struct cloud *cloud = &engine->node->cloud;

    cloud->service = service;
    cloud_review_soon(cloud);
}

void engine_search_ended(struct engine *engine, const struct addr *destination, bool found)
{
    held_finish(&engine->node->cloud.held, destination, found);
}

void engine_read_use(struct engine *engine, use_visitor *visit, void *context)
{
    if (engine->node->cloud.engine)
        engine->node->host->read_use(engine->node->host, visit, context);
}

enum address_place engine_place_of(const struct engine *engine, const struct addr *addr)
{
    return border_place_of(&engine->node->cloud, addr);
}

const struct prefix *engine_subnet_of(const struct engine *engine, const struct addr *addr)
{
    return prefix_list_match(&engine->node->settings->cloud.subnets, addr);
}

bool engine_admits_subnet(const struct engine *engine, const struct prefix *prefix)
{
    const struct cloud *cloud = &engine->node->cloud;

    return !border_has_exits(cloud) || prefix_list_find(&cloud->prefixes, prefix);
}

struct addr engine_address_for(const struct engine *engine, const struct addr *source,
                               const struct addr *destination)
{
    const struct cloud *cloud = &engine->node->cloud;
    struct prefix host = prefix_of_host(destination);

    return prefix_list_contains(&cloud->sources, source) ? *source : cloud_source_for(cloud, &host);
}
