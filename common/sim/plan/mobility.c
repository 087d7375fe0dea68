/* Turns movement into each node's track, and into links that come and go. */
#include <stdlib.h>

#include "common/sim/plan/movement.h"
#include "common/sim/plan/track.h"
#include "common/sim/sim.h"

#define MAX_NODE_STEPS 2e9

struct survey {
    struct plan *plan;
    struct keys *mobility;
    const bool *is_absent;
    uint64_t now_us;
    ARRAY_OF(uint64_t) seen_us; /* when each link was last in range; 0 while it is not */
    ARRAY_OF(uint32_t) in_range;
};

static void change(struct survey *survey, uint32_t link, bool is_in_range)
{
    if (survey->now_us == survey->plan->warm_up_us)
        survey->plan->links.at[link].starts_cut = !is_in_range;
    else
        draft_event(
            survey->plan, survey->mobility,
            (struct plan_event){ survey->now_us, is_in_range ? ACTION_MEND : ACTION_CUT, link });
}

static bool see_pair(void *context, uint32_t a, uint32_t b)
{
    struct survey *survey = context;
    struct plan *plan = survey->plan;

    if (survey->is_absent[a] || survey->is_absent[b])
        return true;
    array_for_each(channel, plan->channels, const uint8_t) {
        struct plan_link *link = draft_link(plan, survey->mobility, a, b, *channel);
        if (!link)
            return false;

        const uint32_t number = (uint32_t)(link - plan->links.at);
        if (number == survey->seen_us.count) {
            *array_add(survey->seen_us) = 0;
            link->starts_cut = true;
            link->signal_dbm = 0;
        }
        if (!survey->seen_us.at[number]) {
            *array_add(survey->in_range) = number;
            change(survey, number, true);
        }
        survey->seen_us.at[number] = survey->now_us + 1;
    }
    return true;
}

static void cut_the_unseen(struct survey *survey)
{
    uint32_t kept = 0;

    array_for_each(link, survey->in_range, const uint32_t) {
        if (survey->seen_us.at[*link] > survey->now_us) {
            survey->in_range.at[kept++] = *link;
        } else {
            survey->seen_us.at[*link] = 0;
            change(survey, *link, false);
        }
    }
    survey->in_range.count = kept;
}

static bool follows_range(const struct plan *plan, const struct plan_link *link)
{
    return link->channel != WIRE && link->ends[0].node < plan->placed_count &&
           link->ends[1].node < plan->placed_count;
}

static void survey_all(struct plan *plan, struct keys *mobility, struct movement *movement)
{
    struct survey survey = { plan, mobility, movement->is_absent, plan->warm_up_us };
    struct point *places = sim_alloc(plan->placed_count * sizeof *places);

    array_for_each(link, plan->links, struct plan_link) {
        *array_add(survey.seen_us) = 0;
        link->starts_cut = follows_range(plan, link);
    }
    for (; survey.now_us < plan->duration_us && keys_ok(mobility);
         survey.now_us += MOVEMENT_STEP_US) {
        movement_locate(movement, (double)(survey.now_us - plan->warm_up_us) / SECONDS(1), places);
        for (uint32_t i = 0; survey.now_us == plan->warm_up_us && i < plan->placed_count; i++)
            plan->nodes.at[i].place = places[i];
        for (uint32_t i = 0; i < plan->placed_count; i++)
            track_add(&plan->nodes.at[i],
                      (struct waypoint){ survey.now_us, places[i], movement->is_absent[i] });
        for_each_pair_in_range(plan, places, see_pair, &survey);
        cut_the_unseen(&survey);
    }
    free(places);
    free(survey.seen_us.at);
    free(survey.in_range.at);
}

void read_mobility(struct plan *plan, struct keys *top)
{
    struct keys mobility = keys_table(top, "mobility");
    struct movement movement;

    if (!mobility.json)
        return;
    if (!plan->placed_count || (plan->links.count && plan->links.at[0].channel == WIRE &&
                                plan->links.at[0].ends[1].node < plan->placed_count)) {
        keys_fail(&mobility, NULL, "only radios in a line, grid or random topology can move");
        return;
    }
    if ((double)plan->duration_us / MOVEMENT_STEP_US * plan->placed_count > MAX_NODE_STEPS)
        keys_fail(&mobility, NULL, "too many nodes would move for too long");
    movement_read(&movement, plan, &mobility);
    keys_finish(&mobility);
    if (keys_ok(&mobility))
        survey_all(plan, &mobility, &movement);
    movement_clear(&movement);
}
