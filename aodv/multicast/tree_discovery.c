#include "aodv/multicast/tree_discovery.h"

#include "aodv/discovery/ring.h"
#include "aodv/discovery/rreq.h"
#include "aodv/multicast/admission.h"
#include "aodv/multicast/data.h"
#include "aodv/multicast/leader.h"
#include "aodv/multicast/maintenance.h"
#include "aodv/multicast/reverse_route.h"
#include "aodv/multicast/tree.h"
#include "aodv/seqno.h"

/* When several trees meet, wait this long to hear from the leader with the highest address. */
#define MERGE_DELAY_US MILLISECONDS(100)
/* A sender that found no members drops its packets for this long, or until a leader appears. */
#define HOLD_DOWN_US SECONDS(10)

void aodv_tree_discovery_end(struct group *group)
{
    group->discovery.kind = TREE_NONE;
    timer_stop(&group->discovery.timer);
}

void aodv_tree_discovery_begin(struct group *group, enum tree_discovery_kind kind)
{
    const struct aodv_settings *settings = &group_aodv(group)->settings;
    struct tree_discovery *discovery = &group->discovery;

    aodv_tree_discovery_end(group);
    *discovery =
        (struct tree_discovery){ kind, ring_ttl(settings, settings->ttl_start),
                                 .hop_limit = group->position.hops, .timer = discovery->timer };
    if (kind == TREE_REPAIR)
        discovery->ttl = ring_ttl(
            settings, MIN(group->position.hops + settings->ttl_increment, settings->ttl_threshold));
    timer_in(&discovery->timer, kind == TREE_MERGE ? MERGE_DELAY_US : 0);
}

/*
 * A node that joins a group with no known leader asks the whole network only once, and briefly. If
 * it then leads a second tree, the two merge.
 */
static bool leads_soon(struct group *group)
{
    return group->discovery.kind == TREE_JOIN && !aodv_leader_latest(group) &&
           aodv_discovery_is_quick(group_aodv(group));
}

/* RREP_WAIT_TIME for the whole network, and RING_TRAVERSAL_TIME for less. */
static uint64_t wait_us(struct group *group, unsigned ttl)
{
    const struct aodv_settings *settings = &group_aodv(group)->settings;
    const uint64_t widest_us =
        3 * MILLISECONDS(settings->node_traversal_time_ms) * settings->net_diameter / 2;

    if (ttl >= settings->net_diameter)
        return leads_soon(group) ? widest_us / QUICK_SPEED_UP : widest_us;
    return MILLISECONDS(leads_soon(group) || group->discovery.kind == TREE_SEND
                            ? aodv_ring_wait_ms(group_aodv(group), ttl)
                            : ring_traversal_time_ms(settings, ttl));
}

static struct request make_request(struct group *group, uint8_t ttl)
{
    struct aodv *aodv = group_aodv(group);
    const enum tree_discovery_kind kind = group->discovery.kind;
    struct request request = { { .join = kind != TREE_SEND,
                                 .repair = kind == TREE_MERGE,
                                 .unknown_seqno = !is_on_tree(group),
                                 .id = ++aodv->rreq_id,
                                 .destination = group->addr,
                                 .destination_seqno = is_on_tree(group) ? group->position.seqno : 0,
                                 .originator = own_address(aodv, &group->addr),
                                 .originator_seqno = own_seqno(aodv) },
                               ttl };
    const uint8_t hop_limit[] = { 0, group->discovery.hop_limit };

    if (kind == TREE_REPAIR)
        aodv_extensions_add(&request.extensions, EXTENSION_GROUP_REBUILD,
                            cursor_over(hop_limit, sizeof hop_limit));
    return request;
}

