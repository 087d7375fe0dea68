#include "aodv/variants/qos/meter.h"

#include "aodv/discovery/rreq.h"
#include "aodv/input.h"
#include "aodv/output.h"
#include "aodv/table/link.h"
#include "aodv/variants/parts.h"
#include "aodv/variants/qos/extension.h"

#define SAMPLE_GAP_US MILLISECONDS(500)
#define FRESH_US SECONDS(1)
/*
 * A round trip this quick met little queueing. It stays valid for longer, while our queue is empty.
 */
#define QUICK_US MILLISECONDS(30)
#define QUICK_FRESH_US SECONDS(30)
/* After this long a probe counts as lost, and so does a request that waited for it. */
#define PATIENCE_US SECONDS(2)
/* A copy of a RREQ is worth a probe only if it could cost this much less than the one we hold. */
#define LEAST_GAIN_US MILLISECONDS(10)
#define MAX_METERED_IFACES 32
#define MAX_DEFERRED 256

struct meter {
    struct variant variant;
    struct timer sampler;
    struct gauge {
        uint32_t ifindex, load_kbits;
        uint64_t bytes;
    } gauges[MAX_METERED_IFACES];
    struct list deferred;
    size_t deferred_count;
};

struct round_trip {
    uint64_t probed_us; /* 0 once it has been answered */
    uint64_t answered_us;
    uint32_t round_trip_us, least_us;
    bool is_lasting;
    uint64_t asked_us; /* when it last probed us */
};

struct deferred {
    struct list link;
    struct meter *meter;
    struct timer timer; /* first for the probe, then for the timeout */
    bool has_probed;
    struct neighbour_key from;
    struct rreq rreq;
    uint8_t ttl;
    struct extensions extensions;
};

static struct meter *meter_of(const struct aodv *aodv)
{
    return container_of(aodv_variant_find(aodv, &aodv_meter_part), struct meter, variant);
}

static struct round_trip *round_trip_of(const struct aodv_neighbour *neighbour)
{
    return variant_neighbour_state(&meter_of(neighbour->aodv)->variant, neighbour);
}

/*
 * The answer overtakes queued data, so any time above the quickest round trip was spent on the way
 * out.
 */
uint32_t aodv_hop_delay_us(const struct aodv_neighbour *neighbour)
{
    const struct round_trip *round_trip = round_trip_of(neighbour);

    return round_trip->round_trip_us - round_trip->least_us / 2;
}

uint64_t aodv_hop_measured_us(const struct aodv_neighbour *neighbour)
{
    return round_trip_of(neighbour)->answered_us;
}

bool aodv_hop_awaits_answer(const struct aodv_neighbour *neighbour)
{
    return round_trip_of(neighbour)->probed_us;
}

void aodv_hop_measure(struct aodv_neighbour *neighbour)
{
    struct round_trip *round_trip = round_trip_of(neighbour);
    const uint64_t now_us = aodv_now_us(neighbour->aodv);
    struct message probe = aodv_self_reply(neighbour->shared->iface, neighbour_addr(neighbour), 0);

    /* Keep one probe out at a time: answers are not numbered, so they could be confused. */
    if (round_trip->probed_us && now_us - round_trip->probed_us < PATIENCE_US)
        return;
    round_trip->probed_us = now_us;
    probe.rrep.ack_required = true;
    aodv_send_as_data(neighbour, &probe);
}

uint32_t aodv_spare_bandwidth(const struct iface *iface)
{
    const struct aodv_iface_settings *given = iface->settings;
    const struct meter *meter = meter_of(aodv_of(iface->engine));
    const uint32_t rate_kbits = option_or(given->link_rate_kbits, 0);

    for (size_t i = 0; rate_kbits && i < MAX_METERED_IFACES; i++) {
        if (meter->gauges[i].ifindex == iface->index)
            return rate_kbits - MIN(rate_kbits, meter->gauges[i].load_kbits);
    }
    return rate_kbits ? rate_kbits : BANDWIDTH_UNKNOWN;
}

static void forget(struct deferred *deferred)
{
    timer_stop(&deferred->timer);
    list_remove(&deferred->link);
    deferred->meter->deferred_count--;
    dvmesh_free(deferred);
}

static bool could_win(const struct aodv *aodv, const struct deferred *deferred)
{
    const struct qos_extension so_far = aodv_qos_extension_in(
        extensions_view(&deferred->extensions), deferred->rreq.destination.family);

    return aodv_qos_cost(so_far.delay_us + LEAST_GAIN_US, deferred->rreq.hop_count + 1) <
           aodv_rreq_cost_to_beat(aodv, &deferred->rreq);
}

static void probe_or_give_up(struct timer *timer)
{
    struct deferred *deferred = container_of(timer, struct deferred, timer);
    const struct aodv *aodv = deferred->meter->variant.aodv;
    struct aodv_neighbour *from = aodv_link_find(aodv, &deferred->from);

    if (!from || deferred->has_probed || !could_win(aodv, deferred)) {
        forget(deferred);
        return;
    }
    deferred->has_probed = true;
    timer_in(timer, PATIENCE_US);
    aodv_hop_measure(from);
}

