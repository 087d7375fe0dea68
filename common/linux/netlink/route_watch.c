#include "common/linux/netlink/route_watch.h"

#include <arpa/inet.h>
#include <errno.h>
#include <poll.h>
#include <stdlib.h>

#define EVENTS_PER_TURN 256
/* Wait for a burst of link events to end, and for the rerouting that it causes to be done. */
#define RESYNC_DELAY_US MILLISECONDS(50)
/* However often links flap, resyncs take at most 1/RESYNC_TIME_SHARE of our time. */
#define RESYNC_TIME_SHARE 5
/* A resync waits for this long while routes are being written, since traffic waits for those. */
#define MAX_RESYNC_WAIT_US SECONDS(5)
/*
 * After any write, an IPv6 dump walks the table again to where it was. So a turn reads many
 * buffers, or a dump beside steady writes would take quadratic time.
 */
#define DUMP_READS_PER_TURN 64

struct route_event {
    struct route_watch *watch;
    bool deleted, replacing, in_dump;
};

static struct kernel_route kernel_route_from(const struct route_message *route)
{
    const struct route_target *target = &route->target;

    return (struct kernel_route){ route->prefix,   route->protocol, target->table,
                                  target->metric,  target->ifindex, target->gateway,
                                  route->forwards, route->source,   route->linkdown };
}

static void check_our_route(const struct route_event *route_event,
                            const struct route_message *route, struct dest *dest, enum layer layer)
{
    struct fib *fib = &route_event->watch->node->fib;
    const struct route_target *installed = dest->installed[layer];

    /* The deleted route may be the one that made the kernel refuse ours. */
    if (route_event->deleted && dest->error[layer])
        fib_review(fib, dest);
    if (!installed || !targets_collide(route->prefix.addr.family, &route->target, installed))
        return;

    /* In IPv6, the next hops of a multipath route can be deleted one at a time. */
    const bool lost_a_hop = installed->other_count && route->protocol == OUR_PROTOCOL;
    /* A dump may predate our last write, so ignore it for a route that is already confirmed. */
    const bool is_current = !route_event->in_dump || fib_is_unconfirmed(fib, dest, layer);
    if (target_matches(route, installed))
        (route_event->deleted ? fib_report_lost : fib_confirm)(fib, dest, layer);
    else if (route_event->deleted ? lost_a_hop : is_current)
        fib_report_disturbed(fib, dest, layer);
}

static void note_foreign_multipath(struct route_watch *watch, enum family family)
{
    if (!watch->saw_foreign_multipath[family])
        route_watch_recheck(watch);
    watch->saw_foreign_multipath[family] = true;
}

static void handle_route(const struct route_message *route, void *context)
{
    struct route_event *route_event = context;
    struct node *node = route_event->watch->node;
    struct kernel_route foreign = kernel_route_from(route);
    struct dest *dest = dest_find_from(&node->dests, &route->prefix, &route->source);

    for (enum layer layer = 0; dest && layer < LAYER_COUNT; layer++)
        check_our_route(route_event, route, dest, layer);
    /*
     * If several routes share the prefix and metric, the kernel replaced one without saying which.
     */
    if (route_event->replacing && export_report_replaced(node, &foreign) > 1)
        route_watch_recheck(route_event->watch);
    route_event->replacing = false; /* the message's further next hops replace nothing more */
    if (route->protocol == OUR_PROTOCOL) {
        if (route_event->deleted)
            cloud_repair_soon(&node->cloud);
        return;
    }
    if (route->is_multipath)
        note_foreign_multipath(route_event->watch, route->prefix.addr.family);
    /*
     * Filters need the device's name, so a route on a device that we do not know yet is left out.
     * The device's event will cause a resync, which finds the route again.
     */
    if (route_event->deleted || route->dead ||
        (foreign.ifindex && !device_find(node, foreign.ifindex)))
        export_report_gone(node, &foreign);
    else
        export_report(node, &foreign);
}

