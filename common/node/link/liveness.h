/*
 * Fast failover: whether a link that carries data still works. While data leaves and none comes
 * back, the engine probes the neighbour several times a second. If no probe is answered in time the
 * link has failed, and the engine routes around it. Only the engine's own rules drop a neighbour.
 */
#pragma once

#include "common/node/link/data_watch.h"
#include "common/node/link/probe_timeout.h"

enum link_state { LINK_REACHABLE, LINK_PROBING, LINK_FAILED };

/* A time of 0 means never, or not at present. */
struct liveness {
    struct neighbour *neighbour;
    struct timer timer;
    enum link_state state;
    struct probe_timeout timeout;

    uint64_t used_us;        /* data last left for the neighbour */
    uint64_t arrived_us;     /* data or a frame last came from it */
    uint64_t reachable_us;   /* it last answered, or we stopped probing */
    uint64_t confirmed_us;   /* it last answered */
    uint64_t probed_us;      /* we last probed it */
    uint64_t watch_until_us; /* we watch the link until we hear from it after this time */
    uint64_t verify_us;      /* liveness_verify() was called, and has no outcome yet */
    bool has_answered;

    /* The current round of probes. */
    uint64_t first_probe_us;
    uint64_t silent_us; /* nothing has been heard since, though a probe was out */
    uint16_t probes;
    uint16_t silent_probes; /* those that have left the host since `silent_us` */
    bool is_probe_out;      /* one has been sent, and not yet counted as silent */
    bool was_probe_queued;  /* it was seen in the device's queue */

    /* See probe_queue.h. */
    struct list queue_link;
    bool is_queued;
    uint8_t exempt_probes; /* so many may skip the queue */

    /* What the radio's driver reports. */
    uint32_t failures; /* its count of lost frames, as last read */
    uint32_t failures_when_heard;
    bool has_lost_frame;     /* ever, so the driver does retry and count them */
    bool was_contended;      /* the channel, at that time */
    uint64_t frame_lost_us;  /* it lost one, and we have heard nothing since */
    uint64_t queue_moved_us; /* the link failed, or none of our packets was waiting */
    uint64_t strong_us;      /* its signal was last unknown, or above the radio's limit */
    uint64_t checked_us;     /* when `failures` was read */
};

struct iface_liveness {
    struct list probe_queue;
    uint64_t false_alarms_until_us; /* see is_congested() */
    bool has_lost_frames;           /* so its driver does count them */
};

enum kernel_event { KERNEL_RESOLVED, KERNEL_CONFIRMED, KERNEL_GAVE_UP };

/* From the host, about ARP or neighbour discovery. `iface` and `mac` may be NULL. */
void liveness_report_kernel(struct iface *iface, const struct addr *addr, const uint8_t *mac,
                            enum kernel_event event);
/* From the host: a station has left the radio. `iface` may be NULL. */
void liveness_report_station_gone(struct iface *iface, const uint8_t *mac);
/* From the host: the neighbour's kernel says that nothing listens on the engine's port. */
void liveness_saw_closed_port(struct neighbour *neighbour);

/* If so, we tell the kernel, whose own three tries at ARP often all fail on a poor link. */
bool liveness_has_just_answered(const struct iface *iface, const struct addr *addr);
void liveness_init(struct neighbour *neighbour);
void liveness_clear(struct neighbour *neighbour);
void liveness_follow_settings(struct neighbour *neighbour);
void liveness_init_iface(struct iface *iface);
