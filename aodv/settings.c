#include "aodv/settings.h"

#include "aodv/catalogue.h"
#include "common/auth/auth.h"
#include "common/base/text.h"

#define DELETE_PERIOD_K 5
#define HOUR_MS 3600000

#if !DVMESH_COMPACT
static bool parse_bound(const struct config_option *option, const char *text, struct bounds *bounds,
                        const struct config_type *unit, struct error *expected)
{
    char first[OPTION_TEXT_SIZE];
    struct bound bound = { 0 };

    text_copy(first, sizeof first, text);

    char *second = strchr(first, ' ');
    if (second)
        *second++ = '\0';
    if (!second || !prefix_parse(first, &bound.prefix))
        return fail(expected, "an address or prefix, and then a number");
    if (!unit->parse(option, second, &bound.value, expected))
        return false;
    if (bounds->count == MAX_BOUNDS)
        return fail(expected, "at most %d such lines", MAX_BOUNDS);
    bounds->items[bounds->count++] = bound;
    return true;
}

static bool parse_delay(const struct config_option *option, const char *text, void *field,
                        struct error *expected)
{
    return parse_bound(option, text, field, &config_thousandths, expected);
}

static bool parse_bandwidth(const struct config_option *option, const char *text, void *field,
                            struct error *expected)
{
    return parse_bound(option, text, field, &config_number, expected);
}

static const struct config_type delay = { parse_delay, .is_list = true, .has_two_words = true },
                                bandwidth = { parse_bandwidth, .is_list = true,
                                              .has_two_words = true };
#endif

#define SETTING(word, kind, field) OPTION(word, kind, struct aodv_settings, field)
#define SWITCH(word, field) SETTING(word, config_bool, field)
#define TIME(word, field) SETTING(word, config_thousandths, field), .max = HOUR_MS
#define HOPS(word, field) SETTING(word, config_number, field), .max = UINT8_MAX

const struct config_option aodv_limits[] = {
    { LIMIT_OPTION("aodv-max-routes", "aodv_routes", AODV_LIMIT_ROUTES, 1, INT32_MAX, 65536),
      HELP("The most AODV routes.") },
    { LIMIT_OPTION("aodv-max-requests", "aodv_requests", AODV_LIMIT_REQUESTS, 1, INT32_MAX, 65536),
      HELP("The most route requests that are remembered.") },
    { LIMIT_OPTION("aodv-max-searches", "aodv_searches", AODV_LIMIT_DISCOVERIES, 4, 1000000, 4096),
      HELP("The most searches at once.") },
    { LIMIT_OPTION("aodv-max-errors", "aodv_errors", AODV_LIMIT_ERRORS, 1, INT32_MAX, 65536),
      HELP("The most route errors that may wait to be sent.") },
#if !DVMESH_COMPACT
    { SENDERS_LIMIT("aodv_senders", AODV_LIMIT_SENDERS) },
#endif
    { NULL },
};

const struct config_option aodv_cloud_options[] = {
    CLOUD_OPTIONS("aodv"),
#if !DVMESH_COMPACT
    { CLOUD_OPTION("aodv-multicast", config_group_list, groups),
      HELP("The groups that a multicast variant carries; repeatable. By default, 239.0.0.0/8.") },
    { CLOUD_OPTION("battery-file", config_string, battery_file),
      HELP("A file that holds the battery's charge as a percentage. By default, the kernel's "
           "power supply class is read.") },
#endif
    { NULL },
};

