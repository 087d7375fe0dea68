/* AODV's configuration words: the parameters of RFC 3561 10, and a few switches. */
#pragma once

#include "common/engine/packet.h"

#define MAX_RATELIMIT CAPACITY(1000, 10)
#define DEFAULT_HELLO_INTERVAL_MS 1000

#define MAX_BOUNDS CAPACITY(64, 1)

/* QoS bounds, each for the paths to one prefix. */
struct bounds {
    struct bound {
        struct prefix prefix;
        uint32_t value;
    } items[MAX_BOUNDS];
    size_t count;
};

struct aodv_settings {
    bool relay, hello, local_repair, quick_discovery, gratuitous_rrep, destination_only;
    uint32_t reboot_wait_ms, max_jitter_ms;

    uint32_t active_route_timeout_ms, allowed_hello_loss, blacklist_timeout_ms, delete_period_ms;
    uint32_t hello_interval_ms, local_add_ttl, max_repair_ttl, min_repair_ttl, my_route_timeout_ms;
    uint32_t net_diameter, net_traversal_time_ms, next_hop_wait_ms, node_traversal_time_ms;
    uint32_t path_discovery_time_ms, rerr_ratelimit, ring_traversal_time_ms, rreq_retries,
        rreq_ratelimit;
    uint32_t timeout_buffer, ttl_start, ttl_increment, ttl_threshold;

    uint32_t variants;
    bool multipath, link_feedback;
    uint32_t battery_low, hellos_to_count, weakest_signal, multicast_fanout;
    struct bounds max_delay_ms, min_bandwidth_kbits;
};

struct aodv_iface_settings {
    char keys[OPTION_TEXT_SIZE];
    uint32_t accept_bad_signatures, link_rate_kbits, speed_kbits;
};

enum aodv_limit {
    AODV_LIMIT_ROUTES,
    AODV_LIMIT_REQUESTS,
    AODV_LIMIT_DISCOVERIES,
    AODV_LIMIT_ERRORS,
    AODV_LIMIT_SENDERS
};

extern const struct config_option aodv_limits[], aodv_cloud_options[], aodv_options[],
    aodv_iface_options[];

/* With the values that the RFC derives from others filled in, unless they depend on a route. */
struct aodv_settings aodv_settings_complete(const struct aodv_settings *given);
bool aodv_carries_groups(const void *settings);
bool aodv_settings_check(const void *settings, const struct cloud_settings *cloud, bool is_border,
                         struct settings_fault *fault);
void aodv_advise(const void *settings, const void *iface_settings, struct advice *advice);
