#include "babel/ext/challenge.h"

#include <stdlib.h>

#include "babel/announce.h"
#include "babel/ext/pc_window.h"
#include "babel/hello.h"
#include "babel/outbox.h"
#include "babel/pacing.h"

#define MAX_INDEX_BYTES 32
#define MAX_NONCE_BYTES 192
#define NONCE_BYTES 16

#define CHALLENGE_LIFETIME_US SECONDS(30)
#define INDEX_LIFETIME_US SECONDS(300)
#define SENDER_RATE ((struct ratelimit){ .period_us = MILLISECONDS(300), .burst = 1 })
/* Enough for a crowded link to start at once. */
#define LINK_RATE ((struct ratelimit){ .period_us = MILLISECONDS(10), .burst = 512 })

struct sender {
    struct hash_link link;
    struct addr addr;
    struct babel_iface *iface;
    struct timer timer;

    uint64_t index_until_us; /* past this, it is unproven */
    uint8_t index[MAX_INDEX_BYTES];
    size_t index_bytes;
    /* draft-ietf-babel-mac-relaxed-05 3.1: Wi-Fi holds multicast back, and unicast overtakes it. */
    struct pc_window multicast, unicast;

    uint64_t nonce_until_us;
    uint8_t nonce[NONCE_BYTES];
    struct ratelimit challenge_rate, reply_rate;
};

/* What the first pass over a packet finds. */
struct claims {
    bool has_pc, answers_challenge;
    uint32_t pc;
    struct cursor index, challenge;
};

static void free_sender(void *item)
{
    struct sender *sender = item;

    sender->iface->babel->sender_count--;
    timer_stop(&sender->timer);
    free(sender);
}

static void expire(struct timer *timer)
{
    struct sender *sender = container_of(timer, struct sender, timer);
    uint64_t until_us = MAX(sender->index_until_us, sender->nonce_until_us);

    if (until_us > babel_now_us(sender->iface->babel)) {
        timer_at(timer, until_us);
        return;
    }
    hash_remove(&sender->iface->auth.senders, sender);
    free_sender(sender);
}

static struct sender *find_or_add(struct babel_iface *iface, const struct addr *addr)
{
    struct babel *babel = iface->babel;
    struct sender *sender = hash_find(&iface->auth.senders, addr);

    if (sender)
        return sender;
    if (babel_has_room(babel, LIMIT_SENDERS, babel->sender_count))
        sender = malloc(sizeof *sender);
    if (!sender) {
        node_no_room(babel->engine.node, LIMIT_SENDERS, babel->sender_count, addr_text(addr).text);
        return NULL;
    }
    *sender = (struct sender){
        .addr = *addr, .iface = iface, .challenge_rate = SENDER_RATE, .reply_rate = SENDER_RATE
    };
    timer_init(&sender->timer, babel->engine.timers, expire);
    timer_in(&sender->timer, CHALLENGE_LIFETIME_US);
    hash_insert(&iface->auth.senders, sender);
    babel->sender_count++;
    return sender;
}

static bool spells(struct cursor span, const uint8_t *bytes, size_t size)
{
    return span.left == size && memcmp(span.at, bytes, size) == 0;
}

static struct claims read_claims(const struct sender *sender, struct cursor body, uint64_t now_us)
{
    struct claims claims = { 0 };

    while (body.left) {
        struct cursor tlv;
        uint8_t type = take_tlv(&body, &tlv);
        if (type == TLV_PC && !claims.has_pc) {
            claims.pc = get_u32(&tlv);
            claims.index = tlv;
            claims.has_pc = !tlv.failed && tlv.left <= MAX_INDEX_BYTES;
        } else if (type == TLV_CHALLENGE_REQUEST && tlv.left <= MAX_NONCE_BYTES) {
            claims.challenge = tlv;
        } else if (type == TLV_CHALLENGE_REPLY && sender->nonce_until_us > now_us) {
            claims.answers_challenge |= spells(tlv, sender->nonce, sizeof sender->nonce);
        }
    }
    return claims;
}

