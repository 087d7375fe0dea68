#include "common/protocols/olsr/generate.h"

#include "common/protocols/olsr/neighbour.h"
#include "common/protocols/olsr/output.h"

/* With all headers, a message then fits in the least MTU of IPv6. A longer list takes several. */
#define MAX_BODY_BYTES 1200
#define MAX_TTL 255
#define NO_LINK_CODE UINT8_MAX
#define MOST_TRIGGER_JITTER_US MILLISECONDS(50)
/* Every so many Hellos tell the neighbours that we answer probes. */
#define HELLOS_PER_PROBE_REPLY 8
/* Fish-eye pauses for so many TCs, so that the whole mesh soon has the news. */
#define FAR_TCS_AT_START 32u
#define FAR_TCS_AFTER_CHANGE 2u
/* MID and HNA messages always go far. With fish-eye, frequent TCs do not make them frequent. */
#define ASSOCIATIONS_GAP_US SECONDS(3)
/* The worst quality that is still used. */
#define LAST_RESORT_QUALITY ((struct olsr_quality){ PERFECT_QUALITY / 9, PERFECT_QUALITY / 9 })

/* A list that is being written into one or more messages. */
struct draft {
    struct olsr *olsr;
    struct olsr_iface *iface; /* NULL to flood it */
    struct olsr_message message;
    size_t fixed_bytes; /* at the start of each message's body */
    struct writer out;
    uint8_t bytes[MAX_BODY_BYTES];
};

static struct olsr_message own_message(struct olsr *olsr, enum family family, uint8_t type,
                                       uint8_t ttl, uint64_t validity_us)
{
    return (struct olsr_message){ type, olsr_encode_time(validity_us), olsr->origins[family].main,
                                  ttl };
}

static void number(struct olsr *olsr, struct olsr_message *message)
{
    message->seqno = olsr->origins[message->originator.family].seqno++;
    olsr->counters.sent[olsr_counted_as(message->type)]++;
}

static void begin(struct draft *draft, struct olsr *olsr, struct olsr_iface *iface,
                  struct olsr_message message)
{
    *draft = (struct draft){ olsr, iface, message };
    draft->out = writer_over(draft->bytes, sizeof draft->bytes);
}

static void emit(struct draft *draft)
{
    draft->message.body = cursor_written(&draft->out);
    number(draft->olsr, &draft->message);
    if (draft->iface)
        olsr_queue(draft->iface, &draft->message, 0);
    else
        olsr_flood(draft->olsr, &draft->message, false);
    draft->out.used = draft->fixed_bytes;
}

/* Returns whether it had to begin another message. */
static bool make_room(struct draft *draft, size_t size)
{
    const bool is_full = draft->out.used + size > MAX_BODY_BYTES;

    if (is_full)
        emit(draft);
    return is_full;
}

static bool relays(const struct olsr *olsr, enum family family)
{
    list_for_each(iface, &olsr->ifaces, struct olsr_iface, link) {
        if (iface->shared->forwarding_is_off[family])
            return false;
    }
    return olsr_settings_of(olsr)->willingness != WILL_NEVER;
}

/* RFC 3626 sections 6.2 and 14.2. A neighbour's links on other interfaces have no link type. */
static uint8_t link_code_of(const struct olsr_link *link, const struct olsr_iface *iface)
{
    const struct olsr_router *router = link->router;
    const struct olsr_link *best = olsr_best_link(router);
    const enum olsr_neighbour_type type = !best            ? NOT_NEIGH
                                          : router->is_mpr ? MPR_NEIGH
                                                           : SYM_NEIGH;

    if (link->shared->iface != iface->shared) {
        olsr_for_each_link(other, router) {
            if (other->shared->iface == iface->shared && !other->is_pending)
                return NO_LINK_CODE;
        }
        return link == (best ? best : list_first(&router->links, struct olsr_link, router_link))
                   ? LINK_CODE(type, UNSPEC_LINK)
                   : NO_LINK_CODE;
    }
    if (link->lost_until_us || link->has_failed || !link->heard_until_us)
        return LINK_CODE(type, LOST_LINK);
    if (link->is_pending)
        return NO_LINK_CODE;
    return LINK_CODE(type, link->symmetric_until_us ? SYM_LINK : ASYM_LINK);
}

