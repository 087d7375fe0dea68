#include "common/node/status/query.h"

#include "common/node/status/answer.h"
#include "common/node/status/hello.h"

/* A nonce is the query's serial, with the number of the try in its last byte. */
#define TRY_MASK UINT64_C(0xff)
#define LEAST_TIMEOUT_US MILLISECONDS(150)
#define TIMEOUT_PER_HOP_US MILLISECONDS(4)

#define MAX_RELAYED 8192
#define RELAY_MEMORY_US SECONDS(10)
#define MAX_HELD 32

/* A query that we have passed on. It allows one report back, of at most its own size. */
struct relayed {
    struct cache_entry entry;
    uint64_t nonce;
    uint16_t from, to; /* `to` is 0 once the report has passed */
    size_t size;
};

/* A query that waits for the replies to our Hellos. */
struct held {
    struct queued_packet packet;
    uint16_t from; /* 0 if it is our own */
};

static void take_report(struct status *status, struct cursor body)
{
    const uint64_t nonce = get_u64(&body), serial = nonce & ~TRY_MASK;
    struct query *query = hash_find(&status->queries, &serial);

    if (!query)
        return;
    if ((nonce & TRY_MASK) == query->tries)
        status->round_trip_us =
            (7 * status->round_trip_us + node_now_us(status->node) - query->sent_us) / 8;
    query_cancel(query);
    query->answered(query, body);
}

/* The report may be no larger than the query, so nobody can use us to amplify traffic. */
static void answer(struct status *status, uint16_t from, struct cursor body)
{
    const struct peer *to = peer_at(&status->node->peers, from);
    uint8_t bytes[STATUS_MAX_BODY_BYTES];
    struct writer out = writer_over(bytes, body.left);

    put_u64(&out, get_u64(&body));
    get_span(&body, 1); /* the number of hops left, which is 0 */
    if (!status_answer(status, body, &out))
        return;
    status->node->status_counters.answered += from != 0;
    if (!from)
        take_report(status, cursor_written(&out));
    else if (to)
        status_send(to, STATUS_REPORT, cursor_written(&out));
}

static void answer_held(struct timer *timer)
{
    struct status *status = container_of(timer, struct status, hold_timer);
    const uint64_t due_us = status_hellos_due_us(status);

    if (due_us > node_now_us(status->node)) {
        timer_by(timer, due_us);
        return;
    }
    for (size_t count = status->held.count; count && status->held.count; count--) {
        struct held *held = packet_queue_pop(&status->held);
        answer(status, held->from, cursor_over(held->packet.bytes, held->packet.size));
        dvmesh_free(held);
    }
}

/* Our own query is always held, so that its answer does not come from within query_send(). */
static void answer_soon(struct status *status, uint16_t from, struct cursor body)
{
    status_hellos_poll(status);

    const uint64_t now_us = node_now_us(status->node), ready_us = status_hellos_due_us(status);
    struct held *held = !from || (ready_us > now_us && status->held.count < MAX_HELD)
                            ? packet_queue_add(&status->held, body.at, body.left, now_us)
                            : NULL;

    if (held) {
        held->from = from;
        timer_by(&status->hold_timer, ready_us);
    } else if (from) {
        answer(status, from, body);
    }
}

/* A nonce is relayed only once, so a path that goes in circles ends at its first repeat. */
static void relay(struct status *status, const struct status_message *message)
{
    struct cursor in = message->body;
    const uint64_t nonce = get_u64(&in);
    const uint8_t hops_left = get_u8(&in);
    const struct peer *to = peer_at(&status->node->peers, get_u16(&in));
    struct relayed *relayed =
        in.failed || !to || !to->ifindex || !to->id || cache_find(&status->relayed, &nonce)
            ? NULL
            : cache_add(&status->relayed, &nonce);
    uint8_t bytes[STATUS_MAX_BODY_BYTES];
    struct writer out = writer_over(bytes, sizeof bytes);

    if (!relayed)
        return;
    relayed->from = message->from->handle;
    relayed->to = to->handle;
    relayed->size = message->body.left;
    cache_trim(&status->relayed, MAX_RELAYED);
    put_u64(&out, nonce);
    put_u8(&out, hops_left - 1u);
    put_span(&out, in);
    status->node->status_counters.relayed++;
    status_send(to, STATUS_QUERY, cursor_written(&out));
}

void query_received(struct status *status, const struct status_message *message)
{
    struct cursor in = message->body;

    get_span(&in, sizeof(uint64_t)); /* the nonce */
    if (get_u8(&in))
        relay(status, message);
    else if (!in.failed)
        answer_soon(status, message->from->handle, message->body);
}

void report_received(struct status *status, const struct status_message *message)
{
    struct cursor in = message->body;
    const uint64_t nonce = get_u64(&in);
    struct relayed *relayed = cache_find(&status->relayed, &nonce);

    if (!relayed) {
        take_report(status, message->body);
        return;
    }

    const struct peer *to = peer_at(&status->node->peers, relayed->from);
    if (!to || relayed->to != message->from->handle || message->body.left > relayed->size)
        return;
    relayed->to = 0;
    status_send(to, STATUS_REPORT, message->body);
}

static void time_out(struct timer *timer)
{
    struct query *query = container_of(timer, struct query, timer);

    query->timed_out(query);
}

static void begin(struct status *status, struct query *query)
{
    do
        query->serial = random_u64(status->node->host->random) & ~TRY_MASK;
    while (hash_find(&status->queries, &query->serial));
    query->status = status;
    query->tries = 0;
    timer_init(&query->timer, status->node->host->timers, time_out);
    hash_insert(&status->queries, query);
}

void query_send(struct status *status, struct query *query, const struct path *path,
                struct cursor question, size_t room)
{
    const struct peer *to = path->length ? peer_at(&status->node->peers, path->hops[0]) : NULL;
    const size_t relays = path->length ? path->length - 1 : 0;
    uint8_t bytes[STATUS_MAX_BODY_BYTES];
    struct writer out = writer_over(bytes, sizeof bytes);

    if (!query->status)
        begin(status, query);
    put_u64(&out, query->serial | ++query->tries);
    put_u8(&out, relays);
    for (size_t i = 1; i < path->length; i++)
        put_u16(&out, path->hops[i]);
    put_span(&out, question);
    put_padding(&out, MIN(room + relays * sizeof *path->hops, sizeof bytes));
    query->sent_us = node_now_us(status->node);
    timer_in(&query->timer,
             (LEAST_TIMEOUT_US + path->length * TIMEOUT_PER_HOP_US + 2 * status->round_trip_us) *
                 (query->tries + 1u) / 2);
    if (to)
        status_send(to, STATUS_QUERY, cursor_written(&out));
    else if (!path->length)
        answer_soon(status, 0, cursor_written(&out));
}

void query_cancel(struct query *query)
{
    if (!query->status)
        return;
    timer_stop(&query->timer);
    hash_remove(&query->status->queries, query);
    query->status = NULL;
}

void queries_init(struct status *status)
{
    struct timers *timers = status->node->host->timers;

    hash_init(&status->queries, struct query, link, serial, 0);
    cache_init(&status->relayed, struct relayed, nonce, RELAY_MEMORY_US, timers,
               status->node->neighbours.seed);
    packet_queue_init(&status->held, sizeof(struct held), NULL);
    timer_init(&status->hold_timer, timers, answer_held);
}

void queries_clear(struct status *status)
{
    timer_stop(&status->hold_timer);
    packet_queue_clear(&status->held);
    cache_clear(&status->relayed);
    hash_clear(&status->queries, NULL);
}
