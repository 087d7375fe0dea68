#include "babel/table/next_hop.h"

static struct next_hop *add_entry(struct babel_neighbour *neighbour)
{
    struct babel *babel = neighbour->iface->babel;

    if (neighbour->next_hop_count == BABEL_MAX_NEXT_HOPS) {
        engine_over_share(&babel->engine, LIMIT_ROUTES, "another next hop of one neighbour",
                          BABEL_MAX_NEXT_HOPS);
        return NULL;
    }

    struct next_hop *hops = babel_resize(
        babel, neighbour->next_hops, neighbour->next_hop_count + 1u, sizeof *hops, "a next hop");
    if (!hops)
        return NULL;
    neighbour->next_hops = hops;
    return &hops[neighbour->next_hop_count++];
}

bool babel_next_hop_find(struct babel_neighbour *neighbour, const struct addr *addr,
                         uint16_t *index)
{
    struct next_hop *unused = NULL;

    *index = 0;
    if (addr_equal(addr, &neighbour->shared->key.addr))
        return true;
    while (*index < neighbour->next_hop_count) {
        struct next_hop *hop = &neighbour->next_hops[(*index)++];
        if (addr_equal(addr, &hop->addr))
            return true;
        if (!hop->users)
            unused = hop;
    }
    if (!unused && !(unused = add_entry(neighbour)))
        return false;
    *unused = (struct next_hop){ *addr };
    *index = (uint16_t)(unused - neighbour->next_hops + 1);
    return true;
}

void babel_next_hop_use(struct babel_route *route, uint16_t index)
{
    struct next_hop *hops = route->neighbour->next_hops;

    if (route->next_hop_index)
        hops[route->next_hop_index - 1].users--;
    if (index)
        hops[index - 1].users++;
    route->next_hop_index = index;
}

void babel_next_hops_clear(struct babel_neighbour *neighbour)
{
    dvmesh_free(neighbour->next_hops);
    neighbour->next_hops = NULL;
    neighbour->next_hop_count = 0;
}
