#include "common/sim/sim.h"

enum { OPTION_SOURCE_MAC = 1, OPTION_TARGET_MAC };

struct timing {
    uint64_t reachable_us, delay_us, retry_us;
    unsigned unicast_tries, broadcast_tries;
};

static const struct timing stock = { SECONDS(30), SECONDS(5), SECONDS(1), 3, 0 };
/* As the daemon sets them for fast failover. */
static const struct timing tuned = { MILLISECONDS(200), 0, MILLISECONDS(100), 3, 27 };

static const struct timing *timing_of(const struct sim_link *link)
{
    return link->from->node->traffic.is_tuned ? &tuned : &stock;
}

static struct cache_entry *entry_of(struct sim_link *link, enum family family)
{
    return &link->cache[family == FAMILY_IPV6];
}

static const struct addr *address_of(const struct sim_port *port, enum family family)
{
    return family == FAMILY_IPV4 ? &port->ipv4 : &port->link_local;
}

static void report(const struct cache_entry *entry, enum kernel_probe news)
{
    const struct sim_link *link = entry->link;

    liveness_report_kernel(link->from->iface, address_of(link->to, entry->family),
                           news == PROBE_BEGUN ? NULL : link->to->device.mac, news);
}

/* An `option` of 0 is none. */
static void send_message(const struct cache_entry *entry, enum frame_kind kind, bool is_broadcast,
                         uint8_t option)
{
    struct sim_link *link = entry->link;
    uint8_t bytes[2 + MAC_BYTES] = { option, 1 };

    memcpy(bytes + 2, link->from->device.mac, MAC_BYTES);

    struct frame *frame = frame_create(kind, link->from, is_broadcast ? NULL : link, bytes,
                                       option && entry->family == FAMILY_IPV6 ? sizeof bytes : 0);
    frame->source = *address_of(link->from, entry->family);
    frame->destination = *address_of(link->to, entry->family);
    sim_send_frame(frame);
}

static void solicit(struct timer *timer)
{
    struct cache_entry *entry = container_of(timer, struct cache_entry, timer);
    const struct timing *timing = timing_of(entry->link);

    if (entry->tries >= timing->unicast_tries + timing->broadcast_tries) {
        entry->is_resolved = false;
        report(entry, PROBE_FAILED);
        return;
    }
    timer_in(timer, timing->retry_us);
    send_message(entry, FRAME_SOLICITATION,
                 !entry->is_resolved || entry->tries >= timing->unicast_tries, OPTION_SOURCE_MAC);
    if (entry->tries++ == 0)
        report(entry, PROBE_BEGUN);
}

void cache_init(struct sim_link *link)
{
    for (enum family family = FAMILY_IPV4; family <= FAMILY_IPV6; family++) {
        struct cache_entry *entry = entry_of(link, family);
        *entry = (struct cache_entry){ link, family };
        timer_init(&entry->timer, &link->from->node->sim->timers, solicit);
    }
}

void cache_forget(struct sim_link *link)
{
    for (size_t i = 0; i < COUNT_OF(link->cache); i++)
        timer_stop(&link->cache[i].timer);
    cache_init(link);
}

void cache_use(struct sim_link *link, enum family family)
{
    struct cache_entry *entry = entry_of(link, family);
    const struct sim_node *node = link->from->node;

    if (!node->traffic.probes_neighbours || link->from->device.lacks_discovery ||
        timer_is_armed(&entry->timer) || entry->reachable_until_us > node->sim->timers.now_us)
        return;
    entry->tries = 0;
    timer_in(&entry->timer, entry->is_resolved ? timing_of(link)->delay_us : 0);
}

static void confirm(struct cache_entry *entry)
{
    struct sim *sim = entry->link->from->node->sim;
    const uint64_t mean_us = timing_of(entry->link)->reachable_us;

    if (!timer_is_armed(&entry->timer))
        return;
    timer_stop(&entry->timer);
    entry->reachable_until_us =
        sim->timers.now_us + random_between(&sim->random, mean_us / 2, mean_us * 3 / 2);
    report(entry, PROBE_ANSWERED);
}

void cache_receive(struct sim_link *over, const struct frame *frame)
{
    const enum family family = frame->source.family;

    if (!over->reverse || !over->to->node->has_power ||
        !sim_port_has_address(over->to, &frame->destination))
        return;

    struct cache_entry *entry = entry_of(over->reverse, family);
    entry->is_resolved = true;
    if (frame->kind == FRAME_ADVERTISEMENT) {
        confirm(entry);
        return;
    }
    send_message(entry, FRAME_ADVERTISEMENT, false, frame->to ? 0 : OPTION_TARGET_MAC);
    /* An advertisement is a packet like any other, which an ARP reply is not. */
    if (family == FAMILY_IPV6)
        cache_use(over->reverse, family);
}
