#include "aodv/output.h"

#include <stdio.h>

const struct addr aodv_broadcast_addr = { FAMILY_IPV4, { 255, 255, 255, 255 } };

bool message_is_hello(const struct message *message, const struct addr *source,
                      const struct addr *destination)
{
    const struct rrep *rrep = &message->rrep;

    return message->type == AODV_RREP && rrep->hop_count == 0 &&
           addr_equal(&rrep->destination, source) &&
           (addr_equal(&rrep->originator, source) || addr_equal(destination, &aodv_broadcast_addr));
}

static void print_message(char *out, size_t size, const struct message *message)
{
    const struct rreq *rreq = &message->rreq;
    const struct rrep *rrep = &message->rrep;
    const struct rerr *rerr = &message->rerr;

    switch (message->type) {
    case AODV_RREQ:
        snprintf(out, size, "RREQ %u for %s seqno %u from %s seqno %u hops %u%s%s%s", rreq->id,
                 addr_text(&rreq->destination).text, rreq->destination_seqno,
                 addr_text(&rreq->originator).text, rreq->originator_seqno, rreq->hop_count,
                 rreq->gratuitous ? " G" : "", rreq->destination_only ? " D" : "",
                 rreq->unknown_seqno ? " U" : "");
        break;
    case AODV_RREP:
        snprintf(out, size, "RREP about %s/%u seqno %u to %s hops %u lifetime %u ms%s",
                 addr_text(&rrep->destination).text, rrep->prefix_size ? rrep->prefix_size : 32,
                 rrep->destination_seqno, addr_text(&rrep->originator).text, rrep->hop_count,
                 rrep->lifetime_ms, rrep->ack_required ? " A" : "");
        break;
    case AODV_RERR:
        snprintf(out, size, "RERR about %s seqno %u and %u more%s",
                 addr_text(&rerr->unreachable[0].destination).text, rerr->unreachable[0].seqno,
                 rerr->count - 1, rerr->no_delete ? " N" : "");
        break;
    case AODV_RREP_ACK:
        snprintf(out, size, "RREP-ACK");
        break;
    }
}

void aodv_trace(const struct iface *iface, const char *direction, const struct addr *peer,
                const struct message *message, uint8_t ttl, const char *outcome)
{
    char text[256];

    if (iface->engine->log->level < LEVEL_DEBUG)
        return;
    print_message(text, sizeof text, message);
    log_debug(iface->engine->log, "%s: %s %s ttl %u: %s%s%s", iface->name, direction,
              addr_text(peer).text, ttl, text, outcome ? ": " : "", outcome ? outcome : "");
}

void aodv_send_to(struct aodv *aodv, struct iface *iface, const struct addr *to,
                  const struct message *message, uint8_t ttl)
{
    uint8_t bytes[MAX_MESSAGE_BYTES];
    struct datagram datagram = {
        .iface = iface, .source = iface->ipv4, .destination = *to, .hop_limit = ttl, .bytes = bytes
    };
    bool hello = message_is_hello(message, &iface->ipv4, to);

    if (!iface->up || !iface->carrier)
        return;
    datagram.size = aodv_encode(message, bytes);
    aodv_trace(iface, "to", to, message, ttl, hello ? "a Hello" : NULL);
    aodv->counters[hello ? SENT_HELLO : SENT_RREQ + message->type - AODV_RREQ]++;
    if (addr_equal(to, &aodv_broadcast_addr))
        aodv_iface_of(iface)->broadcast_us = aodv_now_us(aodv);
    engine_send(&aodv->engine, &datagram);
}

void aodv_broadcast(struct aodv *aodv, const struct message *message, uint8_t ttl)
{
    list_for_each(iface, &aodv->ifaces, struct aodv_iface, link)
        aodv_send_to(aodv, iface->shared, &aodv_broadcast_addr, message, ttl);
}
