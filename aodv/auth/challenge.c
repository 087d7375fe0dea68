#include "aodv/auth/challenge.h"

#define HOLD_US SECONDS(1)
#define MAX_HELD 64 /* on one interface */
#define MAX_HELD_PER_SENDER 16
/* Often enough to challenge again soon after the rate limit allows it. */
#define REVIEW_GAP_US (CHALLENGE_GAP_US / 4)
#define MAX_SIGNATURE_BYTES (16 + MAX_KEYS_PER_IFACE * (2 + MAX_DIGEST_BYTES))

struct held_message {
    struct queued_packet queued;
    struct datagram datagram; /* with its counter and MACs */
};

static uint64_t now_us(const struct aodv_iface *iface)
{
    return engine_now_us(iface->shared->engine);
}

static struct pc_claim claim_of(const struct datagram *datagram, const struct signed_message *parts)
{
    return (struct pc_claim){ parts->pc, parts->index,
                              !iface_has_address(datagram->iface, &datagram->destination) };
}

/* The oldest of our counters that left within that time, or else the next. */
static uint32_t first_recent_pc(const struct aodv_iface *iface, uint64_t max_age_us)
{
    const struct aodv_auth *auth = &iface->auth;
    uint32_t first = auth->link.pc;

    while (first > 0 && auth->link.pc - first < PC_WINDOW_SIZE - 1 &&
           now_us(iface) - auth->sent_us[(first - 1) % PC_WINDOW_SIZE] < max_age_us)
        first--;
    return first;
}

/*
 * Ask about no message from before we began to track counters: the previous daemon may have acted
 * on it already.
 */
static void add_challenge(struct aodv_iface *iface, struct sender *sender,
                          struct challenge_message *out)
{
    out->challenge_nonce = sender_challenge(sender);
    out->max_age_ms =
        (uint16_t)(MIN(now_us(iface) - iface->auth.keyed_us, HOLD_US) / MILLISECONDS(1));
}

static void send_challenge_message(struct aodv_iface *iface, const struct addr *to,
                                   const struct challenge_message *challenge_message)
{
    struct iface *shared = iface->shared;
    uint8_t bytes[MAX_CHALLENGE_MESSAGE_BYTES + MAX_SIGNATURE_BYTES];
    struct writer message = writer_over(bytes, sizeof bytes);
    struct datagram datagram = {
        .iface = shared,
        .source = to->family == FAMILY_IPV4 ? shared->ipv4 : shared->link_local,
        .destination = *to,
        .hop_limit = 1,
        .bytes = bytes,
    };

    if (!(challenge_message->challenge_nonce.left || challenge_message->reply_nonce.left) ||
        !shared->carrier || !addr_is_set(&datagram.source))
        return;
    aodv_challenge_encode(&message, to->family, challenge_message);
    if (!aodv_auth_sign(iface, &datagram, &message))
        return;
    datagram.size = message.used;
    aodv_of(shared->engine)->auth_totals.challenge_messages++;
    engine_send(shared->engine, &datagram);
}

static void challenge(struct aodv_iface *iface, const struct addr *addr)
{
    struct sender *sender = sender_find(&iface->auth.link.senders, addr);
    struct challenge_message challenge_message = { 0 };

    if (sender)
        add_challenge(iface, sender, &challenge_message);
    send_challenge_message(iface, addr, &challenge_message);
}

static void give_up(struct aodv_iface *iface, struct held_message *held)
{
    aodv_auth_count_fault(iface, DROP_UNCHALLENGED);
    packet_queue_remove(&iface->auth.held, held);
    dvmesh_free(held);
}

static void review_held(struct timer *timer)
{
    struct aodv_iface *iface = container_of(timer, struct aodv_iface, auth.review);

    list_for_each_safe(held, &iface->auth.held.packets, struct held_message, queued.link) {
        if (held->queued.queued_us + HOLD_US <= now_us(iface)) {
            give_up(iface, held);
            continue;
        }
        challenge(iface, &held->datagram.source);
        timer_within(timer, REVIEW_GAP_US);
    }
}

/* Drops the oldest message, from this sender if it has one, so that a flood spares the others. */
static void make_room(struct aodv_iface *iface, const struct addr *source)
{
    const struct packet_queue *queue = &iface->auth.held;
    struct held_message *oldest = list_first(&queue->packets, struct held_message, queued.link);
    size_t own_count = 0;

    list_for_each(held, &queue->packets, struct held_message, queued.link) {
        if (addr_equal(&held->datagram.source, source) && own_count++ == 0)
            oldest = held;
    }
    if (own_count >= MAX_HELD_PER_SENDER || queue->count >= MAX_HELD)
        give_up(iface, oldest);
}

