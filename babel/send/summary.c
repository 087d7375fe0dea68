#include "babel/send/summary.h"

#include "babel/link/contention.h"
#include "babel/send/announce.h"
#include "babel/send/outbox.h"
#include "babel/send/pacing.h"

#define LAST_NUMBER INT32_MAX
#define MIN_LOG_ENTRIES 64

/* Up to this size, the log is compacted before each repair. */
#define SMALL_LOG_ENTRIES 512
/* Ranges this close are merged, since the extra updates cost less than another packet. */
#define MERGED_WITHIN 16
/* A multicast is slow and is not retried, so it pays only when several neighbours need it. */
#define REQUESTERS_FOR_MULTICAST 3

struct log_entry {
    uint32_t number, dest_id;
};

void babel_summary_remove_requester(struct babel_neighbour *neighbour)
{
    if (neighbour->repairs_wanted.count)
        list_remove(&neighbour->requester_link);
    neighbour->repairs_wanted.count = 0;
}

void babel_summary_end_epoch(struct babel_iface *iface)
{
    struct sent_summary *summary = &iface->summary;

    list_for_each_safe(requester, &summary->requesters, struct babel_neighbour, requester_link)
        babel_summary_remove_requester(requester);
    dvmesh_free(summary->log);
    summary->log = NULL;
    idset_clear(&summary->retracted_ids);
    summary->epoch = summary->latest = summary->log_count = summary->log_capacity = 0;
    iface->is_sparse = iface->is_point_to_point = false;
}

static void begin_epoch(struct babel_iface *iface)
{
    iface->summary.epoch = (uint32_t)random_between(iface->babel->engine.random, 1, UINT32_MAX);
    iface->is_point_to_point = iface->shared->neighbour_count == 1;
    babel_trigger_all(iface);
}

void babel_summary_update_mode(struct babel_iface *iface)
{
    bool any_understands = false, any_does_not = false;

    for_each_neighbour(neighbour, iface) {
        any_understands |= neighbour->refresh == REFRESH_BY_SUMMARY;
        any_does_not |= neighbour->refresh == REFRESH_BY_UPDATES;
    }
    if (!any_understands || !iface->params.sparse_updates) {
        babel_summary_end_epoch(iface);
        return;
    }
    if (!iface->summary.epoch)
        begin_epoch(iface);
    iface->is_sparse = iface->summary.epoch && !any_does_not;
    /*
     * Split horizon stays off for the epoch, or a flapping neighbour would cause repeated updates.
     */
    if (iface->is_point_to_point && iface->shared->neighbour_count > 1) {
        iface->is_point_to_point = false;
        babel_trigger_learnt_here(iface);
    }
}

/* Keeps only the last entry of each prefix that still exists. */
static bool compact_log(struct babel_iface *iface)
{
    struct sent_summary *summary = &iface->summary;
    struct idset seen = { 0 };
    uint32_t first_kept = summary->log_count;
    bool ok = true;

    for (uint32_t i = summary->log_count; ok && i-- > 0;) {
        const uint32_t id = summary->log[i].dest_id;
        if (idset_has(&seen, id) || !dest_at(iface->babel->engine.dests, id))
            continue;
        ok = babel_add_id(iface->babel, &seen, id);
        summary->log[--first_kept] = summary->log[i];
    }
    idset_clear(&seen);
    summary->log_has_repeats = false;
    summary->log_count -= first_kept;
    if (first_kept)
        memmove(summary->log, summary->log + first_kept, summary->log_count * sizeof *summary->log);
    return ok;
}

static bool make_room_in_log(struct babel_iface *iface)
{
    struct sent_summary *summary = &iface->summary;

    if (summary->log_count < summary->log_capacity)
        return true;
    if (!compact_log(iface))
        return false;

    const uint32_t capacity = summary->log_count + summary->log_count / 4 + MIN_LOG_ENTRIES;
    struct log_entry *log =
        babel_resize(iface->babel, summary->log, capacity, sizeof *log, "the log of updates");
    if (!log)
        return false;
    summary->log = log;
    summary->log_capacity = capacity;
    return true;
}

/* A neighbour that missed an older retraction has since expired our routes. */
static bool has_recent_retraction(const struct babel_iface *iface)
{
    return iface->summary.retracted_ids.count &&
           babel_now_us(iface->babel) - iface->summary.retracted_us < iface->babel->longest_hold_us;
}