static void put_link_message(struct draft *draft, uint8_t code, bool is_goodbye)
{
    const enum family family = draft->message.originator.family;
    const size_t entry_bytes = olsr_entry_bytes(draft->message.type, family);
    size_t start = 0;

    olsr_for_each_neighbour(neighbour, draft->olsr) {
        olsr_for_each_link(link, neighbour) {
            const bool is_here = link->shared->iface == draft->iface->shared;
            if (neighbour->addr.family != family ||
                (is_goodbye ? !is_here : link_code_of(link, draft->iface) != code))
                continue;
            if (make_room(draft, OLSR_LIST_HEADER_BYTES + entry_bytes) || !start) {
                start = draft->out.used;
                put_u32(&draft->out, (uint32_t)code << 24);
            }
            olsr_put_entry(&draft->out, draft->message.type,
                           &(struct olsr_entry){ is_here ? link->shared->key.addr : neighbour->addr,
                                                 link->quality });

            struct writer size = writer_over(draft->bytes + start + 2, 2);
            put_u16(&size, draft->out.used - start);
        }
    }
}

static struct olsr_message make_probe(struct olsr_iface *iface, enum family family, uint8_t type)
{
    struct olsr_message message = own_message(iface->olsr, family, type, 1, 0);

    if (family == FAMILY_IPV6 && addr_is_set(&iface->shared->link_local))
        message.originator = iface->shared->link_local;
    number(iface->olsr, &message);
    return message;
}

static void send_hello(struct olsr_iface *iface, enum family family, bool is_goodbye)
{
    struct olsr *olsr = iface->olsr;
    struct draft draft;

    if (!addr_is_set(&iface->addrs[family]))
        return;
    begin(&draft, olsr, iface,
          own_message(olsr, family, olsr_hello_type(olsr), 1, olsr_link_hold_us(iface->shared)));
    put_u16(&draft.out, 0);
    put_u8(&draft.out, olsr_encode_time(olsr_hello_interval_us(iface->shared)));
    put_u8(&draft.out, relays(olsr, family) ? olsr_settings_of(olsr)->willingness : WILL_NEVER);
    draft.fixed_bytes = draft.out.used;
    for (uint8_t code = 0; code < LINK_CODES; code++) {
        if (!is_goodbye || code == LINK_CODE(NOT_NEIGH, LOST_LINK))
            put_link_message(&draft, code, is_goodbye);
    }
    emit(&draft);
    if (olsr_settings_of(olsr)->sends_triggered &&
        (iface->hellos.is_triggered || iface->hellos.count % HELLOS_PER_PROBE_REPLY == 0)) {
        const struct olsr_message offer = make_probe(iface, family, OLSR_PROBE_REPLY);
        olsr_queue(iface, &offer, 0);
    }
}

void olsr_send_goodbye(struct olsr_iface *iface)
{
    for_each_family(family)
        send_hello(iface, family, true);
    olsr_flush(iface);
}

void olsr_send_probe(const struct neighbour *neighbour, enum olsr_type type)
{
    struct olsr_iface *iface = olsr_iface_of(neighbour->iface);
    const enum family family = neighbour->key.addr.family;

    if (!addr_is_set(&iface->addrs[family]))
        return;

    const struct olsr_message message = make_probe(iface, family, type);
    olsr_unicast(neighbour, &message);
}

static uint64_t tc_interval_us(const struct olsr *olsr)
{
    return MILLISECONDS(olsr_settings_of(olsr)->tc_interval_ms);
}

/* Lossy links lose floods, and with fish-eye only every eighth TC goes all the way. */
static uint64_t tc_hold_us(const struct olsr *olsr)
{
    const bool is_long = olsr_uses_etx(olsr) || olsr_settings_of(olsr)->has_fish_eye;

    return (is_long ? 60 : 3) * tc_interval_us(olsr);
}

/*
 * Section 9.3. In olsrd's form, the reserved field says whether the list is whole. Others there
 * ignore willingness when they choose paths, so a router that will not relay makes its links dear.
 */
static void send_tc(struct olsr *olsr, enum family family, uint8_t ttl)
{
    struct olsr_origin *origin = &olsr->origins[family];
    const size_t entry_bytes = olsr_entry_bytes(olsr_tc_type(olsr), family);
    const bool is_relay = relays(olsr, family);
    struct draft draft;

    if (origin->advertised_digest)
        origin->tc_valid_until_us = olsr_now_us(olsr) + tc_hold_us(olsr);
    if (origin->tc_valid_until_us <= olsr_now_us(olsr))
        return;
    begin(&draft, olsr, NULL, own_message(olsr, family, olsr_tc_type(olsr), ttl, tc_hold_us(olsr)));
    put_u16(&draft.out, origin->ansn);
    put_u16(&draft.out, 0);
    draft.fixed_bytes = draft.out.used;

    bool is_whole = true;
    olsr_for_each_neighbour(neighbour, olsr) {
        if (neighbour->addr.family != family || !olsr_is_advertised(olsr, neighbour))
            continue;
        is_whole &= !make_room(&draft, entry_bytes);
        olsr_put_entry(
            &draft.out, draft.message.type,
            &(struct olsr_entry){ neighbour->addr, is_relay ? olsr_best_link(neighbour)->quality
                                                            : LAST_RESORT_QUALITY });
    }
    if (is_whole && olsr_uses_etx(olsr))
        memset(draft.bytes + 2, UINT8_MAX, 2);
    emit(&draft);
}

