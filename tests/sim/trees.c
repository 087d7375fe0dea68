#include "tests/sim/trees.h"

#include "common/base/text.h"
#include "common/protocols/tree/state.h"

static struct sim_link *next_link(const struct sim_node *node, const struct sim_link *came_by,
                                  const struct addr *to)
{
    struct engine *engine = node->node ? node->node->cloud.engine : NULL;
    const struct neighbour *from = engine && came_by && came_by->to->iface
                                       ? neighbour_find(came_by->to->iface, &came_by->from->ipv4)
                                       : NULL;
    struct route_offer offer;

    if (!engine || (came_by && !from) ||
        !engine->ops->on_demand->find_relay_hop(engine, from, to, &offer))
        return NULL;

    struct sim_link *link = sim_link_to(offer.iface->host_state, &offer.gateway);
    return link && sim_link_carries(link) ? link : NULL;
}

static bool is_accepted(const struct sim_link *link)
{
    const struct neighbour *from =
        link->to->iface ? neighbour_find(link->to->iface, &link->from->ipv4) : NULL;

    return from && (is_parent(tree_neighbour_of(from)) || is_child(tree_neighbour_of(from)));
}

const char *tree_path(const struct sim_node *from, const struct sim_node *to)
{
    static char text[1024];
    const struct sim_link *link = NULL;

    text_copy(text, sizeof text, from->name);
    for (uint32_t hops = 0; from != to; hops++) {
        link = next_link(from, link, &to->ipv4);
        assert_true(hops <= from->sim->node_count);
        if (!link || !is_accepted(link)) {
            text_append(text, sizeof text, " lost");
            break;
        }
        from = link->to->node;
        text_append(text, sizeof text, " %s", from->name);
    }
    return text;
}

struct sim_node *tree_whole_root(struct sim *net)
{
    struct sim_node *root = NULL;

    list_for_each(node, &net->nodes, struct sim_node, link) {
        if (node->node && tree_of(node->node->cloud.engine)->is_root)
            root = node;
    }
    list_for_each(node, &net->nodes, struct sim_node, link) {
        if (node->node &&
            (!root || !tree_of(node->node->cloud.engine)->is_connected ||
             strstr(tree_path(node, root), "lost") || strstr(tree_path(root, node), "lost")))
            return NULL;
    }
    return root;
}

void print_tree(struct sim *net)
{
    list_for_each(node, &net->nodes, struct sim_node, link) {
        const struct tree *tree = node->node ? tree_of(node->node->cloud.engine) : NULL;
        if (!tree)
            continue;
        print_message(
            "%s (%s): %s, layer %u, seqno %u of %u, %u children, parent %s\n", node->name,
            addr_text(&node->ipv4).text,
            tree->is_root        ? "root"
            : tree->is_connected ? "connected"
                                 : "no root",
            tree->distance.layer, tree->distance.seqno, tree->highest_seqno, tree->child_count,
            tree->association.parent ? addr_text(&tree->association.parent->shared->key.addr).text
                                     : "none");
    }
}

uint64_t await_whole_tree(struct sim *net, uint64_t limit_us)
{
    const uint64_t began_us = net->timers.now_us;

    while (!tree_whole_root(net)) {
        if (net->timers.now_us - began_us >= limit_us) {
            print_tree(net);
            fail_msg("the tree is not whole after %g s", (double)limit_us / SECONDS(1));
        }
        sim_run_for(net, MILLISECONDS(20));
    }
    return net->timers.now_us - began_us;
}
