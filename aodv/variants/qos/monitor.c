#include "aodv/variants/qos/monitor.h"

#include "aodv/discovery/demand.h"
#include "aodv/discovery/discovery.h"
#include "aodv/discovery/rrep.h"
#include "aodv/table/rerr.h"
#include "aodv/variants/qos/meter.h"
#include "aodv/variants/qos/state.h"

#define WATCH_GAP_US MILLISECONDS(500)
#define BREACHES_TO_TELL 4
/* A full queue drops probes, so this long without a reading counts as a bad one. */
#define SILENCE_US SECONDS(2)
/* For a hop that shows no sign of trouble on a busy channel, or that is not yet in use. */
#define READING_LASTS_US SECONDS(4)
#define RECHECK_US SECONDS(15)
/* A link counts as full with less than one part in this many to spare. */
#define FULL_PART 10

static bool has_recent_reading(const struct aodv_neighbour *hop)
{
    const uint64_t measured_us = aodv_hop_measured_us(hop);

    return measured_us && aodv_now_us(hop->aodv) < measured_us + READING_LASTS_US;
}

/* A direct link may replace a longer path only if it keeps to what our present hop is allowed. */
bool aodv_qos_avoids_direct_route(struct variant *variant, struct aodv_neighbour *neighbour,
                                  const struct addr *addr)
{
    const struct aodv_route *route = aodv_route_lookup_valid(variant->aodv, addr);
    const struct qos_route *admitted = route ? variant_route_state(variant, route) : NULL;
    const struct qos_extension bounds = bounds_for(variant->aodv, addr);

    if (!admitted || !is_bounded(&admitted->qos_extension))
        return is_bounded(&bounds);
    return route->hop_count == 1 || !has_recent_reading(neighbour) ||
           (admitted->qos_extension.max_delay_us &&
            aodv_hop_delay_us(neighbour) > admitted->allowance_us) ||
           aodv_spare_bandwidth(neighbour->shared->iface) < admitted->qos_extension.min_kbits;
}

/* A destination that we reach through a relay has been heard directly. */
static void measure_shortcut(struct variant *variant, struct aodv_neighbour *from,
                             const struct addr *destination)
{
    const struct aodv_route *route = aodv_route_lookup_valid(variant->aodv, destination);
    const struct qos_route *admitted = route ? variant_route_state(variant, route) : NULL;

    if (admitted && admitted->allowance_us && route->next_hop != from &&
        route->used_until_us > aodv_now_us(variant->aodv) && !has_recent_reading(from))
        aodv_hop_measure(from);
}

static void report_loss(struct qos *qos, const struct aodv_route *route, const char *reason)
{
    qos->losses++;
    aodv_log_limited(route->aodv, LEVEL_WARNING, discovery_log, "%s: %s",
                     prefix_text(&route->dest->prefix).text, reason);
}

/* The next packet starts a discovery, and is refused if no path meets the bounds. */
static void lose(struct qos *qos, struct aodv_route *route, const char *reason)
{
    report_loss(qos, route, reason);
    aodv_route_invalidate(route, NULL, reason);
    aodv_rerr_report(route);
}

/*
 * Under congestion the source keeps the route until check_unproven() looks at it. A flood just now
 * would add to the load, and cost other flows their bounds.
 */
static void lose_at_source(struct qos *qos, struct aodv_route *route, const char *reason)
{
    struct qos_route *admitted = variant_route_state(&qos->variant, route);
    const struct iface *iface = route->next_hop->shared->iface;

    if (!prefix_is_host(&route->dest->prefix) ||
        (!airtime_was_busy(iface) && !iface_queue_is_filling(iface))) {
        lose(qos, route, reason);
    } else if (is_bounded(&admitted->qos_extension)) {
        report_loss(qos, route, reason);
        *admitted = (struct qos_route){ .checked_us = aodv_now_us(route->aodv) };
    }
}

/* A source that a QOS_LOST message cannot reach gets a RERR. */
static void tell_sources(struct qos *qos, struct aodv_route *route, struct qos_route *admitted)
{
    static const char reason[] = "our hop can no longer keep to its QoS bound";
    struct aodv *aodv = route->aodv;
    const struct addr *destination = &route->dest->prefix.addr;
    struct extensions lost = { 0 };
    bool told_all = admitted->source_count < MAX_SOURCES, is_source = false;

    aodv_extensions_add(&lost, EXTENSION_QOS_LOST,
                        cursor_over(destination->bytes, family_bits(destination->family) / 8));
    for (; admitted->source_count; admitted->source_count--) {
        const struct addr *asker = &admitted->sources[admitted->source_count - 1];
        const struct addr own = engine_address_for(&aodv->engine, &(struct addr){ 0 }, asker);
        struct aodv_route *back = aodv_route_lookup_valid(aodv, asker);
        const uint32_t fresh = aodv->seqno + 1;
        if (engine_owns_address(&aodv->engine, asker))
            is_source = true;
        else if (back && own.family == asker->family)
            aodv_rrep_as_destination(back, asker, &own, &fresh, false, extensions_view(&lost));
        else
            told_all = false;
    }
    if (!told_all)
        lose(qos, route, reason);
    else if (is_source)
        lose_at_source(qos, route, reason);
}

