#include "common/protocols/dsr/show.h"

#include <stdio.h>

#include "common/protocols/dsr/cache.h"
#include "common/protocols/dsr/maintenance.h"

struct path_text {
    char text[DSR_MAX_NODES * sizeof " 255.255.255.255"];
};

static struct dsr_route *route_of(const struct engine *engine, const struct dest *dest)
{
    return dest_state(engine, dest);
}

static bool find_path(const struct engine *engine, const struct dest *dest, struct dsr_path *path)
{
    return idset_has(&dsr_of(engine)->destinations, dest->id) &&
           dsr_cache_find(dsr_of(engine), dsr_number_of(&dest->prefix.addr), path);
}

/* The hops after our own address. */
static struct path_text path_text(const struct dsr_path *path)
{
    struct path_text out = { "" };
    size_t used = 0;

    for (size_t i = 1; i < path->count; i++) {
        const struct addr hop = dsr_addr_of(path->nodes[i]);
        used += (size_t)snprintf(out.text + used, sizeof out.text - used, "%s%s", used ? " " : "",
                                 addr_text(&hop).text);
    }
    return out;
}

static bool offer_path(const struct dsr *dsr, const struct dsr_path *path,
                       struct route_offer *offer)
{
    *offer = (struct route_offer){ dsr_iface_towards(dsr, path->nodes[0], path->nodes[1]),
                                   dsr_addr_of(path->nodes[1]), (uint16_t)(path->count - 1) };
    return offer->iface;
}

static void describe_path(const struct engine *engine, const struct dest *dest,
                          const struct dsr_path *path, struct record_sink *sink)
{
    struct route_offer offer = { .metric = METRIC_INFINITY };
    const bool is_valid = path && offer_path(dsr_of(engine), path, &offer);

    describe_route(engine, dest,
                   &(struct route_summary){ offer.iface, offer.gateway, offer.metric, is_valid,
                                            is_valid, "broken" },
                   sink);
    if (path) {
        record_number(sink, "hops", offer.metric);
        record_text(sink, "source_route", path_text(path).text);
        record_flag(sink, "external", path->last_is_external);
        record_number(sink, "lifetime_ms",
                      (MAX(dsr_cache_expiry_us(dsr_of(engine), path), engine_now_us(engine)) -
                       engine_now_us(engine)) /
                          MILLISECONDS(1));
    }
    sink->end(sink);
}

void dsr_describe_routes(const struct engine *engine, const struct dest *dest,
                         struct record_sink *sink)
{
    struct dsr_path path;

    if (find_path(engine, dest, &path))
        describe_path(engine, dest, &path, sink);
}

static uint64_t digest_of(const struct dsr_path *path)
{
    uint64_t digest = 0;

    for (size_t i = 0; i < path->count; i++)
        digest = mix_bits(digest ^ path->nodes[i]) | 1;
    return digest;
}

static void review_destination(struct dsr *dsr, struct dest *dest)
{
    struct dsr_route *route = route_of(&dsr->engine, dest);
    struct dsr_path path;
    const uint64_t before = route->digest;

    route->digest = find_path(&dsr->engine, dest, &path) ? digest_of(&path) : 0;
    if (!route->digest) {
        idset_remove(&dsr->destinations, dest->id);
        dest_changed(&dsr->engine, dest);
    }
    if (route->digest == before)
        return;

    struct record_sink *sink = route_notify(&dsr->engine, dest,
                                            !before         ? CHANGE_ADDED
                                            : route->digest ? CHANGE_ALTERED
                                                            : CHANGE_REMOVED);
    if (sink)
        describe_path(&dsr->engine, dest, route->digest ? &path : NULL, sink);
}

void dsr_note_destination(struct dsr *dsr, const struct addr *destination)
{
    const struct prefix host = prefix_of_host(destination);
    struct dest *dest = dest_find(dsr->engine.dests, &host);

    if ((dest && idset_has(&dsr->destinations, dest->id)) ||
        !(dest = dest_claim(&dsr->engine, &host, NULL)))
        return;
    if (!idset_add(&dsr->destinations, dest->id))
        engine_lacked_memory(&dsr->engine, dest_text(dest).text);
    review_destination(dsr, dest);
}

