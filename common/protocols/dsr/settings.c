#include "common/protocols/dsr/settings.h"

#define SETTING(word, kind, field) OPTION(word, kind, struct dsr_settings, field)
#define DURATION(word, field) SETTING(word, config_thousandths, field), .max = 3600000

const struct config_option dsr_cloud_options[] = { CLOUD_OPTIONS("dsr"), { NULL } };

const struct config_option dsr_options[] = {
    { SETTING("dsr-discovery-hop-limit", config_number, discovery_hop_limit), .min = 1, .max = 255,
      .default_text = "255", HELP("The TTL of a Route Request.") },
    { DURATION("dsr-broadcast-jitter", broadcast_jitter_ms), .default_text = "0.01",
      HELP("The longest random delay of a request or a reply, in seconds.") },
    { DURATION("dsr-route-cache-timeout", route_cache_timeout_ms), .min = 1000,
      .default_text = "300", HELP("The most seconds for which an unused link stays cached.") },
    { SETTING("dsr-link-maxlife", config_bool, has_link_maxlife), .default_text = "true",
      HELP("Cache a link for less time if its ends have often lost links.") },
    { SETTING("dsr-cached-replies", config_bool, sends_cached_replies), .default_text = "true",
      HELP("Answer other nodes' requests from the cache.") },
    { SETTING("dsr-overhear", config_bool, overhears), .default_text = "true",
      .needs_restart = true,
      HELP("Learn from packets for other nodes, and shorten their routes.") },
    { DURATION("dsr-send-buffer-timeout", send_buffer_timeout_ms), .min = 100, .default_text = "30",
      HELP("Seconds until a search fails, and its packets are refused.") },
    { DURATION("dsr-nonprop-request-timeout", nonprop_request_timeout_ms), .default_text = "0.03",
      HELP("Seconds to wait for the neighbours' replies before a flood. 0 floods at once.") },
    { DURATION("dsr-request-period", request_period_ms), .min = 10, .default_text = "0.5",
      HELP("Seconds to wait after the first flood. The wait then doubles.") },
    { DURATION("dsr-max-request-period", max_request_period_ms), .min = 10, .default_text = "10",
      HELP("The longest wait between floods for one target, in seconds.") },
    { SETTING("dsr-rexmt-buffer-size", config_number, rexmt_buffer_size), .max = 1000,
      .default_text = "50", HELP("Unconfirmed packets to keep for each next hop, to salvage.") },
    { DURATION("dsr-maint-holdoff-time", maint_holdoff_time_ms), .default_text = "0.25",
      HELP("Seconds for which a next hop that was confirmed is not asked again.") },
    { SETTING("dsr-max-maint-rexmt", config_number, max_maint_rexmt), .max = 32,
      .default_text = "2",
      HELP("Further attempts before a link is broken, if the radio reports each as lost.") },
    { DURATION("dsr-grat-reply-holdoff", grat_reply_holdoff_ms), .min = 10, .default_text = "1",
      .needs_restart = true, HELP("Seconds between offers of the same shorter route.") },
    { NULL },
};

const struct config_option dsr_limits[] = {
    { LIMIT_OPTION("dsr-max-links", "dsr_links", LIMIT_LINKS, 1, INT32_MAX, 65536),
      HELP("The most links in the route cache.") },
    { LIMIT_OPTION("dsr-max-requests", "dsr_requests", LIMIT_REQUESTS, 1, INT32_MAX, 65536),
      HELP("The most requests of the last 10 s to remember.") },
    { LIMIT_OPTION("dsr-max-searches", "dsr_searches", LIMIT_DISCOVERIES, 1, INT32_MAX, 1024),
      HELP("The most searches at once. Other hosts' packets may start half of them.") },
    { LIMIT_OPTION("dsr-max-delayed", "dsr_delayed", LIMIT_DELAYED, 1, INT32_MAX, 1024),
      HELP("The most requests and replies that wait for their jitter.") },
    { NULL },
};

static bool check_family(const struct prefix_list *list, const char *keyword,
                         struct settings_fault *fault)
{
    fault->keyword = keyword;
    return !prefix_list_has_family(list, FAMILY_IPV6) ||
           fail(&fault->error, "DSR routes only IPv4: expected no IPv6 '%s'", keyword);
}

bool dsr_settings_check(const void *settings, const struct cloud_settings *cloud, bool is_border,
                        struct settings_fault *fault)
{
    return !cloud || (check_family(&cloud->prefixes, "dsr-prefix", fault) &&
                      check_family(&cloud->subnets, "dsr-subnet", fault) &&
                      check_family(&cloud->mesh, "mesh-prefix", fault));
}
