#include "common/node/status/answer.h"

#include "common/base/text.h"
#include "common/node/on_demand/border.h"
#include "common/node/status/hello.h"

/* The zero byte and the handle that end a report which has more to come. */
#define CONTINUATION_BYTES 3

static void add_address(struct node_report *report, const struct addr *addr)
{
    size_t at = 0, of_family = 0;

    for (; at < REPORTED_ADDRESSES && addr_is_set(&report->addresses[at]); at++) {
        if (addr_equal(&report->addresses[at], addr))
            return;
        of_family += report->addresses[at].family == addr->family;
    }
    if (of_family < REPORTED_ADDRESSES / 2)
        report->addresses[at] = *addr;
}

static bool announces(const struct node *node, const struct prefix *prefix)
{
    const struct dest *dest = dest_find(&node->dests, prefix);

    return dest && dest->is_exported;
}

/* Whether the address is announced, by itself or with its subnet. Any other is our own affair. */
static bool is_known_to_mesh(const struct node *node, const struct device_address *address)
{
    const struct prefix host = prefix_of_host(&address->addr);

    return announces(node, &host) || announces(node, &address->subnet);
}

static bool is_gateway(const struct node *node, enum family family)
{
    return announces(node, &(struct prefix){ .addr.family = (uint8_t)family }) ||
           (cloud_has_family(&node->cloud, family) &&
            node->cloud.settings->gateway == GATEWAY_OFFER && node->exits[family] == EXIT_UPLINK);
}

static struct node_report report_node(const struct status *status)
{
    const struct node *node = status->node;
    struct node_report report = { status->id, node_router_id(node), .name = node_own_name(node) };

    report.flags = (is_gateway(node, FAMILY_IPV4) ? IS_IPV4_GATEWAY : 0) |
                   (is_gateway(node, FAMILY_IPV6) ? IS_IPV6_GATEWAY : 0) |
                   (node->drain.request.whole_node ? IS_DRAINED : 0) |
                   (status_hellos_await_crowd(status) ? HAS_MORE_LATER : 0);
    list_for_each(device, &node->devices, struct device, link) {
        list_for_each(address, &device->addresses, struct device_address, link) {
            if (is_known_to_mesh(node, address))
                add_address(&report, &address->addr);
        }
    }
    for (size_t i = 0; i < node->cloud.sources.count; i++)
        add_address(&report, &node->cloud.sources.items[i].addr);
    return report;
}

struct addr status_own_address(const struct status *status, enum family family)
{
    const struct node_report report = report_node(status);

    for (size_t i = 0; i < REPORTED_ADDRESSES; i++) {
        if (report.addresses[i].family == family)
            return report.addresses[i];
    }
    return (struct addr){ 0 };
}

static void measure(struct link_report *link, const struct neighbour *neighbour)
{
    link->cost = neighbour ? neighbour->cost : 1;
    link->quality_in = neighbour && neighbour->multicast.span
                           ? (uint8_t)reception_percent(&neighbour->multicast)
                           : UNKNOWN_QUALITY;
    link->quality_out = neighbour && neighbour->etx_out ? (uint8_t)etx_percent(neighbour->etx_out)
                                                        : UNKNOWN_QUALITY;
    if (neighbour && neighbour->etx_out)
        link->flags |= LINK_IS_RADIO; /* its engine costs it as one */
}

/* Its flags are 0 if the link has been broken for so long that it is no longer of interest. */
static struct link_report report_link(const struct peer *peer, const struct iface *iface)
{
    const struct engine *engine = iface->engine;
    const struct neighbour *neighbour = iface->up ? neighbour_find(iface, &peer->key.addr) : NULL;
    const bool goes_by_hellos = engine->ops->on_demand && peer->id,
               works = goes_by_hellos ? iface->up && status_peer_has_replied(peer, iface)
                                      : neighbour && !engine->ops->neighbour_fault(neighbour);
    const uint64_t broken_us = goes_by_hellos ? peer->heard_us : peer->broken_us,
                   age_us = engine_now_us(engine) - broken_us;
    const bool has_just_broken = broken_us && age_us < RECENT_BREAK_US;
    const char *name = name_of_addr(engine->node, peer->ifindex, &peer->key.addr);
    struct link_report link = {
        .flags = works ? LINK_WORKS : LINK_IS_BROKEN,
        .handle = peer->handle,
        .broken_s = has_just_broken ? (uint16_t)(age_us / SECONDS(1)) : UNKNOWN_AGE,
        .id = peer->id,
        .router_id = peer->router_id,
        .address = addr_is_set(&peer->own_address) ? peer->own_address : peer->key.addr,
    };

