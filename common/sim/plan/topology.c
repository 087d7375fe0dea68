/* A plan's nodes and links: a shape or a map, and then any links that are listed. */
#include <stdlib.h>

#include "common/sim/plan/draft.h"
#include "common/sim/sim.h"

#define SPACING_M 100
#define USUAL_NEIGHBOURS 8
#define MAX_DRAWS 1000
/*
 * Bounds the nodes and links of all random draws together, so that a large network that never
 * connects is refused soon.
 */
#define MAX_DRAWN 10000000
#define MAX_METRES 1e7
#define MAX_CHANNEL 254

enum shape { SHAPE_LINKS, SHAPE_LINE, SHAPE_GRID, SHAPE_RANDOM, SHAPE_MAP };
static const char *const shapes[] = { "links", "line", "grid", "random", "map", NULL };
static const char *const media[] = { "radio", "wire", NULL };

struct joining {
    struct plan *plan;
    struct keys *topology;
    bool by_wire;
};

static void read_channels(struct plan *plan, struct keys *topology)
{
    json_t *list = keys_list(topology, "channels");

    for (size_t i = 0; i < json_array_size(list); i++) {
        json_int_t channel = json_integer_value(json_array_get(list, i));
        if (channel < 1 || channel > MAX_CHANNEL || i == PLAN_MAX_CHANNELS)
            keys_fail(topology, "channels", "expected at most %d whole numbers from 1 to %d",
                      PLAN_MAX_CHANNELS, MAX_CHANNEL);
        *array_add(plan->channels) = (uint8_t)channel;
    }
    if (!plan->channels.count)
        *array_add(plan->channels) = 1;
}

static bool join(void *context, uint32_t a, uint32_t b)
{
    struct joining *joining = context;

    if (joining->by_wire)
        return draft_link(joining->plan, joining->topology, a, b, WIRE);
    array_for_each(channel, joining->plan->channels, const uint8_t) {
        struct plan_link *link = draft_link(joining->plan, joining->topology, a, b, *channel);
        if (link)
            link->signal_dbm = 0;
    }
    return keys_ok(joining->topology);
}

/* They are named n1, n2 and so on. `columns` is 0 to scatter them. */
static void place_nodes(struct plan *plan, struct keys *topology, uint32_t count, uint32_t columns)
{
    struct joining joining = { plan, topology, keys_choice(topology, "medium", media, 0) };
    struct point *places = sim_alloc(count * sizeof *places);

    draft_drop_links(plan);
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t row = columns ? i / columns : 0;
        char name[16];
        snprintf(name, sizeof name, "n%u", i + 1);
        draft_node(plan, topology, name);
        places[i] = columns ? (struct point){ i % columns * SPACING_M, row * SPACING_M }
                            : draft_random_place(plan);
        plan->nodes.at[i].place = places[i];
    }
    plan->placed_count = count;
    for_each_pair_in_range(plan, places, join, &joining);
    free(places);
}

static void make_grid(struct plan *plan, struct keys *topology, uint32_t rows, uint32_t columns)
{
    if ((uint64_t)rows * columns > SIM_MAX_NODES) {
        keys_fail(topology, "rows", "there may be at most %d nodes", SIM_MAX_NODES);
        return;
    }
    plan->range_m = keys_number(topology, "range", SPACING_M, 1, MAX_METRES);
    plan->area = (struct point){ (columns - 1) * SPACING_M, (rows - 1) * SPACING_M };
    place_nodes(plan, topology, rows * columns, columns);
}

static bool is_any_link(const struct plan_link *link)
{
    return true;
}

static bool is_connected(const struct plan *plan)
{
    uint32_t *parts = draft_find_parts(plan, is_any_link), node = 0;

    while (node < plan->nodes.count && parts[node] == 0)
        node++;
    free(parts);
    return node == plan->nodes.count;
}

static void scatter(struct plan *plan, struct keys *topology)
{
    const uint32_t count = keys_count(topology, "nodes", REQUIRED, 2, SIM_MAX_NODES);
    const bool must_connect = keys_flag(topology, "connected", true);

    plan->range_m = keys_number(topology, "range", 250, 1, MAX_METRES);

    /* A larger network needs more neighbours to hold together. */
    const double neighbours = MAX(USUAL_NEIGHBOURS, 2 * log(count));
    const double side_m = plan->range_m * sqrt(M_PI * count / neighbours);
    plan->area.x = keys_number(topology, "width", side_m, 0, MAX_METRES);
    plan->area.y = keys_number(topology, "height", plan->area.x, 0, MAX_METRES);
    for (unsigned draws = 1, drawn = 0; keys_ok(topology); draws++) {
        place_nodes(plan, topology, count, 0);
        if (!must_connect || is_connected(plan))
            return;
        drawn += count + plan->links.count;
        if (draws == MAX_DRAWS || drawn > MAX_DRAWN)
            keys_fail(topology, "range",
                      "%u draws gave no connected network; raise it, or set connected = false",
                      draws);
    }
}