/* `leader` is NULL for a broadcast. */
static void ask(struct group *group, const struct known_leader *leader)
{
    struct aodv *aodv = group_aodv(group);
    struct tree_discovery *discovery = &group->discovery;
    const uint8_t ttl = leader ? (uint8_t)aodv->settings.net_diameter : discovery->ttl;
    struct request request = make_request(group, ttl);
    const uint64_t delay_us = wait_us(group, leader ? aodv->settings.ttl_threshold : ttl);

    if (leader && (request.to = aodv_link_find(aodv, &leader->towards))) {
        aodv_group_reverse_name_leader(&request, &leader->addr);
        aodv_maintenance_verify(request.to);
    }
    aodv_admission_ask(aodv, &request);
    if (aodv_group_reverse_begin(group->multicast, &request) && (request.to || !leader))
        aodv_request_send(aodv, &request);
    window_record(&aodv->rreq_window, aodv_now_us(aodv));
    group->multicast->counters[GROUP_REPAIRS] +=
        discovery->kind == TREE_REPAIR && !discovery->has_asked;
    discovery->has_asked = true;
    discovery->asked_us = aodv_now_us(aodv);
    /* Members that start together should not all become leaders together. */
    timer_in(&discovery->timer, random_between(aodv->engine.random, delay_us, delay_us * 9 / 8));
}

static void give_up(struct group *group)
{
    if (group->discovery.kind != TREE_SEND) {
        aodv_tree_take_root(group, NULL);
        return;
    }
    group_log(group, "%s", "no member answers, so its packets are dropped");
    aodv_tree_discovery_end(group);
    group->discovery.hold_down_until_us = group_now_us(group) + HOLD_DOWN_US;
    aodv_data_discard_waiting(group);
}

static void ask_again(struct group *group)
{
    const struct aodv_settings *settings = &group_aodv(group)->settings;
    struct tree_discovery *discovery = &group->discovery;
    const struct known_leader *leader = aodv_leader_latest(group);
    const bool is_widest = discovery->ttl == settings->net_diameter;

    if (discovery->widest_requests > (leads_soon(group) ? 0 : settings->rreq_retries)) {
        /* One more try, if a leader has spoken since the last. */
        if (discovery->is_prolonged || !leader || leader->entry.renewed_us < discovery->asked_us) {
            give_up(group);
            return;
        }
        discovery->is_prolonged = true;
    }
    /* Section 9.2: asking the leader may spare the network a flood. */
    if (is_widest && leader && !discovery->has_asked_leader && !discovery->is_prolonged &&
        discovery->kind != TREE_REPAIR) {
        discovery->has_asked_leader = true;
        ask(group, leader);
        return;
    }
    ask(group, NULL);
    discovery->widest_requests += is_widest;
    discovery->ttl = ring_next_ttl(settings, discovery->ttl);
}

void aodv_tree_discovery_step(struct timer *timer)
{
    struct group *group = container_of(timer, struct group, discovery.timer);
    struct aodv *aodv = group_aodv(group);
    struct tree_discovery *discovery = &group->discovery;
    const struct known_leader *other_leader =
        aodv_leader_find(group->multicast, &group->addr, &discovery->other_leader);

    if (discovery->kind == TREE_MERGE && (discovery->has_asked || !other_leader))
        aodv_tree_discovery_end(group);
    else if (discovery->has_asked && aodv_group_reverse_take_offer(group))
        return;
    else if (window_opens_us(&aodv->rreq_window) > aodv_now_us(aodv))
        timer_at(timer, window_opens_us(&aodv->rreq_window));
    else if (discovery->kind == TREE_MERGE)
        ask(group, other_leader);
    else
        ask_again(group);
}

void aodv_tree_discovery_answered(struct group *group, unsigned hops)
{
    if (group->discovery.kind && group->discovery.has_asked)
        timer_within(&group->discovery.timer,
                     (hops + 1) * MILLISECONDS(group_aodv(group)->settings.node_traversal_time_ms));
}

void aodv_tree_discovery_met_leader(struct group *group)
{
    struct tree_discovery *discovery = &group->discovery;

    discovery->hold_down_until_us = 0;
    if (discovery->kind == TREE_SEND && discovery->widest_requests &&
        aodv_discovery_is_quick(group_aodv(group)))
        timer_within(&discovery->timer, 0);
}
