#include "common/sim/plan/track.h"

#define TOLERANCE_M 1e-6

static struct point between(const struct waypoint *from, const struct waypoint *to, uint64_t at_us)
{
    const double share = (double)(at_us - from->at_us) / (double)(to->at_us - from->at_us);

    return (struct point){ from->place.x + (to->place.x - from->place.x) * share,
                           from->place.y + (to->place.y - from->place.y) * share };
}

void track_add(struct plan_node *node, struct waypoint waypoint)
{
    struct waypoint *last = node->track.count >= 2 ? &node->track.at[node->track.count - 1] : NULL;

    if (last && last->is_absent == last[-1].is_absent &&
        distance_m(between(last - 1, &waypoint, last->at_us), last->place) < TOLERANCE_M)
        *last = waypoint;
    else
        *array_add(node->track) = waypoint;
}

struct waypoint track_locate(const struct plan_node *node, uint64_t at_us, uint32_t *next)
{
    if (!node->track.count)
        return (struct waypoint){ at_us, node->place };
    while (*next < node->track.count && node->track.at[*next].at_us <= at_us)
        ++*next;

    const struct waypoint *from = &node->track.at[MAX(*next, 1) - 1];
    if (*next == 0 || *next == node->track.count)
        return *from;
    return (struct waypoint){ at_us, between(from, from + 1, at_us), from->is_absent };
}

static void write_track(const struct plan *plan, uint32_t number, FILE *file)
{
    const struct plan_node *node = &plan->nodes.at[number];
    bool is_absent = false;

    fprintf(file, "$node_(%u) set X_ %.6f\n$node_(%u) set Y_ %.6f\n$node_(%u) set Z_ 0\n", number,
            node->place.x, number, node->place.y, number);
    array_for_each(from, node->track, const struct waypoint) {
        const struct waypoint *to = from + 1;
        const double at_s = (double)(from->at_us - plan->warm_up_us) / SECONDS(1);
        if (from->is_absent != is_absent)
            fprintf(file, "$ns_ at %.6f \"$g(%u) %s\"\n", at_s, number,
                    is_absent ? "start" : "stop");
        is_absent = from->is_absent;
        if (to < node->track.at + node->track.count && distance_m(from->place, to->place) > 0)
            fprintf(file, "$ns_ at %.6f \"$node_(%u) setdest %.6f %.6f %.9g\"\n", at_s, number,
                    to->place.x, to->place.y,
                    distance_m(from->place, to->place) * SECONDS(1) /
                        (double)(to->at_us - from->at_us));
    }
}

void tracks_write(const struct plan *plan, FILE *file)
{
    for (uint32_t number = 0; number < plan->placed_count; number++)
        write_track(plan, number, file);
}
