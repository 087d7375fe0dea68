/*
 * Follows the kernel's routes: other programs' routes for redistribution, and our own so that
 * damage can be repaired. Events can be lost, and IPv4 sends none for routes that disappear with
 * their link. So the watch also resynchronises: it dumps all routes, and the node forgets those
 * that the dump did not show.
 */
#pragma once

#include "common/linux/io/loop.h"
#include "common/linux/netlink/route_writer.h"
#include "common/node/node.h"

struct route_watch {
    struct loop *loop;
    struct node *node;
    struct route_writer *writer;
    struct mnl_socket *events, *dump;
    ev_io events_watcher;
    /* Called before each resync. Any change to a forwarding or rp_filter sysctl causes a resync. */
    void (*review_sysctls)(struct route_watch *watch);
    bool saw_foreign_multipath[FAMILY_COUNT];

    uint64_t interval_us; /* between periodic resyncs; 0 for none */
    struct timer resync_timer, reading_timer;
    uint64_t resync_due_us; /* since when one has been waiting for route writes; or NEVER */
    uint64_t resync_began_us, earliest_resync_us, changes_at_resync;
    bool second_pass, resync_wanted;
};

/* Dumps the routes for the first time, and offers the node those that an earlier daemon left. */
bool route_watch_open(struct route_watch *watch, struct error *error);
void route_watch_close(struct route_watch *watch);
/* Schedules a resync. */
void route_watch_recheck(struct route_watch *watch);
