#include "babel/settings.h"

/* One less than the field holds, since 0xffff in an update means "never again". */
#define MAX_INTERVAL_CS 0xfffe
#define INTERVAL_RANGE .min = 1, .max = 655350

#define WIRED_RXCOST 96
#define WIRELESS_RXCOST 256

static const char *const link_types[] = { "wired", "wireless", "tunnel", NULL };
static const char no_delay_metric[] = "the delay-based metric is not implemented";
static const char no_diversity[] = "diversity routing is not implemented";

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
    return config_bool.parse(option, text, field, expected) ||
           config_number.parse(option, text, field, expected) ||
           fail(expected, "true, false or a number from %u to %u", option->min, option->max);
}

static bool parse_channel(const struct config_option *option, const char *text, void *field,
                          struct error *expected)
{
    return strcmp(text, "interfering") == 0 || strcmp(text, "noninterfering") == 0 ||
           config_number.parse(option, text, field, expected) ||
           fail(expected, "interfering, noninterfering or a number from %u to %u", option->min,
                option->max);
}

static const struct config_type group = { .parse = parse_group }, wired = { .parse = parse_wired };
static const struct config_type diversity = { .parse = parse_diversity },
                                channel = { .parse = parse_channel };

#define GLOBAL(word, kind, field) OPTION(word, kind, struct babel_settings, field)

const struct config_option babel_options[] = {
    { GLOBAL("protocol-group", group, group), .default_text = "ff02::1:6" },
    { GLOBAL("protocol-port", config_number, port), .min = 1, .max = 0xffff,
      .default_text = "6696" },
    { GLOBAL("router-id", config_router_id, router_id) },
    { GLOBAL("random-id", config_bool, random_id), .default_text = "false" },
    { GLOBAL("smoothing-half-life", config_number, half_life_s), .max = INT32_MAX,
      .default_text = "4" },
    { GLOBAL("wired-hello-interval", config_thousandths, wired_hello_ms), INTERVAL_RANGE,
      .default_text = "4" },
    { GLOBAL("wireless-hello-interval", config_thousandths, wireless_hello_ms), INTERVAL_RANGE,
      .default_text = "4" },
    { GLOBAL("assume-wireless", config_bool, assume_wireless), .default_text = "false" },
    { GLOBAL("no-split-horizon", config_bool, no_split_horizon), .default_text = "false" },
    { INERT_OPTION("diversity", diversity, no_diversity), .max = 3 },
    { INERT_OPTION("diversity-factor", config_number, no_diversity), .max = 256 },
    { INERT_OPTION("keep-unfeasible", config_bool, "unfeasible routes are always kept") },
    { NULL },
};

#define PARAMETER(word, kind, field) OPTION(word, kind, struct babel_iface_settings, field)

const struct config_option babel_iface_options[] = {
    { PARAMETER("type", config_choice, type), .choices = link_types },
    { PARAMETER("wired", wired, type) },
    { PARAMETER("rxcost", config_number, rxcost), .min = 1, .max = 0xffff },
    { PARAMETER("hello-interval", config_thousandths, hello_ms), INTERVAL_RANGE },
    { PARAMETER("update-interval", config_thousandths, update_ms), INTERVAL_RANGE },
    { PARAMETER("link-quality", config_tristate, link_quality) },
    { PARAMETER("split-horizon", config_tristate, split_horizon) },
    { PARAMETER("unicast", config_tristate, unicast), .default_text = "false" },
    { PARAMETER("v4-via-v6", config_tristate, v4_via_v6), .default_text = "true" },
    { PARAMETER("rfc6126-compatible", config_tristate, rfc6126_compatible),
      .default_text = "false" },
    { PARAMETER("key", config_key_id, key) },
    { PARAMETER("accept-bad-signatures", config_tristate, accept_bad_signatures),
      .default_text = "false" },
    { INERT_OPTION("enable-timestamps", config_tristate, no_delay_metric) },
    { INERT_OPTION("rtt-decay", config_number, no_delay_metric), .min = 1, .max = 256 },
    { INERT_OPTION("rtt-min", config_thousandths, no_delay_metric), .min = 1, .max = INT32_MAX },
    { INERT_OPTION("rtt-max", config_thousandths, no_delay_metric), .min = 1, .max = INT32_MAX },
    { INERT_OPTION("max-rtt-penalty", config_number, no_delay_metric), .max = 0xffff },
    { INERT_OPTION("probe-mtu", config_tristate, "MTU probing is not implemented") },
    { INERT_OPTION("channel", channel, no_diversity), .min = 1, .max = 255 },
    { INERT_OPTION("faraway", config_tristate, no_diversity) },
    { NULL },
};

static uint16_t interval_cs(uint32_t ms)
{
    return (uint16_t)MIN((ms + 9) / 10, MAX_INTERVAL_CS);
}

struct link_params babel_link_params(const struct babel_settings *global, const struct iface *iface)
{
    const struct babel_iface_settings *given = iface->settings;
    bool looks_wireless = global->assume_wireless || iface->device->info.wireless;
    uint32_t type = option_or(given->type, looks_wireless ? LINK_WIRELESS : OPTION_UNSET);
    bool wireless = type == LINK_WIRELESS;
    uint16_t hello_cs = interval_cs(
        option_or(given->hello_ms, wireless ? global->wireless_hello_ms : global->wired_hello_ms));

    return (struct link_params){
        .type_name = type == OPTION_UNSET ? "auto" : link_types[type],
        .rxcost = (uint16_t)option_or(given->rxcost, wireless ? WIRELESS_RXCOST : WIRED_RXCOST),
        .hello_cs = hello_cs,
        .ihu_cs = interval_cs(hello_cs * 10u * HELLOS_PER_IHU),
        .update_cs = interval_cs(option_or(given->update_ms, hello_cs * 10u * HELLOS_PER_UPDATE)),
        .link_quality = option_or(given->link_quality, wireless),
        /* Only a user can know that a link is transitive (RFC 8966 3.7.4). */
        .split_horizon =
            option_or(given->split_horizon, type == LINK_WIRED && !global->no_split_horizon),
        .unicast = given->unicast,
        .unicast_hellos = given->unicast && !given->rfc6126_compatible,
        .v4_via_v6 = given->v4_via_v6,
    };
}