static struct plan_link *link_by_names(struct plan *plan, struct keys *item, const char *from,
                                       const char *to, uint8_t channel)
{
    if (!from[0] || !to[0] || strcmp(from, to) == 0) {
        keys_fail(item, NULL,
                  "expected two nodes: \"a~b\" by radio, \"a-b\" by wire, or a table with "
                  "'from' and 'to'");
        return NULL;
    }

    const uint32_t a = draft_node(plan, item, from);
    return draft_link(plan, item, a, draft_node(plan, item, to), channel);
}

static char *trim(char *word)
{
    word += strspn(word, " ");
    for (size_t length = strlen(word); length && word[length - 1] == ' ';)
        word[--length] = '\0';
    return word;
}

static void read_short_link(struct plan *plan, struct keys *item)
{
    char *text = strdup(json_string_value(item->json));
    char *sign = strchr(text, '~') ? strchr(text, '~') : strchrnul(text, '-');
    const uint8_t channel = *sign == '~' ? plan->channels.at[0] : WIRE;
    char *second = sign + (*sign != '\0');

    *sign = '\0';
    link_by_names(plan, item, trim(text), trim(second), channel);
    free(text);
}

static void read_full_link(struct plan *plan, struct keys *item)
{
    const char *from = keys_text(item, "from", ""), *to = keys_text(item, "to", "");
    const uint32_t channel =
        keys_choice(item, "medium", media, 0)
            ? WIRE
            : keys_count(item, "channel", plan->channels.at[0], 1, MAX_CHANNEL);
    struct plan_link *link = link_by_names(plan, item, from, to, (uint8_t)channel);

    if (!link)
        return;

    const bool is_turned = link->ends[0].node != draft_find_node(plan, from);
    struct plan_end *out = &link->ends[is_turned], *back = &link->ends[!is_turned];
    out->broadcast_loss = keys_number(item, "loss", out->broadcast_loss, 0, 1);
    out->broadcast_loss = keys_number(item, "broadcast_loss", out->broadcast_loss, 0, 1);
    out->loss = keys_number(item, "loss", out->loss, 0, 1);
    back->broadcast_loss = keys_number(item, "return_loss", out->broadcast_loss, 0, 1);
    back->broadcast_loss = keys_number(item, "return_broadcast_loss", back->broadcast_loss, 0, 1);
    back->loss = keys_number(item, "return_loss", out->loss, 0, 1);
    link->delay_us = keys_time_us(item, "delay", link->delay_us);
    if (json_object_get(item->json, "bit_rate"))
        link->bit_rate = channel == WIRE ? keys_number(item, "bit_rate", REQUIRED, 1e3, 1e11)
                                         : read_bit_rate(plan, item, "bit_rate", REQUIRED);
    if (json_object_get(item->json, "signal") && (channel == WIRE || !plan->radio.signal))
        keys_fail(item, "signal", "this is for a radio link, in a scenario with a 'signal' table");
    link->signal_dbm = keys_number(item, "signal", link->signal_dbm, -130, -1);
    keys_finish(item);
}

void read_topology(struct plan *plan, struct keys *top)
{
    struct keys topology = keys_table(top, "topology");
    const enum shape shape = keys_choice(&topology, "kind", shapes,
                                         json_object_get(topology.json, "file") ? SHAPE_MAP : 0);

    read_channels(plan, &topology);
    if (shape == SHAPE_LINE) {
        make_grid(plan, &topology, 1, keys_count(&topology, "nodes", REQUIRED, 2, SIM_MAX_NODES));
    } else if (shape == SHAPE_GRID) {
        const uint32_t rows = keys_count(&topology, "rows", REQUIRED, 1, SIM_MAX_NODES);
        make_grid(plan, &topology, rows, keys_count(&topology, "columns", rows, 1, SIM_MAX_NODES));
    } else if (shape == SHAPE_RANDOM) {
        scatter(plan, &topology);
    } else if (shape == SHAPE_MAP) {
        read_map(plan, &topology);
    }

    const uint32_t placed = plan->placed_count;
    for (size_t i = 0; i < json_array_size(keys_list(&topology, "links")); i++) {
        struct keys item = keys_item(&topology, "links", i);
        (json_is_string(item.json) ? read_short_link : read_full_link)(plan, &item);
    }
    /* Nodes that only a link names are placed in a row beside the shape. */
    for (uint32_t i = placed; i < plan->nodes.count; i++)
        plan->nodes.at[i].place =
            (struct point){ -2 * plan->range_m, (i - placed) * plan->range_m };
    keys_finish(&topology);
    if (plan->nodes.count < 2)
        keys_fail(&topology, NULL, "expected at least two nodes, from a kind, a file or links");
}