static enum verdict judge(struct sender *sender, const struct claims *claims, bool is_multicast,
                          uint64_t now_us)
{
    if (!claims->has_pc)
        return DROP_NO_COUNTER;
    if (claims->answers_challenge)
        sender->nonce_until_us = 0;
    /* Any stale packet draws a challenge, so a reply must leave a known index's windows alone. */
    if (sender->index_until_us > now_us &&
        spells(claims->index, sender->index, sender->index_bytes)) {
        if (!pc_window_admit(is_multicast ? &sender->multicast : &sender->unicast, claims->pc))
            return DROP_REPLAYED;
    } else if (claims->answers_challenge) {
        sender->index_bytes = claims->index.left;
        memcpy(sender->index, claims->index.at, claims->index.left);
        sender->multicast = sender->unicast = pc_window_closed_at(claims->pc);
    } else {
        return DROP_UNPROVEN;
    }
    sender->index_until_us = now_us + INDEX_LIFETIME_US;
    return VERDICT_OK;
}

/* Section 4.3.1.1. A new nonce with each try would outrun the replies on a slow link. */
static void add_challenge(struct sender *sender, struct outbox *outbox, uint64_t now_us)
{
    struct babel_iface *iface = sender->iface;

    if (!ratelimit_take(&sender->challenge_rate, now_us) ||
        !ratelimit_take(&iface->auth.challenge_rate, now_us))
        return;
    if (sender->nonce_until_us <= now_us) {
        if (!engine_draw_secret(&iface->babel->engine, sender->nonce, sizeof sender->nonce))
            return;
        sender->nonce_until_us = now_us + CHALLENGE_LIFETIME_US;
    }
    outbox_add(outbox, &(struct tlv){ TLV_CHALLENGE_REQUEST,
                                      .opaque = cursor_over(sender->nonce, sizeof sender->nonce) });
}

/* Section 4.3.1.2. The challenger has dropped all that we have sent, so we say it again. */
static void add_reply(struct sender *sender, struct outbox *outbox, struct cursor nonce,
                      uint64_t now_us)
{
    struct babel_iface *iface = sender->iface;

    if (!ratelimit_take(&sender->reply_rate, now_us))
        return;
    outbox_add(outbox, &(struct tlv){ TLV_CHALLENGE_REPLY, .opaque = nonce });
    if (!neighbour_find(iface->shared, &sender->addr))
        announce_wildcard_retraction(outbox);
    hellos_hasten(iface);
    dump_soon(iface);
}

enum verdict sender_check(struct babel_iface *iface, const struct datagram *datagram,
                          struct cursor body)
{
    const uint64_t now_us = babel_now_us(iface->babel);
    const bool is_multicast = addr_is_multicast(&datagram->destination);
    struct sender *sender = find_or_add(iface, &datagram->source);
    struct outbox outbox;

    if (!sender)
        return DROP_UNPROVEN;

    struct claims claims = read_claims(sender, body, now_us);
    enum verdict verdict = judge(sender, &claims, is_multicast, now_us);
    outbox_init(&outbox, iface, &sender->addr);
    if (claims.challenge.at && !is_multicast && verdict != DROP_REPLAYED)
        add_reply(sender, &outbox, claims.challenge, now_us);
    if (verdict == DROP_UNPROVEN)
        add_challenge(sender, &outbox, now_us);
    outbox.is_urgent = true;
    outbox_flush(&outbox);
    return verdict;
}

void senders_init(struct babel_iface *iface)
{
    hash_init(&iface->auth.senders, struct sender, link, addr, iface->babel->requests.seed);
    iface->auth.challenge_rate = LINK_RATE;
}

void senders_clear(struct babel_iface *iface)
{
    hash_clear(&iface->auth.senders, free_sender);
}