static void hold(struct aodv_iface *iface, const struct datagram *datagram)
{
    make_room(iface, &datagram->source);

    struct held_message *held =
        packet_queue_add(&iface->auth.held, datagram->bytes, datagram->size, now_us(iface));
    if (!held) {
        engine_lacked_memory(iface->shared->engine, "a message that waits for a challenge");
        return;
    }
    held->datagram = *datagram;
    held->datagram.bytes = held->queued.bytes;
    timer_within(&iface->auth.review, REVIEW_GAP_US);
}

/* The sender has answered the challenge, so each held message is either fresh or a replay. */
static void release(struct aodv_iface *iface, struct sender *sender, const struct addr *addr)
{
    list_for_each_safe(held, &iface->auth.held.packets, struct held_message, queued.link) {
        const struct datagram *datagram = &held->datagram;
        if (!addr_equal(&datagram->source, addr))
            continue;

        const struct signed_message parts =
            aodv_signed_split(cursor_over(datagram->bytes, datagram->size));
        const struct pc_claim claim = claim_of(datagram, &parts);
        packet_queue_remove(&iface->auth.held, held);
        if (sender_judge(sender, &claim) == PC_FRESH)
            aodv_auth_pass_on(datagram, parts.content);
        else
            aodv_auth_count_fault(iface, DROP_REPLAYED);
        dvmesh_free(held);
    }
}

/*
 * One message carries both our reply and our own challenge, so three messages authenticate both
 * ends.
 */
static void handle_challenge_message(struct aodv_iface *iface, struct sender *sender,
                                     const struct addr *source, struct pc_claim claim,
                                     const struct challenge_message *heard)
{
    struct challenge_message answer = { 0 };

    claim.answers_challenge = sender_was_asked(sender, heard->reply_nonce);
    claim.vouched_count = claim.pc - MIN(claim.pc, heard->first_vouched_pc);

    const enum pc_verdict verdict = sender_judge(sender, &claim);
    if (verdict == PC_REPLAYED) {
        aodv_auth_count_fault(iface, DROP_REPLAYED);
        return;
    }
    if (heard->challenge_nonce.left && !claim.is_multicast && sender_may_be_answered(sender)) {
        answer.reply_nonce = heard->challenge_nonce;
        answer.first_vouched_pc = first_recent_pc(iface, MILLISECONDS(heard->max_age_ms));
    }
    if (verdict == PC_UNPROVEN)
        add_challenge(iface, sender, &answer);
    /* Send this first, before any reply to the held messages. */
    send_challenge_message(iface, source, &answer);
    if (claim.answers_challenge)
        release(iface, sender, source);
}

void aodv_challenge_require_fresh(struct aodv_iface *iface, const struct datagram *datagram,
                                  const struct signed_message *parts)
{
    struct sender *sender = sender_claim(&iface->auth.link.senders, &datagram->source);
    const struct pc_claim claim = claim_of(datagram, parts);
    struct challenge_message challenge_message;

    aodv_of(iface->shared->engine)->auth_totals.refused_senders += !sender;
    if (sender && aodv_challenge_decode(parts->content, &challenge_message)) {
        handle_challenge_message(iface, sender, &datagram->source, claim, &challenge_message);
        return;
    }

    const enum pc_verdict verdict = sender ? sender_judge(sender, &claim) : PC_UNPROVEN;
    if (verdict == PC_REPLAYED || !sender)
        aodv_auth_count_fault(iface, sender ? DROP_REPLAYED : DROP_UNCHALLENGED);
    /* Challenges go on under `accept-bad-signatures`, so that becoming strict loses nothing. */
    if (verdict == PC_UNPROVEN)
        challenge(iface, &datagram->source);
    if (verdict == PC_FRESH || iface->auth.is_lenient)
        aodv_auth_pass_on(datagram, parts->content);
    else if (verdict == PC_UNPROVEN && sender)
        hold(iface, datagram);
}

bool aodv_challenge_is_fresh(struct aodv_iface *iface, const struct datagram *datagram,
                             const struct signed_message *parts)
{
    struct sender *sender = sender_find(&iface->auth.link.senders, &datagram->source);

    return sender &&
           sender_judge(sender, &(struct pc_claim){ parts->pc, parts->index }) == PC_FRESH;
}

void aodv_challenge_init(struct aodv_iface *iface)
{
    packet_queue_init(&iface->auth.held, sizeof(struct held_message), NULL);
    timer_init(&iface->auth.review, iface->shared->engine->timers, review_held);
}

void aodv_challenge_clear(struct aodv_iface *iface)
{
    timer_stop(&iface->auth.review);
    packet_queue_clear(&iface->auth.held);
}
