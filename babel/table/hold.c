#include "babel/table/hold.h"

#include "babel/ext/source_specific.h"
#include "babel/table/expiry.h"

/* How long babeld keeps a route that is not refreshed, which is longer than the RFC suggests. */
#define PEER_HOLD_INTERVALS 6
#define PEER_MIN_HOLD_US SECONDS(15)

uint64_t babel_hold_time_us(const struct babel_iface *iface)
{
    return MAX(PEER_MIN_HOLD_US, CENTISECONDS(iface->params.update_cs) * PEER_HOLD_INTERVALS);
}

static void begin(struct babel *babel, struct dest *dest, uint64_t min_us, bool is_unreachable)
{
    struct babel_dest *state = babel_dest_of(babel, dest);

    if (!babel_expiry_reserve(babel, dest))
        return;
    list_for_each(iface, &babel->ifaces, struct babel_iface, link) {
        /*
         * With sparse updates, a neighbour may have missed the retraction and still use the route.
         */
        if (idset_has(&iface->announced, dest->id) || iface->summary.epoch)
            min_us = MAX(min_us, babel_hold_time_us(iface));
    }
    state->hold_until_ds = babel_deadline_ds(babel, min_us);
    state->held_unreachable = is_unreachable;
    babel_expiry_wake(babel, dest, state->hold_until_ds);
}

/* Whether the prefix's packets would fall back to a learnt route, rather than a local one. */
static bool falls_to_learnt_route(struct babel *babel, const struct dest *dest, int attached_length)
{
    const struct dest_table *table = babel->engine.dests;

    for (int length = dest->prefix.length; length > attached_length; length--) {
        const struct prefix prefix = prefix_of(&dest->prefix.addr, (unsigned)length);
        bool is_ours = false;
        if (!dest_table_has_length(table, prefix.addr.family, length))
            continue;
        dest_for_each_source(other, table, &prefix) {
            if (!is_fallback_for(other, dest))
                continue;
            if (!other->is_exported && dest_follows(&babel->engine, other))
                return true;
            is_ours |= !other->has_source && other->is_exported;
        }
        if (is_ours)
            break;
    }
    return false;
}

/*
 * Install no unreachable route for a prefix within one of our subnets, unless a learnt route covers
 * it: direct delivery cannot loop. The same goes for a source-specific default route, whose sources
 * may have an uplink here.
 */
void babel_hold_after_loss(struct babel *babel, struct dest *dest, uint64_t min_us)
{
    int attached_length = engine_attached_length(&babel->engine, &dest->prefix);
    bool was_in_kernel = dest_is_in_kernel(&babel->engine, dest);
    bool may_stay_here = attached_length >= 0 || (dest->has_source && dest->prefix.length == 0);

    begin(babel, dest, min_us,
          was_in_kernel && (!may_stay_here || falls_to_learnt_route(babel, dest, attached_length)));
}

/* Packets can loop only if a learnt route covers the prefix, so only then is it unreachable. */
void babel_hold_after_withdrawal(struct babel *babel, struct dest *dest)
{
    bool is_unreachable =
        falls_to_learnt_route(babel, dest, engine_attached_length(&babel->engine, &dest->prefix));

    begin(babel, dest, PEER_MIN_HOLD_US, is_unreachable);
    if (is_unreachable)
        dest_changed(&babel->engine, dest);
}

void babel_hold_end(struct babel_dest *state)
{
    state->hold_until_ds = 0;
    state->held_unreachable = false;
}

void babel_hold_age(struct babel *babel, struct dest *dest)
{
    struct babel_dest *state = babel_dest_of(babel, dest);

    if (state->hold_until_ds > babel_now_ds(babel)) {
        babel_expiry_wake(babel, dest, state->hold_until_ds);
    } else if (state->hold_until_ds) {
        babel_hold_end(state);
        state->has_unsaved_change = true;
        dest_changed(&babel->engine, dest);
    }
}