/* The first interface that has the address, or NULL. Several may share one. */
static const struct olsr_iface *first_with(const struct olsr *olsr, const struct addr *addr)
{
    list_for_each(iface, &olsr->ifaces, struct olsr_iface, link) {
        if (addr_equal(&iface->addrs[addr->family], addr))
            return iface;
    }
    return NULL;
}

static void send_mid(struct olsr *olsr, enum family family)
{
    struct draft draft;

    begin(&draft, olsr, NULL, own_message(olsr, family, OLSR_MID, MAX_TTL, tc_hold_us(olsr)));
    list_for_each(iface, &olsr->ifaces, struct olsr_iface, link) {
        const struct addr *addr = &iface->addrs[family];
        if (!addr_is_set(addr) || addr_equal(addr, &draft.message.originator) ||
            first_with(olsr, addr) != iface)
            continue;
        make_room(&draft, olsr_addr_bytes(family));
        olsr_put_entry(&draft.out, OLSR_MID, &(struct olsr_entry){ *addr });
    }
    if (draft.out.used)
        emit(&draft);
}

/* Other messages already make our main and interface addresses known. */
static bool needs_hna(const struct olsr *olsr, const struct prefix *network)
{
    const struct addr *main = &olsr->origins[network->addr.family].main;

    return addr_is_set(main) && !(prefix_is_host(network) && (addr_equal(&network->addr, main) ||
                                                              first_with(olsr, &network->addr)));
}

/* Another protocol's networks come and go, and a withdrawal that is missed may cause a loop. */
static uint64_t hna_hold_us(const struct olsr *olsr, unsigned crossings)
{
    const uint64_t gap_us = MAX(tc_interval_us(olsr), ASSOCIATIONS_GAP_US);

    return crossings ? MIN(tc_hold_us(olsr), 8 * gap_us) : tc_hold_us(olsr);
}

/*
 * An HNA has no metric. So its TTL begins lower by the networks' crossings, which any router can
 * work out from the TTL and the hop count.
 */
static void send_hna(struct olsr *olsr, enum family family, uint8_t crossings)
{
    struct draft draft;

    begin(&draft, olsr, NULL,
          own_message(olsr, family, OLSR_HNA, MAX_TTL - crossings, hna_hold_us(olsr, crossings)));
    idset_for_each(id, &olsr->own) {
        const struct dest *dest = dest_at(olsr->engine.dests, id);
        const struct prefix *network = &dest->prefix;
        if (olsr_route_of(&olsr->engine, dest)->announced_crossings != crossings ||
            network->addr.family != family || !needs_hna(olsr, network))
            continue;
        make_room(&draft, 2 * olsr_addr_bytes(family));
        olsr_put_network(&draft.out, network);
    }
    if (draft.out.used)
        emit(&draft);
}

/*
 * The RFC has no retraction, but the shortest validity time does the same. For that moment, the
 * network must not seem to be OLSR's own.
 */
void olsr_withdraw_network(struct olsr *olsr, const struct prefix *network)
{
    struct draft draft;

    if (!needs_hna(olsr, network))
        return;
    begin(&draft, olsr, NULL,
          own_message(olsr, network->addr.family, OLSR_HNA, MAX_TTL - MAX_CROSSINGS, 0));
    olsr_put_network(&draft.out, network);
    emit(&draft);
}

/* The next periodic message comes up to a quarter of the interval early (RFC 5148, 5.1). */
static void note_sent(struct olsr *olsr, struct olsr_schedule *schedule, uint64_t interval_us)
{
    schedule->sent_us = olsr_now_us(olsr);
    schedule->is_triggered = false;
    schedule->count++;
    timer_in(&schedule->timer,
             random_between(olsr->engine.random, interval_us * 3 / 4, interval_us));
}

static void send_hellos(struct timer *timer)
{
    struct olsr_iface *iface = container_of(timer, struct olsr_iface, hellos.timer);

    for_each_family(family)
        send_hello(iface, family, false);
    note_sent(iface->olsr, &iface->hellos, olsr_hello_interval_us(iface->shared));
}

