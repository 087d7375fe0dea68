#include "aodv/variants/detour/hop.h"

#include "aodv/output.h"
#include "aodv/table/link.h"
#include "aodv/variants/note.h"

#define NOTE_BYTES 32

struct detour_note aodv_detour_note_in(const struct message *message)
{
    struct cursor in = aodv_note_in(message, EXTENSION_DETOUR);
    struct detour_note note = { get_u8(&in) };

    note.reach = get_u8(&in);
    note.id = get_u64(&in);
    note.freshness.seqno = get_u32(&in);
    note.freshness.hop_count = get_u8(&in);
    note.freshness.destination = aodv_get_address(&in, aodv_message_family(message));
    return in.failed ? (struct detour_note){ 0 } : note;
}

/* Broadcasts if `to` is NULL. */
static void send_note(struct aodv *aodv, struct aodv_neighbour *to, enum detour_note_type type,
                      const struct detour_note *note)
{
    uint8_t bytes[NOTE_BYTES];
    struct writer out = writer_over(bytes, sizeof bytes);

    put_u8(&out, type);
    put_u8(&out, note->reach);
    put_u64(&out, note->id);
    put_u32(&out, note->freshness.seqno);
    put_u8(&out, note->freshness.hop_count);
    aodv_put_address(&out, &note->freshness.destination);
    if (to)
        aodv_note_send(to, EXTENSION_DETOUR, cursor_written(&out));
    else
        aodv_note_broadcast(aodv, note->freshness.destination.family, EXTENSION_DETOUR,
                            cursor_written(&out));
}

static void tell_previous(const struct detour_hop *hop, enum detour_note_type type)
{
    struct aodv *aodv = hop->detours->variant.aodv;
    struct aodv_neighbour *previous = aodv_link_find(aodv, &hop->previous);

    if (previous)
        send_note(aodv, previous, type, &hop->note);
}

static bool is_same(const struct neighbour_key *key, const struct aodv_neighbour *neighbour)
{
    return memcmp(key, &neighbour->shared->key, sizeof *key) == 0;
}

static void free_hop(void *item)
{
    struct detour_hop *hop = item;

    timer_stop(&hop->timer);
    dvmesh_free(hop);
}

static void remove_hop(struct detour_hop *hop)
{
    hash_remove(&hop->detours->hops, hop);
    free_hop(hop);
}

static void lose(struct detour_hop *hop)
{
    tell_previous(hop, DETOUR_LOST);
    remove_hop(hop);
}

static uint64_t idle_us(const struct detour_hop *hop)
{
    return MILLISECONDS(hop->detours->variant.aodv->settings.active_route_timeout_ms);
}

static void time_out(struct timer *timer)
{
    struct detour_hop *hop = container_of(timer, struct detour_hop, timer);
    struct detours *detours = hop->detours;
    const struct freshness freshness = hop->note.freshness;
    const bool has_failed = hop->state == DETOUR_HOP_SEEKING && !addr_is_set(&hop->previous.addr);

    if (hop->state == DETOUR_HOP_JITTER) {
        hop->state = DETOUR_HOP_SEEKING;
        send_note(detours->variant.aodv, NULL, DETOUR_SEEK, &hop->note);
        timer_in(timer, idle_us(hop));
        return;
    }
    remove_hop(hop);
    if (has_failed)
        aodv_detour_repair_not_found(detours, &freshness);
}

static struct detour_hop *add_hop(struct detours *detours, const struct detour_note *note,
                                  enum detour_hop_state state)
{
    struct detour_hop *hop =
        detours->hops.count < MAX_DETOUR_HOPS
            ? engine_alloc(&detours->variant.aodv->engine, sizeof *hop, "a detour")
            : NULL;

    if (!hop)
        return NULL;
    *hop = (struct detour_hop){ .detours = detours, .note = *note, .state = state };
    timer_init(&hop->timer, detours->variant.aodv->engine.timers, time_out);
    timer_in(&hop->timer, idle_us(hop));
    hash_insert(&detours->hops, hop);
    return hop;
}

