#include "babel/announce.h"

#include "babel/expiry.h"
#include "babel/ext/diversity.h"
#include "babel/ext/source_specific.h"
#include "babel/ext/v4_via_v6.h"
#include "babel/hold.h"
#include "babel/news.h"
#include "babel/outbox.h"
#include "babel/pacing.h"
#include "babel/receipt.h"
#include "babel/recent.h"
#include "babel/resume.h"
#include "babel/selection.h"
#include "babel/source.h"
#include "babel/sparse.h"
#include "babel/window.h"

#define REPEAT_GAP_US MILLISECONDS(100)
/* A metric has changed significantly (RFC 8966 3.7.2) once it is off by one part in this many. */
#define SIGNIFICANT_PART 4

struct update_tlv announcement_for(const struct babel *babel, const struct dest *dest)
{
    const struct babel_route *route = selected_route(babel_dest_of(babel, dest));
    struct update_tlv update = { .prefix = dest->prefix,
                                 .seqno = babel->seqno,
                                 .metric = dest_export_metric(dest),
                                 .source = *dest_source(dest) };

    if (update.metric != BABEL_INFINITY) {
        update.router_id = babel->router_id;
    } else if (route && dest_follows(&babel->engine, dest) && !babel->settings->parasitic) {
        update.router_id = route->router_id;
        update.seqno = route->seqno;
        update.metric = route->metric;
    }
    return update;
}

static uint16_t metric_on(const struct babel_iface *iface, const struct update_tlv *update)
{
    struct filter_subject subject = { &update->prefix, iface->shared->name,
                                      .origin = update->router_id, .source = &update->source };

    if (update->metric == BABEL_INFINITY || !link_carries_source(iface, &update->source) ||
        (update->prefix.addr.family == FAMILY_IPV4 && !link_carries_ipv4(iface)))
        return BABEL_INFINITY;
    return metric_add(update->metric,
                      filter_apply(iface->babel->engine.filters, FILTER_OUT, &subject)->metric);
}

bool announcement_is_allowed(const struct babel_iface *iface, const struct dest *dest)
{
    struct update_tlv update = announcement_for(iface->babel, dest);

    return metric_on(iface, &update) != BABEL_INFINITY;
}

/* `dest` is NULL if we have no entry. */
static struct update_tlv retraction(const struct babel_iface *iface, const struct dest *dest,
                                    const struct prefix *prefix, const struct prefix *source)
{
    return (struct update_tlv){ *prefix, retraction_interval_cs(iface, dest), iface->babel->seqno,
                                BABEL_INFINITY, .source = *source };
}

bool announce_note(struct babel_iface *iface, const struct dest *dest)
{
    if (idset_add(&iface->announced, dest->id))
        return true;
    node_lacked_memory(iface->babel->engine.node, dest_text(dest).text);
    return false;
}

/*
 * Makes the update for one link and records that it was sent. Leaves `out` alone if there is
 * nothing to announce.
 */
static void commit_update(struct babel_iface *iface, struct dest *dest, struct update_tlv *out,
                          struct channel_list *channels)
{
    struct babel *babel = iface->babel;
    struct update_tlv update = announcement_for(babel, dest);
    const bool is_ours = update.router_id == babel->router_id;

    if (update.metric == BABEL_INFINITY)
        return;
    diversity_amend(iface, is_ours ? NULL : selected_route(babel_dest_of(babel, dest)), &update,
                    channels);

    uint16_t metric = metric_on(iface, &update);
    if (metric == BABEL_INFINITY)
        return;
    /*
     * Whatever we announce, we must be able to retract and to hold. We take no route under our own
     * id, so that needs no feasibility distance.
     */
    if (!expiry_reserve(babel, dest) || !announce_note(iface, dest) ||
        (!is_ours && !source_record(babel, dest, update.router_id, update.seqno, update.metric))) {
        recent_note(iface, dest->id);
        return;
    }
    *out = update;
    out->metric = metric;
    out->interval_cs = advertised_interval_cs(iface);
    out->next_hop = next_hop_for(iface, dest->prefix.addr.family);
}

