#include "aodv/multicast/group.h"

#include "aodv/multicast/data.h"
#include "aodv/multicast/igmp.h"
#include "aodv/multicast/jitter.h"
#include "aodv/multicast/leader.h"
#include "aodv/multicast/maintenance.h"
#include "aodv/multicast/reverse_route.h"
#include "aodv/multicast/stream.h"
#include "aodv/multicast/tree_discovery.h"

/* A sender that pauses for less keeps its stream. */
#define IDLE_US SECONDS(10)

struct group *aodv_group_find(const struct multicast *multicast, const struct addr *addr)
{
    return hash_find(&multicast->groups_by_addr, addr);
}

struct group *aodv_group_get(struct multicast *multicast, const struct addr *addr)
{
    struct aodv *aodv = multicast->variant.aodv;
    struct group *group = aodv_group_find(multicast, addr);

    if (group)
        return group;
    if (multicast->groups_by_addr.count >= MAX_GROUPS) {
        multicast->counters[GROUP_REFUSALS]++;
        aodv_log_limited(aodv, LEVEL_WARNING, packet_log,
                         "group %s: no room for it; a node carries at most %d groups",
                         addr_text(addr).text, MAX_GROUPS);
        return NULL;
    }
    if (!(group = engine_alloc(&aodv->engine, sizeof *group, "a group")))
        return NULL;
    group->multicast = multicast;
    group->addr = *addr;
    group->stream = (uint32_t)random_u64(aodv->engine.random);
    packet_queue_init(&group->waiting, sizeof(struct queued_packet), &multicast->waiting);
    timer_init(&group->hello_timer, aodv->engine.timers, aodv_leader_send_hello);
    timer_init(&group->discovery.timer, aodv->engine.timers, aodv_tree_discovery_step);
    hash_insert(&multicast->groups_by_addr, group);
    list_append(&multicast->groups, &group->link);
    aodv_maintenance_soon(multicast);
    return group;
}

static void release(void *item)
{
    struct group *group = item;

    timer_stop(&group->hello_timer);
    timer_stop(&group->discovery.timer);
    aodv_data_discard_waiting(group);
    list_remove(&group->link);
    dvmesh_free(group);
}

static bool is_needed(const struct group *group)
{
    const uint64_t now_us = group_now_us(group);

    return is_member(group) || is_on_tree(group) || has_next_hop(group) || group->discovery.kind ||
           group->discovery.hold_down_until_us > now_us ||
           (group->sent && group->data_us + IDLE_US > now_us);
}

void aodv_groups_expire(struct multicast *multicast)
{
    list_for_each_safe(group, &multicast->groups, struct group, link) {
        if (group->member_until_us <= group_now_us(group) ||
            !engine_serves_group(&group_aodv(group)->engine, &group->addr))
            group->member_until_us = 0;
        if (!is_needed(group)) {
            hash_remove(&multicast->groups_by_addr, group);
            release(group);
        }
    }
}

void aodv_multicast_start(struct variant *variant)
{
    struct multicast *multicast = multicast_of(variant);
    struct engine *engine = &variant->aodv->engine;
    const uint64_t seed = random_u64(engine->random);

    hash_init(&multicast->groups_by_addr, struct group, hash_link, addr, seed);
    list_init(&multicast->groups);
    list_init(&multicast->jittered);
    aodv_streams_init(multicast, seed);
    aodv_group_reverse_routes_init(multicast, seed);
    aodv_leaders_init(multicast, seed);
    timer_init(&multicast->maintenance, engine->timers, aodv_maintenance_run);
    timer_init(&multicast->query_timer, engine->timers, aodv_igmp_query);
    multicast->reject_limit = (struct ratelimit){ MILLISECONDS(50), MAX_GROUPS };
    multicast->log = LOG_LIMIT(10);
}

void aodv_multicast_clear(struct variant *variant)
{
    struct multicast *multicast = multicast_of(variant);

    timer_stop(&multicast->maintenance);
    timer_stop(&multicast->query_timer);
    aodv_jittered_clear(multicast);
    hash_clear(&multicast->groups_by_addr, release);
    cache_clear(&multicast->streams);
    cache_clear(&multicast->reverse_routes);
    cache_clear(&multicast->leaders);
}
