/*
 * A self-organising tree, after the published design of Espressif's ESP-WIFI-MESH. All data passes
 * through this engine. This file has the life cycle of the engine and its interfaces.
 */
#include "common/protocols/tree/children.h"
#include "common/protocols/tree/forward.h"
#include "common/protocols/tree/input.h"
#include "common/protocols/tree/output.h"
#include "common/protocols/tree/parent.h"
#include "common/protocols/tree/report.h"
#include "common/protocols/tree/root.h"
#include "common/protocols/tree/show.h"
#include "common/protocols/tree/subtree.h"

#define UDP_HEADER_BYTES 8
/* A parent's beacons do not show that it hears us, so it is probed after this many of them. */
#define CONFIRM_INTERVALS 50

/* Of several borders, only the root announces the tree to the backbone. */
static void review_service(struct tree *tree)
{
    const bool is_serving = tree->is_root || !engine_is_border(&tree->engine);

    if (is_serving != tree->is_serving)
        engine_set_service(&tree->engine, is_serving ? CLOUD_RELAYING : CLOUD_WAITING);
    tree->is_serving = is_serving;
}

static void review(struct timer *timer)
{
    struct tree *tree = container_of(timer, struct tree, review);

    if (!tree->engine.has_begun)
        return;
    tree_parent_review(tree);
    tree_root_review(tree);
    review_service(tree);
    tree_send_news(tree);
    tree_send_upward(tree);
}

/* What could not be had for lack of memory is tried again here. */
static void catch_up(struct tree *tree)
{
    static const struct prefix everything = { .addr.family = FAMILY_IPV4 };

    if (!tree->default_route)
        tree->default_route = dest_claim(&tree->engine, &everything, NULL);
    if (tree->lacks_own_prefix)
        tree_subtree_review_own(tree);
    if (tree->association.has_lost_change)
        tree_parent_leave(tree, "we have to report our subtree anew");
}

static void end_interval(struct timer *timer)
{
    struct tree *tree = container_of(timer, struct tree, beacon);
    const struct tree_neighbour *parent = tree->association.parent;

    if (list_is_empty(&tree->ifaces))
        return;
    if (parent && tree_now_us(tree) > liveness_confirmed_us(parent->shared) +
                                          CONFIRM_INTERVALS * beacon_interval_us(tree))
        liveness_verify(parent->shared, 0);
    catch_up(tree);
    tree_root_raise_seqno(tree);
    tree->is_beacon_wanted = true;
    review(&tree->review);
}

static void start(struct engine *engine)
{
    struct tree *tree = tree_of(engine);

    tree->instance = (uint32_t)random_u64(engine->random);
    tree->log_limit = LOG_LIMIT(20);
    list_init(&tree->ifaces);
    list_init(&tree->neighbours);
    list_init(&tree->children);
    packet_queue_init(&tree->upward, sizeof(struct upward_packet), NULL);
    timer_init(&tree->review, engine->timers, review);
    timer_init(&tree->beacon, engine->timers, end_interval);
    tree_join_init(tree);
    tree_reports_init(tree);
}

static void begin(struct engine *engine)
{
    catch_up(tree_of(engine));
    review_soon(tree_of(engine));
}

static void reconfigure(struct engine *engine)
{
    tree_of(engine)->rank_due_us = 0;
    tree_children_keep_to_limit(tree_of(engine));
    review_soon(tree_of(engine));
}

static void places_changed(struct engine *engine)
{
    tree_subtree_review_own(tree_of(engine));
}

static void stop(struct engine *engine)
{
    /* There is nothing to save, and each interface has said goodbye. */
}

static void destroy(struct engine *engine)
{
    struct tree *tree = tree_of(engine);

    timer_stop(&tree->review);
    timer_stop(&tree->beacon);
    packet_queue_clear(&tree->upward);
}

