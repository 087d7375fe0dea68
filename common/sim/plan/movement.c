#include "common/sim/plan/movement.h"

#include <stdlib.h>

#include "common/sim/plan/trace.h"
#include "common/sim/sim.h"

#define MAX_SPEED 1e4
/* The speed of a member within its group, as a share of the group's. */
#define MEMBER_SPEED_SHARE 0.25
/* Every leg takes some time, even where there is no room to move. */
#define SHORTEST_LEG_S 0.01

static const char *const kinds[] = { "waypoint", "group", "trace", NULL };

static struct point place_on(const struct leg *leg, double now_s)
{
    if (now_s >= leg->arrives_s)
        return leg->to;

    const double share = (now_s - leg->leaves_s) / (leg->arrives_s - leg->leaves_s);
    return (struct point){ leg->from.x + (leg->to.x - leg->from.x) * share,
                           leg->from.y + (leg->to.y - leg->from.y) * share };
}

static void set_off(struct leg *leg, double now_s, struct point to, double speed)
{
    const struct point from = place_on(leg, now_s);

    *leg = (struct leg){ from, from, now_s, now_s };
    if (speed > 0) {
        leg->to = to;
        leg->arrives_s += MAX(distance_m(from, to) / speed, SHORTEST_LEG_S);
    }
}

static struct point near_centre(struct movement *movement)
{
    const double distance = movement->radius_m * sqrt(draft_uniform(movement->plan, 0, 1));
    const double angle = draft_uniform(movement->plan, 0, 2 * M_PI);

    return (struct point){ distance * cos(angle), distance * sin(angle) };
}

static void draw_leg(struct movement *movement, struct leg *leg, bool is_member)
{
    const double speed = draft_uniform(movement->plan, movement->min_speed, movement->max_speed);

    set_off(leg, leg->rests_until_s,
            is_member ? near_centre(movement) : draft_random_place(movement->plan),
            is_member ? speed * MEMBER_SPEED_SHARE : speed);
    leg->rests_until_s = leg->arrives_s + movement->pause_s;
}

static struct point wander(struct movement *movement, struct leg *leg, bool is_member, double now_s)
{
    while (movement->max_speed > 0 && leg->rests_until_s <= now_s)
        draw_leg(movement, leg, is_member);
    return place_on(leg, now_s);
}

/*
 * After a long time, a node is found on each leg with a chance in proportion to how long that leg
 * lasts (Navidi and Camp, 2004). So a leg is drawn with that chance, and a moment within it.
 */
static void draw_steady_state(struct movement *movement, struct leg *leg)
{
    struct plan *plan = movement->plan;
    const double longest_s = hypot(plan->area.x, plan->area.y) / movement->min_speed +
                             SHORTEST_LEG_S + movement->pause_s;

    do {
        *leg = (struct leg){ .to = draft_random_place(plan) };
        draw_leg(movement, leg, false);
    } while (draft_uniform(plan, 0, longest_s) > leg->rests_until_s);

    const double past_s = draft_uniform(plan, 0, leg->rests_until_s);
    leg->leaves_s -= past_s;
    leg->arrives_s -= past_s;
    leg->rests_until_s -= past_s;
}

static void follow(struct movement *movement, const struct order *order)
{
    struct leg *leg = &movement->legs[order->node];
    struct point place = place_on(leg, order->at_s);

    if (order->kind == ORDER_GO) {
        set_off(leg, order->at_s, order->to, order->speed);
    } else if (order->kind == ORDER_ENTER || order->kind == ORDER_LEAVE) {
        movement->is_absent[order->node] = order->kind == ORDER_LEAVE;
    } else {
        if (order->kind == ORDER_SET_X)
            place.x = order->to.x;
        else
            place.y = order->to.y;
        *leg = (struct leg){ place, place, order->at_s, order->at_s };
    }
}

static void follow_orders(struct movement *movement, double now_s)
{
    for (; movement->orders_given < movement->orders.count; movement->orders_given++) {
        const struct order *order = &movement->orders.at[movement->orders_given];
        if (order->at_s > now_s)
            return;
        follow(movement, order);
    }
}

void movement_locate(struct movement *movement, double now_s, struct point *places)
{
    const uint32_t count = movement->plan->placed_count;

    follow_orders(movement, now_s);
    for (uint32_t node = 0; node < count; node++) {
        places[node] = wander(movement, &movement->legs[node], movement->groups > 0, now_s);
        if (!movement->groups)
            continue;

        struct point centre =
            wander(movement, &movement->legs[count + node % movement->groups], false, now_s);
        places[node] = (struct point){ centre.x + places[node].x, centre.y + places[node].y };
    }
}

static void read_beginning(struct movement *movement, struct keys *mobility)
{
    static const char *const beginnings[] = { "moving", "pausing", "steady-state", NULL };
    const enum {
        MOVING,
        PAUSING,
        STEADY_STATE
    } beginning = keys_choice(mobility, "begin", beginnings, MOVING);

    for (uint32_t node = 0; node < movement->plan->placed_count && keys_ok(mobility); node++) {
        if (beginning == PAUSING)
            movement->legs[node].rests_until_s = movement->pause_s;
        else if (beginning == STEADY_STATE && movement->max_speed > 0)
            draw_steady_state(movement, &movement->legs[node]);
    }
}

static void read_still(struct movement *movement, struct keys *mobility)
{
    const struct plan *plan = movement->plan;
    json_t *names = keys_list(mobility, "still");

    for (size_t i = 0; i < json_array_size(names); i++) {
        const uint32_t node = draft_name_node(plan, mobility, "still", json_array_get(names, i));
        if (node < plan->placed_count)
            movement->legs[node] =
                (struct leg){ .to = plan->nodes.at[node].place, .rests_until_s = INFINITY };
    }
}

void movement_read(struct movement *movement, struct plan *plan, struct keys *mobility)
{
    const uint32_t count = plan->placed_count;

    *movement = (struct movement){ plan, keys_choice(mobility, "kind", kinds, -1) };
    movement->is_absent = sim_alloc(count * sizeof *movement->is_absent);
    if (movement->kind == MOVE_TRACE) {
        read_trace(movement, mobility);
    } else {
        movement->max_speed = keys_number(mobility, "speed", REQUIRED, 0, MAX_SPEED);
        /* With a least speed of 0, random waypoint's mean speed would fall for ever. */
        movement->min_speed = keys_number(mobility, "min_speed", movement->max_speed / 2,
                                          movement->max_speed / 1000, movement->max_speed);
        movement->pause_s = keys_number(mobility, "pause", 0, 0, 1e8);
    }
    if (movement->kind == MOVE_GROUP) {
        movement->groups = keys_count(mobility, "groups", REQUIRED, 1, count);
        movement->radius_m = keys_number(mobility, "radius", plan->range_m / 2, 0, 1e7);
    }
    movement->legs = sim_alloc((count + movement->groups) * sizeof *movement->legs);
    for (uint32_t i = 0; i < count + movement->groups; i++)
        movement->legs[i].to = i >= count         ? draft_random_place(plan)
                               : movement->groups ? near_centre(movement)
                                                  : plan->nodes.at[i].place;
    if (movement->kind == MOVE_WAYPOINT) {
        read_beginning(movement, mobility);
        read_still(movement, mobility);
    }
}

void movement_clear(struct movement *movement)
{
    free(movement->legs);
    free(movement->is_absent);
    free(movement->orders.at);
}
