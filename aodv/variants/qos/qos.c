/*
 * QoS-AODV. A node drops a RREQ whose bounds it cannot meet. Once the route is in use it monitors
 * its own hop, and tells the sources when that hop exceeds its share of the allowed delay.
 */
#include "aodv/discovery/demand.h"
#include "aodv/discovery/discovery.h"
#include "aodv/discovery/rrep.h"
#include "aodv/seqno.h"
#include "aodv/table/rerr.h"
#include "aodv/variants/parts.h"
#include "aodv/variants/qos/extension.h"
#include "aodv/variants/qos/meter.h"

#define WATCH_GAP_US MILLISECONDS(500)
#define BREACHES_TO_TELL 4
/* A full queue drops probes, so this long without a reading counts as a bad one. */
#define SILENCE_US SECONDS(2)
/* For a hop that shows no sign of trouble on a busy channel, or that is not yet in use. */
#define READING_LASTS_US SECONDS(4)
#define RECHECK_US SECONDS(15)
#define MAX_SOURCES 4
/* A link counts as full with less than one part in this many to spare. */
#define FULL_PART 10

struct qos {
    struct variant variant;
    struct timer watch;
    uint64_t refusals, losses;
};

struct qos_route {
    struct qos_extension qos_extension; /* of the discovery that made the route */
    struct addr sources[MAX_SOURCES];
    uint32_t allowance_us; /* for our hop; 0 until that has been measured */
    uint8_t source_count, breaches;
    uint64_t checked_us, judged_us;
};

static struct qos *qos_of(struct variant *variant)
{
    return container_of(variant, struct qos, variant);
}

/* The bound of the longest prefix that contains the address, or 0. */
static uint32_t bound_for(const struct bounds *bounds, const struct addr *addr)
{
    const struct bound *best = NULL;

    for (const struct bound *bound = bounds->items; bound < bounds->items + bounds->count;
         bound++) {
        if (prefix_contains(&bound->prefix, addr) &&
            (!best || bound->prefix.length >= best->prefix.length))
            best = bound;
    }
    return best ? best->value : 0;
}

static struct qos_extension bounds_for(const struct aodv *aodv, const struct addr *destination)
{
    return (struct qos_extension){
        .max_delay_us = 1000 * bound_for(&aodv->settings.max_delay_ms, destination),
        .min_kbits = bound_for(&aodv->settings.min_bandwidth_kbits, destination)
    };
}

static bool is_bounded(const struct qos_extension *qos_extension)
{
    return qos_extension->max_delay_us || qos_extension->min_kbits;
}

static void ask(struct variant *variant, struct request *request)
{
    struct qos_extension qos_extension = bounds_for(variant->aodv, &request->rreq.destination);

    if (!is_bounded(&qos_extension))
        return;
    qos_extension.source = request->rreq.originator;
    list_for_each(iface, &variant->aodv->ifaces, struct aodv_iface, link) {
        const uint32_t spare_kbits = aodv_spare_bandwidth(iface->shared);
        qos_extension.spare_kbits = MAX(qos_extension.spare_kbits, spare_kbits);
    }
    request->rreq.destination_only = true;
    aodv_qos_extension_put(&request->extensions, &qos_extension);
}

/* Nodes without QoS do not measure their hops, so assume that those are like ours. */
static const char *weigh(struct variant *variant, struct request *request)
{
    struct qos_extension qos_extension = aodv_qos_extension_in(
        extensions_view(&request->extensions), request->rreq.destination.family);
    const uint32_t spare_kbits = aodv_spare_bandwidth(request->from->shared->iface);
    const uint64_t hop_us = aodv_hop_delay_us(request->from);

    if (!addr_is_set(&qos_extension.source))
        return NULL;
    if (qos_extension.min_kbits && spare_kbits == BANDWIDTH_UNKNOWN)
        aodv_variant_lacks(variant, 0,
                           "an interface has no 'link-rate', so it admits any bandwidth");
    qos_extension.hops = (uint8_t)MIN(qos_extension.hops + 1, request->rreq.hop_count);
    qos_extension.delay_us = (uint32_t)MIN(qos_extension.delay_us + hop_us, INT32_MAX);
    qos_extension.spare_kbits = MIN(qos_extension.spare_kbits, spare_kbits);
    aodv_qos_extension_put(&request->extensions, &qos_extension);

    const uint64_t delay_us =
        qos_extension.delay_us + hop_us * (request->rreq.hop_count - qos_extension.hops);
    request->cost = aodv_qos_cost(delay_us, request->rreq.hop_count);
    /* Wait for the other copies' probes, or the order of the probes would choose the path. */
    request->hold_us += aodv_probe_jitter_us(variant->aodv);

    const bool is_slow = qos_extension.max_delay_us && delay_us > qos_extension.max_delay_us;
    if (!is_slow && qos_extension.spare_kbits >= qos_extension.min_kbits)
        return NULL;
    qos_of(variant)->refusals++;
    return is_slow ? "discarded: its path is too slow" : "discarded: its path lacks the bandwidth";
}