struct detour_hop *aodv_detour_hop_seek(struct detours *detours, const struct freshness *freshness)
{
    struct aodv *aodv = detours->variant.aodv;
    const struct detour_note note = { DETOUR_SEEK, detours->reach, random_u64(aodv->engine.random),
                                      *freshness };
    struct detour_hop *hop = add_hop(detours, &note, DETOUR_HOP_SEEKING);

    if (!hop)
        return NULL;
    send_note(aodv, NULL, DETOUR_SEEK, &note);
    timer_in(&hop->timer, MILLISECONDS(aodv->settings.node_traversal_time_ms) * 2 * note.reach);
    return hop;
}

static bool is_fresher(uint32_t seqno, uint8_t hop_count, const struct freshness *than)
{
    return hop_count && than->hop_count &&
           (seqno_is_newer(seqno, than->seqno) ||
            (seqno == than->seqno && hop_count < than->hop_count));
}

/*
 * A detour may not end at an exit of the cloud: the firewall would see its packets leave for our
 * TUN device, and not for the real interface.
 */
static bool can_be_exit(struct variant *variant, const struct freshness *freshness)
{
    struct aodv *aodv = variant->aodv;
    const enum address_place place = engine_place_of(&aodv->engine, &freshness->destination);
    const struct aodv_route *route = aodv_route_lookup(aodv, &freshness->destination);
    const struct detour_repair *repair = aodv_detour_repair_of(variant, route);

    if (place != PLACE_CLOUD || !aodv->settings.relay)
        return place == PLACE_OWN;
    if (repair)
        return is_fresher(repair->freshness.seqno, repair->freshness.hop_count, freshness);
    return aodv_route_is_advertisable(route) && prefix_is_host(&route->dest->prefix) &&
           is_fresher(route->seqno, route->hop_count, freshness);
}

static const char *handle_seek(struct detours *detours, struct aodv_neighbour *from,
                               struct detour_note note)
{
    struct aodv *aodv = detours->variant.aodv;
    const bool is_exit = can_be_exit(&detours->variant, &note.freshness);
    struct aodv_neighbour *next =
        detours->steer && !is_exit ? detours->steer(detours, &note.freshness.destination) : NULL;

    if (!is_exit &&
        (note.reach <= 1 || !aodv->settings.relay || (detours->steer && (!next || next == from))))
        return "a search for a detour, which we cannot help";
    note.reach = (uint8_t)(MIN(note.reach, detours->reach) - 1);

    struct detour_hop *hop = add_hop(detours, &note,
                                     is_exit ? DETOUR_HOP_EXIT
                                     : next  ? DETOUR_HOP_SEEKING
                                             : DETOUR_HOP_JITTER);
    if (!hop)
        return "discarded: too many detours";
    hop->previous = from->shared->key;
    if (is_exit)
        tell_previous(hop, DETOUR_FOUND);
    else if (next)
        send_note(aodv, next, DETOUR_SEEK, &note);
    else
        timer_in(&hop->timer, random_between(aodv->engine.random, 0,
                                             MILLISECONDS(aodv->settings.max_jitter_ms)));
    return is_exit ? "a search for a detour, which can end here" : "a search for a detour, relayed";
}

static void handle_found(struct detour_hop *hop, struct aodv_neighbour *from)
{
    const struct freshness freshness = hop->note.freshness;

    hop->state = DETOUR_HOP_THROUGH;
    hop->next = from->shared->key;
    timer_in(&hop->timer, idle_us(hop));
    if (addr_is_set(&hop->previous.addr))
        tell_previous(hop, DETOUR_FOUND);
    else
        aodv_detour_repair_found(hop->detours, &freshness);
}

/* The kernel's record of use omits detours, so note the use here for Hellos and probes. */
static void note_use(struct detour_hop *hop, struct aodv_neighbour *next)
{
    struct aodv *aodv = hop->detours->variant.aodv;
    const uint64_t until_us = aodv_now_us(aodv) + idle_us(hop);

    timer_at(&hop->timer, until_us);
    aodv->active_until_us[hop->note.freshness.destination.family] = until_us;
    if (!next)
        return;
    aodv_route_learn_neighbour(next, until_us);
    aodv_link_in_use(next, until_us);
}

