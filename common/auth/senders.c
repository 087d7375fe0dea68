#include "common/auth/senders.h"

#include "common/auth/pc_window.h"

#define CHALLENGE_LIFETIME_US SECONDS(30)
#define INDEX_LIFETIME_US SECONDS(300)
#define SENDER_RATE ((struct ratelimit){ .period_us = CHALLENGE_GAP_US, .burst = 1 })
/* The rate of challenges on one link. The burst lets a crowded link start at once. */
#define LINK_RATE ((struct ratelimit){ .period_us = MILLISECONDS(10), .burst = 512 })

struct sender {
    struct hash_link link;
    struct addr addr;
    struct senders *senders;
    struct timer timer;

    uint64_t index_until_us; /* after this, it must answer a challenge again */
    uint8_t index[MAX_INDEX_BYTES];
    size_t index_bytes;
    /*
     * Separate windows, since Wi-Fi delays multicast and unicast overtakes it
     * (draft-ietf-babel-mac-relaxed-05 3.1).
     */
    struct pc_window multicast, unicast;

    uint64_t nonce_until_us;
    uint8_t nonce[NONCE_BYTES];
    struct ratelimit challenge_rate, reply_rate;
};

static uint64_t now_us(const struct sender *sender)
{
    return engine_now_us(sender->senders->engine);
}

static void free_sender(void *item)
{
    struct sender *sender = item;

    --*sender->senders->engine_total;
    timer_stop(&sender->timer);
    dvmesh_free(sender);
}

static void expire(struct timer *timer)
{
    struct sender *sender = container_of(timer, struct sender, timer);
    uint64_t until_us = MAX(sender->index_until_us, sender->nonce_until_us);

    if (until_us > now_us(sender)) {
        timer_at(timer, until_us);
        return;
    }
    hash_remove(&sender->senders->table, sender);
    free_sender(sender);
}

struct sender *sender_find(const struct senders *senders, const struct addr *addr)
{
    return hash_find(&senders->table, addr);
}

struct sender *sender_claim(struct senders *senders, const struct addr *addr)
{
    struct engine *engine = senders->engine;
    struct sender *sender = sender_find(senders, addr);

    if (sender)
        return sender;
    if (!engine_has_room(engine, senders->limit, *senders->engine_total, addr_text(addr).text) ||
        !(sender = engine_alloc(engine, sizeof *sender, addr_text(addr).text)))
        return NULL;
    *sender = (struct sender){
        .addr = *addr, .senders = senders, .challenge_rate = SENDER_RATE, .reply_rate = SENDER_RATE
    };
    timer_init(&sender->timer, engine->timers, expire);
    timer_in(&sender->timer, CHALLENGE_LIFETIME_US);
    hash_insert(&senders->table, sender);
    ++*senders->engine_total;
    return sender;
}

static bool spells(struct cursor span, const uint8_t *bytes, size_t size)
{
    return span.left == size && memcmp(span.at, bytes, size) == 0;
}

enum pc_verdict sender_judge(struct sender *sender, const struct pc_claim *claim)
{
    if (claim->answers_challenge)
        sender->nonce_until_us = 0;
    /*
     * A known index keeps its windows, even in a challenge reply. Otherwise a replayed packet could
     * draw a challenge, and so reset them.
     */
    if (sender->index_until_us > now_us(sender) &&
        spells(claim->index, sender->index, sender->index_bytes)) {
        if (!pc_window_admit(claim->is_multicast ? &sender->multicast : &sender->unicast,
                             claim->pc))
            return PC_REPLAYED;
    } else if (claim->answers_challenge) {
        sender->index_bytes = claim->index.left;
        memcpy(sender->index, claim->index.at, claim->index.left);
        sender->unicast = pc_window_closed_at(claim->pc);
        pc_window_reopen(&sender->unicast, claim->vouched_count);
        sender->multicast = sender->unicast;
    } else {
        return PC_UNPROVEN;
    }
    sender->index_until_us = now_us(sender) + INDEX_LIFETIME_US;
    return PC_FRESH;
}

/*
 * RFC 8967 4.3.1.1. A repeated challenge keeps its nonce, or on a slow link every reply would be
 * for an old one.
 */
struct cursor sender_challenge(struct sender *sender)
{
    if (!ratelimit_take(&sender->challenge_rate, now_us(sender)) ||
        !ratelimit_take(&sender->senders->challenge_rate, now_us(sender)))
        return (struct cursor){ 0 };
    if (sender->nonce_until_us <= now_us(sender)) {
        if (!engine_draw_secret(sender->senders->engine, sender->nonce, sizeof sender->nonce))
            return (struct cursor){ 0 };
        sender->nonce_until_us = now_us(sender) + CHALLENGE_LIFETIME_US;
    }
    return cursor_over(sender->nonce, sizeof sender->nonce);
}

bool sender_was_asked(const struct sender *sender, struct cursor nonce)
{
    return sender->nonce_until_us > now_us(sender) &&
           spells(nonce, sender->nonce, sizeof sender->nonce);
}

bool sender_may_be_answered(struct sender *sender)
{
    return ratelimit_take(&sender->reply_rate, now_us(sender));
}

void senders_init(struct senders *senders, struct engine *engine, size_t *engine_total,
                  unsigned limit, uint64_t seed)
{
    senders->engine = engine;
    senders->engine_total = engine_total;
    senders->limit = limit;
    senders->challenge_rate = LINK_RATE;
    hash_init(&senders->table, struct sender, link, addr, seed);
}

void senders_clear(struct senders *senders)
{
    hash_clear(&senders->table, free_sender);
}
