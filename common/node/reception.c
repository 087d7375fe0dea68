#include "common/node/reception.h"

#define NEWEST_BIT 0x8000
/* One lucky beacon must not make a link look perfect. */
#define MIN_SPAN 4
/* Silence counts as a break once chance would explain it less than once in this many times. */
#define CHANCE_ODDS 1000
/* Probes only confirm a suspicion, so they need not prove as much. */
#define PROBE_ODDS 100
#define MAX_PROBES 16

#define LONG_SLOTS 64
#define PATCHY_GAPS 4
/* In standard deviations, squared. */
#define SURPRISE 9

static unsigned long_count(const struct reception *history)
{
    return history->long_span ? (unsigned)__builtin_popcountll(history->long_bits >>
                                                               (LONG_SLOTS - history->long_span))
                              : 0;
}

/* Whether the newest beacons are too unlike the ones before them for chance. */
static bool has_changed(const struct reception *history)
{
    const int64_t all = history->long_span, heard = long_count(history),
                  gap = reception_count(history, RECEPTION_SLOTS) * all - heard * RECEPTION_SLOTS;

    return all > RECEPTION_SLOTS && gap * gap * all > SURPRISE * RECEPTION_SLOTS *
                                                          (all - RECEPTION_SLOTS) * heard *
                                                          (all - heard);
}

static void steady(struct reception *history)
{
    const int64_t all = history->long_span, heard = long_count(history), etx = history->steady_etx,
                  gap = heard * etx - all * ETX_ONE;

    if (all <= RECEPTION_SLOTS || !heard)
        history->steady_etx = 0;
    else if (gap * gap * all > SURPRISE * etx * etx * heard * (all - heard))
        history->steady_etx = (uint16_t)(ETX_ONE * all / heard);
}

void reception_record(struct reception *history, bool heard)
{
    history->bits = (uint16_t)(history->bits >> 1 | (heard ? NEWEST_BIT : 0));
    history->span = history->bits ? (uint8_t)MIN(history->span + 1, RECEPTION_SLOTS) : 0;
    history->long_bits = history->long_bits >> 1 | (uint64_t)heard << (LONG_SLOTS - 1);
    history->long_span = (uint8_t)MIN(history->long_span + 1, LONG_SLOTS);
    if (reception_has_ceased(history))
        history->long_span = 0;
    else if (has_changed(history) || (history->bits == UINT16_MAX && history->steady_etx > ETX_ONE))
        history->long_span = RECEPTION_SLOTS;
    steady(history);
}

void reception_undo(struct reception *history, unsigned count)
{
    count = MIN(count, RECEPTION_SLOTS);
    history->bits = (uint16_t)((uint32_t)history->bits << count);
    history->span = (uint8_t)(history->bits ? history->span - count : 0);
    history->long_bits <<= count;
    history->long_span = (uint8_t)(history->long_span - MIN(history->long_span, count));
}

unsigned reception_count(const struct reception *history, unsigned newest)
{
    return (unsigned)__builtin_popcount(history->bits >> (RECEPTION_SLOTS - newest));
}

static unsigned silence_of(const struct reception *history)
{
    return history->bits ? (unsigned)__builtin_clz(history->bits) - RECEPTION_SLOTS : history->span;
}

unsigned reception_probes_needed(const struct reception *history)
{
    uint64_t heard = reception_count(history, RECEPTION_SLOTS) + 1,
             trials = history->span - silence_of(history) + 2;
    uint64_t odds = ETX_ONE;
    unsigned probes = 0;

    /* A probe has to cross the link twice. */
    for (; probes < MAX_PROBES && odds < (uint64_t)PROBE_ODDS * ETX_ONE; probes++)
        odds = odds * trials * trials / (trials * trials - heard * heard);
    return probes;
}

bool reception_has_ceased(const struct reception *history)
{
    if (!history->bits)
        return true;

    unsigned silence = silence_of(history);
    unsigned trials = history->span - silence;
    unsigned losses = trials - reception_count(history, RECEPTION_SLOTS);
    uint64_t odds = ETX_ONE;

    /* Laplace's estimate of the earlier loss rate, which is never zero. */
    for (unsigned i = 0; i < silence; i++)
        odds = odds * (trials + 2) / (losses + 1);
    return odds >= (uint64_t)CHANCE_ODDS * ETX_ONE;
}

uint16_t reception_mean_etx(const struct reception *history)
{
    unsigned heard = reception_count(history, RECEPTION_SLOTS);

    if (heard == 0)
        return ETX_INFINITE;
    return (uint16_t)(ETX_ONE * MAX(history->span, MIN_SPAN) / heard);
}

uint16_t reception_steady_etx(const struct reception *history)
{
    return history->steady_etx && history->bits ? history->steady_etx : reception_mean_etx(history);
}

bool reception_is_patchy(const struct reception *history)
{
    const uint64_t ends_of_gaps = history->long_bits & ~(history->long_bits << 1);

    return history->long_span > 1 &&
           __builtin_popcountll(ends_of_gaps >> (LONG_SLOTS + 1 - history->long_span)) >=
               PATCHY_GAPS;
}

uint16_t reception_etx(const struct reception *history)
{
    return reception_has_ceased(history) ? ETX_INFINITE : reception_mean_etx(history);
}
