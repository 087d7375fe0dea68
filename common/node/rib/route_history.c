#include "common/node/rib/route_history.h"

#include "common/base/text.h"
#include "common/node/node.h"

static bool forwards(const struct route_target *target)
{
    return target && target->kind == TARGET_UNICAST && target->engine != NO_ENGINE;
}

/* A device that has gone has left its name only in the history. */
static const char *iface_name(const struct node *node, uint32_t ifindex)
{
    const struct device *device = device_find(node, ifindex);

    if (device)
        return device->info.name;
    list_for_each(entry, &node->history.recent, struct history_entry, recent_link) {
        if (entry->subject.ifindex == ifindex)
            return entry->subject.iface;
    }
    return "";
}

static struct history_subject next_hop_of(const struct node *node, enum history_kind kind,
                                          const struct route_target *target)
{
    const struct device *device = device_find(node, target->ifindex);
    const struct neighbour *neighbour =
        device && device->iface ? neighbour_find_next_hop(device->iface, &target->gateway) : NULL;
    struct history_subject subject = { kind, .ifindex = target->ifindex, .addr = target->gateway };

    if (neighbour)
        return history_subject_of_neighbour(kind, neighbour);
    text_copy(subject.iface, sizeof subject.iface, iface_name(node, target->ifindex));
    return subject;
}

static struct history_entry *find_link(struct node *node, const struct route_target *target,
                                       bool for_loss)
{
    if (!forwards(target))
        return NULL;

    const struct history_subject subject = next_hop_of(node, HISTORY_NEIGHBOUR, target);
    return history_find_link(&node->history, &subject, for_loss);
}

/* The change has its cause further away, so all that we know is which neighbour told us. */
static struct history_entry *claim_routes(struct node *node, const struct route_change *change)
{
    const bool is_new = !forwards(change->from);
    const struct history_subject subject =
        is_new ? next_hop_of(node, HISTORY_NEW_ROUTES, change->to)
               : next_hop_of(node, HISTORY_CHANGED_ROUTES, change->from);

    return history_claim_routes(&node->history, &subject,
                                is_new                 ? "the neighbour announced them"
                                : forwards(change->to) ? "another path became better"
                                                       : "the neighbour no longer has a path");
}

void route_history_note(struct node *node, const struct dest *dest, enum layer layer,
                        const struct route_change *change)
{
    const bool had_route = forwards(change->from), has_route = forwards(change->to);

    if (!node->host->keeps_history || !(had_route || has_route) ||
        (had_route && has_route && target_has_hop(change->to, target_hop(change->from, 0))))
        return;

    struct history_entry *entry =
        had_route ? find_link(node, change->from, true) : history_find_loss(&node->history, dest);
    /* On-demand routes come and go with their traffic, which is no news. */
    if (!entry && layer == LAYER_CLOUD)
        return;
    if (!entry)
        entry = find_link(node, change->to, false);
    /* A prefix that we have begun to originate needs no route. */
    if (!entry && !dest->is_exported)
        entry = claim_routes(node, change);
    if (entry)
        history_add_route(entry, dest, !has_route);
}

void dest_report_error(struct dest *dest, const struct neighbour *from)
{
    const struct history_subject subject =
        history_subject_of_neighbour(HISTORY_CHANGED_ROUTES, from);
    struct history_entry *entry = history_claim_routes(
        &from->iface->engine->node->history, &subject, "the neighbour sent a route error");

    if (entry)
        history_add_route(entry, dest, true);
}
