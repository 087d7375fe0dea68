/* A line of BonnMotion's own format: one node's waypoints, each a time and a place. */
#include <ctype.h>
#include <stdlib.h>

#include "common/sim/plan/trace.h"

struct timed_place {
    double at_s;
    struct point place;
};

static const char *read_waypoint(struct trace *trace, const char **text,
                                 struct timed_place *waypoint)
{
    double values[4] = { 0 };

    for (size_t i = 0; i < (trace->is_3d ? 4 : 3); i++) {
        char *end;
        values[i] = strtod(*text, &end);
        if (end == *text || (*end && !isspace((unsigned char)*end)))
            return trace->is_3d ? "expected 'TIME X Y Z' for each waypoint"
                                : "expected 'TIME X Y' for each waypoint";
        if (!isfinite(values[i]) || (i > 0 && fabs(values[i]) > TRACE_MOST_VALUE))
            return "a number is out of range";
        *text = end;
    }
    *waypoint = (struct timed_place){ values[0], { values[1], values[2] } };
    trace_note_height(trace, values[3]);
    return NULL;
}

static const char *add_leg(struct trace *trace, struct timed_place from, struct timed_place to)
{
    const uint32_t node = trace->lines_read;
    const double length_m = distance_m(from.place, to.place);

    if (!(to.at_s >= from.at_s))
        return "the times of a node's waypoints go backwards";
    if (to.at_s > from.at_s)
        return trace_add_order(trace, (struct order){ ORDER_GO, node, from.at_s, to.place,
                                                      length_m / (to.at_s - from.at_s) });
    trace_add_order(trace, (struct order){ ORDER_SET_X, node, to.at_s, to.place });
    return trace_add_order(trace, (struct order){ ORDER_SET_Y, node, to.at_s, to.place });
}

const char *read_bonnmotion_line(struct trace *trace, const char *line)
{
    const uint32_t node = trace->lines_read;
    struct timed_place from = { 0 }, to = { 0 };
    const char *fault = trace_name_node(trace, node);

    fault = fault ? fault : read_waypoint(trace, &line, &from);
    if (fault)
        return fault;
    trace->movement->plan->nodes.at[node].place = from.place;
    fault = trace_add_order(trace, (struct order){ ORDER_ENTER, node, from.at_s });
    for (; !fault && !trace_is_blank_or_comment(line); from = to) {
        fault = read_waypoint(trace, &line, &to);
        fault = fault ? fault : add_leg(trace, from, to);
    }
    return fault;
}
