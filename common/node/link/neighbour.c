#include "common/node/link/neighbour.h"

#include "common/node/link/describe.h"
#include "common/node/link/throughput.h"
#include "common/node/node.h"

/* 802.11 tries a unicast frame seven times. */
#define RADIO_TRIES 7

#define RTT_VALIDITY_US SECONDS(180)

/* It follows the engine's state, in one allocation with the entry. */
struct neighbour_private {
    struct liveness liveness;
    struct data_watch data_watch;
    struct throughput throughput; /* a compact build has none */
};

struct neighbour *neighbour_find(const struct iface *iface, const struct addr *addr)
{
    struct neighbour_key key = neighbour_key_of(iface->index, addr);

    return hash_find(&iface->engine->node->neighbours, &key);
}

struct neighbour *neighbour_find_next_hop(const struct iface *iface, const struct addr *addr)
{
    if (addr->family == FAMILY_IPV4) {
        list_for_each(neighbour, &iface->neighbours, struct neighbour, link) {
            if (addr_equal(&neighbour->ipv4_next_hop, addr))
                return neighbour;
        }
    }
    return neighbour_find(iface, addr);
}

const uint8_t *next_hop_mac(const struct datagram *datagram)
{
    const struct neighbour *next_hop = neighbour_find(datagram->iface, &datagram->destination);

    return next_hop && mac_is_set(next_hop->mac) ? next_hop->mac : NULL;
}

struct neighbour *neighbour_add(struct iface *iface, const struct addr *addr)
{
    struct node *node = iface->engine->node;
    const size_t public_size =
        sizeof(struct neighbour) + pool_align(iface->engine->ops->neighbour_size);
    struct neighbour *neighbour = NULL;

    if (node->neighbours.count < node->settings->limits[LIMIT_NEIGHBOURS] &&
        memory_has_reserve(RESERVE_AFTER_LASTING))
        neighbour =
            dvmesh_alloc(public_size + CAPACITY(sizeof(struct neighbour_private),
                                                offsetof(struct neighbour_private, throughput)));
    if (!neighbour) {
        node_no_room(node, LIMIT_NEIGHBOURS, node->neighbours.count, addr_text(addr).text);
        return NULL;
    }

    struct neighbour_private *private = (void *)((char *)neighbour + public_size);
    neighbour->liveness = &private->liveness;
    neighbour->data_watch = &private->data_watch;
    neighbour->throughput = UNLESS_COMPACT(&private->throughput);
    neighbour->key = neighbour_key_of(iface->index, addr);
    neighbour->iface = iface;
    neighbour->serial = ++node->last_neighbour_serial;
    neighbour->heard_us = node_now_us(node);
    neighbour->cost = 1;
    liveness_init(neighbour);
    throughput_init(neighbour);
    iface->neighbour_count++;
    list_append(&iface->neighbours, &neighbour->link);
    hash_insert(&node->neighbours, neighbour);
    peers_note_neighbour(neighbour);
    return neighbour;
}

void neighbour_notify(const struct neighbour *neighbour, enum change change)
{
    struct record_sink *sink =
        observer_begin(neighbour->iface->engine->node, change, SUBJECT_NEIGHBOUR, NULL);

    if (sink)
        describe_neighbour(neighbour, sink);
}

void neighbour_record_down(const struct neighbour *neighbour, const char *reason)
{
    const struct history_subject subject =
        history_subject_of_neighbour(HISTORY_NEIGHBOUR, neighbour);

    history_note_down(&neighbour->iface->engine->node->history, &subject, reason);
    peers_note_break(neighbour);
}

/* An on-demand engine finds its neighbours anew for each flow, which is no news. */
void neighbour_record_up(const struct neighbour *neighbour)
{
    const struct engine *engine = neighbour->iface->engine;
    const struct history_subject subject =
        history_subject_of_neighbour(HISTORY_NEIGHBOUR, neighbour);

    history_note_up(&engine->node->history, &subject,
                    engine->ops->on_demand ? NULL : "the link works both ways");
}

void neighbour_report_broken(struct neighbour *neighbour, const char *reason)
{
    struct node *node = neighbour->iface->engine->node;

    neighbour->usable = false;
    node->lost_neighbours += reason != NULL;
    if (reason || !neighbour->iface->up)
        neighbour_record_down(neighbour, reason ? reason : "its interface went down");
    if (reason)
        node_log_limited(node, LEVEL_INFO, &node->neighbour_log, "%s: lost neighbour %s: %s",
                         neighbour->iface->name,
                         named_addr(neighbour->iface, &neighbour->key.addr).text, reason);
}

void neighbour_set_usable(struct neighbour *neighbour, bool usable, const char *reason)
{
    struct node *node = neighbour->iface->engine->node;

    if (neighbour->usable && !usable) {
        neighbour_report_broken(neighbour, reason);
    } else if (usable && !neighbour->usable) {
        neighbour_record_up(neighbour);
        node_log_limited(node, LEVEL_INFO, &node->neighbour_log, "%s: found neighbour %s",
                         neighbour->iface->name,
                         named_addr(neighbour->iface, &neighbour->key.addr).text);
    }
    neighbour->usable = usable;
}

void neighbour_drop(struct neighbour *neighbour, const char *reason)
{
    struct engine *engine = neighbour->iface->engine;

    neighbour_set_usable(neighbour, false, reason);
    liveness_clear(neighbour);
    throughput_clear(neighbour);
    neighbour->iface->neighbour_count--;
    list_remove(&neighbour->link);
    hash_remove(&engine->node->neighbours, neighbour);
    engine->ops->neighbour_lost(engine, neighbour);
    neighbour_notify(neighbour, CHANGE_REMOVED);
    dvmesh_free(neighbour);
}

/* Loss is judged by Hellos where there are enough of them, and else by answers to unicasts. */
unsigned neighbour_probes_needed(const struct neighbour *neighbour)
{
    const bool by_multicast = neighbour->multicast.span > neighbour->unicast.span / 2;

    /* A driver that reports lost frames has already retried them. */
    return reception_probes_needed(by_multicast ? &neighbour->multicast : &neighbour->unicast,
                                   by_multicast && neighbour->liveness->has_lost_frame ? RADIO_TRIES
                                                                                       : 1);
}

bool neighbour_has_rtt(const struct neighbour *neighbour)
{
    return neighbour->rtt_sampled_us &&
           engine_now_us(neighbour->iface->engine) - neighbour->rtt_sampled_us < RTT_VALIDITY_US;
}

void neighbour_record_rtt(struct neighbour *neighbour, uint32_t sample_us, uint32_t weight)
{
    uint64_t earlier_us = neighbour_has_rtt(neighbour) ? neighbour->rtt_us : sample_us;

    neighbour->rtt_us =
        (uint32_t)(((uint64_t)sample_us * weight + earlier_us * (256 - weight) + 128) / 256);
    neighbour->rtt_sampled_us = engine_now_us(neighbour->iface->engine);
}

unsigned neighbour_quality(const struct neighbour *neighbour)
{
    if (neighbour->iface->engine->ops->neighbour_fault(neighbour))
        return 0;
    return reception_percent(&neighbour->multicast) *
           etx_percent(MAX(neighbour->etx_out, ETX_ONE)) / 100;
}

uint16_t neighbour_etx(const struct neighbour *neighbour)
{
    uint32_t in = reception_etx(&neighbour->multicast);
    uint32_t out = MAX(neighbour->etx_out, ETX_ONE);

    return (uint16_t)MIN(in * out / ETX_ONE, ETX_INFINITE);
}
