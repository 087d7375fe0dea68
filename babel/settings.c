#include "babel/settings.h"

#include "common/auth/auth.h"

/* One less than the field holds, since 0xffff in an update means "never again". */
#define MAX_INTERVAL_CS 0xfffe
#define INTERVAL_RANGE .min = 1, .max = 655350

#define DEFAULT_HELLO_CS 400
#define WIRED_RXCOST 96
#define WIRELESS_RXCOST 256
#define TUNNEL_RTT_PENALTY 96
#define DEFAULT_RTT_MIN_US 10000
#define DEFAULT_RTT_MAX_US 120000
#define DEFAULT_RTT_DECAY 42
#define MIN_RTT_RANGE_US 10000

static const char *const link_types[] = { "wired", "wireless", "tunnel", NULL };

static bool parse_group(const struct config_option *option, const char *text, void *field,
                        struct error *expected)
{
    struct addr *group = field;

    if (addr_parse(text, group) && group->family == FAMILY_IPV6 && addr_is_multicast(group))
        return true;
    return fail(expected, "an IPv6 multicast address, such as ff02::1:6");
}

/* The old form of `type`, in which even "auto" means wireless. */
static bool parse_wired(const struct config_option *option, const char *text, void *field,
                        struct error *expected)
{
    bool wired;

    if (!config_bool.parse(option, text, &wired, expected))
        return false;
    *(uint32_t *)field = wired ? LINK_WIRED : LINK_WIRELESS;
    return true;
}

static bool parse_diversity(const struct config_option *option, const char *text, void *field,
                            struct error *expected)
{
    bool on;

    if (!config_bool.parse(option, text, &on, expected))
        return config_number.parse(option, text, field, expected) ||
               fail(expected, "true, false or a number from %u to %u", option->min, option->max);
    *(uint32_t *)field = on ? DIVERSITY_WHOLE_PATH : DIVERSITY_NONE;
    return true;
}

static bool parse_channel(const struct config_option *option, const char *text, void *field,
                          struct error *expected)
{
    if (strcmp(text, "interfering") == 0)
        *(uint32_t *)field = CHANNEL_INTERFERING;
    else if (strcmp(text, "noninterfering") == 0)
        *(uint32_t *)field = CHANNEL_NONINTERFERING;
    else if (!option_is_auto(text) && !config_number.parse(option, text, field, expected))
        return fail(expected, "interfering, noninterfering or a number from %u to %u", option->min,
                    option->max);
    return true;
}

static bool parse_neighbour(const struct config_option *option, const char *text, void *field,
                            struct error *expected)
{
    return (addr_parse(text, field) && addr_is_link_local(field)) ||
           fail(expected, "an IPv6 link-local address, such as fe80::2");
}

static const struct config_type group = { .parse = parse_group }, wired = { .parse = parse_wired };
static const struct config_type diversity = { .parse = parse_diversity };
static const struct config_type channel = { .parse = parse_channel, .can_be_unset = true };
static const struct config_type neighbour = { .parse = parse_neighbour };

#define GLOBAL(word, kind, field) OPTION(word, kind, struct babel_settings, field)

const struct config_option babel_limits[] = {
    { LIMIT_OPTION("max-routes", "babel_routes", LIMIT_ROUTES, 1, INT32_MAX, 4000000),
      HELP("The most Babel routes. A prefix has one for each neighbour.") },
    { LIMIT_OPTION("max-sources", "babel_sources", LIMIT_SOURCES, 1, INT32_MAX, 4000000),
      HELP("The most feasibility distances that Babel keeps.") },
    { LIMIT_OPTION("max-requests", "babel_requests", LIMIT_REQUESTS, 1, INT32_MAX, 100000),
      HELP("The most seqno requests that may be pending.") },
    { SENDERS_LIMIT("babel_senders", LIMIT_SENDERS) },
    { LIMIT_OPTION("max-backlog-bytes", "babel_backlog", LIMIT_BACKLOG, 1, INT32_MAX, 4194304),
      HELP("The most Babel requests that may wait for an answer on one link, in bytes.") },
    { NULL },
};

