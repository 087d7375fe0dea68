/* QoS-AODV's route discovery. A node drops a RREQ whose bounds it cannot meet. */
#include "aodv/seqno.h"
#include "aodv/variants/parts.h"
#include "aodv/variants/qos/meter.h"
#include "aodv/variants/qos/monitor.h"
#include "aodv/variants/qos/state.h"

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

const struct variant_ops aodv_qos_part = {
    .size = sizeof(struct qos),
    .route_size = sizeof(struct qos_route),
    .start = aodv_qos_monitor_start,
    .begin = aodv_qos_monitor_begin,
    .clear = aodv_qos_monitor_clear,
    .receive = aodv_qos_receive,
    .ask = ask,
    .weigh = weigh,
    .answer = answer,
    .learn = learn,
    .avoids_direct_route = aodv_qos_avoids_direct_route,
    .describe = describe,
    .describe_route = describe_path,
    .explain = explain_bounds,
};
