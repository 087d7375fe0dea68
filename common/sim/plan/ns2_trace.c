/* A line of movement for ns-2, as its setdest, BonnMotion and SUMO write it. */
#include "common/sim/plan/trace.h"

struct command {
    double node;
    char axis; /* of a place that is set */
    struct order order;
};

/* NOLINTBEGIN(cert-err34-c): the values are checked below. */

/* Returns its length, or 0 if it is none. */
static int scan_place(const char *text, struct command *command)
{
    struct order *order = &command->order;
    int end = 0;

    sscanf(text, "$node_(%lf) set %c_ %lf %n", &command->node, &command->axis, &order->to.x, &end);
    order->kind = command->axis == 'X' ? ORDER_SET_X : ORDER_SET_Y;
    order->to.y = order->to.x;
    return end;
}

static int scan_setdest(const char *text, struct command *command)
{
    struct order *order = &command->order;
    int end = 0;

    *command = (struct command){ .order = { ORDER_GO } };
    sscanf(text, "$node_(%lf) setdest %lf %lf %lf %n", &command->node, &order->to.x, &order->to.y,
           &order->speed, &end);
    return end;
}

/* SUMO's activity file calls a vehicle $g(N). */
static int scan_activity(const char *text, struct command *command)
{
    char verb[8] = "";
    int end = 0;

    *command = (struct command){ 0 };
    if (sscanf(text, "$g(%lf) %7[a-z] %n", &command->node, verb, &end) < 1)
        sscanf(text, "$node_(%lf) %7[a-z] %n", &command->node, verb, &end);
    command->order.kind = strcmp(verb, "start") == 0 ? ORDER_ENTER : ORDER_LEAVE;
    return strcmp(verb, "start") == 0 || strcmp(verb, "stop") == 0 ? end : 0;
}

static int scan_timed(const char *line, struct command *command)
{
    static int (*const scanners[])(const char *, struct command *) = { scan_place, scan_setdest,
                                                                       scan_activity };
    double at_s = 0;
    int start = 0;

    sscanf(line, "$ns_ at %lf \" %n", &at_s, &start);
    for (size_t i = 0; start && i < COUNT_OF(scanners); i++) {
        const int length = scanners[i](line + start, command);
        command->order.at_s = at_s;
        if (length && line[start + length] == '"')
            return start + length + 1;
    }
    return 0;
}

/* NOLINTEND(cert-err34-c) */

const char *read_ns2_line(struct trace *trace, const char *line)
{
    struct command command = { 0 };
    struct order *order = &command.order;
    const bool is_timed = strncmp(line, "$ns_", strlen("$ns_")) == 0;
    const int end = (is_timed ? scan_timed : scan_place)(line, &command);

    if (!end || !trace_is_blank_or_comment(line + end))
        return "expected '$node_(N) set X_ METRES', or '$ns_ at T \"$node_(N) setdest X Y SPEED\"'";
    if (!(fabs(order->to.x) <= TRACE_MOST_VALUE && fabs(order->to.y) <= TRACE_MOST_VALUE))
        return "a number is out of range";
    if (command.axis && !strchr("XYZ", command.axis))
        return "expected X_, Y_ or Z_";

    const char *fault = trace_name_node(trace, command.node);
    if (fault)
        return fault;
    order->node = (uint32_t)command.node;

    struct point *place = &trace->movement->plan->nodes.at[order->node].place;
    if (command.axis == 'Z')
        trace_note_height(trace, order->to.x);
    else if (is_timed)
        return trace_add_order(trace, *order);
    else if (command.axis == 'X')
        place->x = order->to.x;
    else
        place->y = order->to.y;
    return NULL;
}
