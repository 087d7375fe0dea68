#include "common/protocols/olsr/show.h"

#include <stdio.h>

#include "common/protocols/olsr/neighbour.h"
#include "common/protocols/olsr/route.h"

struct key_text {
    char text[64];
};

/* Each of the two engines has its fields under its own name. */
static struct key_text key_for(const struct engine *engine, const char *group, const char *name)
{
    struct key_text key;

    snprintf(key.text, sizeof key.text, "%s.%s%s", engine->ops->name, group, name);
    return key;
}

void olsr_describe(const struct engine *engine, struct record_sink *sink)
{
    static const char *const types[COUNTED_TYPES] = { "hello", "tc", "mid", "hna", "other" };
    const struct olsr *olsr = (const struct olsr *)engine;
    const struct {
        const char *name;
        uint64_t value;
    } numbers[] = {
        { "routes", olsr->routed.count },
        { "tuples", olsr->tuples.count },
        { "route_calculations", olsr->counters.calculations },
        { "sent.forwarded", olsr->counters.forwarded },
        { "dropped.malformed", olsr->counters.malformed },
        { "dropped.not_from_a_neighbour", olsr->counters.from_elsewhere },
        { "dropped.hello_of_other_form", olsr->counters.other_form },
        { "dropped.not_symmetric", olsr->counters.not_symmetric },
        { "dropped.queue_full", olsr->counters.congested },
    };

    record_addr(sink, key_for(engine, "", "main_ipv4").text, &olsr->origins[FAMILY_IPV4].main);
    record_addr(sink, key_for(engine, "", "main_ipv6").text, &olsr->origins[FAMILY_IPV6].main);
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        record_number(sink, key_for(engine, "", numbers[i].name).text, numbers[i].value);
    for (size_t i = 0; i < COUNTED_TYPES; i++) {
        record_number(sink, key_for(engine, "sent.", types[i]).text, olsr->counters.sent[i]);
        record_number(sink, key_for(engine, "received.", types[i]).text,
                      olsr->counters.received[i]);
    }
}

void olsr_describe_iface(const struct engine *engine, const struct iface *iface,
                         struct record_sink *sink)
{
    record_number(sink, "hello_interval_ms", olsr_hello_interval_us(iface) / MILLISECONDS(1));
}

void olsr_describe_neighbour(const struct engine *engine, const struct neighbour *neighbour,
                             struct record_sink *sink)
{
    const struct olsr_link *link = olsr_link_of(neighbour);

    record_number(sink, "cost", neighbour->cost);
    record_addr(sink, "main_address", &link->router->addr);
    record_number(sink, "willingness", link->router->willingness);
    record_flag(sink, "mpr", link->router->is_mpr);
    record_flag(sink, "mpr_selector", olsr_is_selector(link->router));
    if (!olsr_uses_etx((const struct olsr *)engine))
        return;
    record_number(sink, "lq_percent", 100u * link->quality.received / PERFECT_QUALITY);
    record_number(sink, "nlq_percent", 100u * link->quality.delivered / PERFECT_QUALITY);
}

void olsr_describe_routes(const struct engine *engine, const struct dest *dest,
                          struct record_sink *sink)
{
    const struct olsr_path *path = &olsr_route_of(engine, dest)->current;

    if (!path->link)
        return;
    describe_route(engine, dest,
                   &(struct route_summary){ path->link->shared->iface, path->link->shared->key.addr,
                                            olsr_metric_of(path), .valid = true, .selected = true },
                   sink);
    record_number(sink, "hops", path->hops);
    record_addr(sink, "originator", &path->originator);
    sink->end(sink);
}

void olsr_notify(struct engine *engine, const struct dest *dest)
{
    struct olsr_route *route = olsr_route_of(engine, dest);
    const bool was_shown = route->is_shown;

    route->is_shown = route->current.link;
    if (!was_shown && !route->is_shown)
        return;

    struct record_sink *sink = route_notify(engine, dest,
                                            !was_shown        ? CHANGE_ADDED
                                            : route->is_shown ? CHANGE_ALTERED
                                                              : CHANGE_REMOVED);
    if (sink && route->is_shown) {
        olsr_describe_routes(engine, dest, sink);
    } else if (sink) {
        describe_route(
            engine, dest,
            &(struct route_summary){ .metric = METRIC_INFINITY, .invalid_because = "unreachable" },
            sink);
        sink->end(sink);
    }
}

void olsr_explain_routes(const struct engine *engine, const struct dest *dest,
                         struct record_sink *sink)
{
    const struct olsr_path *path = &olsr_route_of(engine, dest)->current;
    char etx[48] = "";

    if (!path->link)
        return;
    if (olsr_uses_etx((const struct olsr *)engine))
        snprintf(etx, sizeof etx, " and an ETX of %.2f", (double)path->cost / ETX_ONE);

    const struct neighbour *next_hop = path->link->shared;
    explain(sink, "OLSR chose %s via %s on %s. That is the shortest path to %s, with %u hop%s%s.",
            dest_text(dest).text, named_addr(next_hop->iface, &next_hop->key.addr).text,
            next_hop->iface->name, named_destination(engine, &path->originator).text, path->hops,
            path->hops == 1 ? "" : "s", etx);
    if (olsr_route_of(engine, dest)->crossings)
        explain(sink, "Crossings from another protocol on its way here: %u.",
                olsr_route_of(engine, dest)->crossings);
}
