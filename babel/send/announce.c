#include "babel/send/announce.h"

#include "babel/ext/diversity.h"
#include "babel/ext/drain.h"
#include "babel/ext/source_specific.h"
#include "babel/ext/v4_via_v6.h"
#include "babel/send/outbox.h"
#include "babel/send/pacing.h"
#include "babel/send/summary.h"
#include "babel/send/window.h"
#include "babel/table/expiry.h"
#include "babel/table/source.h"

struct update_tlv babel_announcement_for(const struct babel *babel, const struct dest *dest)
{
    const struct babel_route *route = selected_route(babel_dest_of(babel, dest));
    struct update_tlv update = { .prefix = dest->prefix,
                                 .seqno = babel->seqno,
                                 .metric = dest_origination_metric(&babel->engine, dest),
                                 .source = *dest_source(dest) };

    if (update.metric != BABEL_INFINITY) {
        update.router_id = babel->router_id;
    } else if (route && dest_is_relayed(&babel->engine, dest) && !babel->settings->parasitic) {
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
    if (iface->shared->forwarding_is_off[update->prefix.addr.family] &&
        update->router_id != iface->babel->router_id)
        return BABEL_INFINITY;
    return metric_add(update->metric + drain_metric(iface),
                      filter_apply(iface->babel->engine.filters, FILTER_OUT, &subject)->metric);
}

uint16_t babel_announced_metric(const struct babel_iface *iface, const struct dest *dest)
{
    struct update_tlv update = babel_announcement_for(iface->babel, dest);

    return metric_on(iface, &update);
}

static struct update_tlv retraction(const struct babel_iface *iface, const struct prefix *prefix,
                                    const struct prefix *source)
{
    return (struct update_tlv){ *prefix, iface->params.update_cs, iface->babel->seqno,
                                BABEL_INFINITY, .source = *source };
}

/*
 * Builds the update for one link, and records its feasibility distance (RFC 8966 3.7.3). Leaves
 * `out` unchanged if there is nothing to announce.
 */
static void commit_update(struct babel_iface *iface, struct dest *dest, struct update_tlv *out,
                          struct channel_list *channels)
{
    struct babel *babel = iface->babel;
    struct update_tlv update = babel_announcement_for(babel, dest);
    const bool is_ours = update.router_id == babel->router_id;

    if (update.metric == BABEL_INFINITY)
        return;
    babel_diversity_amend(iface, is_ours ? NULL : selected_route(babel_dest_of(babel, dest)),
                          &update, channels);

    uint16_t metric = metric_on(iface, &update);
    if (metric == BABEL_INFINITY)
        return;
    /*
     * Announce only if there is memory to retract and hold the prefix later. Our own routes need no
     * feasibility distance, since we accept no update with our router-id.
     */
    if (!babel_expiry_reserve(babel, dest) || !babel_add_id(babel, &iface->announced, dest->id) ||
        (!is_ours &&
         !babel_source_record(babel, dest, update.router_id, update.seqno, update.metric))) {
        babel_trigger_update(iface, dest->id, PRIORITY_MINOR); /* to try again */
        return;
    }
    *out = update;
    out->metric = metric;
    out->interval_cs = iface->params.update_cs;
    out->next_hop = next_hop_for(iface, dest->prefix.addr.family);
}

/* Wait until the kernel has the route. Otherwise traffic could follow the old one, and loop. */
static bool defer_until_settled(struct babel *babel, struct dest *dest)
{
    struct babel_dest *state = babel_dest_of(babel, dest);

    if (!dest_is_pending(&babel->engine, dest) ||
        !(selected_route(state) || dest_is_originated(&babel->engine, dest)))
        return false;
    state->update_deferred = true;
    return true;
}

/* RFC 8966 3.7.4. Split horizon is also safe on any link with a single neighbour. */
static bool has_split_horizon(const struct babel_iface *iface)
{
    return iface->params.split_horizon || iface->is_point_to_point;
}

bool babel_announcement_is_hidden(const struct babel_iface *iface, const struct dest *dest)
{
    const struct babel_route *route = selected_route(babel_dest_of(iface->babel, dest));

    return has_split_horizon(iface) && !dest_is_originated(&iface->babel->engine, dest) && route &&
           route->neighbour->iface == iface;
}

void babel_announce_iface_switch(struct babel_iface *from, struct babel_iface *to,
                                 const struct dest *dest)
{
    if (has_split_horizon(from))
        babel_trigger_update(from, dest->id, PRIORITY_NEW_ROUTE);
    if (has_split_horizon(to))
        babel_trigger_update(to, dest->id, PRIORITY_NEW_ROUTE);
}

static void make_update(struct babel_iface *iface, struct dest *dest, struct update_tlv *out,
                        struct channel_list *channels)
{
    *out = retraction(iface, &dest->prefix, dest_source(dest));
    if (!babel_announcement_is_hidden(iface, dest))
        commit_update(iface, dest, out, channels);
}

/*
 * RFC 8966 4.6.9 gives a retraction no router-id or next hop. But babeld and BIRD apply their
 * filters to whichever came last in the packet, and drop it if the router-id is their own.
 */
static void attribute_retraction(const struct babel_iface *iface, struct update_tlv *update,
                                 uint64_t router_id)
{
    update->router_id = router_id;
    update->next_hop = next_hop_for(iface, update->prefix.addr.family);
}

/* babeld or BIRD may hold the route under any router-id that we announced, so retract each. */
static bool retract_each_origin(struct babel_iface *iface, const struct babel_dest *state,
                                struct tlv *tlv)
{
    bool is_full = false;

