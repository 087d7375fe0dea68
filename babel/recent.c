#include "babel/recent.h"

#include "babel/sparse.h"

#define MOST_REPEATS 8
#define MISS_ODDS 20

/* In 256ths, of our multicasts. On a wire it may not tell us, so the other way counts too. */
static unsigned loss_towards(const struct babel_neighbour *neighbour)
{
    unsigned etx = ETX_ONE * neighbour->txcost / MAX(neighbour->least_txcost, 1);

    if (!neighbour->iface->params.link_quality)
        etx = MAX(etx, reception_mean_etx(&neighbour->shared->multicast));
    return ETX_ONE - ETX_ONE * ETX_ONE / MAX(etx, ETX_ONE);
}

/* Enough that the worst link in use seldom loses both an update and all its repeats. */
static uint8_t repeats_needed(const struct babel_iface *iface)
{
    unsigned loss = 0;
    uint8_t repeats = 1;

    list_for_each(shared, &iface->shared->neighbours, struct neighbour, link) {
        if (shared->usable)
            loss = MAX(loss, loss_towards(babel_neighbour_of(shared)));
    }
    for (unsigned missed = loss * loss / ETX_ONE;
         missed * MISS_ODDS > ETX_ONE && repeats < MOST_REPEATS; missed = missed * loss / ETX_ONE)
        repeats++;
    return repeats;
}

void recent_note(struct babel_iface *iface, uint32_t dest_id)
{
    if (link_is_sparse(iface) && !idset_add(&iface->recent.young, dest_id))
        recent_note_all(iface);
}

void recent_note_all(struct babel_iface *iface)
{
    iface->recent.full_rounds = 0;
}

static void age(struct recent_changes *recent, uint8_t repeats)
{
    if (++recent->rounds < repeats)
        return;
    recent->rounds = 0;
    idset_clear(&recent->old);
    recent->old = recent->young;
    recent->young = (struct idset){ 0 };
}

bool recent_begin_round(struct babel_iface *iface, bool is_wanted_in_full)
{
    struct recent_changes *recent = &iface->recent;
    const uint64_t now_us = babel_now_us(iface->babel);
    const uint8_t repeats = repeats_needed(iface);

    age(recent, repeats);
    if (recent->send_errors != iface->shared->counters.send_errors)
        recent_note_all(iface);
    recent->send_errors = iface->shared->counters.send_errors;
    if (sparse_review(iface) || is_wanted_in_full)
        recent->full_rounds = 0;
    else if (recent->full_rounds < repeats)
        recent->full_rounds++;
    else if (recent->full_due_us > now_us + CENTISECONDS(iface->params.round_cs))
        return false;
    recent->full_due_us = now_us + CENTISECONDS(advertised_interval_cs(iface));
    return true;
}

uint32_t recent_next(const struct babel_iface *iface, uint32_t from)
{
    return MIN(idset_next(&iface->recent.young, from), idset_next(&iface->recent.old, from));
}

void recent_clear(struct babel_iface *iface)
{
    idset_clear(&iface->recent.young);
    idset_clear(&iface->recent.old);
}
