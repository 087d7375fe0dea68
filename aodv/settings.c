#include "aodv/settings.h"

#define DELETE_PERIOD_K 5
#define HOUR_MS 3600000

#define SETTING(word, kind, field) OPTION(word, kind, struct aodv_settings, field)
#define SWITCH(word, field) SETTING(word, config_bool, field)
#define TIME(word, field) SETTING(word, config_thousandths, field), .max = HOUR_MS
#define HOPS(word, field) SETTING(word, config_number, field), .max = UINT8_MAX

const struct config_option aodv_options[] = {
    { SWITCH("aodv-relay", relay), .default_text = "true" },
    { SWITCH("aodv-hello", hello), .default_text = "true" },
    { SWITCH("aodv-local-repair", local_repair), .default_text = "true" },
    { SWITCH("aodv-gratuitous-rrep", gratuitous_rrep), .default_text = "true" },
    { SWITCH("aodv-destination-only", destination_only), .default_text = "false" },
    { TIME("aodv-reboot-wait", reboot_wait_ms) },
    { TIME("aodv-max-jitter", max_jitter_ms), .default_text = "0.01" },

    { TIME("aodv-active-route-timeout", active_route_timeout_ms), .min = 100, .default_text = "3" },
    { HOPS("aodv-allowed-hello-loss", allowed_hello_loss), .min = 1, .default_text = "2" },
    { TIME("aodv-blacklist-timeout", blacklist_timeout_ms) },
    { TIME("aodv-delete-period", delete_period_ms), .min = 100 },
    { TIME("aodv-hello-interval", hello_interval_ms), .min = 10, .default_text = "1" },
    { HOPS("aodv-local-add-ttl", local_add_ttl), .default_text = "2" },
    { HOPS("aodv-max-repair-ttl", max_repair_ttl) },
    { HOPS("aodv-min-repair-ttl", min_repair_ttl), .min = 1 },
    { TIME("aodv-my-route-timeout", my_route_timeout_ms), .min = 100 },
    { HOPS("aodv-net-diameter", net_diameter), .min = 1, .default_text = "35" },
    { TIME("aodv-net-traversal-time", net_traversal_time_ms), .min = 1 },
    { TIME("aodv-next-hop-wait", next_hop_wait_ms), .min = 1 },
    { SETTING("aodv-node-traversal-time", config_thousandths, node_traversal_time_ms), .min = 1,
      .max = 10000, .default_text = "0.04" },
    { TIME("aodv-path-discovery-time", path_discovery_time_ms), .min = 1 },
    { SETTING("aodv-rerr-ratelimit", config_number, rerr_ratelimit), .min = 1, .max = MAX_RATELIMIT,
      .default_text = "10" },
    { TIME("aodv-ring-traversal-time", ring_traversal_time_ms), .min = 1 },
    { SETTING("aodv-rreq-retries", config_number, rreq_retries), .min = 1, .max = 10,
      .default_text = "2" },
    { SETTING("aodv-rreq-ratelimit", config_number, rreq_ratelimit), .min = 1, .max = MAX_RATELIMIT,
      .default_text = "10" },
    { HOPS("aodv-timeout-buffer", timeout_buffer), .default_text = "2" },
    { HOPS("aodv-ttl-start", ttl_start), .min = 1, .default_text = "1" },
    { HOPS("aodv-ttl-increment", ttl_increment), .min = 1, .default_text = "2" },
    { HOPS("aodv-ttl-threshold", ttl_threshold), .min = 1, .default_text = "7" },
    { NULL },
};

static void derive(uint32_t *value, uint64_t formula)
{
    *value = option_or(*value, (uint32_t)MIN(formula, INT32_MAX));
}

struct aodv_settings aodv_settings_complete(const struct aodv_settings *given)
{
    struct aodv_settings s = *given;
    uint64_t rings =
        s.ttl_threshold >= s.ttl_start ? (s.ttl_threshold - s.ttl_start) / s.ttl_increment + 1 : 0;

    derive(&s.net_traversal_time_ms, 2 * s.node_traversal_time_ms * s.net_diameter);
    derive(&s.path_discovery_time_ms, 2 * s.net_traversal_time_ms);
    derive(&s.blacklist_timeout_ms, (rings + s.rreq_retries) * s.net_traversal_time_ms);
    derive(&s.delete_period_ms,
           DELETE_PERIOD_K * MAX(s.active_route_timeout_ms, s.hello_interval_ms));
    derive(&s.max_repair_ttl, s.net_diameter * 3 / 10);
    derive(&s.my_route_timeout_ms, 2 * s.active_route_timeout_ms);
    derive(&s.next_hop_wait_ms, s.node_traversal_time_ms + 10);
    /* Nobody routes through a leaf, so it has no stale routes to outwait. */
    derive(&s.reboot_wait_ms, s.relay ? s.delete_period_ms : 0);
    return s;
}

bool aodv_settings_check(const void *settings, bool serves_others, struct settings_fault *fault)
{
    const struct aodv_settings *given = settings, s = aodv_settings_complete(given);
    const uint32_t silence_ms = s.allowed_hello_loss * s.hello_interval_ms;

    fault->keyword = "aodv-relay";
    if (!s.relay && serves_others)
        return fail(
            &fault->error,
            "a leaf cannot be a border, a gateway or a subnet router: expected 'aodv-relay true'");
    fault->keyword = s.hello_interval_ms != DEFAULT_HELLO_INTERVAL_MS ? "aodv-hello-interval"
                                                                      : "aodv-active-route-timeout";
    if (s.hello && s.active_route_timeout_ms <= silence_ms)
        return fail(&fault->error,
                    "routes would expire between Hellos: expected an 'aodv-active-route-timeout' "
                    "above %g, or a shorter 'aodv-hello-interval'",
                    silence_ms / 1000.0);
    fault->keyword = "aodv-delete-period";
    if (s.delete_period_ms < s.active_route_timeout_ms)
        return fail(&fault->error,
                    "forgetting routes that soon allows loops: expected an 'aodv-delete-period' of "
                    "at least %g",
                    s.active_route_timeout_ms / 1000.0);
    return true;
}