/* Records whether the next numbered update is a retraction. A later finite update cancels it. */
static bool track_retraction(struct babel_iface *iface, const struct dest *dest, bool may_retract)
{
    struct sent_summary *summary = &iface->summary;

    if (!may_retract) {
        idset_remove(&summary->retracted_ids, dest->id);
        return true;
    }
    if (!has_recent_retraction(iface))
        idset_clear(&summary->retracted_ids);
    summary->retracted = summary->latest + 1;
    summary->retracted_us = babel_now_us(iface->babel);
    return babel_add_id(iface->babel, &summary->retracted_ids, dest->id);
}

void babel_summary_number(struct babel_iface *iface, const struct dest *dest, bool may_retract)
{
    struct sent_summary *summary = &iface->summary;

    if (!summary->epoch)
        return;
    if (summary->latest == LAST_NUMBER || !make_room_in_log(iface) ||
        !track_retraction(iface, dest, may_retract)) {
        babel_summary_end_epoch(iface);
        return;
    }
    summary->log[summary->log_count++] = (struct log_entry){ ++summary->latest, dest->id };
    summary->log_has_repeats = true;
    babel_outbox_cover_for_all(iface, summary->latest);
}

/*
 * While a retraction is delayed in our queue, the Summary must refresh nothing. Otherwise a
 * neighbour could keep the route beyond our hold time and source table entry, and form a loop.
 */
bool babel_summary_for(const struct outbox *outbox, struct summary_tlv *out)
{
    const struct babel_iface *iface = outbox->iface;
    const struct sent_summary *summary = &iface->summary;

    *out = (struct summary_tlv){ summary->epoch, .latest = summary->latest };
    if (summary->epoch) {
        out->range = outbox->covered;
        out->retracted = has_recent_retraction(iface) ? summary->retracted : 0;
        out->interval_cs = babel_urgent_updates_are_late(iface) ? 0 : iface->params.update_cs;
    }
    return (summary->epoch && !outbox->is_probe) ||
           (iface->params.sparse_updates && outbox->has_hello);
}

static void repeat(struct timer *timer)
{
    struct babel_iface *iface = container_of(timer, struct babel_iface, summary.repeat_timer);

    if (!iface->summary.epoch || !babel_link_is_idle(iface))
        return;
    babel_outbox_open_for_all(iface);
    babel_outbox_flush_all(iface);
    if (--iface->summary.repeats_left)
        timer_in(timer, REPEAT_GAP_US + babel_urgent_jitter_us(iface));
}

void babel_summary_send_soon(struct babel_iface *iface)
{
    iface->summary.repeats_left = iface->params.link_quality ? 2 : 1;
    timer_in(&iface->summary.repeat_timer, REPEAT_GAP_US + babel_urgent_jitter_us(iface));
}

