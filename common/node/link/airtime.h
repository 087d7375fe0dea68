/*
 * Keeps the airtime budgets of common/engine/link.h. It times our packets in the radio's queue,
 * which needs no help from the driver.
 */
#pragma once

#include "common/engine/link.h"

struct airtime {
    struct iface *iface;
    struct timer poll; /* armed while packets of ours are in the queue */
    uint64_t queued_us;
    uint64_t stalled_us;
    uint64_t needed_us; /* the most that those packets would take on an idle channel */
    /* Probes have their own budget, or those of a dead link would delay the updates about it. */
    bool is_probing;
    /* Of recent control packets. */
    uint64_t sent_bytes, heard_unicast_bytes, heard_multicast_bytes, halved_us;
    uint64_t uncontended_us; /* when a packet last found the channel uncontended */
    uint64_t contended_until_us, often_contended_until_us, busy_until_us, excused_until_us;
    bool is_charged[AIRTIME_BUDGETS];
    uint64_t free_at_us[AIRTIME_BUDGETS];
};

void airtime_set_probing(struct iface *iface, bool is_probing);
void airtime_note_sent(const struct datagram *datagram);
void airtime_note_heard(const struct datagram *datagram);
/* Like airtime_was_contended(), but only if the contention had begun by that time. */
bool airtime_was_contended_by(const struct iface *iface, uint64_t at_us);
/* Cancels what control packets owe, and does not time the next few. */
void airtime_excuse_wait(struct iface *iface);
void airtime_init(struct iface *iface);
void airtime_clear(struct iface *iface);
