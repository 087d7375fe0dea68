#include "common/sim/plan/map_links.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "common/base/util.h"

/* olsrd counts in 1024ths, gives Ethernet an ETX of 0.1, and a broken link one of 4096. */
#define OLSRD_UNIT 1024
#define OLSRD_ETHERNET_COST 102
#define BROKEN_ETX 4096
/* No mesh works if its best link is worse than this. */
#define WORST_BEST_ETX 32

/* NetJSON has these among a link's properties. */
static json_t *property(json_t *link, const char *key)
{
    json_t *value = json_object_get(link, key);

    return value ? value : json_object_get(json_object_get(link, "properties"), key);
}

static bool begins_with_any(const char *text, const char *const *words)
{
    for (; text && *words; words++) {
        if (strncasecmp(text + strspn(text, " "), *words, strlen(*words)) == 0)
            return true;
    }
    return false;
}

static enum map_medium medium_of(json_t *link)
{
    static const char *const radios[] = { "wifi",  "wi-fi",  "wireless", "wlan", "radio",
                                          "adhoc", "ad-hoc", "802.11",   NULL };
    static const char *const wires[] = { "wire", "eth",    "lan",   "cable", "fib",   "other",
                                         "vpn",  "tunnel", "fastd", "l2tp",  "vxlan", NULL };
    const char *type = json_string_value(property(link, "type"));

    return begins_with_any(type, radios)  ? MAP_RADIO
           : begins_with_any(type, wires) ? MAP_WIRE
                                          : MAP_UNKNOWN;
}

/* Some exports put numbers in quotes. NAN if it is none. */
static double number_in(json_t *value)
{
    const char *text = json_string_value(value);
    char *end;

    if (!text)
        return json_is_number(value) ? json_number_value(value) : NAN;

    const double number = strtod(text, &end);
    return end > text && !end[strspn(end, " ")] ? number : NAN;
}

double map_cost_unit(json_t *map)
{
    static const char *const etx_names[] = { "etx", NULL }; /* also etx_ff and its kin */
    json_t *links = json_object_get(map, "links");
    double least = INFINITY;

    if (!begins_with_any(json_string_value(json_object_get(map, "metric")), etx_names))
        return 0;
    for (size_t i = 0; i < json_array_size(links); i++) {
        json_t *link = json_array_get(links, i);
        const double cost = number_in(json_object_get(link, "cost"));
        if (cost > 0 && cost < least)
            least = cost;
    }
    if (least <= WORST_BEST_ETX || isinf(least))
        return 1;
    if (least == OLSRD_ETHERNET_COST ||
        (least >= OLSRD_UNIT && least <= WORST_BEST_ETX * OLSRD_UNIT))
        return OLSRD_UNIT;
    return NAN;
}

/* OLSR's link quality is of what the source hears, and its neighbour's of what the target does. */
static json_t *stated_quality(json_t *link, size_t end)
{
    static const char *const keys[][2] = { { "source_tq", "target_tq" },
                                           { "nlq", "lq" },
                                           { "neighbor_link_quality", "link_quality" } };

    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        json_t *value = property(link, keys[i][end]);
        if (value && !json_is_null(value))
            return value;
    }
    return NULL;
}

struct map_link map_link_read(json_t *link, double cost_unit)
{
    json_t *cost = json_object_get(link, "cost");
    const double etx = cost_unit > 0 ? number_in(cost) / cost_unit : NAN;
    struct map_link read = { medium_of(link), { -1, -1 } };

    for (size_t end = 0; end < COUNT_OF(read.qualities); end++) {
        json_t *stated = stated_quality(link, end);
        const double quality = number_in(stated);
        if (quality >= 0 && quality <= 1) {
            read.qualities[end] = quality;
            continue;
        }
        read.bad_qualities += stated != NULL;
        /* An ETX is taken to be the same both ways. */
        if (etx > 0)
            read.qualities[end] = etx >= BROKEN_ETX ? 0 : 1 / sqrt(MAX(etx, 1));
        else if (cost && (cost_unit > 0 || !json_is_null(cost)))
            read.has_unused_cost = true;
    }
    return read;
}