static void sample(struct timer *timer)
{
    struct meter *meter = container_of(timer, struct meter, sampler);
    struct gauge *gauge = meter->gauges;

    list_for_each(iface, &meter->variant.aodv->ifaces, struct aodv_iface, link) {
        const struct aodv_iface_settings *given = iface->shared->settings;
        if (given->link_rate_kbits == OPTION_UNSET || gauge == meter->gauges + MAX_METERED_IFACES)
            continue;

        const uint64_t bytes = iface_read_load(iface->shared).bytes;
        const bool goes_on = gauge->ifindex == iface->shared->index && bytes >= gauge->bytes;
        const uint64_t kbits = goes_on ? (bytes - gauge->bytes) * 8000 / SAMPLE_GAP_US : 0;
        *gauge = (struct gauge){ iface->shared->index,
                                 (uint32_t)MIN((kbits + gauge->load_kbits) / 2, INT32_MAX), bytes };
        gauge++;
    }
    timer_in(timer, SAMPLE_GAP_US);
}

static bool is_measured(const struct aodv_neighbour *neighbour)
{
    const struct round_trip *round_trip = round_trip_of(neighbour);
    const uint64_t age_us = aodv_now_us(neighbour->aodv) - round_trip->answered_us;

    if (round_trip->answered_us && age_us < FRESH_US)
        return true;
    return round_trip->is_lasting && age_us < QUICK_FRESH_US &&
           !iface_read_load(neighbour->shared->iface).queued;
}

/* Probes use airtime and so add to the delay that they measure. Keep them few and spread out. */
static const char *weigh(struct variant *variant, struct request *request)
{
    struct aodv *aodv = variant->aodv;
    struct meter *meter = meter_of(aodv);
    const struct cursor extensions = extensions_view(&request->extensions);

    if ((aodv_extension_find(extensions, EXTENSION_QOS).failed &&
         aodv_extension_find(extensions, EXTENSION_CONGESTION).failed) ||
        !aodv_rreq_cost_to_beat(aodv, &request->rreq) || is_measured(request->from))
        return NULL;

    struct deferred *deferred =
        meter->deferred_count < MAX_DEFERRED && !aodv_is_waiting(aodv)
            ? engine_alloc(&aodv->engine, sizeof *deferred, "a deferred request")
            : NULL;
    if (!deferred)
        return "discarded: the delay from its sender cannot be measured now";
    *deferred = (struct deferred){ .meter = meter,
                                   .from = request->from->shared->key,
                                   .rreq = request->rreq,
                                   .ttl = request->ttl,
                                   .extensions = request->extensions };
    deferred->rreq.hop_count--;
    list_append(&meter->deferred, &deferred->link);
    meter->deferred_count++;
    timer_init(&deferred->timer, aodv->engine.timers, probe_or_give_up);
    timer_in(&deferred->timer, random_between(aodv->engine.random, 0, aodv_probe_jitter_us(aodv)));
    return "put off until the delay from its sender is known";
}

static void handle_deferred(struct meter *meter, struct aodv_neighbour *from)
{
    list_for_each_safe(deferred, &meter->deferred, struct deferred, link) {
        if (memcmp(&deferred->from, &from->shared->key, sizeof deferred->from) != 0)
            continue;

        const struct message message = { AODV_RREQ, extensions_view(&deferred->extensions),
                                         .rreq = deferred->rreq };
        aodv_trace(from->shared->iface, "put off from", neighbour_addr(from), &message,
                   deferred->ttl, aodv_handle_again(from, &message, deferred->ttl));
        forget(deferred);
    }
}

/* A neighbour that keeps probing us is monitoring a path, and may have seen the link slow down. */
static void note_probe(struct round_trip *round_trip, uint64_t now_us)
{
    if (now_us - round_trip->asked_us < FRESH_US)
        round_trip->is_lasting = false;
    round_trip->asked_us = now_us;
}

static void note_answer(struct aodv_neighbour *from, struct round_trip *round_trip, uint64_t now_us)
{
    const uint32_t round_trip_us = (uint32_t)MIN(now_us - round_trip->probed_us, PATIENCE_US);

    round_trip->least_us =
        round_trip->answered_us ? MIN(round_trip->least_us, round_trip_us) : round_trip_us;
    round_trip->round_trip_us = round_trip_us;
    round_trip->is_lasting = round_trip_us <= QUICK_US;
    round_trip->answered_us = now_us;
    round_trip->probed_us = 0;
    neighbour_record_rtt(from->shared, round_trip_us, 128);
    handle_deferred(meter_of(from->aodv), from);
}

static const char *receive(struct variant *variant, struct aodv_neighbour *from,
                           const struct message *message, uint8_t ttl)
{
    struct round_trip *round_trip = round_trip_of(from);

    if (message->type == AODV_RREP && message->rrep.ack_required && !message->rrep.lifetime_ms)
        note_probe(round_trip, aodv_now_us(variant->aodv));
    else if (message->type == AODV_RREP_ACK && round_trip->probed_us)
        note_answer(from, round_trip, aodv_now_us(variant->aodv));
    return NULL;
}

static void start(struct variant *variant)
{
    struct meter *meter = meter_of(variant->aodv);

    list_init(&meter->deferred);
    timer_init(&meter->sampler, variant->aodv->engine.timers, sample);
}

static void begin(struct variant *variant)
{
    timer_in(&meter_of(variant->aodv)->sampler, 0);
}

static void clear(struct variant *variant)
{
    struct meter *meter = meter_of(variant->aodv);

    timer_stop(&meter->sampler);
    list_for_each_safe(deferred, &meter->deferred, struct deferred, link)
        forget(deferred);
}

const struct variant_ops aodv_meter_part = {
    .size = sizeof(struct meter),
    .neighbour_size = sizeof(struct round_trip),
    .start = start,
    .begin = begin,
    .clear = clear,
    .receive = receive,
    .weigh = weigh,
};