static struct transport transport(const void *settings)
{
    return (struct transport){ TREE_PORT, ipv4_broadcast,
                               .tunnel_bytes =
                                   IPV4_HEADER_BYTES + UDP_HEADER_BYTES + TREE_DATA_HEADER_BYTES };
}

static const char *iface_obstacle(const struct engine *engine, const struct iface *iface)
{
    return addr_is_set(&iface->ipv4) && !addr_is_martian(&iface->ipv4) ? NULL
                                                                       : "it has no IPv4 address";
}

/* A node listens for as long as an idle neighbour is silent, before it starts a tree. */
static void iface_up(struct engine *engine, struct iface *shared)
{
    struct tree *tree = tree_of(engine);
    struct tree_iface *iface = tree_iface_of(shared);

    if (list_is_empty(&tree->ifaces)) {
        tree->disconnected_us = tree_now_us(tree);
        tree->listen_until_us = tree_now_us(tree) + IDLE_INTERVALS * beacon_interval_us(tree);
    }
    iface->shared = shared;
    list_append(&tree->ifaces, &iface->link);
    tree->is_beacon_wanted = true;
    review_soon(tree);
}

static void iface_changed(struct engine *engine, struct iface *shared)
{
    tree_of(engine)->is_beacon_wanted = true;
    review_soon(tree_of(engine));
}

static void iface_leaving(struct engine *engine, struct iface *shared)
{
    tree_send_goodbye(shared);
}

static void iface_down(struct engine *engine, struct iface *shared)
{
    list_remove(&tree_iface_of(shared)->link);
    review_soon(tree_of(engine));
}

static bool carries_groups(const void *settings)
{
    return true;
}

static const struct on_demand_ops on_demand = {
    .cloud_options = tree_cloud_options,
    .find_next_hop = tree_find_next_hop,
    .find_relay_hop = tree_find_relay_hop,
    .route_needed = tree_route_needed,
    .places_changed = places_changed,
    .carries_groups = carries_groups,
    .group_packet = tree_group_packet,
    .explain_discovery = UNLESS_COMPACT(tree_explain),
};

static const struct trial_counter trial_counters[] = {
    { "tree.parent_changes", "parent_changes" },
    { "tree.elections_won", "elections" },
    { NULL },
};

const struct engine_ops tree_engine = {
    .name = "tree",
    .on_demand = &on_demand,
    .trial = { .counters = UNLESS_COMPACT(trial_counters),
               .data_types = (const uint8_t[]){ TREE_DATA, 0 } },
    .options = tree_options,
    .limits = tree_limits,
    .check = tree_settings_check,
    .advise = UNLESS_COMPACT(tree_advise),
    .settings_size = sizeof(struct tree_settings),
    .size = sizeof(struct tree),
    .iface_size = sizeof(struct tree_iface),
    .neighbour_size = sizeof(struct tree_neighbour),
    .dest_size = sizeof(struct tree_route),

    .start = start,
    .begin = begin,
    .reconfigure = UNLESS_COMPACT(reconfigure),
    .stop = stop,
    .destroy = destroy,
    .transport = transport,
    .iface_obstacle = iface_obstacle,
    .iface_up = iface_up,
    .iface_changed = iface_changed,
    .iface_leaving = iface_leaving,
    .iface_down = iface_down,
    .datagram_received = tree_datagram_received,
    .probe = tree_probe,
    .liveness_changed = tree_liveness_changed,
    .link_broken = tree_link_broken,
    .neighbour_lost = tree_neighbour_lost,
    .offer = tree_offer,
    .dest_settled = tree_dest_settled,
    .describe = UNLESS_COMPACT(tree_describe),
    .describe_iface = UNLESS_COMPACT(tree_describe_iface),
    .describe_neighbour = UNLESS_COMPACT(tree_describe_neighbour),
    .describe_routes = UNLESS_COMPACT(tree_describe_routes),
    .neighbour_fault = UNLESS_COMPACT(tree_neighbour_fault),
};
