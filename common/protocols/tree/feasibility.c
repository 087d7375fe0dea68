#include "common/protocols/tree/feasibility.h"

bool tree_distance_is_feasible(struct tree_distance parent, struct tree_distance own)
{
    return !own.layer || seqno_is_newer(parent.seqno, own.seqno) ||
           (parent.seqno == own.seqno && parent.layer < own.layer);
}
