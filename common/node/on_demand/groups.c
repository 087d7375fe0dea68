/* Which multicast groups the cloud carries. */
#include "common/node/node.h"

const struct prefix_list *cloud_groups(const struct cloud *cloud)
{
    static const struct prefix_list none, local_scope = { { { { FAMILY_IPV4, { 239 } }, 8 } }, 1 };
    const struct engine *engine = cloud->engine;

    if (!engine || !engine->ops->on_demand->carries_groups ||
        !engine->ops->on_demand->carries_groups(engine->settings))
        return &none;
    return cloud->settings->groups.count ? &cloud->settings->groups : &local_scope;
}

bool cloud_carries_group(const struct cloud *cloud, const struct addr *group)
{
    return prefix_list_contains(cloud_groups(cloud), group);
}