/* Announcing a route before the kernel has it could draw traffic into the old one, and loop. */
static bool defer_until_settled(struct babel *babel, struct dest *dest)
{
    struct babel_dest *state = babel_dest_of(babel, dest);

    if (!dest_is_pending(&babel->engine, dest) ||
        !(selected_route(state) || dest_is_exported(dest)))
        return false;
    state->update_owed = true;
    return true;
}

static bool is_behind_horizon(const struct babel_iface *iface, const struct dest *dest)
{
    const struct babel_route *route = selected_route(babel_dest_of(iface->babel, dest));

    return iface->params.split_horizon && !dest_is_exported(dest) && route &&
           route->neighbour->iface == iface;
}

bool announcement_is_made(const struct babel_iface *iface, const struct dest *dest)
{
    return !is_behind_horizon(iface, dest) && announcement_is_allowed(iface, dest);
}

static void make_update(struct babel_iface *iface, struct dest *dest, struct update_tlv *out,
                        struct channel_list *channels)
{
    *out = retraction(iface, dest, &dest->prefix, dest_source(dest));
    if (!is_behind_horizon(iface, dest))
        commit_update(iface, dest, out, channels);
}

void announce_on(struct babel_iface *iface, struct dest *dest, enum occasion occasion)
{
    const struct babel_dest *state = babel_dest_of(iface->babel, dest);
    struct tlv tlv = { TLV_UPDATE };
    struct channel_list channels;

    if (!link_carries_source(iface, dest_source(dest)) || defer_until_settled(iface->babel, dest))
        return;
    make_update(iface, dest, &tlv.update, &channels);
    if (tlv.update.metric == BABEL_INFINITY) {
        if (!idset_has(&iface->announced, dest->id))
            return;
        /* Each dump repeats the retraction for as long as the hold lasts. */
        if (occasion == ON_DUMP && !state->hold_until_ds) {
            if (state->told_router_id) /* it has lapsed on this link alone */
                receipts_note_lapse(iface, dest);
            idset_remove(&iface->announced, dest->id);
        }
    }
    outbox_add_for_all(iface, &tlv);
    window_note_update(iface);
}

void announce_to(struct babel_neighbour *neighbour, struct dest *dest)
{
    struct tlv tlv = { TLV_UPDATE };
    struct channel_list channels;

    /* The update that is owed soon follows. */
    if (defer_until_settled(neighbour->iface->babel, dest))
        tlv.update = retraction(neighbour->iface, dest, &dest->prefix, dest_source(dest));
    else
        make_update(neighbour->iface, dest, &tlv.update, &channels);
    if (link_carries_source(neighbour->iface, dest_source(dest)))
        outbox_add(&neighbour->outbox, &tlv);
}

/* RFC 8966 3.8.1.1 owes the neighbour an answer, so split horizon does not apply. */
void announce_in(struct outbox *outbox, const struct request_tlv *request)
{
    struct babel_iface *iface = outbox->iface;
    struct dest *dest =
        dest_find_from(iface->babel->engine.dests, &request->prefix, &request->source);
    struct tlv tlv = { TLV_UPDATE,
                       .update = retraction(iface, dest, &request->prefix, &request->source) };
    struct channel_list channels;

    if (!link_carries_source(iface, &request->source) ||
        (dest && defer_until_settled(iface->babel, dest)))
        return;
    if (dest)
        commit_update(iface, dest, &tlv.update, &channels);
    outbox_send(outbox, &tlv);
}

void announce_wildcard_retraction(struct outbox *outbox)
{
    static const struct prefix none;

    outbox_add(outbox, &(struct tlv){ TLV_UPDATE,
                                      .update = retraction(outbox->iface, NULL, &none, &none) });
}

void announce_urgently(struct babel *babel, const struct dest *dest)
{
    list_for_each(iface, &babel->ifaces, struct babel_iface, link)
        trigger_urgently(iface, dest->id);
}

