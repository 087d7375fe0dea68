/* An engine's links: interfaces, neighbours, sending, airtime, fast failover and link readings. */
#pragma once

#include "common/base/hash.h"
#include "common/base/list.h"
#include "common/base/log.h"
#include "common/base/option.h"
#include "common/base/reception.h"
#include "common/base/router_id.h"
#include "common/base/timer.h"

#define DEVICE_NAME_SIZE 16

struct engine;

struct iface_counters {
    uint64_t packets_sent, bytes_sent, send_errors, packets_received, bytes_received;
};

enum drain_kind {
    DRAIN_NONE,
    DRAIN_TRANSIT, /* the node is drained: only its own traffic is to use the link */
    DRAIN_LINK,    /* no traffic is to use it */
};

/* A configured interface. Unless a pattern chose it, it outlives its device. */
struct iface {
    char name[DEVICE_NAME_SIZE];
    struct engine *engine;
    void *settings; /* the engine's, for this interface */
    bool up;
    enum drain_kind drain;
    bool sets_allowed_ips; /* the engine sets it, if WireGuard is to follow its routes here */
    /* The engine may set a time from which packets can be read up to MAX_INPUT_WAIT_US late. */
    uint64_t input_may_wait_us;

    /* The device, as of the engine's last iface_up() or iface_changed(). */
    uint32_t index, mtu_bytes;
    uint32_t frame_bytes; /* the link splits a larger IP packet into several frames; 0 if never */
    bool carrier, wireless;
    uint8_t mac[MAC_BYTES];               /* zero if it has none */
    uint8_t channel;                      /* 0 if unknown */
    struct addr link_local, ipv4, ipv6;   /* the last is not link-local */
    bool forwarding_is_off[FAMILY_COUNT]; /* for packets that arrive on it */

    struct list neighbours;
    size_t neighbour_count;
    struct iface_counters counters;

    /* The rest is private to the node and the host. */
    struct list link;
    struct hash_link name_link;
    struct device *device;
    char obstacle[CAPACITY(128, 1)]; /* why it is not up */
    struct airtime *airtime;
    struct iface_liveness *liveness;
    struct hello_round *hello_round;
    struct timer retry;
    struct log_limit log_limit;
    void *host_state;

    max_align_t state[]; /* the engine's; zeroed each time it comes up */
};

#define MAX_INPUT_WAIT_US MILLISECONDS(60)

static inline bool iface_input_may_wait(const struct iface *iface, uint64_t now_us)
{
    return iface->input_may_wait_us && iface->input_may_wait_us <= now_us;
}

/* One word of an `interface` or `default` line, with its value and where it was written. */
struct iface_parameter {
    struct list link;
    const char *name, *origin;
    unsigned line;
    char value[];
};

typedef void parameter_visitor(void *context, const struct iface_parameter *parameter);

extern const struct config_type config_device_name; /* char[DEVICE_NAME_SIZE] */

/* NULL unless it is up, and the engine's. */
struct iface *engine_find_iface(const struct engine *engine, uint32_t ifindex);
/* The first globally unique MAC address among the host's devices, or NULL. */
const uint8_t *engine_unique_mac(const struct engine *engine);
/* Whether any of the host's devices has the address. */
bool engine_owns_address(const struct engine *engine, const struct addr *addr);
bool iface_has_address(const struct iface *iface, const struct addr *addr);
/* Visits every parameter that applies to the interface. It is how to read a cumulative option. */
void iface_visit_parameters(const struct iface *iface, parameter_visitor *visit, void *context);

/* The sockets that an engine wants on each of its interfaces. */
struct transport {
    uint16_t port;            /* of UDP */
    struct addr group;        /* an IPv6 multicast group, or the IPv4 broadcast address */
    struct addr second_group; /* of the other family, which may be lacking; or unset */
    bool overhears;           /* it also wants what neighbours unicast to each other */
    /*
     * If not 0, the transport is raw, for an on-demand engine that forwards data itself. Datagrams
     * are then whole IPv4 packets of this protocol, and the `destination` of one that is sent is
     * its next hop. There is no ARP: a packet is broadcast until neighbour_set_mac(). The
     * protocol's header must begin with a Next Header field, as in IPv6.
     */
    uint8_t ip_protocol;
    /* For an engine that carries data in datagrams: what that adds to a packet, headers and all. */
    uint8_t tunnel_bytes;
};

struct datagram {
    struct iface *iface;
    struct addr source, destination;
    uint16_t source_port;
    uint8_t hop_limit;
    bool dont_fragment;
    bool is_data; /* it queues with ordinary traffic, and not ahead of it */
    const uint8_t *bytes;
    size_t size;
    bool is_confirmed;         /* set by the node: the destination has just answered a probe */
    const uint8_t *sender_mac; /* of what arrives by a raw transport, if the link has MACs */
};

