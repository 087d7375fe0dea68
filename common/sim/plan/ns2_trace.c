/* Movement as ns-2's setdest and BonnMotion write it. Its $node_(0) is our first node. */
#include <stdlib.h>

#include "common/sim/plan/movement.h"

#define MOST_VALUE 1e8

enum { NODE, X, Y, SPEED, AT, VALUES };

static int compare_orders(const void *left, const void *right)
{
    const struct order *a = left, *b = right;

    if (a->at_s != b->at_s)
        return a->at_s < b->at_s ? -1 : 1;
    return a->serial < b->serial ? -1 : 1;
}

static bool is_blank_or_comment(const char *text)
{
    text += strspn(text, " \t\r;");
    return text[0] == '\0' || text[0] == '#';
}

/* Returns what is wrong with the line, or NULL. */
static const char *read_line(struct movement *movement, const char *line)
{
    double values[VALUES] = { 0 };
    char axis = '\0';
    int end = 0;

    /* NOLINTBEGIN(cert-err34-c): the values are checked below. */
    if (sscanf(line, "$node_(%lf) set %c_ %lf %n", &values[NODE], &axis, &values[X], &end) < 1)
        sscanf(line, "$ns_ at %lf \" $node_(%lf) setdest %lf %lf %lf \" %n", &values[AT],
               &values[NODE], &values[X], &values[Y], &values[SPEED], &end);
    /* NOLINTEND(cert-err34-c) */
    if (!end || !is_blank_or_comment(line + end))
        return "expected '$node_(N) set X_ METRES', or '$ns_ at T \"$node_(N) setdest X Y SPEED\"'";
    for (size_t i = 0; i < VALUES; i++) {
        if (!(values[i] >= (i == X || i == Y ? -MOST_VALUE : 0) && values[i] <= MOST_VALUE))
            return "a number is out of range";
    }
    if (values[NODE] != floor(values[NODE]))
        return "expected a whole number for the node";
    if (values[NODE] >= movement->plan->placed_count)
        return "the topology has too few nodes for this one";

    const uint32_t node = (uint32_t)values[NODE], serial = movement->orders.count;
    if (axis == 'X')
        movement->plan->nodes.at[node].place.x = values[X];
    else if (axis == 'Y')
        movement->plan->nodes.at[node].place.y = values[X];
    else if (!axis)
        *array_add(movement->orders) =
            (struct order){ values[AT], values[SPEED], node, serial, { values[X], values[Y] } };
    return !axis || strchr("XYZ", axis) ? NULL : "expected X_, Y_ or Z_";
}

void read_ns2_trace(struct movement *movement, struct keys *mobility)
{
    char *text = keys_file(mobility, "file");
    unsigned number = 0;
    bool is_empty = true;

    for (char *rest = text, *line; keys_ok(mobility) && (line = strsep(&rest, "\n"));) {
        line += strspn(line, " \t\r");
        number++;
        /* The god object is ns-2's record of hop counts. */
        if (is_blank_or_comment(line) || strstr(line, "$god_"))
            continue;
        is_empty = false;

        const char *fault = read_line(movement, line);
        if (fault)
            keys_fail(mobility, "file", "%s:%u: %s", keys_text(mobility, "file", ""), number,
                      fault);
    }
    if (is_empty)
        keys_fail(mobility, "file", "%s places and moves no node", keys_text(mobility, "file", ""));
    if (movement->orders.count)
        qsort(movement->orders.at, movement->orders.count, sizeof(struct order), compare_orders);
    free(text);
}