const struct config_option babel_options[] = {
    { GLOBAL("protocol-group", group, group), .default_text = "ff02::1:6", .needs_restart = true,
      HELP("The multicast address of Babel's packets.") },
    { GLOBAL("protocol-port", config_number, port), .min = 1, .max = 0xffff, .default_text = "6696",
      .needs_restart = true, HELP("Babel's UDP port.") },
    { GLOBAL("router-id", config_router_id, router_id), .needs_restart = true,
      HELP("This router's identity. By default, from the first globally unique MAC address, or "
           "else random.") },
    { GLOBAL("random-id", config_bool, random_id), .default_text = "false", .needs_restart = true,
      HELP("Draw a new identity at each start, unless router-id is given.") },
    { GLOBAL("smoothing-half-life", config_number, half_life_s), .max = INT32_MAX,
      .default_text = "4", .by_socket = true,
      HELP("Seconds of hysteresis in the choice of routes; 0 is none.") },
    { GLOBAL("wired-hello-interval", config_thousandths, wired_hello_ms), INTERVAL_RANGE,
      .default_text = "4", HELP("The hello-interval of interfaces that are not wireless.") },
    { GLOBAL("wireless-hello-interval", config_thousandths, wireless_hello_ms), INTERVAL_RANGE,
      .default_text = "4", HELP("The hello-interval of wireless interfaces.") },
    { GLOBAL("assume-wireless", config_bool, assume_wireless), .default_text = "false",
      HELP("Take interfaces of type auto to be wireless.") },
    { GLOBAL("no-split-horizon", config_bool, no_split_horizon), .default_text = "false",
      HELP("Type wired does not imply split horizon.") },
    { GLOBAL("parasitic", config_bool, parasitic), .default_text = "false",
      HELP("Announce only our own routes, so that no traffic passes through.") },
    { GLOBAL("diversity", diversity, diversity), .max = DIVERSITY_WHOLE_PATH,
      .default_text = "false", .by_socket = true,
      HELP("Prefer routes that do not interfere with themselves. A route interferes with: 1, "
           "the interface that it came from; 2, also its first hop's channel; 3 or true, also "
           "every channel on its path.") },
    { GLOBAL("diversity-factor", config_number, diversity_factor), .max = 256,
      .default_text = "128", .by_socket = true,
      HELP("The share of its last link's cost, in 256ths, that a route keeps where it does not "
           "interfere.") },
    { INERT_OPTION("keep-unfeasible", config_bool, "unfeasible routes are always kept") },
    { NULL },
};

#define PARAMETER(word, kind, field) OPTION(word, kind, struct babel_iface_settings, field)