/* With fish-eye, near routers hear of us more often than far ones. The TTLs are olsrd's. */
static uint8_t next_tc_ttl(struct olsr *olsr)
{
    static const uint8_t fish_eye_ttls[] = { 2, 8, 2, 16, 2, 8, 2, MAX_TTL };

    if (olsr->tcs.is_triggered)
        olsr->far_tcs_left = MAX(olsr->far_tcs_left, FAR_TCS_AFTER_CHANGE);
    if (olsr_settings_of(olsr)->has_fish_eye && !olsr->far_tcs_left)
        return fish_eye_ttls[olsr->tcs.count % COUNT_OF(fish_eye_ttls)];
    olsr->far_tcs_left -= olsr->far_tcs_left > 0;
    return MAX_TTL;
}

static void send_tcs(struct timer *timer)
{
    struct olsr *olsr = container_of(timer, struct olsr, tcs.timer);
    const uint8_t ttl = next_tc_ttl(olsr);
    const bool has_associations = ttl == MAX_TTL || olsr->associations_due_us <= olsr_now_us(olsr);

    for_each_family(family) {
        if (!addr_is_set(&olsr->origins[family].main))
            continue;
        send_tc(olsr, family, ttl);
        if (has_associations)
            send_mid(olsr, family);
        for (uint8_t crossings = 0; has_associations && crossings <= MAX_CROSSINGS; crossings++)
            send_hna(olsr, family, crossings);
    }
    if (has_associations)
        olsr->associations_due_us = olsr_now_us(olsr) + ASSOCIATIONS_GAP_US;
    note_sent(olsr, &olsr->tcs, tc_interval_us(olsr));
}

/* On a busy radio, extra messages would cause the very losses that trigger them. */
static bool has_airtime(const struct olsr_iface *iface)
{
    return airtime_free_at_us(iface->shared, AIRTIME_CONTROL) <= olsr_now_us(iface->olsr) &&
           !airtime_was_contended(iface->shared);
}

/* Messages stay a quarter of their interval apart (RFC 5148, 5.2). */
static void trigger(struct olsr *olsr, struct olsr_schedule *schedule, uint64_t interval_us)
{
    if (!olsr_settings_of(olsr)->sends_triggered || schedule->is_triggered)
        return;
    schedule->is_triggered = true;
    timer_by(&schedule->timer, MAX(olsr_now_us(olsr), schedule->sent_us + interval_us / 4) +
                                   random_between(olsr->engine.random, 0, MOST_TRIGGER_JITTER_US));
}

void olsr_trigger_hellos(struct olsr *olsr)
{
    list_for_each(iface, &olsr->ifaces, struct olsr_iface, link) {
        if (has_airtime(iface))
            trigger(olsr, &iface->hellos, olsr_hello_interval_us(iface->shared));
    }
}

void olsr_trigger_tc(struct olsr *olsr)
{
    list_for_each(iface, &olsr->ifaces, struct olsr_iface, link) {
        if (!has_airtime(iface))
            return;
    }
    trigger(olsr, &olsr->tcs, tc_interval_us(olsr));
}

/* A set is compared with the last one by a sum of its members' scrambled serials. */
void olsr_announce_changes(struct olsr *olsr)
{
    uint64_t mprs = 0, advertised[FAMILY_COUNT] = { 0 };

    olsr_for_each_neighbour(neighbour, olsr) {
        if (neighbour->is_mpr)
            mprs += mix_bits(neighbour->serial);
        if (olsr_is_advertised(olsr, neighbour))
            advertised[neighbour->addr.family] += mix_bits(neighbour->serial);
    }
    if (mprs != olsr->mpr_digest)
        olsr_trigger_hellos(olsr);
    olsr->mpr_digest = mprs;
    for_each_family(family) {
        if (advertised[family] == olsr->origins[family].advertised_digest)
            continue;
        olsr->origins[family].advertised_digest = advertised[family];
        olsr->origins[family].ansn++;
        olsr_trigger_tc(olsr);
    }
}

void olsr_hellos_start(struct olsr_iface *iface)
{
    struct engine *engine = &iface->olsr->engine;

    timer_init(&iface->hellos.timer, engine->timers, send_hellos);
    timer_in(&iface->hellos.timer,
             random_between(engine->random, 0, olsr_hello_interval_us(iface->shared) / 4));
}

/* Random numbers are unlikely to be taken for those that we used before a restart. */
void olsr_tcs_start(struct olsr *olsr)
{
    for_each_family(family) {
        olsr->origins[family].seqno = (uint16_t)random_u64(olsr->engine.random);
        olsr->origins[family].ansn = (uint16_t)random_u64(olsr->engine.random);
    }
    olsr->far_tcs_left = FAR_TCS_AT_START;
    timer_init(&olsr->tcs.timer, olsr->engine.timers, send_tcs);
    timer_in(&olsr->tcs.timer, random_between(olsr->engine.random, 0, tc_interval_us(olsr)));
}