bool engine_send(struct engine *engine, const struct datagram *datagram);
/* More packets would only fill the queue that Hellos need. */
bool engine_is_congested(const struct engine *engine, const struct iface *iface);
/* A packet that we have sent has yet to leave the device. */
bool engine_has_unsent(const struct engine *engine, const struct iface *iface);

/*
 * A radio's budgets of airtime for control packets. A packet costs the time that it spends in the
 * radio's queue, so we send less on a slow or busy channel. On other devices nothing is measured,
 * and the budgets never run out.
 */
enum airtime_budget {
    AIRTIME_CONTROL, /* the node charges every packet but a probe to this one */
    AIRTIME_PROBES,
    AIRTIME_MINOR_UPDATES,
    AIRTIME_EXTRA_HELLOS,
    AIRTIME_TRAINING, /* probes that let rate control measure an idle link */
    AIRTIME_BUDGETS
};

/* Charges the packet that has just been sent to this budget too. */
void airtime_charge(struct iface *iface, enum airtime_budget budget);
/* When the budget allows the next packet. It may be in the past. */
uint64_t airtime_free_at_us(const struct iface *iface, enum airtime_budget budget);
/* Whether the radio still has packets of ours, whose cost is not yet known. */
bool airtime_is_being_spent(const struct iface *iface);
/* For how long it has had some without a break. */
uint64_t airtime_backlog_us(const struct iface *iface);
/* When that was last a second or more; 0 for never. */
uint64_t airtime_last_stall_us(const struct iface *iface);
/* In the last few seconds, our packets have had to wait for data traffic. */
bool airtime_was_contended(const struct iface *iface);
/* The channel was contended, or we have lately heard many control packets. */
bool airtime_was_busy(const struct iface *iface);
/* Within AIRTIME_MEMORY_US it was contended for long. This sees a moderate load, where few packets
 * wait. */
bool airtime_is_often_contended(const struct iface *iface);
#define AIRTIME_MEMORY_US SECONDS(60)

struct neighbour_key {
    uint8_t ifindex[4]; /* as bytes, to leave no padding */
    struct addr addr;
};

static inline struct neighbour_key neighbour_key_of(uint32_t ifindex, const struct addr *addr)
{
    struct neighbour_key key = { .addr = *addr };

    memcpy(key.ifindex, &ifindex, sizeof key.ifindex);
    return key;
}

/* An entry of the one neighbour table: what is known of a link, whichever engine learnt it. */
struct neighbour {
    struct list link; /* in the interface's list */
    struct neighbour_key key;
    struct iface *iface;
    uint32_t serial; /* higher for each new one */

    uint32_t rtt_us; /* smoothed */
    uint64_t rtt_sampled_us;
    struct reception multicast, unicast;
    uint16_t etx_out;          /* of our packets to it, if it tells us; else 0 */
    uint32_t throughput_kbits; /* expected, from us to it; 0 if unknown */
    bool usable;               /* the link is known to work both ways */
    uint8_t mac[MAC_BYTES];    /* zero until the kernel has resolved it */
    struct addr ipv4_next_hop; /* if its own address is IPv6, and it names one */
    uint64_t heard_us;         /* its last packet */
    uint16_t cost;             /* in the engine's metric; 1 unless the engine sets it */
    /* What the routes that it originates tell of it. Each is 0 or unset if unknown. */
    uint64_t router_id;
    struct addr own_address;

    /* The rest is private to the node. */
    struct hash_link key_link;
    struct data_watch *data_watch;
    struct liveness *liveness;
    struct throughput *throughput;

    max_align_t state[]; /* the engine's */
};

/* A prefix that has no other path than a drained link. */
struct dependent {
    const struct iface *iface;
    const struct neighbour *neighbour; /* the one that needs us, if that is known */
    struct prefix prefix;
};

typedef void dependent_visitor(void *context, const struct dependent *dependent);

struct neighbour *neighbour_find(const struct iface *iface, const struct addr *addr);
/* Returns NULL at the limit. */
struct neighbour *neighbour_add(struct iface *iface, const struct addr *addr);
void neighbour_set_mac(struct neighbour *neighbour, const uint8_t *mac);
/* Logs a change, with the reason for a loss. */
void neighbour_set_usable(struct neighbour *neighbour, bool usable, const char *reason);
/* Makes it unusable, and logs that even if it was never usable. */
void neighbour_report_broken(struct neighbour *neighbour, const char *reason);
/* Calls neighbour_lost(), then frees the entry. With no reason, nothing is logged. */
void neighbour_drop(struct neighbour *neighbour, const char *reason);
/* How many probes must go unanswered before the link's usual loss is an unlikely explanation. */
unsigned neighbour_probes_needed(const struct neighbour *neighbour);
/* `weight` is that of the new sample, in 256ths. */
void neighbour_record_rtt(struct neighbour *neighbour, uint32_t sample_us, uint32_t weight);
/* Whether the last sample is recent enough to go by. */
bool neighbour_has_rtt(const struct neighbour *neighbour);
/* The ETX of a packet and its acknowledgment together. */
uint16_t neighbour_etx(const struct neighbour *neighbour);

