#include "aodv/table/use.h"

#include "aodv/output.h"
#include "aodv/table/isolation.h"
#include "aodv/table/link.h"
#include "aodv/table/route.h"
#include "aodv/variant.h"

/* However many routes expire, the record is read no more often than this. */
#define READING_GAP_US MILLISECONDS(100)

uint64_t aodv_use_memory_us(const void *settings)
{
    const struct aodv_settings *given = settings;

    return MILLISECONDS(given->active_route_timeout_ms) + SECONDS(1);
}

static void extend_with_next_hop(struct aodv_route *route, uint64_t until_us)
{
    struct aodv_route *first_hop =
        aodv_route_lookup_valid(route->aodv, neighbour_addr(route->next_hop));

    aodv_route_extend(route, until_us);
    if (first_hop && first_hop->next_hop == route->next_hop)
        aodv_route_extend(first_hop, until_us);
}

/*
 * Keeps an exit's or an invalid entry while we relay its data. That data keeps neighbours' routes
 * through us alive, and our entry must outlive them.
 */
static void keep_entry(struct aodv_route *route, const struct route_use *use)
{
    const struct aodv_settings *settings = &route->aodv->settings;
    uint32_t keep_ms =
        route->state == ROUTE_EXIT ? settings->active_route_timeout_ms : settings->delete_period_ms;

    if (route->state != ROUTE_VALID)
        aodv_route_extend(route, use->at_us + MILLISECONDS(keep_ms));
}

/* Until the kernel has resolved the neighbour's MAC, no frame counts as its. */
static bool came_from(const struct route_use *use, const struct neighbour *neighbour)
{
    return use->arrived_on == neighbour->iface->index &&
           memcmp(use->from, neighbour->mac, MAC_BYTES) == 0;
}

void aodv_route_used(void *engine, const struct route_use *use)
{
    struct aodv *aodv = aodv_of(engine);
    struct aodv_route *forward = aodv_route_lookup(aodv, &use->destination),
                      *reverse = aodv_route_lookup(aodv, &use->source);
    uint64_t until_us = use->at_us + MILLISECONDS(aodv->settings.active_route_timeout_ms);
    uint64_t *active_until_us = &aodv->active_until_us[use->destination.family];

    if (forward)
        keep_entry(forward, use);
    if (use->arrived_on) {
        aodv_isolation_note_contact(aodv, use->at_us);
        *active_until_us = MAX(*active_until_us, until_us);
        /*
         * Extend the reverse route only for data from its next hop, which shows that it still has
         * the route.
         */
        if (reverse && reverse->next_hop && came_from(use, reverse->next_hop->shared)) {
            extend_with_next_hop(reverse, until_us);
            aodv_link_saw_data(reverse->next_hop, use->at_us);
        }
        return;
    }
    if (reverse)
        keep_entry(reverse, use);
    if (forward && forward->next_hop) {
        *active_until_us = MAX(*active_until_us, until_us);
        forward->used_until_us = MAX(forward->used_until_us, until_us);
        extend_with_next_hop(forward, until_us);
        aodv_link_in_use(forward->next_hop, until_us);
    }
}

uint64_t aodv_use_next_reading_us(const struct aodv *aodv)
{
    return aodv->use_read_us + READING_GAP_US;
}

bool aodv_use_read_since(struct aodv *aodv, uint64_t since_us)
{
    if (aodv->use_read_us < since_us && aodv_now_us(aodv) >= aodv_use_next_reading_us(aodv)) {
        aodv->use_read_us = aodv_now_us(aodv);
        engine_read_use(&aodv->engine, aodv_route_used, &aodv->engine);
    }
    return aodv->use_read_us >= since_us;
}

static void send_hello(struct aodv *aodv, struct iface *iface, enum family family)
{
    const struct aodv_settings *settings = &aodv->settings;
    struct message hello = aodv_self_reply(
        iface, aodv_everyone(family), settings->allowed_hello_loss * settings->hello_interval_ms);
    struct extensions extensions = { 0 };

    if (settings->hello_interval_ms != DEFAULT_HELLO_INTERVAL_MS)
        hello.rrep.hello_interval_ms = settings->hello_interval_ms;
    if (iface->drain)
        aodv_extensions_add(&extensions, EXTENSION_DRAIN,
                            cursor_over(&(uint8_t){ (uint8_t)iface->drain }, 1));
    variants_call(aodv, add_to_hello, iface, family, &extensions);
    hello.extensions = extensions_view(&extensions);
    aodv_send_to(aodv, iface, aodv_everyone(family), &hello, 1);
}

void aodv_send_hellos_now(struct aodv *aodv, struct iface *iface)
{
    for (enum family family = FAMILY_IPV4; family <= FAMILY_IPV6; family++) {
        if (!aodv_is_waiting(aodv) && engine_serves_family(&aodv->engine, family))
            send_hello(aodv, iface, family);
    }
}

static bool is_hello_due(const struct aodv *aodv, const struct aodv_iface *iface,
                         enum family family)
{
    const uint64_t now_us = aodv_now_us(aodv);

    /* Only a Hello says that we are drained. */
    if (iface->shared->drain)
        return aodv->active_until_us[family] > now_us;
    /*
     * Skip the Hello only after a recent broadcast, or neighbours would hear nothing for too long.
     */
    return aodv->settings.hello && aodv->active_until_us[family] > now_us &&
           now_us - iface->broadcast_us[family] >
               MILLISECONDS(aodv->settings.hello_interval_ms) / 2;
}

/* Returns whether a variant needs them to go on. */
static bool send_hellos(struct aodv *aodv)
{
    bool goes_on = false;

    list_for_each(iface, &aodv->ifaces, struct aodv_iface, link) {
        const enum hello_need need = aodv_variants_hello_need(aodv, iface->shared);
        goes_on |= need == HELLOS_ALWAYS;
        for (enum family family = FAMILY_IPV4; family <= FAMILY_IPV6; family++) {
            if (!aodv_is_waiting(aodv) && engine_serves_family(&aodv->engine, family) &&
                (need == HELLOS_AS_USUAL ? is_hello_due(aodv, iface, family)
                                         : need == HELLOS_ALWAYS))
                send_hello(aodv, iface->shared, family);
        }
    }
    return goes_on;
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

    aodv_use_read_since(aodv, aodv_now_us(aodv));
    if (send_hellos(aodv) || aodv->valid_count)
        timer_in(timer, tick_period_us(aodv));
}

void aodv_use_watch(struct aodv *aodv)
{
    if (!timer_is_armed(&aodv->tick))
        timer_in(&aodv->tick, tick_period_us(aodv));
}

void aodv_use_init(struct aodv *aodv)
{
    timer_init(&aodv->tick, aodv->engine.timers, tick);
}
