/* An 802.11 frame as a radio hands it over, and what can be read from it. */
#pragma once

#include "common/base/list.h"
#include "common/base/router_id.h"

#define RATES_PER_FRAME 4
#define SHORTEST_FRAME_BYTES 24 /* mac80211_hwsim delivers none shorter */

/* The queues of EDCA, in the order in which a radio serves them. */
enum access_category { AC_VOICE, AC_VIDEO, AC_BEST_EFFORT, AC_BACKGROUND, AC_COUNT };
enum frame_kind { KIND_BEACON, KIND_MANAGEMENT, KIND_CONTROL, KIND_DATA, KIND_COUNT };

/* One step of the rate control's plan. The layout is mac80211_hwsim's. */
struct rate_step {
    int8_t index; /* negative after the last step */
    uint8_t tries;
};

struct frame {
    struct list link;
    const uint8_t *radio;
    uint64_t cookie;
    uint32_t mhz;
    bool wants_ack;
    struct rate_step plan[RATES_PER_FRAME];

    struct rate_step tried[RATES_PER_FRAME];
    unsigned step, tries;
    bool was_delivered;

    size_t size;
    uint8_t bytes[]; /* at least SHORTEST_FRAME_BYTES */
};

static inline const uint8_t *frame_receiver(const struct frame *frame)
{
    return frame->bytes + 4;
}

static inline const uint8_t *frame_transmitter(const struct frame *frame)
{
    return frame->bytes + 10;
}

static inline bool frame_is_for_group(const struct frame *frame)
{
    return frame_receiver(frame)[0] & 1;
}

enum access_category frame_category(const struct frame *frame);
#define MAX_CONTROL_PORTS 8

struct control_traffic {
    uint16_t ports[MAX_CONTROL_PORTS];
    size_t port_count;
    uint8_t ip_protocol; /* of a routing header, which is control if nothing follows it; or 0 */
};

/* KIND_CONTROL is that traffic, ARP, neighbour discovery, and batman-adv's own. */
enum frame_kind frame_kind(const struct frame *frame, const struct control_traffic *control);
/* The bit rate of its current step. */
uint32_t frame_kbits(const struct frame *frame);
/* How long one try holds the channel, from the gap before it to the end of its acknowledgment. */
uint64_t frame_airtime_ns(const struct frame *frame);