static uint32_t first_entry_after(const struct sent_summary *summary, uint32_t number)
{
    uint32_t low = 0, high = summary->log_count;

    while (low < high) {
        const uint32_t middle = low + (high - low) / 2;
        if (summary->log[middle].number <= number)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static uint32_t entries_in(const struct sent_summary *summary, struct number_range range)
{
    return first_entry_after(summary, range.last) - first_entry_after(summary, range.after);
}

/* The first range that the neighbour wants, with those that follow it closely. */
static struct number_range first_wanted(const struct babel_neighbour *requester)
{
    const struct range_set *wanted = &requester->repairs_wanted;
    struct number_range range = wanted->at[0];

    for (size_t i = 1; i < wanted->count; i++) {
        const struct number_range between = { range.last, wanted->at[i].after };
        if (entries_in(&requester->iface->summary, between) > MERGED_WITHIN)
            break;
        range.last = wanted->at[i].last;
    }
    return range;
}

/*
 * When a good link loses packets to hidden terminals, always repair by multicast. Unicast retries
 * would mostly collide again, and other neighbours have probably missed the same updates.
 */
static unsigned requesters_for_multicast(const struct babel_neighbour *first)
{
    const struct babel_iface *iface = first->iface;

    return babel_link_is_dense_and_contended(iface) && first->txcost <= iface->params.rxcost
               ? 1
               : REQUESTERS_FOR_MULTICAST;
}

/* Whether enough neighbours want part of the range. If so, extends it to cover their requests. */
static bool widen_for_many(const struct babel_iface *iface, unsigned requesters_needed,
                           struct number_range *range)
{
    struct number_range all = *range;
    unsigned requesters = 0;

    list_for_each(requester, &iface->summary.requesters, struct babel_neighbour, requester_link) {
        const struct number_range theirs = first_wanted(requester);
        if (!ranges_overlap(theirs, *range))
            continue;
        requesters++;
        all = (struct number_range){ MIN(all.after, theirs.after), MAX(all.last, theirs.last) };
    }
    if (requesters < requesters_needed || iface->params.unicast)
        return false;
    *range = all;
    return true;
}

/* Sends one packet with the prefixes' current state, and returns the last number that it covers. */
static uint32_t send_repair(struct outbox *outbox, const struct babel_neighbour *requester,
                            struct number_range range)
{
    const struct sent_summary *summary = &outbox->iface->summary;
    uint32_t at = first_entry_after(summary, range.after);

    babel_outbox_open(outbox);
    outbox->covered = (struct number_range){ range.after, range.after };
    for (; at < summary->log_count && summary->log[at].number <= range.last; at++) {
        const struct log_entry entry = summary->log[at];
        struct dest *dest = dest_at(outbox->iface->babel->engine.dests, entry.dest_id);
        if (babel_outbox_is_full(outbox)) {
            range.last = entry.number - 1;
            break;
        }
        outbox->covered.last = entry.number - 1;
        if (dest)
            babel_announce_repair(outbox, dest);
        babel_outbox_cover(outbox, entry.number);
    }
    outbox->covered.last = range.last;
    babel_outbox_flush_for(outbox, requester);
    return range.last;
}

static void note_repaired(struct babel_neighbour *requester, struct number_range range)
{
    if (babel_ranges_remove(&requester->repairs_wanted, range) && !requester->repairs_wanted.count)
        list_remove(&requester->requester_link);
}

/* Neighbours take turns, a packet each. */
void babel_summary_send_repair(struct babel_iface *iface)
{
    struct sent_summary *summary = &iface->summary;
    struct babel_neighbour *first =
        list_first(&summary->requesters, struct babel_neighbour, requester_link);
    struct outbox outbox;

    if (summary->log_has_repeats && summary->log_count <= SMALL_LOG_ENTRIES &&
        !compact_log(iface)) {
        babel_summary_end_epoch(iface);
        return;
    }
    list_remove(&first->requester_link);
    list_append(&summary->requesters, &first->requester_link);

    struct number_range range = first_wanted(first);
    const bool is_for_all = babel_link_is_wired_pair(iface) ||
                            widen_for_many(iface, requesters_for_multicast(first), &range);
    babel_outbox_init(&outbox, iface,
                      is_for_all ? &iface->outbox.destination : &first->shared->key.addr);
    range.last = send_repair(&outbox, first, range);
    iface->babel->repairs_sent++;
    summary->repairs_due_us = babel_now_us(iface->babel);
    list_for_each_safe(requester, &summary->requesters, struct babel_neighbour, requester_link) {
        if (is_for_all || requester == first)
            note_repaired(requester, range);
    }
}

/* A packet's Repair Requests are in rising order, so a lower one replaces all earlier requests. */
void babel_handle_repair_request(struct babel_neighbour *from, const struct summary_tlv *request)
{
    struct sent_summary *summary = &from->iface->summary;
    struct range_set *wanted = &from->repairs_wanted;
    const struct number_range range = { request->range.after,
                                        MIN(request->range.last, summary->latest) };

    if (request->epoch != summary->epoch || range.after >= range.last)
        return;
    if (!wanted->count) {
        babel_trigger_repairs(from->iface);
        list_append(&summary->requesters, &from->requester_link);
    } else if (range.after < wanted->at[wanted->count - 1].last) {
        wanted->count = 0;
    }
    babel_ranges_append(wanted, range);
}

void babel_summary_start(struct babel_iface *iface)
{
    timer_init(&iface->summary.repeat_timer, iface->babel->engine.timers, repeat);
    list_init(&iface->summary.requesters);
}

void babel_summary_stop(struct babel_iface *iface)
{
    timer_stop(&iface->summary.repeat_timer);
    babel_summary_end_epoch(iface);
}
