#include "common/linux/netlink/route_writer.h"

#include <errno.h>
#include <stdio.h>

/*
 * Small enough that an error reply for every message fits in a socket buffer of the default size.
 */
#define BATCH 128

/* A message's sequence number is its index in the batch, which matches each error to its route. */
struct batch {
    size_t count, size;
    struct route_change *changes[BATCH];
    int errors[BATCH];
    alignas(struct nlmsghdr) char bytes[BATCH * ROUTE_MESSAGE_BYTES];
};

static void batch_add(struct batch *batch, struct route_change *change, uint16_t type,
                      uint16_t flags, const struct route_target *target)
{
    struct nlmsghdr *message =
        route_message_put(batch->bytes + batch->size, type, flags, change, target);

    message->nlmsg_seq = (uint32_t)batch->count;
    batch->size += message->nlmsg_len;
    batch->errors[batch->count] = 0;
    batch->changes[batch->count++] = change;
}

static void take_error(const struct nlmsghdr *message, void *context)
{
    struct batch *batch = context;
    const struct nlmsgerr *answer = mnl_nlmsg_get_payload(message);

    if (message->nlmsg_type != NLMSG_ERROR || message->nlmsg_seq >= batch->count)
        return;

    const struct nlattr *text = message->nlmsg_flags & NLM_F_CAPPED
                                    ? netlink_attribute(message, sizeof *answer, NLMSGERR_ATTR_MSG)
                                    : NULL;
    struct route_change *change = batch->changes[message->nlmsg_seq];
    batch->errors[message->nlmsg_seq] = -answer->error;
    if (text)
        snprintf(change->detail, sizeof change->detail, "%.*s", mnl_attr_get_payload_len(text),
                 mnl_attr_get_str(text));
}

/*
 * The kernel handles all the messages before sendto() returns, and replies only to those that fail.
 */
static void batch_send(struct route_writer *writer, struct batch *batch)
{
    enum netlink_status status = NETLINK_DAMAGED;

    if (batch->count == 0)
        return;
    if (mnl_socket_sendto(writer->socket, batch->bytes, batch->size) >= 0) {
        while ((status = netlink_read(writer->socket, take_error, batch)) == NETLINK_MORE)
            continue;
    }
    if (status == NETLINK_EMPTY)
        return;
    /*
     * Replies may have been lost. Report every change as failed, so that the node writes it again.
     */
    for (size_t i = 0; i < batch->count; i++)
        batch->errors[i] = errno;
    netlink_discard_waiting(writer->socket);
}

static bool replaces_in_place(const struct route_change *change)
{
    return change->from && change->to &&
           targets_collide(change->prefix.addr.family, change->from, change->to);
}

static void add_new_route(struct batch *batch, struct route_change *change)
{
    /*
     * NLM_F_EXCL makes another program's route with our metric an error, instead of replacing it.
     */
    uint16_t flags = NLM_F_CREATE | (replaces_in_place(change) ? NLM_F_REPLACE : NLM_F_EXCL);

    if (change->to)
        batch_add(batch, change, RTM_NEWROUTE, flags, change->to);
}

static void delete_old_route(struct batch *batch, struct route_change *change)
{
    if (change->from && !change->error && !replaces_in_place(change))
        batch_add(batch, change, RTM_DELROUTE, 0, change->from);
}

static void record_addition(struct route_change *change, int error)
{
    change->error = error;
    if (error == EEXIST)
        snprintf(change->detail, sizeof change->detail,
                 "another program's route has the same metric");
}

static void record_deletion(struct route_change *change, int error)
{
    bool gone_already = error == ESRCH || error == ENOENT || error == ENODEV;

    if (!change->to && !gone_already)
        change->error = error;
}

/* New routes are added before old ones are deleted, so that no prefix is ever without a route. */
static const struct {
    void (*queue)(struct batch *, struct route_change *);
    void (*record)(struct route_change *, int error);
} steps[] = {
    { add_new_route, record_addition },
    { delete_old_route, record_deletion },
};

static void apply_batch(struct route_writer *writer, struct route_change *changes, size_t count)
{
    static struct batch batch; /* so that only the pages that are reached use memory */

    for (size_t step = 0; step < COUNT_OF(steps); step++) {
        batch.count = batch.size = 0;
        for (size_t i = 0; i < count; i++)
            steps[step].queue(&batch, &changes[i]);
        batch_send(writer, &batch);
        for (size_t i = 0; i < batch.count; i++)
            steps[step].record(batch.changes[i], batch.errors[i]);
    }
}

void route_writer_apply(struct route_writer *writer, struct route_change *changes, size_t count)
{
    for (size_t done = 0; done < count; done += BATCH)
        apply_batch(writer, changes + done, MIN(count - done, BATCH));
}

static void take_route(const struct route_message *route, void *found)
{
    *(struct route_message *)found = *route;
}

static void take_lookup(const struct nlmsghdr *message, void *found)
{
    route_message_parse(message, take_route, found);
}

static bool look_up(struct route_writer *writer, const struct addr *addr,
                    struct route_message *found)
{
    const struct rtmsg header = { family_to_af(addr->family), (uint8_t)family_bits(addr->family),
                                  .rtm_flags = RTM_F_FIB_MATCH | RTM_F_LOOKUP_TABLE };
    struct netlink_buffer buffer;
    struct nlmsghdr *message = netlink_begin(&buffer, RTM_GETROUTE, 0, &header, sizeof header);

    netlink_put_addr(message, RTA_DST, addr);
    *found = (struct route_message){ .target.kind = TARGET_UNREACHABLE };
    return netlink_request(writer->socket, message, message->nlmsg_len, take_lookup, found) == 0 &&
           found->target.kind == TARGET_UNICAST;
}

bool route_writer_look_up(struct route_writer *writer, const struct addr *addr,
                          struct route_target *found)
{
    struct route_message route;
    const bool is_found = look_up(writer, addr, &route);

    *found = route.target;
    return is_found;
}

bool route_writer_uses_default(struct route_writer *writer, const struct addr *addr)
{
    struct route_message route;

    return look_up(writer, addr, &route) && route.prefix.length == 0;
}

bool route_writer_open(struct route_writer *writer, struct error *error)
{
    /* Test our privilege by deleting a route that we would never install, which changes nothing. */
    struct route_change probe = {
        .prefix = { { FAMILY_IPV4, { 127 } }, 32 },
        .from = &(struct route_target){ .table = RT_TABLE_MAIN },
    };

    writer->socket = netlink_open(NETLINK_ROUTE, NULL, error);
    if (!writer->socket)
        return false;
    route_writer_apply(writer, &probe, 1);
    return probe.error != EPERM ||
           fail(error, "cannot change routes: run as root, or with CAP_NET_ADMIN");
}

void route_writer_close(struct route_writer *writer)
{
    netlink_close(writer->socket);
}
