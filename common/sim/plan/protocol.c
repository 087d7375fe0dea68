/* Each node's interfaces, address and configuration. */
#include <stdlib.h>

#include "common/base/cursor.h"
#include "common/base/text.h"
#include "common/sim/plan/draft.h"
#include "common/sim/sim.h"

#define SMALLEST_BLOCK_BITS 8

/* The default engine needs no `protocol`. */
static void write_parameters(struct plan_iface *iface, const struct plan *plan)
{
    const bool is_wire = iface->channel == WIRE;
    const struct engine_ops *ops = is_wire ? plan->protocol.on_wires : plan->protocol.on_radios;
    const char *own = is_wire ? ops->trial.wire_parameters : ops->trial.radio_parameters;
    char text[sizeof iface->settings] = "";
    int used = 0;

    if (ops != plan->engines[0])
        used += snprintf(text, sizeof text, " protocol %s", ops->name);
    if (own)
        used += snprintf(text + used, sizeof text - used, " %s", own);
    if (!is_wire && ops->trial.channel_parameter)
        snprintf(text + used, sizeof text - used, " %s %u", ops->trial.channel_parameter,
                 iface->channel);
    text_copy(iface->settings, sizeof iface->settings, text + 1);
}

static uint32_t iface_for(const struct plan *plan, struct plan_node *node, uint8_t channel)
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
    write_parameters(iface, plan);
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

/*
 * Each set of radios that can ever meet gets a block of addresses. All nodes without a radio share
 * one more.
 */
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

struct prefix plan_ipv6_prefix(struct prefix ipv4)
{
    struct prefix ipv6 = { { FAMILY_IPV6, { 0x20, 0x01, 0x0d, 0xb8 } }, 96 + ipv4.length };

    memcpy(ipv6.addr.bytes + 12, ipv4.addr.bytes, 4);
    return ipv6;
}

/* Only mesh addresses are announced, since a real host has others. */
static void add_prefix_lines(const struct protocol *protocol, struct plan_node *node,
                             struct prefix mesh, struct prefix cloud)
{
    const char *radio = protocol->on_radios->name;
    char lines[160];

    if (protocol->on_wires->on_demand)
        snprintf(lines, sizeof lines, "%s-prefix %s", radio, prefix_text(&mesh).text);
    else
        snprintf(lines, sizeof lines, "redistribute local ip %s allow%s", prefix_text(&mesh).text,
                 mesh.addr.family == FAMILY_IPV4 ? "\nredistribute local deny" : "");
    add_lines(node, lines);
    if (protocol->on_radios != protocol->on_wires && addr_is_set(&node->cloud.addr)) {
        snprintf(lines, sizeof lines, "%s-prefix %s\nmesh-prefix %s", radio,
                 prefix_text(&cloud).text, prefix_text(&mesh).text);
        add_lines(node, lines);
    }
}

static void add_own_lines(const struct plan *plan, struct plan_node *node)
{
    const struct protocol *protocol = &plan->protocol;
    char lines[80];

    if (plan->has_ipv6)
        add_prefix_lines(protocol, node, plan_ipv6_prefix(plan->mesh),
                         plan_ipv6_prefix(node->cloud));
    add_prefix_lines(protocol, node, plan->mesh, node->cloud);
    if (protocol->is_variant) {
        snprintf(lines, sizeof lines, "%s %s", protocol->on_radios->trial.variant_option,
                 protocol->name);
        add_lines(node, lines);
    }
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

static void choose_protocol(struct plan *plan, struct keys *top)
{
    ARRAY_OF(const char *) names = { 0 };

    while (protocol_at(plan->engines, names.count, &plan->protocol))
        *array_add(names) = plan->protocol.name;
    *array_add(names) = NULL;
    protocol_at(plan->engines, keys_choice(top, "protocol", names.at, 0), &plan->protocol);
    free(names.at);
}

void read_protocol(struct plan *plan, struct keys *top)
{
    choose_protocol(plan, top);
    array_for_each(link, plan->links, struct plan_link) {
        for (struct plan_end *end = link->ends; end < link->ends + COUNT_OF(link->ends); end++)
            end->iface = iface_for(plan, &plan->nodes.at[end->node], link->channel);
    }
    /* A daemon needs an interface, even one on which it hears nobody. */
    array_for_each(node, plan->nodes, struct plan_node) {
        if (!node->ifaces.count)
            iface_for(plan, node, plan->channels.at[0]);
    }
    read_mesh(plan, top);
    if (keys_ok(top))
        assign_addresses(plan, top);
    array_for_each(node, plan->nodes, struct plan_node)
        add_lines(node, keys_text(top, "config", ""));
    read_node_configs(plan, top);
    array_for_each(node, plan->nodes, struct plan_node)
        add_own_lines(plan, node);
}
