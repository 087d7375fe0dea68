#include "aodv/journal.h"

#define VALUE_BYTES 64

void aodv_journal_own_state(struct aodv *aodv)
{
    uint8_t bytes[VALUE_BYTES];
    struct writer value = writer_over(bytes, sizeof bytes);

    if (!journal_is_kept(&aodv->engine))
        return;
    put_u32(&value, aodv->seqno);
    put_u8(&value, aodv->is_serving);
    journal_append(&aodv->engine,
                   &(struct journal_entry){ ENTRY_OWN, .value = cursor_written(&value) });
}

static void write_route(const struct aodv_route *route, struct cursor value)
{
    uint8_t bytes[JOURNAL_KEY_BYTES];
    struct writer key = writer_over(bytes, sizeof bytes);

    if (!journal_is_kept(&route->aodv->engine))
        return;
    put_journal_prefix(&key, &route->dest->prefix);
    journal_append(&route->aodv->engine,
                   &(struct journal_entry){ ENTRY_ROUTE, cursor_written(&key), value });
}

void aodv_journal_route(const struct aodv_route *route)
{
    static const uint8_t no_mac[MAC_BYTES];
    uint8_t bytes[VALUE_BYTES];
    struct writer value = writer_over(bytes, sizeof bytes);

    if (!journal_is_kept(&route->aodv->engine))
        return;
    put_u8(&value, route->state);
    put_u8(&value, route->seqno_state);
    put_u32(&value, route->seqno);
    put_u8(&value, route->hop_count);
    put_u64(&value, route->saved_expiry_us);
    put_u32(&value, route->last_ifindex);
    put_journal_addr(&value, &route->last_next_hop);
    put_bytes(&value, route->next_hop ? route->next_hop->shared->mac : no_mac, MAC_BYTES);
    write_route(route, cursor_written(&value));
}

void aodv_journal_route_deleted(const struct aodv_route *route)
{
    write_route(route, (struct cursor){ 0 });
}
