/*
 * Fast failover: whether a link that carries traffic still works. Traffic raises a doubt several
 * times a second, which the kernel's own probe normally ends. One that lasts has the engine probe
 * too. How long we then wait is learnt from how long answers have taken, so a lossy or congested
 * link gets more patience than a clean one.
 */
#pragma once

#include "common/base/addr.h"
#include "common/base/timer.h"

struct iface;
struct neighbour;

enum link_state { LINK_TRUSTED, LINK_DOUBTED, LINK_FAILED };

struct liveness {
    struct timer timer;
    enum link_state state;
    uint64_t doubted_us; /* 0 once that has been answered */
    uint64_t confirmed_us, probed_us, used_us;
    uint32_t answer_us; /* the round trip of the engine's probes */
    uint32_t slack_us;  /* how much longer than that a doubt tends to last */
    uint16_t probes;
    uint8_t uses; /* in a row */
    bool has_answered;
};

enum kernel_probe { PROBE_BEGUN, PROBE_ANSWERED, PROBE_FAILED };

/* From the host, about ARP or neighbour discovery. `iface` and `mac` may be NULL. */
void liveness_report_kernel(struct iface *iface, const struct addr *addr, const uint8_t *mac,
                            enum kernel_probe news);
/* From the host: data has begun to leave by a device that has neither. */
void liveness_report_traffic(struct iface *iface);

/* From the engine. The round trip is 0 if it cannot tell. */
void liveness_answered(struct neighbour *neighbour, uint64_t round_trip_us);
void liveness_heard(struct neighbour *neighbour);
/* Sends one probe, and raises no doubt. An answer shows in `confirmed_us`. */
void liveness_ask(struct neighbour *neighbour);
/* The link has come into use. On a tunnel, this finds out how soon the neighbour answers. */
void liveness_introduce(struct neighbour *neighbour);
/* It has dealt with the failure by means of its own. */
void liveness_forgive(struct neighbour *neighbour);

/* For the node itself. */
void liveness_init(struct neighbour *neighbour);
void liveness_clear(struct neighbour *neighbour);
void liveness_init_iface(struct iface *iface);
/* How long a doubt may last. */
uint64_t liveness_patience_us(const struct neighbour *neighbour);
