#include "common/node/status/status.h"

#include "common/node/status/hello.h"
#include "common/node/status/walk/trace.h"
#include "common/node/status/walk/walk.h"

/* After this long with no command, the results are freed. It is more than a walk may take. */
#define IDLE_US SECONDS(90)
/* 5,000 messages a second. The first hop of a walk relays two for each node. */
#define MESSAGE_RATE ((struct ratelimit){ .period_us = 200, .burst = 4096 })

static void stop_looking(struct status *status)
{
    walks_clear(status);
    traces_clear(status);
}

void status_close(struct node *node)
{
    struct status *status = node->status;

    if (!status)
        return;
    stop_looking(status);
    timer_stop(&status->idle_timer);
    queries_clear(status);
    status_hellos_clear(status);
    peers_clear(&node->peers);
    node->peers.is_in_use = false;
    node->host->close_status(node->host);
    dvmesh_free(status);
    node->status = NULL;
}

static void become_idle(struct timer *timer)
{
    struct status *status = container_of(timer, struct status, idle_timer);

    if (status_is_shared(status))
        stop_looking(status);
    else
        status_close(status->node);
}

static bool open_status(struct node *node, struct error *error)
{
    struct status *status = dvmesh_alloc(sizeof *status);

    if (!status)
        return fail(error, "out of memory");
    if (!node->host->open_status(node->host, error)) {
        dvmesh_free(status);
        return false;
    }
    *status = (struct status){ node, random_u64(node->host->random) | 1, .rate = MESSAGE_RATE };
    node->status = status;
    peers_init(&node->peers, node);
    list_init(&status->traces);
    timer_init(&status->idle_timer, node->host->timers, become_idle);
    queries_init(status);
    status_hellos_init(status);
    return true;
}

struct status *status_use(struct node *node, struct error *error)
{
    if (!node->status && !open_status(node, error))
        return NULL;
    timer_in(&node->status->idle_timer, IDLE_US);
    return node->status;
}

void status_follow_settings(struct node *node)
{
    struct error error;

    if (!node->settings->routing.shares_status) {
        if (node->peers.is_in_use)
            status_close(node);
        return;
    }
    if (!node->status)
        open_status(node, &error);
    if (!node->status) {
        log_warning(node->host->log, "'share-status' has no effect: %s", error.text);
        return;
    }

    const struct node_name name = node_own_name(node);
    if (strcmp(name.text, node->status->announced_name.text) != 0)
        status_hellos_announce(node->status);
    node->status->announced_name = name;
    node->peers.is_in_use = true;
}

void status_receive(struct node *node, const struct datagram *datagram)
{
    struct status *status = node->status;
    struct status_message message;

    if (!status || !datagram->iface->up)
        return;
    if (!ratelimit_take(&status->rate, node_now_us(node)) ||
        !status_message_open(node, datagram, &message)) {
        node->status_counters.refused++;
        return;
    }
    if (message.type == STATUS_HELLO || message.type == STATUS_HELLO_REPLY)
        status_hello_received(status, &message);
    else if (message.type == STATUS_REPORT)
        report_received(status, &message);
    else if (message.type == STATUS_QUERY && status_is_shared(status))
        query_received(status, &message);
}