    if (!works && !has_just_broken && (!neighbour || engine->ops->on_demand))
        return (struct link_report){ 0 };
    link.flags |= (iface->wireless || engine->ops->on_demand ? LINK_IS_RADIO : 0) |
                  (iface->drain == DRAIN_LINK ? LINK_IS_DRAINED : 0);
    measure(&link, neighbour);
    text_copy(link.iface, sizeof link.iface, iface->name);
    text_copy(link.protocol, sizeof link.protocol, engine->ops->name);
    text_copy(link.name.text, sizeof link.name.text, name ? name : "");
    return link;
}

static void put_links(const struct peers *peers, uint16_t first_handle, struct writer *out)
{
    struct link_report previous = { 0 };

    peers_for_each(handle, peers, first_handle) {
        const struct iface *iface = peer_iface(peer_at(peers, handle));
        const struct link_report link =
            iface ? report_link(peer_at(peers, handle), iface) : (struct link_report){ 0 };
        struct writer longer = *out;
        if (!link.flags)
            continue;
        put_link_report(&longer, &link, &previous);
        if (longer.failed || longer.used + CONTINUATION_BYTES > longer.capacity) {
            put_u8(out, 0);
            put_u16(out, handle);
            return;
        }
        *out = longer;
        previous = link;
    }
}

static struct next_hop_report report_next_hop(struct node *node, const struct addr *addr)
{
    struct next_hop_report report = { HOP_OUTSIDE };
    struct route_target route;

    if (devices_have_address(node, addr))
        return (struct next_hop_report){ HOP_ARRIVED };
    if (addr_is_martian(addr) || !look_up_route(node, addr, &route))
        return (struct next_hop_report){ HOP_NO_ROUTE };
    if (node->cloud.engine && route.ifindex == node->cloud.trap_index)
        return (struct next_hop_report){ border_place_of(&node->cloud, addr) == PLACE_CLOUD
                                             ? HOP_NO_ROUTE_YET
                                             : HOP_NO_ROUTE };

    const struct device *device = device_find(node, route.ifindex);
    const struct addr *gateway = addr_is_set(&route.gateway) ? &route.gateway : addr;
    const struct neighbour *neighbour =
        device && device->iface ? neighbour_find_next_hop(device->iface, gateway) : NULL;
    const struct peer *peer = neighbour ? peer_of_neighbour(neighbour) : NULL;
    if (peer && (report.link = report_link(peer, device->iface)).flags) {
        report.kind = HOP_NEIGHBOUR;
        return report;
    }
    text_copy(report.link.iface, sizeof report.link.iface, device ? device->info.name : "?");
    report.link.address = *gateway;
    return report;
}

bool status_answer(struct status *status, struct cursor question, struct writer *out)
{
    const struct node_report node = report_node(status);
    const uint8_t kind = get_u8(&question);

    put_node_report(out, &node);
    if (kind == QUERY_LINKS && !out->failed)
        put_links(&status->node->peers, get_u16(&question), out);
    for (int i = 0; kind == QUERY_NEXT_HOPS && i < 2; i++) {
        const struct addr addr = get_journal_addr(&question);
        const struct next_hop_report next_hop = addr_is_set(&addr)
                                                    ? report_next_hop(status->node, &addr)
                                                    : (struct next_hop_report){ HOP_NO_ROUTE };
        put_next_hop_report(out, &next_hop);
    }
    return !question.failed && !out->failed && (kind == QUERY_LINKS || kind == QUERY_NEXT_HOPS);
}
