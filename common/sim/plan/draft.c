#include "common/sim/plan/draft.h"

#include <stdlib.h>

#include "common/sim/sim.h"

/* Of a link that a map or a list gives: enough for every bit rate. */
#define LISTED_SIGNAL_DBM (-60)

struct link_key {
    uint32_t low, high, channel;
};

struct link_entry {
    struct hash_link link;
    struct link_key key;
    uint32_t number;
};

void *array_grow(void *items, uint32_t count, size_t item_size)
{
    if ((count & (count - 1)) == 0)
        items = reallocarray(items, MAX(2 * (size_t)count, 1), item_size);
    if (!items)
        sim_out_of_memory();
    memset((char *)items + count * item_size, 0, item_size);
    return items;
}

uint32_t draft_find_node(const struct plan *plan, const char *name)
{
    json_t *number = json_object_get(plan->node_numbers, name);

    return number ? (uint32_t)json_integer_value(number) : NO_NODE;
}

uint32_t draft_node(struct plan *plan, struct keys *blame, const char *name)
{
    const uint32_t known = draft_find_node(plan, name);

    if (known != NO_NODE)
        return known;
    if (plan->nodes.count == SIM_MAX_NODES) {
        keys_fail(blame, NULL, "there may be at most %d nodes", SIM_MAX_NODES);
        return NO_NODE;
    }
    json_object_set_new_nocheck(plan->node_numbers, name, json_integer(plan->nodes.count));
    array_add(plan->nodes)->name =
        json_object_iter_key(json_object_iter_at(plan->node_numbers, name));
    return plan->nodes.count - 1;
}

uint32_t draft_name_node(const struct plan *plan, struct keys *keys, const char *key, json_t *name)
{
    const char *text = json_string_value(name);

    if (!name || !keys_ok(keys))
        return NO_NODE;
    if (!text)
        keys_fail(keys, key, "expected a node's name in quotes");
    else if (draft_find_node(plan, text) != NO_NODE)
        return draft_find_node(plan, text);
    else if (strcmp(text, "first") == 0)
        return 0;
    else if (strcmp(text, "last") == 0)
        return plan->nodes.count - 1;
    else
        keys_fail(keys, key, "there is no node '%s'; the first is '%s', and the last '%s'", text,
                  plan->nodes.at[0].name, plan->nodes.at[plan->nodes.count - 1].name);
    return NO_NODE;
}

struct plan_link *draft_find_link(const struct plan *plan, uint32_t a, uint32_t b, uint8_t channel)
{
    const struct link_entry *entry =
        hash_find(&plan->links_by_ends, &(struct link_key){ MIN(a, b), MAX(a, b), channel });

    return entry ? &plan->links.at[entry->number] : NULL;
}

struct plan_link *draft_link(struct plan *plan, struct keys *blame, uint32_t a, uint32_t b,
                             uint8_t channel)
{
    const struct link_defaults *usual = channel == WIRE ? &plan->wire_links : &plan->radio_links;
    struct plan_link *link = draft_find_link(plan, a, b, channel);

    if (!link && plan->links.count == PLAN_MAX_LINKS)
        keys_fail(blame, NULL,
                  "there may be at most %d links, and each pair in range of each other has one",
                  PLAN_MAX_LINKS);
    if (!keys_ok(blame))
        return NULL;
    if (link)
        return link;

    struct link_entry *entry = sim_alloc(sizeof *entry);
    entry->key = (struct link_key){ MIN(a, b), MAX(a, b), channel };
    entry->number = plan->links.count;
    hash_insert(&plan->links_by_ends, entry);
    link = array_add(plan->links);
    *link = (struct plan_link){ { { a, 0, usual->loss, usual->broadcast_loss },
                                  { b, 0, usual->loss, usual->broadcast_loss } },
                                channel,
                                usual->delay_us,
                                .signal_dbm = LISTED_SIGNAL_DBM };
    return link;
}

void draft_drop_links(struct plan *plan)
{
    hash_clear(&plan->links_by_ends, free);
    hash_init(&plan->links_by_ends, struct link_entry, link, key, 0);
    plan->links.count = 0;
}

void draft_event(struct plan *plan, struct keys *blame, struct plan_event event)
{
    event.serial = plan->events.count;
    if (plan->events.count == PLAN_MAX_EVENTS)
        keys_fail(blame, NULL, "there may be at most %d events", PLAN_MAX_EVENTS);
    else if (event.at_us < plan->duration_us)
        *array_add(plan->events) = event;
}

void draft_note(struct plan *plan, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    json_array_append_new(plan->notes, json_vsprintf(format, arguments));
    va_end(arguments);
}

bool link_works_at_start(const struct plan_link *link)
{
    return !link->starts_cut && link->ends[0].loss < 1 && link->ends[1].loss < 1;
}

static uint32_t root_of(uint32_t *parents, uint32_t node)
{
    while (parents[node] != node)
        node = parents[node] = parents[parents[node]];
    return node;
}

uint32_t *draft_find_parts(const struct plan *plan, bool (*counts)(const struct plan_link *))
{
    uint32_t *parts = sim_alloc((plan->nodes.count + 1) * sizeof *parts);

    for (uint32_t node = 0; node < plan->nodes.count; node++)
        parts[node] = node;
    array_for_each(link, plan->links, const struct plan_link) {
        uint32_t a = root_of(parts, link->ends[0].node), b = root_of(parts, link->ends[1].node);
        if (counts(link))
            parts[MAX(a, b)] = MIN(a, b);
    }
    for (uint32_t node = 0; node < plan->nodes.count; node++)
        parts[node] = root_of(parts, node);
    return parts;
}

double draft_uniform(struct plan *plan, double low, double high)
{
    return low + (high - low) * random_share(&plan->random);
}

struct point draft_random_place(struct plan *plan)
{
    const double x = draft_uniform(plan, 0, plan->area.x);

    return (struct point){ x, draft_uniform(plan, 0, plan->area.y) };
}
