#include "babel/ext/peers.h"

#include <stdlib.h>

static int compare_addrs(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct addr));
}

static bool is_listed(const struct peer_list *peers, const struct addr *addr)
{
    return peers->count && bsearch(addr, peers->addrs, peers->count, sizeof *addr, compare_addrs);
}

static void collect(void *context, const struct iface_parameter *parameter)
{
    struct babel_iface *iface = context;
    struct peer_list *peers = &iface->peers;
    struct addr addr, *addrs;

    if (strcmp(parameter->name, NEIGHBOUR_WORD) != 0 && strcmp(parameter->name, NEIGHBOR_WORD) != 0)
        return;
    if (!addr_parse(parameter->value, &addr) || is_listed(peers, &addr))
        return;
    addrs =
        babel_resize(iface->babel, peers->addrs, peers->count + 1, sizeof addr, parameter->value);
    if (!addrs)
        return;

    size_t at = peers->count++;
    for (; at > 0 && compare_addrs(&addrs[at - 1], &addr) > 0; at--)
        addrs[at] = addrs[at - 1];
    addrs[at] = addr;
    peers->addrs = addrs;
}

bool babel_peers_configure(struct babel_iface *iface)
{
    struct peer_list old = iface->peers, *peers = &iface->peers;

    *peers = (struct peer_list){ 0 };
    iface_visit_parameters(iface->shared, collect, iface);

    bool changed =
        peers->count != old.count ||
        (old.count && memcmp(peers->addrs, old.addrs, old.count * sizeof *old.addrs) != 0);
    dvmesh_free(old.addrs);
    return changed;
}

void babel_peers_clear(struct babel_iface *iface)
{
    dvmesh_free(iface->peers.addrs);
    iface->peers = (struct peer_list){ 0 };
}

void babel_peers_visit(const struct babel_iface *iface, peer_visitor *visit, void *context)
{
    const struct peer_list *peers = &iface->peers;

    /* One list may serve all the nodes of a link, and so name this one too. */
    for (size_t i = 0; i < peers->count; i++) {
        if (!iface_has_address(iface->shared, &peers->addrs[i]))
            visit(context, &peers->addrs[i]);
    }
    list_for_each(neighbour, &iface->shared->neighbours, struct neighbour, link) {
        if (!is_listed(peers, &neighbour->key.addr))
            visit(context, &neighbour->key.addr);
    }
}