void dsr_destinations_review(struct dsr *dsr)
{
    idset_for_each(id, &dsr->destinations)
        review_destination(dsr, dest_at(dsr->engine.dests, id));
}

bool dsr_dest_settled(struct engine *engine, struct dest *dest)
{
    return idset_has(&dsr_of(engine)->destinations, dest->id);
}

bool dsr_find_next_hop(struct engine *engine, const struct addr *destination,
                       struct route_offer *offer)
{
    struct dsr_path path;

    return destination->family == FAMILY_IPV4 &&
           dsr_cache_find(dsr_of(engine), dsr_number_of(destination), &path) &&
           offer_path(dsr_of(engine), &path, offer);
}

bool dsr_offer(const struct engine *engine, const struct dest *dest, struct route_offer *offer)
{
    struct dsr_path path;

    return find_path(engine, dest, &path) && offer_path(dsr_of(engine), &path, offer);
}

void dsr_explain_cached_route(struct dsr *dsr, const struct addr *destination,
                              struct record_sink *sink)
{
    struct dsr_path path;

    if (!dsr_cache_find(dsr, dsr_number_of(destination), &path))
        return;
    explain(sink, "DSR's route is the shortest in its cache of %zu links: %s.",
            dsr->cache.links.count, path_text(&path).text);
    if (path.last_is_external)
        explain(sink, "Its last hop is outside the DSR network.");
}

void dsr_describe(const struct engine *engine, struct record_sink *sink)
{
    static const char *const messages[DSR_MESSAGES][2] = {
        { "dsr.sent.request", "dsr.received.request" },
        { "dsr.sent.reply", "dsr.received.reply" },
        { "dsr.sent.error", "dsr.received.error" },
        { "dsr.sent.ack_request", "dsr.received.ack_request" },
        { "dsr.sent.ack", "dsr.received.ack" },
        { "dsr.sent.data", "dsr.received.data" },
    };
    static const char *const drops[DSR_DROPS] = {
        "dsr.dropped.malformed",  "dsr.dropped.unknown_option",
        "dsr.dropped.not_for_us", "dsr.dropped.no_route",
        "dsr.dropped.ttl",        "dsr.dropped.too_big",
    };
    const struct dsr *dsr = dsr_of(engine);
    const struct dsr_counters *counters = &dsr->counters;

    record_number(sink, "dsr.cached_links", dsr->cache.links.count);
    record_number(sink, "dsr.searches", counters->searches);
    record_number(sink, "dsr.searches_failed", counters->searches_failed);
    record_number(sink, "dsr.links_broken", counters->links_broken);
    record_number(sink, "dsr.salvaged", counters->salvaged);
    record_number(sink, "dsr.fragmented", counters->fragmented);
    record_number(sink, "dsr.cached_replies", counters->cached_replies);
    record_number(sink, "dsr.gratuitous_replies", counters->gratuitous_replies);
    record_number(sink, "dsr.header_bytes", counters->header_bytes);
    for (size_t i = 0; i < DSR_MESSAGES; i++) {
        record_number(sink, messages[i][0], counters->sent[i]);
        record_number(sink, messages[i][1], counters->received[i]);
    }
    for (size_t i = 0; i < DSR_DROPS; i++)
        record_number(sink, drops[i], counters->dropped[i]);
}

void dsr_describe_iface(const struct engine *engine, const struct iface *iface,
                        struct record_sink *sink)
{
    record_flag(sink, "overhears", iface_can_overhear(iface));
}

void dsr_describe_neighbour(const struct engine *engine, const struct neighbour *shared,
                            struct record_sink *sink)
{
    const struct dsr_neighbour *neighbour = dsr_neighbour_of(shared);

    record_number(sink, "cost", neighbour->blacklisted_us ? METRIC_INFINITY : 1);
    record_number(sink, "unconfirmed_packets", neighbour->maintenance_buffer.count);
    record_flag(sink, "link_layer_acks", neighbour->has_link_layer_acks);
}

const char *dsr_neighbour_fault(const struct neighbour *shared)
{
    return dsr_neighbour_of(shared)->blacklisted_us
               ? "it is on the blacklist, until it acknowledges a packet again"
               : NULL;
}