static void handle_message(const struct nlmsghdr *message, void *context)
{
    struct route_event route_event = {
        .watch = context,
        .deleted = message->nlmsg_type == RTM_DELROUTE,
        .in_dump = timer_is_armed(&((struct route_watch *)context)->reading_timer),
        .replacing = message->nlmsg_type == RTM_NEWROUTE && message->nlmsg_flags & NLM_F_REPLACE,
    };

    if (message->nlmsg_type == RTM_NEWROUTE || route_event.deleted)
        route_message_parse(message, handle_route, &route_event);
    else if (message->nlmsg_type == RTM_NEWRULE || message->nlmsg_type == RTM_DELRULE)
        cloud_repair_soon(&route_event.watch->node->cloud);
    else /* a nexthop object or a sysctl changed, which can delete routes silently */
        route_watch_recheck(context);
}

static void read_events(struct ev_loop *ev, ev_io *watcher, int events)
{
    struct route_watch *watch = container_of(watcher, struct route_watch, events_watcher);
    enum netlink_status status = NETLINK_MORE;

    for (int i = 0; i < EVENTS_PER_TURN && status == NETLINK_MORE; i++)
        status = netlink_read(watch->events, handle_message, watch);
    if (status != NETLINK_DAMAGED)
        return;
    log_debug(watch->node->host->log,
              "missed some of the kernel's route events; reading its tables again");
    route_watch_recheck(watch);
}

static void begin_pass(struct route_watch *watch)
{
    watch->changes_at_resync = watch->node->fib.change_count;
    netlink_begin_dump(watch->dump, RTM_GETROUTE, sizeof(struct rtmsg));
    timer_in(&watch->reading_timer, 0);
}

static void begin_resync(struct timer *timer)
{
    struct route_watch *watch = container_of(timer, struct route_watch, resync_timer);

    watch->resync_due_us = MIN(watch->resync_due_us, watch->loop->timers.now_us);
    if (watch->node->fib.pending.count &&
        watch->loop->timers.now_us < watch->resync_due_us + MAX_RESYNC_WAIT_US) {
        timer_in(timer, RESYNC_DELAY_US);
        return;
    }
    watch->resync_due_us = NEVER;
    /* Earlier events are older than the dump, so drop them. Later ones are read after the dump. */
    ev_io_stop(watch->loop->ev, &watch->events_watcher);
    netlink_discard_waiting(watch->events);
    watch->resync_began_us = watch->loop->timers.now_us;
    watch->second_pass = watch->resync_wanted = false;
    watch->review_sysctls(watch);
    exports_begin_resync(watch->node);
    fib_begin_resync(&watch->node->fib);
    begin_pass(watch);
}

/* A dump can skip routes if the table changes while it is read. Such a dump is repeated once. */
static bool pass_was_disturbed(const struct route_watch *watch)
{
    struct pollfd events = { .fd = mnl_socket_get_fd(watch->events), .events = POLLIN };

    return watch->changes_at_resync != watch->node->fib.change_count || poll(&events, 1, 0) > 0;
}

static void end_resync(struct route_watch *watch, bool complete)
{
    uint64_t now_us = watch->loop->timers.now_us;

    if (complete) {
        exports_end_resync(watch->node);
        fib_end_resync(&watch->node->fib);
        cloud_repair_soon(&watch->node->cloud);
    }
    ev_io_start(watch->loop->ev, &watch->events_watcher);
    watch->earliest_resync_us =
        now_us +
        (complete ? (now_us - watch->resync_began_us) * (RESYNC_TIME_SHARE - 1) : SECONDS(1));
    if (watch->interval_us)
        timer_in(&watch->resync_timer, watch->interval_us);
    if (watch->resync_wanted || !complete)
        route_watch_recheck(watch);
}

static void read_dump(struct timer *timer)
{
    struct route_watch *watch = container_of(timer, struct route_watch, reading_timer);
    enum netlink_status status = NETLINK_MORE;

    timer_in(timer, 0);
    for (int i = 0; i < DUMP_READS_PER_TURN && status == NETLINK_MORE; i++)
        status = netlink_read(watch->dump, handle_message, watch);
    if (status == NETLINK_MORE)
        return;
    timer_stop(timer);
    if (status == NETLINK_DONE && !watch->second_pass && pass_was_disturbed(watch)) {
        watch->second_pass = true;
        begin_pass(watch);
    } else {
        end_resync(watch, status == NETLINK_DONE);
    }
}

void route_watch_recheck(struct route_watch *watch)
{
    uint64_t soon_us = watch->loop->timers.now_us + RESYNC_DELAY_US;

    if (timer_is_armed(&watch->reading_timer))
        watch->resync_wanted = true;
    else
        timer_by(&watch->resync_timer, MAX(soon_us, watch->earliest_resync_us));
}

