#include "babel/journal.h"

#include "babel/table/next_hop.h"

#define SMALL_VALUE_BYTES 64

void babel_journal_identity(struct babel *babel)
{
    uint8_t bytes[SMALL_VALUE_BYTES];
    struct writer value = writer_over(bytes, sizeof bytes);

    if (!journal_is_kept(&babel->engine))
        return;
    put_u64(&value, babel->router_id);
    put_u16(&value, babel->seqno);
    journal_append(&babel->engine,
                   &(struct journal_entry){ ENTRY_IDENTITY, .value = cursor_written(&value) });
}

/* An interface's key is its index, and a neighbour's adds its address. */
static void append_link_entry(const struct babel_iface *iface, const struct neighbour *neighbour,
                              struct cursor value)
{
    uint8_t bytes[JOURNAL_KEY_BYTES];
    struct writer key = writer_over(bytes, sizeof bytes);

    if (!journal_is_kept(&iface->babel->engine))
        return;
    put_u32(&key, iface->shared->index);
    if (neighbour)
        put_journal_addr(&key, &neighbour->key.addr);
    journal_append(&iface->babel->engine,
                   &(struct journal_entry){ neighbour ? ENTRY_NEIGHBOUR : ENTRY_IFACE,
                                            cursor_written(&key), value,
                                            .can_wait = neighbour && value.left });
}

void babel_journal_iface(const struct babel_iface *iface)
{
    uint8_t bytes[SMALL_VALUE_BYTES];
    struct writer value = writer_over(bytes, sizeof bytes);

    if (!journal_is_kept(&iface->babel->engine))
        return;
    put_journal_addr(&value, &iface->shared->link_local);
    put_u16(&value, iface->hello_seqno);
    append_link_entry(iface, NULL, cursor_written(&value));
}

void babel_journal_remove_iface(const struct babel_iface *iface)
{
    append_link_entry(iface, NULL, (struct cursor){ 0 });
}

static void put_stream(struct writer *out, const struct hello_stream *stream)
{
    put_u16(out, stream->history->bits);
    put_u8(out, stream->history->span);
    put_u16(out, stream->expected_seqno);
    put_u16(out, stream->interval_cs);
}

void babel_journal_neighbour(const struct babel_neighbour *neighbour)
{
    uint8_t bytes[SMALL_VALUE_BYTES];
    struct writer value = writer_over(bytes, sizeof bytes);

    if (!journal_is_kept(&neighbour->iface->babel->engine))
        return;
    put_stream(&value, &neighbour->multicast);
    put_stream(&value, &neighbour->unicast);
    put_u16(&value, neighbour->hello_seqno);
    put_u32(&value, neighbour_has_rtt(neighbour->shared) ? neighbour->shared->rtt_us : 0);
    put_u16(&value, neighbour->txcost);
    append_link_entry(neighbour->iface, neighbour->shared, cursor_written(&value));
}

void babel_journal_remove_neighbour(const struct babel_neighbour *neighbour)
{
    append_link_entry(neighbour->iface, neighbour->shared, (struct cursor){ 0 });
}

static uint8_t flags_for(const struct babel *babel, const struct babel_dest *state)
{
    const struct babel_route *route = selected_route(state);
    unsigned flags =
        (state->hold_until_ds ? HAS_HOLD : 0) | (state->held_unreachable ? HELD_UNREACHABLE : 0);

    if (state->advertised_router_id)
        flags |=
            state->advertised_router_id == babel->router_id ? ADVERTISED_OWN : ADVERTISED_LEARNT;
    if (route)
        flags |= HAS_ROUTE | (route->is_stale ? HAS_EXPIRY : 0) |
                 (route->next_hop_index ? HAS_NEXT_HOP : 0);
    return (uint8_t)flags;
}

static void put_route(struct writer *out, const struct babel_route *route, uint8_t flags)
{
    put_u32(out, route->neighbour->iface->shared->index);
    put_journal_addr(out, &route->neighbour->shared->key.addr);
    if (flags & HAS_NEXT_HOP)
        put_journal_addr(out, route_next_hop(route));
    put_u64(out, route->router_id);
    put_u16(out, route->seqno);
    put_u16(out, route->advertised_metric);
    put_u16(out, route->interval_cs);
    if (flags & HAS_EXPIRY)
        put_u32(out, route->expires_ds);
}

void babel_journal_dest(struct babel *babel, const struct dest *dest)
{
    struct babel_dest *state = babel_dest_of(babel, dest);
    const uint8_t flags = flags_for(babel, state);
    uint8_t key_bytes[JOURNAL_KEY_BYTES], value_bytes[JOURNAL_VALUE_BYTES];
    struct writer key = writer_over(key_bytes, sizeof key_bytes),
                  value = writer_over(value_bytes, sizeof value_bytes);

    state->has_unsaved_change = false;
    if (!journal_is_kept(&babel->engine) || !(flags || state->sources || state->is_saved))
        return;
    state->is_saved = flags || state->sources;
    put_journal_prefix(&key, &dest->prefix);
    put_journal_prefix(&key, dest_source(dest));
    if (state->is_saved)
        put_u8(&value, flags);
    if (flags & HAS_HOLD)
        put_u32(&value, state->hold_until_ds);
    if (flags & HAS_ROUTE)
        put_route(&value, selected_route(state), flags);
    for (const struct babel_source *source = state->sources; source; source = source->next) {
        put_u64(&value, source->router_id);
        put_u16(&value, source->seqno);
        put_u16(&value, source->metric);
    }
    journal_append(&babel->engine, &(struct journal_entry){ ENTRY_DEST, cursor_written(&key),
                                                            cursor_written(&value) });
}
