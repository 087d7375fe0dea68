#include "common/protocols/dsr/discovery.h"

#include "common/protocols/dsr/forward.h"
#include "common/protocols/dsr/output.h"
#include "common/protocols/dsr/request.h"
#include "common/protocols/dsr/show.h"

/* For all targets together, so that a scan cannot fill the air. Other hosts have their own. */
#define REQUEST_GAP_US MILLISECONDS(50)
#define REQUEST_BURST 40
#define ERROR_MEMORY_US SECONDS(2)

/* An entry of the Route Request Table. One that has failed stays, to carry on its back-off. */
struct dsr_discovery {
    struct list link;
    struct hash_link hash_link;
    uint32_t target;
    struct dsr *dsr;
    struct timer timer;
    enum discovery_state state;
    bool is_own;      /* not only for other hosts' packets */
    bool needs_reply; /* an operator has asked, and the cache will not do */
    unsigned requests;
    uint64_t began_us, ended_us, period_us, next_request_us;
};

static struct dsr_discovery *find(const struct dsr *dsr, uint32_t target)
{
    return hash_find(&dsr->discoveries_by_target, &target);
}

static bool is_running(const struct dsr_discovery *discovery)
{
    return discovery && discovery->state == DISCOVERY_RUNNING;
}

static void forget(struct dsr_discovery *discovery)
{
    timer_stop(&discovery->timer);
    list_remove(&discovery->link);
    hash_remove(&discovery->dsr->discoveries_by_target, discovery);
    dvmesh_free(discovery);
}

void dsr_remember_error(struct dsr *dsr, const struct dsr_error *error)
{
    struct recent_error *oldest = dsr->errors;

    for (struct recent_error *each = dsr->errors; each < dsr->errors + COUNT_OF(dsr->errors);
         each++) {
        if (each->error.source == error->source && each->error.subject == error->subject) {
            oldest = each;
            break;
        }
        if (each->at_us < oldest->at_us)
            oldest = each;
    }
    *oldest = (struct recent_error){ *error, dsr_now_us(dsr) };
}

static void send_request(struct dsr *dsr, uint32_t target, uint8_t ttl)
{
    const struct dsr_iface *first = list_first(&dsr->ifaces, struct dsr_iface, link);
    uint8_t bytes[MAX_PIGGYBACKED_ERRORS * DSR_ERROR_BYTES];
    struct writer options = writer_over(bytes, sizeof bytes);

    if (!first)
        return;
    for (size_t i = 0; i < COUNT_OF(dsr->errors); i++) {
        if (dsr->errors[i].at_us && dsr_now_us(dsr) - dsr->errors[i].at_us < ERROR_MEMORY_US)
            dsr_put_error(&options, &dsr->errors[i].error);
    }

    struct dsr_packet packet =
        dsr_message(iface_number(first->shared), DSR_BROADCAST, cursor_written(&options));
    packet.ttl = ttl;
    packet.has_request = true;
    packet.request =
        (struct dsr_request){ ++dsr->last_request_id, target, { 1, .nodes = { packet.source } } };
    dsr_flood(dsr, &packet);
}

/* The first request asks only the neighbours. The wait after each of the others doubles. */
static void ask(struct dsr_discovery *discovery)
{
    struct dsr *dsr = discovery->dsr;
    const struct dsr_settings *settings = settings_of(dsr);

    if (discovery->requests++ == 0 && settings->nonprop_request_timeout_ms) {
        send_request(dsr, discovery->target, 1);
        discovery->next_request_us =
            dsr_now_us(dsr) + MILLISECONDS(settings->nonprop_request_timeout_ms);
        return;
    }
    send_request(dsr, discovery->target, (uint8_t)settings->discovery_hop_limit);
    discovery->period_us =
        MIN(MAX(2 * discovery->period_us, MILLISECONDS(settings->request_period_ms)),
            MILLISECONDS(settings->max_request_period_ms));
    discovery->next_request_us = dsr_now_us(dsr) + discovery->period_us;
}

static void give_up(struct dsr_discovery *discovery)
{
    struct dsr *dsr = discovery->dsr;
    const struct addr target = dsr_addr_of(discovery->target);

    discovery->state = DISCOVERY_FAILED;
    discovery->ended_us = dsr_now_us(dsr);
    dsr->counters.searches_failed++;
    timer_in(&discovery->timer, MILLISECONDS(settings_of(dsr)->max_request_period_ms));
    engine_discovery_ended(&dsr->engine, &target, false);
}

static void step(struct timer *timer)
{
    struct dsr_discovery *discovery = container_of(timer, struct dsr_discovery, timer);
    struct dsr *dsr = discovery->dsr;
    struct ratelimit *rate = discovery->is_own ? &dsr->own_request_rate : &dsr->proxy_request_rate;
    const uint64_t deadline_us =
        discovery->began_us + MILLISECONDS(settings_of(dsr)->send_buffer_timeout_ms);

    if (!is_running(discovery)) {
        forget(discovery);
    } else if (dsr_now_us(dsr) >= deadline_us) {
        give_up(discovery);
    } else {
        if (dsr_now_us(dsr) >= discovery->next_request_us && ratelimit_take(rate, dsr_now_us(dsr)))
            ask(discovery);
        timer_at(timer, MIN(deadline_us, MAX(discovery->next_request_us, ratelimit_next_us(rate))));
    }
}