struct first_dump {
    struct route_watch *watch;
    struct route_message *leftovers; /* our routes that the node did not adopt, to be deleted */
    size_t count, capacity;
};

/* We write on-demand routes with metric 0, which IPv6 reports as 1024. This undoes that. */
static struct route_target as_written(const struct route_message *route)
{
    struct route_target target = route->target;

    if (route->prefix.addr.family == FAMILY_IPV6 && target.metric == IPV6_DEFAULT_METRIC)
        target.metric = 0;
    return target;
}

static void handle_first_route(const struct route_message *route, void *context)
{
    struct first_dump *resync = context;

    struct node *node = resync->watch->node;

    if (route->protocol != OUR_PROTOCOL) {
        handle_route(route, &(struct route_event){ resync->watch, .in_dump = true });
        return;
    }
    if (!settings_own_table(node->settings, route->target.table) ||
        node_adopt_route(node, &route->prefix, &route->source, as_written(route)))
        return;
    if (resync->count == resync->capacity) {
        size_t capacity = MAX(resync->capacity * 2, 64);
        struct route_message *more = reallocarray(resync->leftovers, capacity, sizeof *more);
        if (!more) {
            node_lacked_memory(node, "a route that an earlier daemon left");
            return;
        }
        resync->leftovers = more;
        resync->capacity = capacity;
    }
    resync->leftovers[resync->count++] = *route;
}

static void handle_first_message(const struct nlmsghdr *message, void *context)
{
    if (message->nlmsg_type == RTM_NEWROUTE)
        route_message_parse(message, handle_first_route, context);
}

static void read_first_dump(struct route_watch *watch)
{
    struct first_dump resync = { watch };

    if (!netlink_dump(watch->dump, RTM_GETROUTE, sizeof(struct rtmsg), handle_first_message,
                      &resync) ||
        pass_was_disturbed(watch))
        route_watch_recheck(watch);
    for (size_t i = 0; i < resync.count; i++) {
        const struct route_message *leftover = &resync.leftovers[i];
        struct route_change removal = { leftover->prefix, &leftover->target, NULL,
                                        leftover->source };
        route_writer_apply(watch->writer, &removal, 1);
    }
    free(resync.leftovers);
}

/* Filters out the events for our own writes, which for a large table would overflow the socket. */
static bool ignore_own_changes(struct route_watch *watch)
{
    struct sock_filter code[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct nlmsghdr, nlmsg_pid)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, htonl(mnl_socket_get_portid(watch->writer->socket)), 0,
                 1),
        BPF_STMT(BPF_RET | BPF_K, 0),
        BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
    };

    return socket_filter(mnl_socket_get_fd(watch->events), code, COUNT_OF(code));
}

bool route_watch_open(struct route_watch *watch, struct error *error)
{
    static const int groups[] = { RTNLGRP_IPV4_ROUTE,   RTNLGRP_IPV6_ROUTE,
                                  RTNLGRP_NEXTHOP,      RTNLGRP_IPV4_RULE,
                                  RTNLGRP_IPV6_RULE,    RTNLGRP_IPV4_NETCONF,
                                  RTNLGRP_IPV6_NETCONF, 0 };

    watch->resync_due_us = NEVER;
    timer_init(&watch->resync_timer, &watch->loop->timers, begin_resync);
    timer_init(&watch->reading_timer, &watch->loop->timers, read_dump);
    watch->events = netlink_open(NETLINK_ROUTE, groups, error);
    watch->dump = netlink_open(NETLINK_ROUTE, NULL, error);
    if (!watch->events || !watch->dump)
        return false;
    if (!ignore_own_changes(watch))
        return fail(error, "cannot filter the kernel's route events: %s", strerror(errno));
    loop_watch(watch->loop, &watch->events_watcher, mnl_socket_get_fd(watch->events), read_events);
    if (watch->interval_us)
        timer_in(&watch->resync_timer, watch->interval_us);
    read_first_dump(watch);
    return true;
}

void route_watch_close(struct route_watch *watch)
{
    if (!watch->resync_timer.queue)
        return;
    timer_stop(&watch->resync_timer);
    timer_stop(&watch->reading_timer);
    ev_io_stop(watch->loop->ev, &watch->events_watcher);
    netlink_close(watch->events);
    netlink_close(watch->dump);
}
