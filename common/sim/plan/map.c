/* Maps of real meshes. What is untidy in them is counted, and mended or left out. */
#include <stdlib.h>
#include <strings.h>

#include "common/sim/plan/draft.h"

/* An id may be a string in one place and a number in another. */
struct id {
    char digits[32];
    const char *text;
};

static const char *read_id(struct id *id, json_t *value)
{
    snprintf(id->digits, sizeof id->digits, "%.17g", json_number_value(value));
    if (json_is_integer(value))
        snprintf(id->digits, sizeof id->digits, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    return id->text = json_is_number(value) ? id->digits : json_string_value(value);
}

static void skip(struct plan *plan, const char *reason)
{
    json_object_set_new(
        plan->skipped, reason,
        json_integer(json_integer_value(json_object_get(plan->skipped, reason)) + 1));
}

static void read_node(struct plan *plan, struct keys *topology, json_t *node)
{
    struct id id;

    if (!read_id(&id, json_object_get(node, "id")))
        skip(plan, "nodes with no id");
    else if (draft_find_node(plan, id.text) != NO_NODE)
        skip(plan, "nodes that are listed again");
    else
        draft_node(plan, topology, id.text);
}

/* NetJSON has these among a link's properties. */
static json_t *property(json_t *link, const char *key)
{
    json_t *value = json_object_get(link, key);

    return value ? value : json_object_get(json_object_get(link, "properties"), key);
}

static bool is_wifi(json_t *link)
{
    const char *type = json_string_value(property(link, "type"));

    return type && (strcasecmp(type, "wifi") == 0 || strcasecmp(type, "wireless") == 0);
}

/* Some exports put numbers in quotes. NAN if it is none. */
static double number_in(json_t *value)
{
    const char *text = json_string_value(value);
    char *end;

    if (!text)
        return json_is_number(value) ? json_number_value(value) : NAN;

    const double number = strtod(text, &end);
    return end > text && !*end ? number : NAN;
}

/* Negative if the map does not say. An ETX is taken to be the same both ways. */
static double read_quality(struct plan *plan, json_t *link, const char *key, bool cost_is_etx)
{
    json_t *value = property(link, key);
    const double quality = number_in(value);
    const double cost = number_in(json_object_get(link, "cost"));

    if (quality >= 0 && quality <= 1)
        return quality;
    if (value && !json_is_null(value))
        skip(plan, "qualities that are not from 0 to 1");
    return cost_is_etx && cost >= 1 ? 1 / sqrt(cost) : -1;
}

static void read_link(struct plan *plan, struct keys *topology, json_t *link, bool cost_is_etx)
{
    static const char *const id_keys[] = { "source", "target" };
    static const char *const quality_keys[] = { "source_tq", "target_tq" };
    const uint8_t channel = is_wifi(link) ? plan->channels.at[0] : WIRE;
    uint32_t ends[2];
    double qualities[2];
    struct id id;

    for (size_t i = 0; i < 2; i++) {
        ends[i] = read_id(&id, json_object_get(link, id_keys[i]))
                      ? draft_node(plan, topology, id.text)
                      : NO_NODE;
        qualities[i] = read_quality(plan, link, quality_keys[i], cost_is_etx);
    }
    if (ends[0] == NO_NODE || ends[1] == NO_NODE) {
        skip(plan, "links that lack an end");
    } else if (ends[0] == ends[1]) {
        skip(plan, "links from a node to itself");
    } else if (qualities[0] == 0 && qualities[1] == 0) {
        skip(plan, "links with a quality of 0 both ways");
    } else if (draft_find_link(plan, ends[0], ends[1], channel)) {
        skip(plan, "links that are listed again");
    } else {
        struct plan_link *made = draft_link(plan, topology, ends[0], ends[1], channel);
        for (size_t i = 0; made && i < 2; i++) {
            if (qualities[i] >= 0)
                made->ends[i].loss = made->ends[i].broadcast_loss = 1 - qualities[i];
        }
    }
}

static void read_graph(struct plan *plan, struct keys *topology, json_t *map)
{
    json_t *nodes = json_object_get(map, "nodes"), *links = json_object_get(map, "links");
    const char *metric = json_string_value(json_object_get(map, "metric"));

    if (!json_is_array(links))
        keys_fail(
            topology, "file",
            "%s has no list of 'links'; expected meshnet-lab's JSON or a NetJSON NetworkGraph",
            keys_text(topology, "file", ""));
    for (size_t i = 0; i < json_array_size(nodes); i++)
        read_node(plan, topology, json_array_get(nodes, i));

    const uint32_t listed = plan->nodes.count;
    for (size_t i = 0; i < json_array_size(links); i++)
        read_link(plan, topology, json_array_get(links, i),
                  metric && strcasecmp(metric, "etx") == 0);
    /* Such a node may be the hub that holds the map together. */
    plan->unlisted_count = listed ? plan->nodes.count - listed : 0;
}

void read_map(struct plan *plan, struct keys *topology)
{
    struct error cause;
    char *text = keys_file(topology, "file");

    if (!text)
        return;

    json_t *map = parse_json(keys_text(topology, "file", ""), text, 0, &cause);
    if (map)
        read_graph(plan, topology, map);
    else
        keys_fail(topology, "file", "%s", cause.text);
    json_decref(map);
    free(text);
}