static bool is_in_breach(const struct aodv_route *route, struct qos_route *admitted)
{
    const struct qos_extension *qos_extension = &admitted->qos_extension;
    const struct iface *iface = route->next_hop->shared->iface;
    const struct aodv_iface_settings *given = iface->settings;
    const uint32_t hop_us = aodv_hop_delay_us(route->next_hop),
                   slack_us = qos_extension->max_delay_us -
                              MIN(qos_extension->max_delay_us, qos_extension->delay_us);

    if (!admitted->allowance_us && hop_us)
        admitted->allowance_us =
            MIN(hop_us, qos_extension->delay_us) + slack_us / MAX(qos_extension->hops, 1);
    if (qos_extension->min_kbits && given->link_rate_kbits != OPTION_UNSET &&
        (given->link_rate_kbits < qos_extension->min_kbits ||
         aodv_spare_bandwidth(iface) < given->link_rate_kbits / FULL_PART))
        return true;
    return !is_bounded(qos_extension) ||
           (qos_extension->max_delay_us && hop_us > admitted->allowance_us);
}

/* Probes would add to a busy channel's delay. There, an empty queue counts as a good reading. */
static bool can_spare_probe(const struct aodv_route *route, const struct qos_route *admitted)
{
    const struct aodv_neighbour *hop = route->next_hop;

    return admitted->allowance_us && !admitted->breaches && !aodv_hop_awaits_answer(hop) &&
           has_recent_reading(hop) && airtime_was_busy(hop->shared->iface) &&
           !iface_read_load(hop->shared->iface).queued;
}

/* A lost probe must not make one bad reading count as several. */
static void check_hop(struct qos *qos, struct aodv_route *route, struct qos_route *admitted)
{
    const uint64_t now_us = aodv_now_us(route->aodv);
    const bool is_silent = aodv_hop_measured_us(route->next_hop) <= admitted->judged_us;

    if (!is_silent || now_us - admitted->judged_us >= SILENCE_US) {
        admitted->judged_us = now_us;
        admitted->breaches =
            is_silent || is_in_breach(route, admitted) ? admitted->breaches + 1 : 0;
    }
    if (admitted->breaches >= BREACHES_TO_TELL)
        tell_sources(qos, route, admitted);
    else if (can_spare_probe(route, admitted))
        admitted->judged_us = now_us;
    else
        aodv_hop_measure(route->next_hop);
}

/* A route that no QoS discovery made has not been checked against the bounds. */
static void check_unproven(struct qos *qos, struct aodv_route *route, struct qos_route *admitted)
{
    struct engine *engine = &route->aodv->engine;
    const struct addr *destination = &route->dest->prefix.addr;
    const struct discovery *discovery = hash_find(&route->aodv->discoveries, destination);
    struct error unused; /* it is tried again */

    if (discovery && discovery->state == DISCOVERY_FAILED &&
        discovery->began_us == admitted->checked_us) {
        admitted->checked_us = 0;
        lose(qos, route, "no path was found that keeps to its QoS bound");
    } else if (admitted->checked_us + RECHECK_US < engine_now_us(engine)) {
        admitted->checked_us = engine_now_us(engine);
        aodv_discover(engine, destination, &unused);
    }
}

static void watch(struct timer *timer)
{
    struct qos *qos = container_of(timer, struct qos, watch);
    struct aodv *aodv = qos->variant.aodv;

    list_for_each(route, &aodv->routes, struct aodv_route, link) {
        struct qos_route *admitted = variant_route_state(&qos->variant, route);
        const struct qos_extension bounds = bounds_for(aodv, &route->dest->prefix.addr);
        if (route->state != ROUTE_VALID || route->used_until_us <= aodv_now_us(aodv))
            continue;
        /* A route that others use too is left alone, unless we have lost its bound. */
        if (admitted->source_count) {
            check_hop(qos, route, admitted);
        } else if (is_bounded(&bounds) && !is_bounded(&admitted->qos_extension) &&
                   prefix_is_host(&route->dest->prefix) &&
                   (admitted->checked_us || !aodv_precursors_exist(&route->precursors))) {
            check_unproven(qos, route, admitted);
        }
    }
    /* Nodes that started together would otherwise probe together for ever. */
    timer_in(timer, random_between(aodv->engine.random, WATCH_GAP_US / 2, WATCH_GAP_US * 3 / 2));
}

const char *aodv_qos_receive(struct variant *variant, struct aodv_neighbour *from,
                             const struct message *message, uint8_t ttl)
{
    struct cursor in = aodv_extension_find(message->extensions, EXTENSION_QOS_LOST);

    if (message->type == AODV_RREP && message->rrep.hop_count == 0)
        measure_shortcut(variant, from, &message->rrep.destination);
    if (in.failed || message->type != AODV_RREP ||
        !engine_owns_address(&variant->aodv->engine, &message->rrep.originator))
        return NULL;

    const struct addr destination = aodv_get_address(&in, aodv_message_family(message));
    struct aodv_route *route =
        in.failed ? NULL : aodv_route_lookup_valid(variant->aodv, &destination);
    if (route)
        lose_at_source(qos_of(variant), route, "a relay can no longer keep to its QoS bound");
    return NULL;
}

void aodv_qos_monitor_start(struct variant *variant)
{
    timer_init(&qos_of(variant)->watch, variant->aodv->engine.timers, watch);
}

void aodv_qos_monitor_begin(struct variant *variant)
{
    timer_in(&qos_of(variant)->watch, WATCH_GAP_US);
}

void aodv_qos_monitor_clear(struct variant *variant)
{
    timer_stop(&qos_of(variant)->watch);
}