bool aodv_detour_hop_carry(struct detour_hop *hop, struct cursor packet)
{
    struct aodv_neighbour *next = aodv_link_find(hop->detours->variant.aodv, &hop->next);

    if (!next) {
        lose(hop);
        return false;
    }
    note_use(hop, next);
    aodv_send(next, &(struct message){ AODV_DETOUR, .carrier = { hop->note.id, packet } }, 1);
    return true;
}

static void let_out(struct detour_hop *hop, const struct ip_packet *packet)
{
    if (!can_be_exit(&hop->detours->variant, &hop->note.freshness)) {
        lose(hop);
        return;
    }
    note_use(hop, NULL);
    engine_forward_or_deliver(&hop->detours->variant.aodv->engine, packet);
}

void aodv_detours_passed_firewall(struct variant *variant, const struct ip_packet *packet,
                                  uint64_t tag)
{
    struct detour_hop *hop = hash_find(&detours_of(variant)->hops, &tag);

    if (hop && hop->state == DETOUR_HOP_EXIT)
        let_out(hop, packet);
    else if (hop && hop->state == DETOUR_HOP_THROUGH)
        aodv_detour_hop_carry(hop, cursor_over(packet->bytes, packet->size));
}

static const char *take_packet(struct detour_hop *hop, struct cursor inner)
{
    struct engine *engine = &hop->detours->variant.aodv->engine;
    struct ip_packet packet;

    if (!ip_parse(inner.at, inner.left, &packet) || addr_is_martian(&packet.source) ||
        addr_is_martian(&packet.destination) || engine_owns_address(engine, &packet.source) ||
        !addr_equal(&packet.destination, &hop->note.freshness.destination))
        return "discarded: it is not what the detour is for";
    if (engine_owns_address(engine, &packet.destination)) {
        let_out(hop, &packet);
        return "let out of its detour";
    }
    if (packet.ttl <= 1)
        return "discarded: its TTL has run out";
    engine_pass_firewall(engine, &packet, hop->note.id);
    return "passed on, if the firewall allows";
}

static const char *handle_data(struct detours *detours, struct aodv_neighbour *from,
                               const struct carrier *carrier)
{
    struct detour_hop *hop = hash_find(&detours->hops, &carrier->tag);

    if (hop && is_same(&hop->previous, from) &&
        (hop->state == DETOUR_HOP_EXIT || hop->state == DETOUR_HOP_THROUGH))
        return take_packet(hop, carrier->packet);
    send_note(from->aodv, from, DETOUR_LOST,
              &(struct detour_note){ .id = carrier->tag,
                                     .freshness.destination = *neighbour_addr(from) });
    return "discarded: we know no such detour";
}

const char *aodv_detours_receive(struct variant *variant, struct aodv_neighbour *from,
                                 const struct message *message, uint8_t ttl)
{
    struct detours *detours = detours_of(variant);
    const struct detour_note note = aodv_detour_note_in(message);

    if (message->type == AODV_DETOUR)
        return handle_data(detours, from, &message->carrier);
    if (!note.type || aodv_is_waiting(variant->aodv) || aodv_link_is_blacklisted(from))
        return NULL;

    struct detour_hop *hop = hash_find(&detours->hops, &note.id);
    if (note.type == DETOUR_SEEK && !hop)
        return handle_seek(detours, from, note);
    if (note.type == DETOUR_FOUND && hop && hop->state == DETOUR_HOP_SEEKING)
        handle_found(hop, from);
    else if (note.type == DETOUR_LOST && hop && is_same(&hop->next, from))
        lose(hop);
    return "about a detour";
}

void aodv_detours_link_broke(struct variant *variant, struct aodv_neighbour *neighbour)
{
    const struct hash *hops = &detours_of(variant)->hops;

    for (struct detour_hop *hop = hash_next(hops, NULL), *next; hop; hop = next) {
        next = hash_next(hops, hop);
        if (is_same(&hop->next, neighbour))
            lose(hop);
    }
}

void aodv_detours_start(struct variant *variant)
{
    hash_init(&detours_of(variant)->hops, struct detour_hop, link, note.id,
              random_u64(variant->aodv->engine.random));
}

void aodv_detours_clear(struct variant *variant)
{
    hash_clear(&detours_of(variant)->hops, free_hop);
}