/* RFC 8966 3.7.2: two copies on a wire, three on a radio. */
static void repeat(struct timer *timer)
{
    struct babel *babel = container_of(timer, struct babel, repeat_timer);
    struct idset *stages = babel->repeats;

    list_for_each(iface, &babel->ifaces, struct babel_iface, link) {
        enum repeat_stage last = iface->params.link_quality ? REPEAT_IF_LOSSY : REPEAT_EVERYWHERE;
        for (enum repeat_stage stage = REPEAT_EVERYWHERE; stage <= last; stage++) {
            idset_for_each(id, &stages[stage])
                trigger_urgently(iface, id);
        }
    }
    idset_clear(&stages[REPEAT_IF_LOSSY]);
    stages[REPEAT_IF_LOSSY] = stages[REPEAT_EVERYWHERE];
    stages[REPEAT_EVERYWHERE] = stages[REPEAT_WAITING];
    stages[REPEAT_WAITING] = (struct idset){ 0 };
    if (stages[REPEAT_EVERYWHERE].count || stages[REPEAT_IF_LOSSY].count)
        timer_in(timer, REPEAT_GAP_US);
}

static void announce_reliably(struct babel *babel, const struct dest *dest)
{
    announce_urgently(babel, dest);
    idset_add(&babel->repeats[REPEAT_WAITING], dest->id);
    timer_within(&babel->repeat_timer, REPEAT_GAP_US);
}

static void follow_with_hold(struct babel *babel, struct dest *dest, uint64_t router_id)
{
    struct babel_dest *state = babel_dest_of(babel, dest);

    if (router_id)
        hold_end(state);
    else if (state->told_router_id == babel->router_id || !state->hold_until_ds)
        hold_after_withdrawal(babel, dest);
}

static void let_lapse(struct babel *babel, struct dest *dest, uint64_t router_id)
{
    source_prolong(babel, dest, router_id);
    list_for_each(iface, &babel->ifaces, struct babel_iface, link)
        receipts_note_lapse(iface, dest);
}

static bool is_significant(uint16_t told, uint16_t metric)
{
    return MAX(told, metric) - MIN(told, metric) > MIN(told, metric) / SIGNIFICANT_PART;
}

/* Returns whether an update is on its way. */
static bool trigger_if_needed(struct babel *babel, struct dest *dest,
                              const struct update_tlv *update)
{
    const struct babel_dest *state = babel_dest_of(babel, dest);

    if (update->router_id != state->told_router_id) {
        if (state->told_router_id)
            let_lapse(babel, dest, state->told_router_id);
        follow_with_hold(babel, dest, update->router_id);
        announce_reliably(babel, dest);
    } else if (state->update_owed || rise_is_failure(state->told_metric, update->metric)) {
        announce_urgently(babel, dest);
    } else if (update->router_id && is_significant(state->told_metric, update->metric)) {
        list_for_each(iface, &babel->ifaces, struct babel_iface, link)
            trigger_soon(iface, dest->id);
    } else {
        /* A smaller change can wait for the next round. */
        list_for_each(iface, &babel->ifaces, struct babel_iface, link)
            recent_note(iface, dest->id);
        return false;
    }
    return true;
}

bool babel_dest_settled(struct engine *engine, struct dest *dest)
{
    struct babel *babel = container_of(engine, struct babel, engine);
    struct babel_dest *state = babel_dest_of(babel, dest);
    struct update_tlv update = announcement_for(babel, dest);

    if (trigger_if_needed(babel, dest, &update)) {
        state->has_unsaved_change |= state->told_router_id != update.router_id;
        state->told_router_id = update.router_id;
        state->told_metric = update.metric;
        state->update_owed = false;
    }
    if (state->has_unsaved_change)
        remember_dest(babel, dest);
    news_after_settling(babel, dest);
    return state->routes || state->sources || state->hold_until_ds;
}

void announce_init(struct babel *babel)
{
    timer_init(&babel->repeat_timer, babel->engine.timers, repeat);
}

void announce_clear(struct babel *babel)
{
    timer_stop(&babel->repeat_timer);
    for (size_t i = 0; i < REPEAT_STAGES; i++)
        idset_clear(&babel->repeats[i]);
}
