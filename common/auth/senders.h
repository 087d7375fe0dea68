/*
 * Whether a packet with a good MAC is fresh (RFC 8967 4.3). Its sender has to answer a challenge,
 * and after that to count upwards. Senders have a table of their own, so that one which merely
 * replays packets never becomes a neighbour.
 */
#pragma once

#include "common/engine/engine.h"

#define MAX_INDEX_BYTES 32
#define NONCE_BYTES 16
/* The least time between two challenges to one sender, and between two replies. */
#define CHALLENGE_GAP_US MILLISECONDS(300)

/* The row of an engine's `limits` for its table of senders. */
#define SENDERS_LIMIT(counter, index)                                                              \
    LIMIT_OPTION("max-senders", counter, index, 1, INT32_MAX, 16384),                              \
        HELP("The most senders of authenticated packets that the engine remembers.")

struct sender;

/* The senders on one interface. */
struct senders {
    struct engine *engine;
    size_t *engine_total;
    unsigned limit; /* the index of the engine's SENDERS_LIMIT(), which bounds that total */
    struct hash table;
    struct ratelimit challenge_rate;
};

/* What a packet says of its own freshness. */
struct pc_claim {
    uint32_t pc;
    struct cursor index; /* at most MAX_INDEX_BYTES */
    bool is_multicast;
    bool answers_challenge;
    uint32_t vouched_count; /* in an answer: how many counters before `pc` are fresh too */
};

enum pc_verdict { PC_FRESH, PC_REPLAYED, PC_UNPROVEN };

void senders_init(struct senders *senders, struct engine *engine, size_t *engine_total,
                  unsigned limit, uint64_t seed);
void senders_clear(struct senders *senders);

struct sender *sender_find(const struct senders *senders, const struct addr *addr);
/* Finds or adds an entry; NULL at the limit. Only a timer removes it. */
struct sender *sender_claim(struct senders *senders, const struct addr *addr);

/* Says PC_FRESH at most once for each packet. */
enum pc_verdict sender_judge(struct sender *sender, const struct pc_claim *claim);
/* The nonce to send it, or an empty span if no challenge may go now. */
struct cursor sender_challenge(struct sender *sender);
bool sender_was_asked(const struct sender *sender, struct cursor nonce);
/* Whether the rate limit allows a reply to its challenge now. If so, the reply is counted. */
bool sender_may_be_answered(struct sender *sender);
