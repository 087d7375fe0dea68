/* Who is in range of whom. Nodes are sorted into cells, so that the work grows with the pairs. */
#include <stdlib.h>

#include "common/sim/plan/draft.h"
#include "common/sim/sim.h"

/* So that neighbours on a grid are in range, however their distance was rounded. */
#define TOLERANCE 1.000001

struct resident {
    int64_t column, row;
    uint32_t next; /* in its bucket */
};

static uint32_t bucket_of(const struct plan *plan, int64_t column, int64_t row)
{
    return (uint32_t)(mix_bits(mix_bits((uint64_t)column) + (uint64_t)row) % plan->placed_count);
}

void for_each_pair_in_range(const struct plan *plan, const struct point *places,
                            bool (*visit)(void *context, uint32_t a, uint32_t b), void *context)
{
    const double range_m = plan->range_m * TOLERANCE;
    struct resident *residents = sim_alloc(plan->placed_count * sizeof *residents);
    uint32_t *buckets = sim_alloc(plan->placed_count * sizeof *buckets);
    bool goes_on = true;

    memset(buckets, 0xff, plan->placed_count * sizeof *buckets);
    for (uint32_t b = 0; b < plan->placed_count && goes_on; b++) {
        struct resident *new = &residents[b];
        new->column = (int64_t)floor(places[b].x / range_m);
        new->row = (int64_t)floor(places[b].y / range_m);
        for (int cell = 0; cell < 9; cell++) {
            const int64_t column = new->column + cell % 3 - 1, row = new->row + cell / 3 - 1;
            for (uint32_t a = buckets[bucket_of(plan, column, row)]; a != NO_NODE && goes_on;
                 a = residents[a].next) {
                if (residents[a].column == column && residents[a].row == row &&
                    distance_m(places[a], places[b]) <= range_m)
                    goes_on = visit(context, a, b);
            }
        }
        new->next = buckets[bucket_of(plan, new->column, new->row)];
        buckets[bucket_of(plan, new->column, new->row)] = b;
    }
    free(residents);
    free(buckets);
}