const struct config_option babel_iface_options[] = {
    { PARAMETER("type", config_choice, type), .choices = link_types,
      HELP("The kind of link, which sets other defaults. auto becomes wireless on a radio.") },
    { PARAMETER("wired", wired, type),
      HELP("The old form of type: true is wired, and anything else wireless.") },
    { PARAMETER("rxcost", config_number, rxcost), .min = 1, .max = 0xffff,
      HELP("The cost of a link without loss, towards us. By default, 256 if wireless and "
           "otherwise 96, and more if the link is slow.") },
    { LINK_SPEED_OPTION(struct babel_iface_settings, speed_kbits) },
#if !DVMESH_COMPACT
    { PARAMETER("allowed-ips", config_bool, sets_allowed_ips), .default_text = "false",
      HELP(
          "On a WireGuard device with many peers, add each route to its next hop's allowed IPs.") },
#endif
    { PARAMETER("hello-interval", config_thousandths, hello_ms), INTERVAL_RANGE,
      HELP(
          "Seconds between Hellos. By default, wired-hello-interval or wireless-hello-interval.") },
    { PARAMETER("update-interval", config_thousandths, update_ms), INTERVAL_RANGE,
      HELP("Seconds between full updates. By default, four Hello intervals.") },
    { PARAMETER("sparse-updates", config_tristate, sparse_updates),
      HELP("Between dvmesh routers, send only changes, and repair those that are lost. By "
           "default, true unless an interval is given.") },
    { PARAMETER("link-quality", config_tristate, link_quality),
      HELP("Cost links by ETX, in place of two-out-of-three. By default, true if wireless.") },
    { PARAMETER("split-horizon", config_tristate, split_horizon),
      HELP("Do not announce a route on the link that it came from. By default, true for type "
           "wired.") },
    { PARAMETER("unicast", config_tristate, unicast), .default_text = "false",
      HELP("Send everything but scheduled Hellos to each neighbour in turn.") },
    { PARAMETER("v4-via-v6", config_tristate, v4_via_v6),
      HELP("Announce IPv4 routes with an IPv6 next hop if the interface has no IPv4 address. By "
           "default, true if the kernel can forward them.") },
    { PARAMETER("rfc6126-compatible", config_tristate, rfc6126_compatible), .default_text = "false",
      HELP("Send nothing that would mislead a router that predates RFC 8966.") },
#if !DVMESH_COMPACT
    { PARAMETER("key", config_key_id, keys),
      HELP("Sign with each of these keys, up to 8 joined by commas, and accept any of them. "
           "They must be defined earlier. none overrides a default.") },
    { PARAMETER("accept-bad-signatures", config_tristate, accept_bad_signatures),
      .default_text = "false", HELP("Sign, but accept anything.") },
#endif
    { PARAMETER("enable-timestamps", config_tristate, timestamps),
      HELP("Measure the round-trip time. By default, true for type tunnel.") },
    { PARAMETER("rtt-decay", config_number, rtt_decay), .min = 1, .max = 256,
      HELP("The weight of a new round-trip sample, in 256ths; 42 by default.") },
    { PARAMETER("rtt-min", config_thousandths, rtt_min_us), .min = 1, .max = INT32_MAX,
      HELP("The round trip, in milliseconds, at which the penalty begins; 10 by default.") },
    { PARAMETER("rtt-max", config_thousandths, rtt_max_us), .min = 1, .max = INT32_MAX,
      HELP("The round trip, in milliseconds, at which the penalty is full; 120 by default.") },
    { PARAMETER("max-rtt-penalty", config_number, max_rtt_penalty), .max = 0xffff,
      HELP("The most that delay adds to the cost. By default, 96 for type tunnel and otherwise "
           "0.") },
    { PARAMETER("probe-mtu", config_tristate, probe_mtu), .default_text = "false",
      HELP("Pad Hellos to the MTU, so that a link that loses large packets is not used.") },
    { PARAMETER("channel", channel, channel), .min = 1, .max = 255,
      HELP("The radio channel, for diversity. By default, what the radio reports, or "
           "noninterfering if there is no radio.") },
    { PARAMETER("faraway", config_tristate, faraway), .default_text = "false",
      HELP("Take routes that come with no channels to have none, and not to interfere with "
           "everything.") },
    { .name = NEIGHBOUR_WORD,
      .type = &neighbour,
      .cumulative = true,
      HELP("The link-local address of a peer on a link without multicast; repeatable.") },
    { .name = NEIGHBOR_WORD,
      .type = &neighbour,
      .cumulative = true,
      HELP("Another spelling of neighbour.") },
    { NULL },
};

static uint16_t interval_cs(uint32_t ms)
{
    return (uint16_t)MIN((ms + 9) / 10, MAX_INTERVAL_CS);
}

const char *babel_link_type_name(enum link_type type)
{
    return type == LINK_AUTO ? "auto" : link_types[type];
}

static bool uses_timestamps(const struct babel_iface_settings *given)
{
    return option_or(given->timestamps, given->type == LINK_TUNNEL);
}

static bool has_rtt_range(const struct babel_iface_settings *given)
{
    return option_or(given->rtt_max_us, DEFAULT_RTT_MAX_US) >
           option_or(given->rtt_min_us, DEFAULT_RTT_MIN_US);
}

static uint16_t channel_of(const struct iface *iface, bool wireless)
{
    const struct babel_iface_settings *given = iface->settings;
    uint8_t tuned = iface->channel;

    if (given->channel != OPTION_UNSET)
        return (uint16_t)given->channel;
    return !wireless ? CHANNEL_NONINTERFERING : tuned ? tuned : CHANNEL_INTERFERING;
}

/* A configured interval turns sparse updates off by default, so that the RFC's timing applies. */
static bool wants_sparse_updates(const struct babel_iface_settings *given, uint16_t hello_cs)
{
    return given->update_ms == OPTION_UNSET &&
           option_or(given->sparse_updates,
                     given->hello_ms == OPTION_UNSET && hello_cs == DEFAULT_HELLO_CS);
}

