/* Each node's interfaces, address and configuration. */
#include <stdlib.h>

#include "common/base/cursor.h"
#include "common/sim/plan/draft.h"
#include "common/sim/sim.h"

#define SMALLEST_BLOCK_BITS 8

/* "hybrid" is AODV on radios and Babel on wires. */
enum protocol { BABEL, AODV, HYBRID, FIRST_VARIANT };
/* A variant's name is AODV with that `aodv-variant`. */
static const char *const protocols[] = {
    "babel", "aodv", "hybrid", "aomdv", "backup", "bypass",    "reverse",          "er",    "mer",
    "ui",    "uu",   "qos",    "etx",   "maodv",  "qos-maodv", "congestion-maodv", "flood", NULL
};

static uint32_t iface_for(struct plan_node *node, uint8_t channel, enum protocol protocol)
{
    unsigned alike = 0;

    array_for_each(iface, node->ifaces, const struct plan_iface) {
        if (channel != WIRE && iface->channel == channel)
            return (uint32_t)(iface - node->ifaces.at);
        alike += (iface->channel == WIRE) == (channel == WIRE);
    }

    struct plan_iface *iface = array_add(node->ifaces);
    snprintf(iface->name, sizeof iface->name, "%s%u", channel == WIRE ? "eth" : "wlan", alike);
    iface->channel = channel;
    if (protocol == AODV || (protocol == HYBRID && channel != WIRE))
        snprintf(iface->settings, sizeof iface->settings, "protocol aodv");
    else if (channel == WIRE)
        snprintf(iface->settings, sizeof iface->settings, "type wired");
    else
        snprintf(iface->settings, sizeof iface->settings, "type wireless channel %u", channel);
    return node->ifaces.count - 1;
}

static bool has_radio(const struct plan_node *node)
{
    array_for_each(iface, node->ifaces, const struct plan_iface) {
        if (iface->channel != WIRE)
            return true;
    }
    return false;
}

static bool is_by_radio(const struct plan_link *link)
{
    return link->channel != WIRE;
}

static void read_mesh(struct plan *plan, struct keys *top)
{
    struct prefix *mesh = &plan->mesh;

    if (!prefix_parse(keys_text(top, "mesh_prefix", "10.64.0.0/10"), mesh) ||
        mesh->addr.family != FAMILY_IPV4 || mesh->length < 8 ||
        mesh->length > 32 - SMALLEST_BLOCK_BITS || prefix_is_martian(mesh))
        keys_fail(top, "mesh_prefix", "expected an IPv4 unicast prefix from /8 to /24");
}

static struct addr in_mesh(struct prefix mesh, uint32_t offset)
{
    struct cursor in = cursor_over(mesh.addr.bytes, sizeof offset);
    struct writer out = writer_over(mesh.addr.bytes, sizeof offset);
    const uint32_t base = get_u32(&in);
    put_u32(&out, base + offset);
    return mesh.addr;
}

struct block {
    uint32_t size, bits, start, used;
};

/* Each set of radios that can meet has a block, and so have all nodes with no radio together. */
static void assign_addresses(struct plan *plan, struct keys *top)
{
    const uint32_t count = plan->nodes.count;
    uint32_t *parts = draft_find_parts(plan, is_by_radio), next_free = 0;
    struct block *blocks = sim_alloc((count + 1) * sizeof *blocks);

    for (uint32_t i = 0; i < count; i++)
        blocks[parts[i] = has_radio(&plan->nodes.at[i]) ? parts[i] : count].size++;
    for (uint32_t i = 0; i < count; i++) {
        struct block *block = &blocks[parts[i]];
        struct plan_node *node = &plan->nodes.at[i];
        if (!block->used) {
            for (block->bits = SMALLEST_BLOCK_BITS; block->size + 2 > 1u << block->bits;)
                block->bits++;
            block->start = (next_free + (1u << block->bits) - 1) >> block->bits << block->bits;
            next_free = block->start + (1u << block->bits);
        }
        node->address = in_mesh(plan->mesh, block->start + ++block->used);
        if (has_radio(node))
            node->cloud = prefix_of(&node->address, 32 - block->bits);
        if (!prefix_contains(&plan->mesh, &node->address))
            keys_fail(top, "mesh_prefix",
                      "%s is too small: each separate radio network takes a /24 or more",
                      prefix_text(&plan->mesh).text);
    }
    free(parts);
    free(blocks);
}

static void add_lines(struct plan_node *node, const char *lines)
{
    char *longer;

    if (!lines[0])
        return;
    if (asprintf(&longer, "%s%s%s", node->config ? node->config : "", lines,
                 lines[strlen(lines) - 1] == '\n' ? "" : "\n") < 0)
        sim_out_of_memory();
    free(node->config);
    node->config = longer;
}

/* Only mesh addresses are announced, since a real host has others. */
static void add_own_lines(struct plan_node *node, const char *mesh, enum protocol protocol)
{
    const bool is_in_cloud = protocol == HYBRID && addr_is_set(&node->cloud.addr);
    char lines[160];

    snprintf(lines, sizeof lines,
             protocol == AODV ? "aodv-prefix %s"
                              : "redistribute local ip %s allow\nredistribute local deny",
             mesh);
    add_lines(node, lines);
    snprintf(lines, sizeof lines, "aodv-prefix %s\nmesh-prefix %s", prefix_text(&node->cloud).text,
             mesh);
    add_lines(node, is_in_cloud ? lines : "");
}

static void read_node_configs(struct plan *plan, struct keys *top)
{
    struct keys table = keys_table(top, "node_config");

    if (table.json && !json_is_object(table.json))
        keys_fail(&table, NULL, "expected a table");
    for (void *at = json_object_iter(table.json); at; at = json_object_iter_next(table.json, at)) {
        const char *name = json_object_iter_key(at);
        const char *lines = json_string_value(json_object_iter_value(at));
        json_t *quoted = json_string(name);
        const uint32_t node = draft_name_node(plan, &table, name, quoted);
        if (!lines)
            keys_fail(&table, name, "expected text in quotes");
        else if (node != NO_NODE)
            add_lines(&plan->nodes.at[node], lines);
        json_decref(quoted);
    }
}

void read_protocol(struct plan *plan, struct keys *top)
{
    const unsigned choice = keys_choice(top, "protocol", protocols, BABEL);
    const enum protocol protocol = choice < FIRST_VARIANT ? choice : AODV;
    char variant_line[48] = "";

    plan->protocol = protocols[choice];
    if (choice >= FIRST_VARIANT)
        snprintf(variant_line, sizeof variant_line, "aodv-variant %s", plan->protocol);
    array_for_each(link, plan->links, struct plan_link) {
        for (struct plan_end *end = link->ends; end < link->ends + COUNT_OF(link->ends); end++)
            end->iface = iface_for(&plan->nodes.at[end->node], link->channel, protocol);
    }
    /* A daemon needs an interface, even one on which it hears nobody. */
    array_for_each(node, plan->nodes, struct plan_node) {
        if (!node->ifaces.count)
            iface_for(node, plan->channels.at[0], protocol);
    }
    read_mesh(plan, top);
    if (keys_ok(top))
        assign_addresses(plan, top);
    array_for_each(node, plan->nodes, struct plan_node)
        add_lines(node, keys_text(top, "config", ""));
    read_node_configs(plan, top);
    array_for_each(node, plan->nodes, struct plan_node) {
        add_own_lines(node, prefix_text(&plan->mesh).text, protocol);
        add_lines(node, variant_line);
    }
}
