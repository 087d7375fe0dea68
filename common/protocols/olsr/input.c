#include "common/protocols/olsr/input.h"

#include "common/protocols/olsr/generate.h"
#include "common/protocols/olsr/link.h"
#include "common/protocols/olsr/neighbour.h"
#include "common/protocols/olsr/output.h"
#include "common/protocols/olsr/tuple.h"

#define DUP_HOLD_US SECONDS(30)
/* An ANSN that is further behind than this was not overtaken: its originator has restarted. */
#define MOST_OVERTAKEN 64

struct duplicate {
    struct cache_entry entry;
    struct duplicate_key {
        struct addr originator;
        uint8_t seqno[2];
    } key;
    bool is_retransmitted;
    uint64_t ifaces; /* that it has come in on */
};

/* Tuples that the new TC does not renew are removed, if its ANSN is new. */
static void take_tc(struct olsr *olsr, struct olsr_router *originator,
                    const struct olsr_message *message, uint64_t until_us)
{
    struct cursor in = message->body;
    const uint16_t ansn = get_u16(&in), behind = (uint16_t)(originator->ansn - ansn);

    if (behind && behind <= MOST_OVERTAKEN && !list_is_empty(&originator->tuples[TOPOLOGY]))
        return;
    originator->ansn = ansn;
    if (behind) {
        olsr_for_each_tuple(tuple, originator, TOPOLOGY)
            tuple->expires_us = 0;
    }
    for (get_span(&in, 2); in.left;) {
        const struct olsr_entry entry = olsr_get_entry(&in, message);
        const struct prefix host = prefix_of_host(&entry.addr);
        olsr_tuple_record(olsr, originator, TOPOLOGY, &host, olsr_cost_of(olsr, entry.quality),
                          until_us);
    }
    olsr_tuples_remove(olsr, originator, TOPOLOGY, 0);
}

/* Any other TTL that an HNA began with is some other implementation's choice. */
static unsigned crossings_of(const struct olsr_message *hna)
{
    const unsigned lacking = UINT8_MAX - (unsigned)(hna->ttl + hna->hop_count);

    return lacking <= MAX_CROSSINGS ? lacking : 0;
}

static void process(struct olsr *olsr, const struct olsr_message *message)
{
    const uint64_t until_us = olsr_now_us(olsr) + olsr_decode_time_us(message->vtime);
    struct olsr_router *originator = olsr_router_claim(olsr, &message->originator);
    struct cursor in = message->body;
    struct prefix subject;

    if (!originator)
        return;
    if (message->type == olsr_tc_type(olsr))
        take_tc(olsr, originator, message, until_us);
    while (message->type == OLSR_MID && in.left) {
        const struct olsr_entry entry = olsr_get_entry(&in, message);
        subject = prefix_of_host(&entry.addr);
        olsr_tuple_record(olsr, originator, INTERFACE_ASSOCIATION, &subject, 0, until_us);
    }
    while (message->type == OLSR_HNA && in.left) {
        if (olsr_get_network(&in, message->originator.family, &subject))
            olsr_tuple_record(olsr, originator, NETWORK_ASSOCIATION, &subject,
                              crossings_of(message), until_us);
    }
    olsr_router_release(olsr, originator);
}

/* Processes a new message. Returns NULL if there is no room to remember it. */
static struct duplicate *process_once(struct olsr *olsr, const struct olsr_message *message)
{
    static const char what[] = "an OLSR message";
    const struct duplicate_key key = {
        message->originator, { (uint8_t)(message->seqno >> 8), (uint8_t)message->seqno }
    };
    struct duplicate *seen = cache_find(&olsr->duplicates, &key);

    if (!seen &&
        engine_has_room(&olsr->engine, LIMIT_DUPLICATES, cache_count(&olsr->duplicates), what) &&
        (seen = engine_cache_add(&olsr->engine, &olsr->duplicates, &key, what)))
        process(olsr, message);
    return seen;
}

/*
 * Section 3.4.1. The RFC lets only the first copy on an interface decide. That suffices on sound
 * links, so with ETX any copy from a selector is forwarded, as in olsrd.
 */
static void take_flooded(struct olsr *olsr, const struct olsr_link *from,
                         struct olsr_message message)
{
    struct duplicate *seen = process_once(olsr, &message);
    const uint64_t bit = olsr_iface_of(from->shared->iface)->bit;

    if (!seen || seen->is_retransmitted || (seen->ifaces & bit && !olsr_uses_etx(olsr)))
        return;
    seen->ifaces |= bit;
    if (message.ttl <= 1 || !olsr_is_selector(from->router))
        return;
    seen->is_retransmitted = true;
    message.ttl--;
    message.hop_count++;
    olsr->counters.forwarded++;
    olsr_flood(olsr, &message, true);
}

static void take_probe(struct olsr_link *from, const struct datagram *datagram,
                       const struct olsr_message *message)
{
    if (datagram->source.family == FAMILY_IPV4)
        from->probed_at = datagram->source;
    else if (addr_is_link_local(&message->originator))
        from->probed_at = message->originator;
    else
        return;
    if (!iface_has_address(datagram->iface, &datagram->destination))
        return;
    if (message->type == OLSR_PROBE)
        olsr_send_probe(from->shared, OLSR_PROBE_REPLY);
    else
        liveness_answered(from->shared, 0);
}

void olsr_datagram_received(struct engine *engine, const struct datagram *datagram)
{
    struct olsr *olsr = olsr_of(engine);
    const enum family family = datagram->source.family;
    struct cursor in = cursor_over(datagram->bytes, datagram->size);
    uint16_t seqno;

    /* The kernel gives our own broadcasts back to us. */
    if (engine_owns_address(engine, &datagram->source))
        return;
    if (datagram->source_port != OLSR_PORT || addr_is_martian(&datagram->source) ||
        !addr_is_set(&olsr_iface_of(datagram->iface)->addrs[family])) {
        olsr->counters.from_elsewhere++;
        return;
    }
    if (!olsr_open_packet(&in, family, &seqno)) {
        olsr->counters.malformed++;
        return;
    }

    struct neighbour *known = neighbour_find(datagram->iface, &datagram->source);
    struct olsr_link *from = known ? olsr_link_of(known) : NULL;
    if (from) {
        olsr_link_count_packet(from, seqno);
        liveness_heard(known);
    }
    while (in.left) {
        const struct olsr_message message = olsr_get_message(&in, family);
        const enum olsr_counted counted = olsr_counted_as(message.type);

        if (!message.ttl || engine_owns_address(engine, &message.originator))
            continue;
        olsr->counters.received[counted]++;
        if (message.type == olsr_hello_type(olsr))
            from = olsr_link_take_hello(datagram, seqno, &message);
        else if (counted == COUNT_HELLO)
            olsr->counters.other_form++;
        else if (from && (message.type == OLSR_PROBE || message.type == OLSR_PROBE_REPLY))
            take_probe(from, datagram, &message);
        else if (from && olsr_best_link(from->router))
            take_flooded(olsr, from, message);
        else
            olsr->counters.not_symmetric++;
    }
}

void olsr_input_start(struct olsr *olsr)
{
    cache_init(&olsr->duplicates, struct duplicate, key, DUP_HOLD_US, olsr->engine.timers,
               random_u64(olsr->engine.random));
}