/* Answer with a new sequence number, or relays would keep any shorter route that they have. */
static bool answer(struct variant *variant, const struct request *request, struct extensions *reply)
{
    const struct qos_extension qos_extension = aodv_qos_extension_in(
        extensions_view(&request->extensions), request->rreq.destination.family);

    if (addr_is_set(&qos_extension.source)) {
        aodv_own_seqno_at_least(variant->aodv, variant->aodv->seqno + 1);
        aodv_qos_extension_put(reply, &qos_extension);
    }
    return false;
}

static void add_source(struct qos_route *admitted, const struct addr *source)
{
    for (size_t i = 0; i < admitted->source_count; i++) {
        if (addr_equal(&admitted->sources[i], source))
            return;
    }
    if (admitted->source_count < MAX_SOURCES)
        admitted->sources[admitted->source_count++] = *source;
}

/* The QoS state survives an update only if the next hop stays the same. */
static void learn(struct variant *variant, struct aodv_route *route,
                  const struct route_update *update, bool taken)
{
    struct qos_route *admitted = variant_route_state(variant, route);
    const struct qos_extension qos_extension =
        aodv_qos_extension_in(update->extensions, update->prefix.addr.family);

    if (!taken)
        return;
    if (route->state != ROUTE_VALID)
        admitted->source_count = 0;
    if (addr_is_set(&qos_extension.source) || route->next_hop != update->from) {
        admitted->qos_extension = qos_extension;
        admitted->allowance_us = admitted->breaches = 0;
    }
    if (addr_is_set(&qos_extension.source) &&
        !addr_equal(&qos_extension.source, &update->prefix.addr))
        add_source(admitted, &qos_extension.source);
}

static bool has_recent_reading(const struct aodv_neighbour *hop)
{
    const uint64_t measured_us = aodv_hop_measured_us(hop);

    return measured_us && aodv_now_us(hop->aodv) < measured_us + READING_LASTS_US;
}

/* A direct link may replace a longer path only if it keeps to what our present hop is allowed. */
static bool avoids_direct_route(struct variant *variant, struct aodv_neighbour *neighbour,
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

    if (!airtime_was_busy(iface) && !iface_queue_is_filling(iface)) {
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

static const char *receive(struct variant *variant, struct aodv_neighbour *from,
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

static void describe(struct variant *variant, struct record_sink *sink)
{
    record_number(sink, "aodv.qos.refusals", qos_of(variant)->refusals);
    record_number(sink, "aodv.qos.lost", qos_of(variant)->losses);
}

static void describe_path(struct variant *variant, const struct aodv_route *route,
                          struct record_sink *sink)
{
    const struct qos_route *admitted = variant_route_state(variant, route);

    if (is_bounded(&admitted->qos_extension))
        record_number(sink, "path_delay_us", admitted->qos_extension.delay_us);
    if (is_bounded(&admitted->qos_extension) &&
        admitted->qos_extension.spare_kbits != BANDWIDTH_UNKNOWN)
        record_number(sink, "path_spare_kbits", admitted->qos_extension.spare_kbits);
}

static void explain_bounds(struct variant *variant, const struct addr *addr,
                           const struct aodv_route *route, struct record_sink *sink)
{
    const struct qos_route *admitted = route ? variant_route_state(variant, route) : NULL;
    const struct qos_extension qos_extension =
        admitted ? admitted->qos_extension : bounds_for(variant->aodv, addr);

    if (!route && qos_extension.max_delay_us)
        explain(sink, "QoS: a search takes no path with a delay above %g ms.",
                qos_extension.max_delay_us / 1000.0);
    if (!route && qos_extension.min_kbits)
        explain(sink, "QoS: a search takes no path with less bandwidth to spare than %u kbit/s.",
                qos_extension.min_kbits);
    if (!route || route->state != ROUTE_VALID)
        return;
    if (qos_extension.max_delay_us)
        explain(sink, "QoS: its path had a delay of %.1f ms, within the bound of %g ms.",
                qos_extension.delay_us / 1000.0, qos_extension.max_delay_us / 1000.0);
    if (qos_extension.min_kbits && qos_extension.spare_kbits != BANDWIDTH_UNKNOWN)
        explain(sink, "QoS: its path had a bandwidth of %u kbit/s to spare, and %u were asked for.",
                qos_extension.spare_kbits, qos_extension.min_kbits);
}

static void start(struct variant *variant)
{
    timer_init(&qos_of(variant)->watch, variant->aodv->engine.timers, watch);
}

static void begin(struct variant *variant)
{
    timer_in(&qos_of(variant)->watch, WATCH_GAP_US);
}

static void clear(struct variant *variant)
{
    timer_stop(&qos_of(variant)->watch);
}

const struct variant_ops aodv_qos_part = {
    .size = sizeof(struct qos),
    .route_size = sizeof(struct qos_route),
    .start = start,
    .begin = begin,
    .clear = clear,
    .receive = receive,
    .ask = ask,
    .weigh = weigh,
    .answer = answer,
    .learn = learn,
    .avoids_direct_route = avoids_direct_route,
    .describe = describe,
    .describe_route = describe_path,
    .explain = explain_bounds,
};