struct link_params babel_link_params(const struct babel_settings *global, const struct iface *iface,
                                     bool has_peers)
{
    const struct babel_iface_settings *given = iface->settings;
    bool looks_wireless = global->assume_wireless || iface->wireless;
    uint32_t type = option_or(given->type, looks_wireless ? LINK_WIRELESS : LINK_AUTO);
    bool wireless = type == LINK_WIRELESS;
    uint16_t hello_cs = interval_cs(
        option_or(given->hello_ms, wireless ? global->wireless_hello_ms : global->wired_hello_ms));
    bool is_sparse = wants_sparse_updates(given, hello_cs);
    uint32_t rtt_min_us = option_or(given->rtt_min_us, DEFAULT_RTT_MIN_US);

    return (struct link_params){
        .type = (uint16_t)type,
        .rxcost = (uint16_t)option_or(given->rxcost, wireless ? WIRELESS_RXCOST : WIRED_RXCOST),
        .speed_kbits = option_or(given->speed_kbits, 0),
        .costs_airtime = given->rxcost == OPTION_UNSET,
        .hello_cs = hello_cs,
        .ihu_cs = interval_cs(hello_cs * 10u * HELLOS_PER_IHU),
        .update_cs = interval_cs(option_or(given->update_ms, hello_cs * 10u * HELLOS_PER_UPDATE)),
        .sparse_updates = is_sparse,
        .link_quality = option_or(given->link_quality, wireless),
        .link_quality_if_lossy = is_sparse && given->link_quality == OPTION_UNSET,
        /* Only a user can know that a link is transitive (RFC 8966 3.7.4). */
        .split_horizon = option_or(given->split_horizon,
                                   type == LINK_WIRED && !global->no_split_horizon && !has_peers),
        .unicast = given->unicast || has_peers,
        .rfc6126_compatible = given->rfc6126_compatible,
        .probe_mtu = given->probe_mtu,
        .accept_bad_signatures = given->accept_bad_signatures,
        .timestamps = uses_timestamps(given),
        .rtt_decay = (uint16_t)option_or(given->rtt_decay, DEFAULT_RTT_DECAY),
        .rtt_min_us = rtt_min_us,
        .rtt_max_us = has_rtt_range(given) ? option_or(given->rtt_max_us, DEFAULT_RTT_MAX_US)
                                           : rtt_min_us + MIN_RTT_RANGE_US,
        .max_rtt_penalty = (uint16_t)option_or(given->max_rtt_penalty,
                                               type == LINK_TUNNEL ? TUNNEL_RTT_PENALTY : 0),
        .channel = channel_of(iface, wireless),
        .faraway = given->faraway,
    };
}

static void advise_on_delay(const struct babel_iface_settings *given, struct advice *advice)
{
    static const char untimed[] = "has no effect on an interface without 'enable-timestamps true'";
    static const char no_range[] = "leaves no range, so 'rtt-max' is taken as 'rtt-min' plus 10";
    const struct {
        const char *word;
        uint32_t value;
    } words[] = { { "max-rtt-penalty", given->max_rtt_penalty },
                  { "rtt-decay", given->rtt_decay },
                  { "rtt-min", given->rtt_min_us },
                  { "rtt-max", given->rtt_max_us } };

    for (size_t i = 0; i < COUNT_OF(words) && !uses_timestamps(given); i++) {
        if (option_or(words[i].value, 0))
            advice->give(advice, words[i].word, untimed);
    }
    if (!has_rtt_range(given))
        advice->give(advice, given->rtt_max_us == OPTION_UNSET ? "rtt-min" : "rtt-max", no_range);
}

void babel_advise(const void *settings, const void *iface_settings, struct advice *advice)
{
    const struct babel_settings *global = settings;
    const struct babel_iface_settings *given = iface_settings;

    advice->give(advice, "wired", "is the old form of 'type wired' and 'type wireless'");
    if (global->group.bytes[1] != 0x02)
        advice->give(advice, "protocol-group", "is not link-local: expected one that begins ff02");
    if (global->diversity < DIVERSITY_IFACE)
        advice->give(advice, "diversity-factor", "has no effect: 'diversity' is off");
    if (global->diversity < DIVERSITY_FIRST_HOP)
        advice->give(advice, "channel", "has no effect: 'diversity' is not true, 2 or 3");
    if (global->diversity < DIVERSITY_WHOLE_PATH)
        advice->give(advice, "faraway", "has no effect: 'diversity' is not true or 3");
    if (given->accept_bad_signatures && !given->keys[0])
        advice->give(advice, "accept-bad-signatures", "has no effect on an interface with no key");
    if (option_or(given->sparse_updates, false) && given->update_ms != OPTION_UNSET)
        advice->give(advice, "sparse-updates", "has no effect: 'update-interval' is given");
    if (given->speed_kbits != OPTION_UNSET && given->rxcost != OPTION_UNSET)
        advice->give(advice, "link-speed", "does not change the cost: 'rxcost' is given");
    advise_on_delay(given, advice);
}