/* The row for `link-speed` in an engine's interface options. Its field is in kbit/s, or unset. */
#define LINK_SPEED_OPTION(settings, field)                                                         \
    OPTION("link-speed", config_thousandths, settings, field),                                     \
        .min = 1, .max = INT32_MAX,                                                                \
        HELP("The link's throughput in Mbit/s, where the driver reports none or a wrong one.")

/* Updates `throughput_kbits`. Call it for each Hello. `given_kbits` is `link-speed`, or 0. */
void neighbour_measure_throughput(struct neighbour *neighbour, uint32_t given_kbits);
/* How much more airtime a packet takes on this link than on a fast one, where ETX_ONE is a hop. */
uint16_t neighbour_airtime_penalty(const struct neighbour *neighbour);

/*
 * Fast failover. While data leaves for a neighbour and nothing comes back, the node has the engine
 * probe it. A link that does not answer has failed, and the engine should route around it.
 */

/* How long we wait for a neighbour that is heard but does not answer: it may have a long queue. */
#define SLOW_LINK_TIMEOUT_US SECONDS(5)

enum data_direction { DATA_LEAVING, DATA_ARRIVING, DATA_DIRECTIONS };

bool liveness_has_failed(const struct neighbour *neighbour);
/* When it was last probed, and when it last answered. Each is 0 for never. */
uint64_t liveness_probed_us(const struct neighbour *neighbour);
uint64_t liveness_confirmed_us(const struct neighbour *neighbour);
/* When the first of the probes that are still unanswered was sent, or 0. */
uint64_t liveness_unanswered_since_us(const struct neighbour *neighbour);
/* The engine has had a packet from it. */
void liveness_heard(struct neighbour *neighbour);
/* It has answered a probe. The round trip is 0 if the engine cannot tell. */
void liveness_answered(struct neighbour *neighbour, uint64_t round_trip_us);
void liveness_saw_data(struct neighbour *neighbour, enum data_direction direction);
/* Sends one probe, whose loss does not count against the link. Returns whether it did. */
bool liveness_probe_once(struct neighbour *neighbour);
/*
 * Probes a link that the engine has its own reason to suspect, even with fast failover off. The
 * outcome is liveness_answered() from the engine, or link_broken() from the node.
 */
void liveness_verify(struct neighbour *neighbour, uint64_t first_probe_in_us);
bool liveness_is_verifying(const struct neighbour *neighbour);
/* The link has come into use. On a tunnel, this measures how soon the neighbour answers. */
void liveness_link_in_use(struct neighbour *neighbour);
/* Clears a failure that the engine has dealt with by its own rules. */
void liveness_reset(struct neighbour *neighbour);
/* When anything last came from it. Data is watched for from the first call on. */
uint64_t liveness_last_heard_us(struct neighbour *neighbour);
/* Whether, in the last `lately_us`, it has been heard or has been sent no data. */
bool liveness_loses_no_data(struct neighbour *neighbour, uint64_t lately_us);

struct link_load {
    uint64_t bytes;            /* sent and received, ever */
    uint32_t queued, capacity; /* in one unit; the capacity is 0 if the device shows no queue */
};

/* What a radio's driver knows of one neighbour. */
struct station {
    int signal_dbm; /* 0 if unknown */
    bool counts_failures;
    uint32_t failures; /* frames that it gave up on, ever */
    bool times_activity;
    uint32_t inactive_ms;      /* since its last frame for us, acknowledgments included */
    uint32_t throughput_kbits; /* as rate control expects it; 0 if unknown */
    uint32_t bit_rate_kbits;   /* of our last frame; 0 if unknown */
    bool lacks_peer_link;      /* an 802.11s neighbour to which we can send nothing */
    bool counts_frames;
    uint32_t frames, retries; /* unicasts that we have sent it, and their further tries, ever */
};

#define NO_BATTERY (-1)

struct link_load iface_read_load(const struct iface *iface);
/* Whether the device's queue is over half full, and so may be dropping packets. */
bool iface_queue_is_filling(const struct iface *iface);
/* Whether what `overhears` asks for can be expected to arrive. */
bool iface_can_overhear(const struct iface *iface);
struct station neighbour_read_station(const struct neighbour *neighbour);
/* The signal of the access point that a device has joined, in dBm; 0 if there is none. */
int engine_read_uplink_signal(const struct engine *engine, const char *device);
/* A percentage, or NO_BATTERY. */
int engine_read_battery(const struct engine *engine);
