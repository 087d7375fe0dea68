#include "aodv/output.h"

#include <stdio.h>

#include "aodv/seqno.h"

const struct addr *aodv_everyone(enum family family)
{
    return family == FAMILY_IPV6 ? &ipv6_all_nodes : &ipv4_broadcast;
}

static const struct addr *source_on(const struct iface *iface, enum family family)
{
    return family == FAMILY_IPV6 ? &iface->link_local : &iface->ipv4;
}

struct message aodv_self_reply(struct iface *iface, const struct addr *to, uint32_t lifetime_ms)
{
    struct rrep rrep = { .destination = *source_on(iface, to->family),
                         .destination_seqno = own_seqno(aodv_of(iface->engine)),
                         .lifetime_ms = lifetime_ms };

    /* A link-local address is of no use in a route. */
    if (to->family == FAMILY_IPV6) {
        const struct addr global = engine_address_for(iface->engine, &(struct addr){ 0 }, to);
        if (global.family == FAMILY_IPV6)
            rrep.destination = global;
    }
    rrep.originator = addr_equal(to, aodv_everyone(to->family)) ? rrep.destination : *to;
    return (struct message){ AODV_RREP, .rrep = rrep };
}

bool aodv_message_is_hello(const struct message *message, const struct addr *source,
                           const struct addr *destination)
{
    const struct rrep *rrep = &message->rrep;

    return message->type == AODV_RREP && rrep->hop_count == 0 &&
           (source->family == FAMILY_IPV6 || addr_equal(&rrep->destination, source)) &&
           (addr_equal(&rrep->originator, source) ||
            addr_equal(destination, aodv_everyone(source->family)));
}

static void print_group_message(char *out, size_t size, const struct message *message)
{
    const struct mact *mact = &message->mact;
    const struct grph *grph = &message->grph;

    if (message->type == AODV_MACT)
        snprintf(out, size, "MACT for %s hops %u%s%s%s%s%s", addr_text(&mact->group).text,
                 mact->hop_count, mact->join ? " J" : "", mact->prune ? " P" : "",
                 mact->group_leader ? " G" : "", mact->update ? " U" : "",
                 mact->reboot ? " R" : "");
    else
        snprintf(out, size, "GRPH for %s seqno %u from %s hops %u%s%s",
                 addr_text(&grph->group).text, grph->seqno, addr_text(&grph->leader).text,
                 grph->hop_count, grph->update ? " U" : "", grph->off_tree ? " O" : "");
}

static void print_message(char *out, size_t size, const struct message *message)
{
    const struct rreq *rreq = &message->rreq;
    const struct rrep *rrep = &message->rrep;
    const struct rerr *rerr = &message->rerr;
    struct unreachable first;

    switch (message->type) {
    case AODV_RREQ:
        snprintf(out, size, "RREQ %u for %s seqno %u from %s seqno %u hops %u%s%s%s%s%s", rreq->id,
                 addr_text(&rreq->destination).text, rreq->destination_seqno,
                 addr_text(&rreq->originator).text, rreq->originator_seqno, rreq->hop_count,
                 rreq->gratuitous ? " G" : "", rreq->destination_only ? " D" : "",
                 rreq->unknown_seqno ? " U" : "", rreq->join ? " J" : "", rreq->repair ? " R" : "");
        break;
    case AODV_RREP:
        snprintf(out, size, "RREP about %s/%u seqno %u to %s hops %u lifetime %u ms%s",
                 addr_text(&rrep->destination).text,
                 rrep->prefix_size ? rrep->prefix_size : family_bits(rrep->destination.family),
                 rrep->destination_seqno, addr_text(&rrep->originator).text, rrep->hop_count,
                 rrep->lifetime_ms, rrep->ack_required ? " A" : "");
        break;
    case AODV_RERR:
        first = aodv_rerr_entry(rerr, 0);
        snprintf(out, size, "RERR about %s seqno %u and %u more%s",
                 addr_text(&first.destination).text, first.seqno, rerr->count - 1,
                 rerr->no_delete ? " N" : "");
        break;
    case AODV_RREP_ACK:
        snprintf(out, size, "RREP-ACK");
        break;
    case AODV_MACT:
    case AODV_GRPH:
        print_group_message(out, size, message);
        break;
    default:
        snprintf(out, size, "%zu bytes of data", message->carrier.packet.left);
    }
}

void aodv_trace(const struct iface *iface, const char *direction, const struct addr *peer,
                const struct message *message, uint8_t ttl, const char *outcome)
{
    char text[256];

    if (!log_shows(iface->engine->log, message->type >= AODV_DETOUR ? LEVEL_TRACE : LEVEL_DEBUG))
        return;
    print_message(text, sizeof text, message);
    log_debug(iface->engine->log, "%s: %s %s ttl %u: %s%s%s", iface->name, direction,
              addr_text(peer).text, ttl, text, outcome ? ": " : "", outcome ? outcome : "");
}

static void note_sent(struct aodv *aodv, const struct datagram *datagram,
                      const struct message *message)
{
    const struct addr *to = &datagram->destination;
    const bool hello = aodv_message_is_hello(message, &datagram->source, to);

    aodv_trace(datagram->iface, "to", to, message, datagram->hop_limit, hello ? "a Hello" : NULL);
    if (message->type <= AODV_RREP_ACK)
        aodv->counters[hello ? SENT_HELLO : SENT_RREQ + message->type - AODV_RREQ]++;
    if (addr_equal(to, aodv_everyone(to->family)))
        aodv_iface_of(datagram->iface)->broadcast_us[to->family] = aodv_now_us(aodv);
}

static void transmit(struct iface *iface, const struct addr *to, const struct message *message,
                     uint8_t ttl, bool is_data)
{
    struct datagram datagram = { iface, *source_on(iface, to->family), *to, .hop_limit = ttl,
                                 .is_data = is_data };

    if (!iface->up || !iface->carrier || !addr_is_set(&datagram.source))
        return;

    const size_t room =
        aodv_most_encoded_bytes(message) + aodv_auth_overhead_bytes(aodv_iface_of(iface));
    struct writer out = writer_over(engine_alloc(iface->engine, room, "a packet"), room);
    if (out.start)
        out.used = aodv_encode(message, out.start);
    if (out.start && aodv_auth_sign(aodv_iface_of(iface), &datagram, &out)) {
        datagram.bytes = out.start;
        datagram.size = out.used;
        note_sent(aodv_of(iface->engine), &datagram, message);
        engine_send(iface->engine, &datagram);
    } else {
        iface->counters.send_errors++;
    }
    dvmesh_free(out.start);
}

void aodv_send_to(struct aodv *aodv, struct iface *iface, const struct addr *to,
                  const struct message *message, uint8_t ttl)
{
    transmit(iface, to, message, ttl, message->type >= AODV_DETOUR);
}

void aodv_send_as_data(struct aodv_neighbour *to, const struct message *message)
{
    transmit(to->shared->iface, neighbour_addr(to), message, 1, true);
}

void aodv_send(struct aodv_neighbour *to, const struct message *message, uint8_t ttl)
{
    aodv_send_to(to->aodv, to->shared->iface, neighbour_addr(to), message, ttl);
}

void aodv_broadcast(struct aodv *aodv, const struct message *message, uint8_t ttl)
{
    list_for_each(iface, &aodv->ifaces, struct aodv_iface, link)
        aodv_send_to(aodv, iface->shared, aodv_everyone(aodv_message_family(message)), message,
                     ttl);
}
