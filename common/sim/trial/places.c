#include <stdlib.h>

#include "common/sim/plan/track.h"
#include "common/sim/trial/trial.h"

static void place_link(struct trial *trial, struct sim_link *link)
{
    struct places *places = &trial->places;
    const struct place *a = &places->of_nodes[link->from->node->number - 1],
                       *b = &places->of_nodes[link->to->node->number - 1];

    if (a->moved_m + b->moved_m == 0)
        return;
    signal_place(&link->signal, &trial->plan->signal, distance_m(a->now.place, b->now.place),
                 a->moved_m + b->moved_m, &places->random);
    if (a->now.is_absent || b->now.is_absent)
        link->signal.mean_mw = 0;
    link->reverse->signal.mean_mw = link->signal.mean_mw;
}

static void place_links(struct trial *trial, const struct sim_node *node)
{
    list_for_each(port, &node->ports, struct sim_port, link) {
        list_for_each(link, &port->links, struct sim_link, link) {
            if (port->radio.model && !link->signal.is_fixed &&
                link->to->node->number > node->number)
                place_link(trial, link);
        }
    }
}

static void move(struct timer *timer)
{
    struct trial *trial = container_of(timer, struct trial, places.timer);
    const struct plan *plan = trial->plan;

    for (uint32_t i = 0; i < plan->placed_count; i++) {
        struct place *place = &trial->places.of_nodes[i];
        const struct waypoint before = place->now;
        place->now = track_locate(&plan->nodes.at[i], trial_now_us(trial), &place->next_waypoint);
        place->moved_m = trial_now_us(trial) == 0 || place->now.is_absent != before.is_absent
                             ? INFINITY
                             : distance_m(before.place, place->now.place);
    }
    for (uint32_t i = 0; i < plan->placed_count; i++)
        place_links(trial, trial->nodes[i]);
    if (plan->placed_count && plan->nodes.at[0].track.count)
        timer_in(timer, MOVEMENT_STEP_US);
}

static bool is_linked(const struct sim_port *from, const struct sim_port *to)
{
    list_for_each(link, &from->links, struct sim_link, link) {
        if (link->to == to)
            return true;
    }
    return false;
}

static void link_radios(struct trial *trial, uint32_t a, uint32_t b)
{
    const struct plan *plan = trial->plan;
    const struct plan_node *nodes = plan->nodes.at;

    array_for_each(first, nodes[a].ifaces, const struct plan_iface) {
        array_for_each(second, nodes[b].ifaces, const struct plan_iface) {
            struct sim_port *ends[] = { sim_find_port(trial->nodes[a], first->name),
                                        sim_find_port(trial->nodes[b], second->name) };
            if (first->channel != WIRE && first->channel == second->channel &&
                !is_linked(ends[0], ends[1]))
                trial_add_link(trial, &plan->distant_link, ends);
        }
    }
}

void places_begin(struct trial *trial)
{
    const struct plan *plan = trial->plan;
    struct places *places = &trial->places;

    if (!plan->radio.signal)
        return;
    places->random.state = mix_bits(~plan->seed);
    places->of_nodes = sim_alloc((plan->placed_count + 1) * sizeof *places->of_nodes);
    for (uint32_t b = 0; b < plan->placed_count; b++) {
        for (uint32_t a = 0; a < b; a++)
            link_radios(trial, a, b);
    }
    timer_init(&places->timer, &trial->sim->timers, move);
    move(&places->timer);
}

void places_end(struct trial *trial)
{
    if (trial->places.of_nodes)
        timer_stop(&trial->places.timer);
    free(trial->places.of_nodes);
}