/* Half of the table is kept for our own packets. */
static struct dsr_discovery *add(struct dsr *dsr, uint32_t target, bool is_own)
{
    const size_t count = dsr->discoveries_by_target.count;
    const uint32_t share = (dsr->engine.limits[LIMIT_DISCOVERIES] + 1) / 2;
    static const char what[] = "a search";

    if (!is_own && count >= share) {
        engine_over_share(&dsr->engine, LIMIT_DISCOVERIES, what, share);
        return NULL;
    }

    struct dsr_discovery *discovery = engine_has_room(&dsr->engine, LIMIT_DISCOVERIES, count, what)
                                          ? engine_alloc(&dsr->engine, sizeof *discovery, what)
                                          : NULL;
    if (!discovery)
        return NULL;
    discovery->dsr = dsr;
    discovery->target = target;
    timer_init(&discovery->timer, dsr->engine.timers, step);
    list_append(&dsr->discoveries, &discovery->link);
    hash_insert(&dsr->discoveries_by_target, discovery);
    return discovery;
}

static struct dsr_discovery *begin(struct dsr *dsr, uint32_t target, bool is_own)
{
    struct dsr_discovery *discovery = find(dsr, target);

    if (!discovery && !(discovery = add(dsr, target, is_own)))
        return NULL;
    discovery->is_own |= is_own;
    discovery->needs_reply = false;
    if (is_running(discovery))
        return discovery;
    discovery->state = DISCOVERY_RUNNING;
    discovery->began_us = dsr_now_us(dsr);
    dsr->counters.searches++;
    timer_in(&discovery->timer, 0);
    return discovery;
}

/* Packets wait while their discovery runs, even for a route that has just come, to stay in order.
 */
enum packet_fate dsr_route_needed(struct engine *engine, const struct route_need *need)
{
    struct dsr *dsr = dsr_of(engine);
    const uint32_t target = dsr_number_of(&need->destination);
    const struct dsr_discovery *discovery = find(dsr, target);

    if (need->destination.family != FAMILY_IPV4 || need->place != PLACE_CLOUD ||
        addr_is_martian(&need->source))
        return PACKET_REFUSE;
    if ((!is_running(discovery) || discovery->needs_reply) && dsr_originate(dsr, need->packet)) {
        dsr_note_destination(dsr, &need->destination);
        return PACKET_TAKEN;
    }
    return begin(dsr, target, need->origin == FROM_SELF) ? PACKET_BUFFER : PACKET_REFUSE;
}

void dsr_discovery_answered(struct dsr *dsr, uint32_t target)
{
    struct dsr_discovery *discovery = find(dsr, target);

    if (discovery) {
        discovery->needs_reply = false;
        timer_within(&dsr->review, 0);
    }
}

void dsr_discoveries_review(struct dsr *dsr)
{
    struct dsr_path route;

    list_for_each_safe(discovery, &dsr->discoveries, struct dsr_discovery, link) {
        if (discovery->needs_reply || !dsr_choose_route(dsr, discovery->target, &route))
            continue;

        const struct addr target = dsr_addr_of(discovery->target);
        forget(discovery);
        dsr_note_destination(dsr, &target);
        engine_retry_buffered(&dsr->engine, &target);
    }
}

bool dsr_discover(struct engine *engine, const struct addr *target, struct error *error)
{
    struct dsr *dsr = dsr_of(engine);

    if (list_is_empty(&dsr->ifaces))
        return fail(error, "no DSR interface is up");
    if (is_running(find(dsr, dsr_number_of(target))))
        return true;

    struct dsr_discovery *discovery = begin(dsr, dsr_number_of(target), true);
    if (!discovery)
        return fail(error, "too many searches are under way");
    discovery->needs_reply = true;
    return true;
}

enum discovery_state dsr_discovery_state(const struct engine *engine, const struct addr *target)
{
    const struct dsr_discovery *discovery = find(dsr_of(engine), dsr_number_of(target));

    return discovery ? discovery->state : DISCOVERY_NONE;
}

void dsr_explain_discovery(const struct engine *engine, const struct addr *target,
                           struct record_sink *sink)
{
    const struct dsr_discovery *discovery = find(dsr_of(engine), dsr_number_of(target));

    dsr_explain_cached_route(dsr_of(engine), target, sink);
    if (!discovery)
        return;

    const uint64_t since_us = is_running(discovery) ? discovery->began_us : discovery->ended_us;
    explain(sink, "A search for it %s %.1f s ago. Requests without a reply: %u.",
            is_running(discovery) ? "began" : "failed",
            (double)(engine_now_us(engine) - since_us) / SECONDS(1), discovery->requests);
}

void dsr_discoveries_init(struct dsr *dsr)
{
    list_init(&dsr->discoveries);
    hash_init(&dsr->discoveries_by_target, struct dsr_discovery, hash_link, target,
              random_u64(dsr->engine.random));
    dsr->own_request_rate = dsr->proxy_request_rate =
        (struct ratelimit){ REQUEST_GAP_US, REQUEST_BURST };
    dsr->last_request_id = (uint16_t)random_u64(dsr->engine.random);
}

void dsr_discoveries_clear(struct dsr *dsr)
{
    list_for_each_safe(discovery, &dsr->discoveries, struct dsr_discovery, link)
        forget(discovery);
    hash_clear(&dsr->discoveries_by_target, NULL);
}
