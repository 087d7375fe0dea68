#include "common/node/rib/uplink.h"

#include "common/node/node.h"

/* Gives a gateway time to remove its routes through the cloud first. */
#define CLOUD_DELAY_US MILLISECONDS(20)

static void forget_flows(struct timer *timer)
{
    struct uplink *uplink = container_of(timer, struct uplink, timer);
    struct host *host = uplink->node->host;

    for (enum family family = FAMILY_IPV4; family < FAMILY_COUNT; family++) {
        if (uplink->has_returned[family])
            host->forget_untranslated_flows(host, family);
        uplink->has_returned[family] = false;
    }
}

void uplink_init(struct uplink *uplink, struct node *node)
{
    *uplink = (struct uplink){ node };
    timer_init(&uplink->timer, node->host->timers, forget_flows);
}

void uplink_clear(struct uplink *uplink)
{
    timer_stop(&uplink->timer);
}

static bool is_unicast_in(const struct route_target *target, uint32_t table)
{
    return target && target->kind == TARGET_UNICAST && target->table == table;
}

void uplink_dest_settled(struct uplink *uplink, const struct dest *dest)
{
    const struct cloud *cloud = &uplink->node->cloud;
    const enum family family = dest->prefix.addr.family;
    const bool offers = cloud->engine && cloud->settings->gateway == GATEWAY_OFFER;

    if (!uplink->node->host->forget_untranslated_flows)
        return;
    if (offers && is_unicast_in(dest->installed[LAYER_CLOUD], cloud_table(cloud, TABLE_BEYOND)))
        uplink->was_bypassed[family] = true;
    if (!dest_is_default(dest))
        return;

    const struct kernel_route *own = export_kernel_route(uplink->node, dest, MAIN_TABLE);
    const struct route_target *learnt = dest->installed[LAYER_BACKBONE];
    if (is_unicast_in(learnt, MAIN_TABLE) &&
        (!own || !own->forwards || kernel_metric(family, learnt) < own->metric)) {
        uplink->was_bypassed[family] = true;
    } else if (!own || !own->forwards) {
        uplink->was_bypassed[family] |= offers || uplink_has_failed(uplink->node, family);
    } else if (uplink->was_bypassed[family]) {
        uplink->was_bypassed[family] = false;
        uplink->has_returned[family] = true;
        timer_within(&uplink->timer, offers ? CLOUD_DELAY_US : 0);
    }
}