    if (state->was_originated || !state->sources) {
        attribute_retraction(iface, &tlv->update, iface->babel->router_id);
        is_full = babel_outbox_add_for_all(iface, tlv);
    }
    for (const struct babel_source *source = state->sources; source; source = source->next) {
        attribute_retraction(iface, &tlv->update, source->router_id);
        is_full |= babel_outbox_add_for_all(iface, tlv);
    }
    return is_full;
}

/* If so, an update may implicitly retract the route from the other originator. */
static bool has_had_two_originators(const struct babel_dest *state)
{
    return state->sources && (state->sources->next || state->was_originated);
}

bool babel_announce_on_link(struct babel_iface *iface, struct dest *dest, enum update_cause cause)
{
    const struct babel_dest *state = babel_dest_of(iface->babel, dest);
    struct tlv tlv = { TLV_UPDATE };
    struct channel_list channels;

    if (!link_carries_source(iface, dest_source(dest)) || defer_until_settled(iface->babel, dest))
        return false;
    make_update(iface, dest, &tlv.update, &channels);
    if (tlv.update.metric == BABEL_INFINITY) {
        if (!idset_has(&iface->announced, dest->id))
            return false;
        /* Each dump repeats the retraction for as long as the hold lasts. */
        if (iface->is_sparse || (cause == ON_DUMP && !state->hold_until_ds))
            idset_remove(&iface->announced, dest->id);
    }

    const bool is_full = tlv.update.metric == BABEL_INFINITY && !iface->is_sparse
                             ? retract_each_origin(iface, state, &tlv)
                             : babel_outbox_add_for_all(iface, &tlv);
    /*
     * Number changes only. A dump repeats numbered updates, except for a prefix's last retraction.
     */
    if (cause == ON_CHANGE || !idset_has(&iface->announced, dest->id))
        babel_summary_number(iface, dest,
                             tlv.update.metric == BABEL_INFINITY || has_had_two_originators(state));
    babel_window_note_update(iface);
    return is_full;
}

void babel_announce_repair(struct outbox *outbox, struct dest *dest)
{
    struct babel_iface *iface = outbox->iface;
    struct tlv tlv = { TLV_UPDATE };
    struct channel_list channels;

    if (!link_carries_source(iface, dest_source(dest)) || defer_until_settled(iface->babel, dest))
        return;
    make_update(iface, dest, &tlv.update, &channels);
    babel_outbox_add(outbox, &tlv);
}

/* A request must be answered (RFC 8966 3.8.1.1), so split horizon does not apply. */
void babel_announce_reply(struct outbox *outbox, const struct request_tlv *request)
{
    struct babel_iface *iface = outbox->iface;
    struct dest *dest =
        dest_find_from(iface->babel->engine.dests, &request->prefix, &request->source);
    struct tlv tlv = { TLV_UPDATE,
                       .update = retraction(iface, &request->prefix, &request->source) };
    struct channel_list channels;

    if (!link_carries_source(iface, &request->source) ||
        (dest && defer_until_settled(iface->babel, dest)))
        return;
    if (dest)
        commit_update(iface, dest, &tlv.update, &channels);
    if (tlv.update.metric == BABEL_INFINITY && !iface->is_sparse)
        attribute_retraction(iface, &tlv.update, iface->babel->router_id);
    babel_outbox_add(outbox, &tlv);
}

void babel_announce_wildcard_retraction(struct outbox *outbox)
{
    static const struct prefix none;

    babel_outbox_add(
        outbox, &(struct tlv){ TLV_UPDATE, .update = retraction(outbox->iface, &none, &none) });
}

void babel_announce_everything(struct babel_iface *iface)
{
    if (iface->summary.epoch)
        babel_trigger_all(iface);
    else
        babel_dump_soon(iface);
}

void babel_announce_everywhere(struct babel *babel, const struct dest *dest, enum priority priority)
{
    list_for_each(iface, &babel->ifaces, struct babel_iface, link)
        babel_trigger_update(iface, dest->id, priority);
}
