#include "aodv/multicast/leader.h"

#include "aodv/multicast/group.h"
#include "aodv/multicast/jitter.h"
#include "aodv/multicast/tree.h"
#include "aodv/multicast/tree_discovery.h"
#include "aodv/output.h"

#define MAX_LEADERS 1024
#define LEADER_MEMORY_US (2 * GROUP_HELLO_INTERVAL_US + SECONDS(1))
#define SHORTEST_HELLO_GAP_US SECONDS(1)

void aodv_leaders_init(struct multicast *multicast, uint64_t seed)
{
    cache_init(&multicast->leaders, struct known_leader, key, LEADER_MEMORY_US,
               multicast->variant.aodv->engine.timers, seed);
}

const struct known_leader *aodv_leader_find(const struct multicast *multicast,
                                            const struct addr *group, const struct addr *leader)
{
    const uint64_t key = group_key(group, ipv4_number(leader));

    return cache_find(&multicast->leaders, &key);
}

const struct known_leader *aodv_leader_latest(const struct group *group)
{
    const struct known_leader *latest = NULL;

    list_for_each(known, &group->multicast->leaders.by_age, struct known_leader, entry.link) {
        if (addr_equal(&known->group, &group->addr))
            latest = known;
    }
    return latest;
}

/* A leader that is a leaf has one tree link, and other trees must merge through that link. */
static struct aodv_neighbour *only_link(const struct group *group)
{
    struct aodv *aodv = group_aodv(group);

    return !aodv->settings.relay && group->child_count
               ? aodv_link_find(aodv, &group->children[0].key)
               : NULL;
}

void aodv_leader_send_hello(struct timer *timer)
{
    struct group *group = container_of(timer, struct group, hello_timer);
    struct aodv *aodv = group_aodv(group);
    struct aodv_neighbour *only = only_link(group);

    group->position.leader = own_address(aodv, &group->addr);

    const struct message hello = { AODV_GRPH, .grph = { .update = group->leader_changed,
                                                        .leader = group->position.leader,
                                                        .group = group->addr,
                                                        .seqno = ++group->position.seqno } };
    if (only)
        aodv_send(only, &hello, (uint8_t)aodv->settings.net_diameter);
    else
        aodv_broadcast(aodv, &hello, (uint8_t)aodv->settings.net_diameter);
    group->multicast->counters[SENT_GRPH]++;
    group->leader_changed = false;
    group->hello_us = aodv_now_us(aodv);
    timer_in(timer, random_between(aodv->engine.random, GROUP_HELLO_INTERVAL_US * 9 / 10,
                                   GROUP_HELLO_INTERVAL_US));
}

void aodv_leader_hurry(struct group *group)
{
    timer_by(&group->hello_timer,
             MAX(group->hello_us + SHORTEST_HELLO_GAP_US, group_now_us(group)));
}

/*
 * Section 9.10: the leader with the lower address asks to merge, so the higher makes itself heard.
 */
static void meet_other_leader(struct group *group, const struct addr *other_leader, bool is_new)
{
    if (ipv4_number(other_leader) < ipv4_number(&group->position.leader)) {
        if (is_new)
            aodv_leader_hurry(group);
        return;
    }
    if (group->discovery.kind != TREE_MERGE)
        aodv_tree_discovery_begin(group, TREE_MERGE);
    if (!group->discovery.has_asked &&
        ipv4_number(other_leader) > ipv4_number(&group->discovery.other_leader))
        group->discovery.other_leader = *other_leader;
}

/* Returns whether this is the first copy. */
static bool record(struct multicast *multicast, struct group *group, struct aodv_neighbour *from,
                   const struct grph *grph)
{
    const uint64_t key = group_key(&grph->group, ipv4_number(&grph->leader));
    struct known_leader *known = cache_find(&multicast->leaders, &key);
    const bool is_new = !known;

    if (known ? !seqno_is_newer(grph->seqno, known->seqno)
              : !(known = multicast_cache_add(multicast, &multicast->leaders, key, MAX_LEADERS)))
        return false;
    *known = (struct known_leader){ known->entry, key,         grph->group,
                                    grph->leader, grph->seqno, from->shared->key };
    cache_renew(&multicast->leaders, known);
    if (group && group->tree_state == LEADING)
        meet_other_leader(group, &grph->leader, is_new);
    else if (group && is_new)
        aodv_tree_discovery_met_leader(group);
    return true;
}

const char *aodv_handle_grph(struct multicast *multicast, struct aodv_neighbour *from,
                             const struct grph *grph, uint8_t ttl)
{
    struct aodv *aodv = from->aodv;
    struct group *group = aodv_group_find(multicast, &grph->group);
    const bool is_along_tree = !grph->off_tree && is_upstream(group, from);
    /*
     * Our children need the copy that came along the tree, even if we relayed one from off the
     * tree.
     */
    const bool is_for_children =
        is_along_tree && group->child_count && seqno_is_newer(grph->seqno, group->position.seqno);

    if (engine_owns_address(&aodv->engine, &grph->leader))
        return "discarded: it is our own";
    if (group && only_link(group) && only_link(group) != from)
        return "discarded: we are a leaf, and have our link";
    if (is_along_tree)
        aodv_tree_follow(group, &(struct position){ grph->leader, grph->seqno, grph->hop_count });
    if (!record(multicast, group, from, grph) && !is_for_children)
        return "discarded: a duplicate";
    if (!aodv->settings.relay || ttl <= 1 || grph->hop_count >= MAX_HOP_COUNT)
        return "accepted";

    struct message copy = { AODV_GRPH, .grph = *grph };
    copy.grph.hop_count++;
    copy.grph.off_tree = !is_along_tree;
    multicast->counters[SENT_GRPH]++;
    aodv_broadcast_with_jitter(multicast, &copy, ttl - 1);
    return "relayed";
}