const struct config_option aodv_options[] = {
    { SWITCH("aodv-relay", relay), .default_text = "true",
      HELP("False makes a leaf, which never forwards and has no reboot wait.") },
    { SWITCH("aodv-hello", hello), .default_text = "true",
      HELP("Send Hellos while data is flowing.") },
    { SWITCH("aodv-local-repair", local_repair), .default_text = "true",
      HELP("As a relay, search for a way round a break before telling the source.") },
    { SWITCH("aodv-quick-discovery", quick_discovery), .default_text = "true",
      HELP("On a quiet channel, widen a search sooner, and repeat a flood that nobody relays.") },
    { SWITCH("aodv-gratuitous-rrep", gratuitous_rrep), .default_text = "true",
      HELP("Set the G flag: whoever answers our request also tells the destination.") },
    { SWITCH("aodv-destination-only", destination_only), .default_text = "false",
      HELP("Set the D flag: only the destination may answer our requests.") },
    { TIME("aodv-reboot-wait", reboot_wait_ms),
      HELP("Seconds to relay nothing after a cold start. By default, the delete period.") },
    { TIME("aodv-max-jitter", max_jitter_ms), .default_text = "0.01",
      HELP("The longest random delay, in seconds, before relaying a request.") },

    { TIME("aodv-active-route-timeout", active_route_timeout_ms), .min = 100, .default_text = "3",
      HELP("Seconds that a route lasts after its last use.") },
    { HOPS("aodv-allowed-hello-loss", allowed_hello_loss), .min = 1, .default_text = "2",
      HELP("How many Hello intervals a neighbour may be silent before it is probed. The link "
           "breaks if the probes go unanswered.") },
    { TIME("aodv-blacklist-timeout", blacklist_timeout_ms),
      HELP("Seconds to ignore requests over a one-way link. By default, a net traversal time "
           "for each ring and retry.") },
    { TIME("aodv-delete-period", delete_period_ms), .min = 100,
      HELP("Seconds to remember an invalid route. By default, five times the larger of the "
           "active route timeout and the Hello interval.") },
    { TIME("aodv-hello-interval", hello_interval_ms), .min = 10, .default_text = "1",
      HELP("Seconds between Hellos.") },
    { HOPS("aodv-local-add-ttl", local_add_ttl), .default_text = "2",
      HELP("Hops that a local repair adds to its search.") },
    { HOPS("aodv-max-repair-ttl", max_repair_ttl),
      HELP("Repair only routes of at most this many hops. By default, 0.3 of the net diameter.") },
    { HOPS("aodv-min-repair-ttl", min_repair_ttl), .min = 1,
      HELP("The least reach of a local repair. By default, the route's last hop count.") },
    { TIME("aodv-my-route-timeout", my_route_timeout_ms), .min = 100,
      HELP("The lifetime, in seconds, in our own replies. By default, twice the active route "
           "timeout.") },
    { HOPS("aodv-net-diameter", net_diameter), .min = 1, .default_text = "35",
      HELP("The most hops between two nodes.") },
    { TIME("aodv-net-traversal-time", net_traversal_time_ms), .min = 1,
      HELP("Seconds to wait for the answer to a search of the whole network. By default, two "
           "node traversal times for each hop of the net diameter.") },
    { TIME("aodv-next-hop-wait", next_hop_wait_ms), .min = 1,
      HELP("Seconds that a neighbour's acknowledgment may take each way. By default, the node "
           "traversal time plus 0.01.") },
    { SETTING("aodv-node-traversal-time", config_thousandths, node_traversal_time_ms), .min = 1,
      .max = 10000, .default_text = "0.04",
      HELP("Seconds that a packet takes over one hop, queues included.") },
    { TIME("aodv-path-discovery-time", path_discovery_time_ms), .min = 1,
      HELP("Seconds to remember a request. By default, twice the net traversal time.") },
    { SETTING("aodv-rerr-ratelimit", config_number, rerr_ratelimit), .min = 1, .max = MAX_RATELIMIT,
      .default_text = "10", HELP("The most route errors to send in any second.") },
    { TIME("aodv-ring-traversal-time", ring_traversal_time_ms), .min = 1,
      HELP("Seconds to wait for the answer to one ring. By default, two node traversal times "
           "for each hop of its TTL and of the timeout buffer.") },
    { SETTING("aodv-rreq-retries", config_number, rreq_retries), .min = 1, .max = 10,
      .default_text = "2", HELP("Attempts at the full net diameter before a search fails.") },
    { SETTING("aodv-rreq-ratelimit", config_number, rreq_ratelimit), .min = 1, .max = MAX_RATELIMIT,
      .default_text = "10", HELP("The most requests to originate in any second.") },
    { HOPS("aodv-timeout-buffer", timeout_buffer), .default_text = "2",
      HELP("Hops of slack in the ring traversal time.") },
    { HOPS("aodv-ttl-start", ttl_start), .min = 1, .default_text = "1",
      HELP("The reach of a search's first ring.") },
    { HOPS("aodv-ttl-increment", ttl_increment), .min = 1, .default_text = "2",
      HELP("How much further each ring reaches.") },
    { HOPS("aodv-ttl-threshold", ttl_threshold), .min = 1, .default_text = "7",
      HELP("Beyond this reach, search the whole network.") },

#if !DVMESH_COMPACT
    { SETTING("aodv-variant", aodv_config_variants, variants), .needs_restart = true,
      HELP("aomdv, backup, bypass, reverse, er, mer, ui, uu, qos, etx, maodv, qos-maodv, "
           "congestion-maodv or flood; repeatable where they combine.") },
    { SWITCH("aodv-multipath", multipath), .default_text = "false",
      HELP("With aomdv, spread flows over the paths.") },
    { SETTING("aodv-battery-low", config_number, battery_low), .max = 100, .default_text = "30",
      HELP("With mer, the percentage below which the node avoids relaying.") },
    { SETTING("aodv-max-delay", delay, max_delay_ms), .min = 1, .max = HOUR_MS,
      HELP("With qos or qos-maodv, a prefix and the most seconds that a path to it may take; "
           "repeatable.") },
    { SETTING("aodv-min-bandwidth", bandwidth, min_bandwidth_kbits), .min = 1, .max = INT32_MAX,
      HELP("With qos or qos-maodv, a prefix and the kbit/s that a path to it must have to spare; "
           "repeatable.") },
    { SETTING("aodv-multicast-fanout", config_number, multicast_fanout), .min = 1, .max = UINT8_MAX,
      .default_text = "4",
      HELP("With a MAODV variant, the most unicast copies of a packet on one interface; more "
           "become one broadcast.") },
    { SETTING("aodv-hellos-to-count", config_number, hellos_to_count), .min = 1, .max = 16,
      .default_text = "3", HELP("With uu, how many Hellos in a row make a neighbour count.") },
    { SETTING("aodv-weakest-signal", config_number, weakest_signal), .max = 127,
      .default_text = "0",
      HELP("With uu, ignore requests from neighbours weaker than minus this many dBm; 0 is off.") },
    { SWITCH("aodv-link-feedback", link_feedback), .default_text = "true",
      HELP("With uu, learn of breaks from the driver where it tells, and send no Hellos there.") },
#endif
    { NULL },
};

