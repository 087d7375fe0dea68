/* Answers the page's search box: where packets for an address go at present. */
#include "common/control/web/server.h"
#include "common/node/on_demand/border.h"
#include "common/node/show/describe.h"
#include "common/node/show/explain.h"

static bool can_search(const struct node *node, const struct addr *addr)
{
    return cloud_has_family(&node->cloud, addr->family) && !addr_is_martian(addr) &&
           border_place_of(&node->cloud, addr) == PLACE_CLOUD;
}

static bool is_in_use(const struct node *node, const struct dest *dest)
{
    for_each_engine(engine, node) {
        if (dest_follows(engine, dest))
            return true;
    }
    return dest->is_exported;
}

void lookup_describe(const struct node *node, const struct addr *addr, struct record_sink *sink)
{
    record_text(sink, "reach", explain_reach(node, addr));
    record_flag(sink, "can_search", can_search(node, addr));
    sink->end(sink);
    for (const struct dest *dest = dest_match(&node->dests, addr); dest;
         dest = is_in_use(node, dest) ? NULL : dest_parent(&node->dests, dest))
        describe_dest(node, dest, sink);
    explain_address(node, addr, sink);
}
