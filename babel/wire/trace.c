#include "babel/wire/trace.h"

#include <stdio.h>

static struct route_text subject_of(const struct prefix *prefix, const struct prefix *source)
{
    if (prefix_is_wildcard(prefix))
        return (struct route_text){ "everything" };
    return route_text(prefix, source);
}

static void print_tlv(char *out, size_t size, const struct tlv *tlv)
{
    const struct update_tlv *update = &tlv->update;
    const struct request_tlv *request = &tlv->request;
    const struct summary_tlv *summary = &tlv->summary;

    switch (tlv->type) {
    case TLV_ACK_REQUEST:
    case TLV_ACK:
        snprintf(out, size, "%s %u", tlv->type == TLV_ACK ? "ack" : "ack request", tlv->ack.opaque);
        break;
    case TLV_HELLO:
        snprintf(out, size, "%s hello seqno %u interval %u cs",
                 tlv->hello.unicast ? "unicast" : "multicast", tlv->hello.seqno,
                 tlv->hello.interval_cs);
        break;
    case TLV_IHU:
        snprintf(out, size, "ihu %s rxcost %u", addr_text(&tlv->ihu.addr).text, tlv->ihu.rxcost);
        break;
    case TLV_UPDATE:
        if (update->metric == BABEL_INFINITY)
            snprintf(out, size, "retract %s", subject_of(&update->prefix, &update->source).text);
        else
            snprintf(out, size, "update %s id %s seqno %u metric %u",
                     subject_of(&update->prefix, &update->source).text,
                     router_id_text(update->router_id).text, update->seqno, update->metric);
        break;
    case TLV_ROUTE_REQUEST:
        snprintf(out, size, "request %s", subject_of(&request->prefix, &request->source).text);
        break;
    case TLV_SEQNO_REQUEST:
        snprintf(out, size, "request %s id %s seqno %u hops %u",
                 subject_of(&request->prefix, &request->source).text,
                 router_id_text(request->router_id).text, request->seqno, request->hop_count);
        break;
    case TLV_SUMMARY:
        snprintf(out, size, "summary epoch %08x latest %u retracted %u covers %u-%u interval %u cs",
                 summary->epoch, summary->latest, summary->retracted, summary->range.after,
                 summary->range.last, summary->interval_cs);
        break;
    case TLV_REPAIR_REQUEST:
        snprintf(out, size, "repair request epoch %08x for %u-%u", summary->epoch,
                 summary->range.after, summary->range.last);
        break;
    case TLV_CHALLENGE_REQUEST:
    case TLV_CHALLENGE_REPLY:
        snprintf(out, size, "challenge%s", tlv->type == TLV_CHALLENGE_REPLY ? " reply" : "");
        break;
    default:
        out[0] = '\0';
    }
}

void babel_trace(const struct iface *iface, const char *direction, const struct addr *peer,
                 const struct tlv *tlv)
{
    char text[256];

    if (!log_shows(iface->engine->log, LEVEL_TRACE))
        return;
    print_tlv(text, sizeof text, tlv);
    if (text[0])
        log_trace(iface->engine->log, "%s: %s %s: %s", iface->name, direction, addr_text(peer).text,
                  text);
}