#define PARAMETER(word, kind, field) OPTION(word, kind, struct aodv_iface_settings, field)

const struct config_option aodv_iface_options[] = {
    { PARAMETER("key", config_key_id, keys),
      HELP("Sign with each of these keys, up to 8 joined by commas, and accept any of them.") },
    { PARAMETER("accept-bad-signatures", config_tristate, accept_bad_signatures),
      .default_text = "false", HELP("Sign, but accept anything.") },
    { LINK_SPEED_OPTION(struct aodv_iface_settings, speed_kbits) },
    { PARAMETER("link-rate", config_number, link_rate_kbits), .min = 1, .max = INT32_MAX,
      HELP("With qos or qos-maodv, the kbit/s that the link can carry.") },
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
    /* Nobody routes through a leaf, so it needs no reboot wait. */
    derive(&s.reboot_wait_ms, s.relay ? s.delete_period_ms : 0);
    return s;
}

bool aodv_carries_groups(const void *settings)
{
    const struct aodv_settings *given = settings;
    const struct variant_ops *part;
    size_t position = 0;

    while ((part = aodv_catalogue_next(given->variants, &position)) && !part->carries_groups)
        continue;
    return part;
}

bool aodv_settings_check(const void *settings, const struct cloud_settings *cloud, bool is_border,
                         struct settings_fault *fault)
{
    const struct aodv_settings *given = settings, s = aodv_settings_complete(given);
    const uint32_t silence_ms = s.allowed_hello_loss * s.hello_interval_ms;

    fault->keyword = "aodv-multicast";
    if (cloud && cloud->groups.count && !aodv_carries_groups(given))
        return fail(&fault->error, "nothing carries these groups: expected 'aodv-variant maodv'");
    fault->keyword = "aodv-relay";
    if (cloud && !s.relay && (is_border || cloud->subnets.count || cloud->gateway == GATEWAY_OFFER))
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

/* `names` ends with NULL. */
static bool has_any_variant(const struct aodv_settings *settings, const char *const *names)
{
    for (; *names; names++) {
        for (size_t i = 0; aodv_catalogue_name(i); i++) {
            if (settings->variants & 1u << i && strcmp(aodv_catalogue_name(i), *names) == 0)
                return true;
        }
    }
    return false;
}

void aodv_advise(const void *settings, const void *iface_settings, struct advice *advice)
{
    static const char no_uu[] = "has no effect without 'aodv-variant uu'",
                      no_qos[] = "has no effect without 'aodv-variant qos' or 'qos-maodv'";
    static const struct {
        const char *word, *variants[4], *remark;
    } needs[] = {
        { "aodv-multipath", { "aomdv" }, "has no effect without 'aodv-variant aomdv'" },
        { "aodv-battery-low", { "mer" }, "has no effect without 'aodv-variant mer'" },
        { "aodv-hellos-to-count", { "uu" }, no_uu },
        { "aodv-weakest-signal", { "uu" }, no_uu },
        { "aodv-link-feedback", { "uu" }, no_uu },
        { "aodv-max-delay", { "qos", "qos-maodv" }, no_qos },
        { "aodv-min-bandwidth", { "qos", "qos-maodv" }, no_qos },
        { "link-speed", { "etx" }, "has no effect without 'aodv-variant etx'" },
        { "link-rate", { "qos", "qos-maodv" }, no_qos },
        { "aodv-multicast-fanout",
          { "maodv", "qos-maodv", "congestion-maodv" },
          "has no effect without a MAODV 'aodv-variant'" },
        { "battery-file",
          { "mer", "er", "ui" },
          "has no effect without 'aodv-variant' mer, er or ui" },
    };
    const struct aodv_settings *given = settings;
    const struct aodv_iface_settings *link = iface_settings;

    for (size_t i = 0; i < COUNT_OF(needs); i++) {
        if (!has_any_variant(given, needs[i].variants))
            advice->give(advice, needs[i].word, needs[i].remark);
    }
    if (has_any_variant(given, (const char *[]){ "etx", NULL }) && !given->hello)
        advice->give(advice, "aodv-hello", "has no effect: 'aodv-variant etx' needs Hellos");
    if (link->accept_bad_signatures && !link->keys[0])
        advice->give(advice, "accept-bad-signatures", "has no effect on an interface with no key");
}
