#include "aodv/use.h"

#include "aodv/link.h"
#include "aodv/output.h"
#include "aodv/route.h"
#include "aodv/seqno.h"

/* However many routes expire, the record is read no more often than this. */
#define READING_GAP_US MILLISECONDS(100)

uint64_t aodv_use_memory_us(const void *settings)
{
    const struct aodv_settings *given = settings;

    return MILLISECONDS(given->active_route_timeout_ms) + SECONDS(1);
}

static void extend_with_next_hop(struct aodv_route *route, uint64_t until_us)
{
    struct aodv_route *first_hop = route_lookup_valid(route->aodv, neighbour_addr(route->next_hop));

    route_extend(route, until_us);
    if (first_hop && first_hop->next_hop == route->next_hop)
        route_extend(first_hop, until_us);
}

/* Data that we relay keeps our neighbours' routes to us alive, so our entry must outlive them. */
static void keep_entry(struct aodv_route *route, const struct route_use *use)
{
    const struct aodv_settings *settings = &route->aodv->settings;
    uint32_t keep_ms =
        route->state == ROUTE_EXIT ? settings->active_route_timeout_ms : settings->delete_period_ms;

    if (route->state != ROUTE_VALID)
        route_extend(route, use->at_us + MILLISECONDS(keep_ms));
}

/* Until the kernel has resolved the neighbour's MAC, no frame counts as its. */
static bool came_from(const struct route_use *use, const struct neighbour *neighbour)
{
    return use->arrived_on == neighbour->iface->index &&
           memcmp(use->from, neighbour->mac, MAC_BYTES) == 0;
}

static void apply_use(void *context, const struct route_use *use)
{
    struct aodv *aodv = context;
    struct aodv_route *forward = route_lookup(aodv, &use->destination),
                      *reverse = route_lookup(aodv, &use->source);
    uint64_t until_us = use->at_us + MILLISECONDS(aodv->settings.active_route_timeout_ms);

    if (forward)
        keep_entry(forward, use);
    if (use->arrived_on) {
        aodv->active_until_us = MAX(aodv->active_until_us, until_us);
        /* Data by another way says nothing of whether our next hop still has the route. */
        if (reverse && reverse->next_hop && came_from(use, reverse->next_hop->shared)) {
            extend_with_next_hop(reverse, until_us);
            link_saw_data(reverse->next_hop, use->at_us);
        }
        return;
    }
    if (reverse)
        keep_entry(reverse, use);
    if (forward && forward->next_hop) {
        aodv->active_until_us = MAX(aodv->active_until_us, until_us);
        forward->used_until_us = MAX(forward->used_until_us, until_us);
        extend_with_next_hop(forward, until_us);
        link_in_use(forward->next_hop, until_us);
    }
}

uint64_t use_next_reading_us(const struct aodv *aodv)
{
    return aodv->use_read_us + READING_GAP_US;
}

bool use_read_since(struct aodv *aodv, uint64_t since_us)
{
    if (aodv->use_read_us < since_us && aodv_now_us(aodv) >= use_next_reading_us(aodv)) {
        aodv->use_read_us = aodv_now_us(aodv);
        engine_read_use(&aodv->engine, apply_use, aodv);
    }
    return aodv->use_read_us >= since_us;
}

static void say_hello(struct aodv *aodv, struct iface *iface)
{
    const struct aodv_settings *settings = &aodv->settings;
    struct rrep rrep = {
        .destination = iface->ipv4,
        .originator = iface->ipv4,
        .destination_seqno = own_seqno(aodv),
        .lifetime_ms = settings->allowed_hello_loss * settings->hello_interval_ms,
        .hello_interval_ms = settings->hello_interval_ms == DEFAULT_HELLO_INTERVAL_MS
                                 ? 0
                                 : settings->hello_interval_ms,
    };
    struct message hello = { AODV_RREP, .rrep = rrep };

    aodv_send_to(aodv, iface, &aodv_broadcast_addr, &hello, 1);
}

/* RFC 5148 5.1: the jitter only ever shortens the interval. */
static uint64_t tick_period_us(struct aodv *aodv)
{
    uint64_t interval_us =
        MILLISECONDS(MIN(aodv->settings.hello_interval_ms, aodv->settings.active_route_timeout_ms));

    return random_between(aodv->engine.random, interval_us * 9 / 10, interval_us);
}

static void tick(struct timer *timer)
{
    struct aodv *aodv = container_of(timer, struct aodv, tick);
    uint64_t now_us = aodv_now_us(aodv);

    use_read_since(aodv, now_us);
    if (aodv->settings.hello && aodv->active_until_us > now_us && !aodv_is_waiting(aodv)) {
        /* An older broadcast would leave neighbours too long a silence before our next. */
        list_for_each(iface, &aodv->ifaces, struct aodv_iface, link) {
            if (now_us - iface->broadcast_us > MILLISECONDS(aodv->settings.hello_interval_ms) / 2)
                say_hello(aodv, iface->shared);
        }
    }
    if (aodv->valid_count)
        timer_in(timer, tick_period_us(aodv));
}

void use_watch(struct aodv *aodv)
{
    if (!timer_is_armed(&aodv->tick))
        timer_in(&aodv->tick, tick_period_us(aodv));
}

void use_init(struct aodv *aodv)
{
    timer_init(&aodv->tick, aodv->engine.timers, tick);
}
