#include "babel/sparse.h"

#include "babel/hold.h"

/* In rounds: with no newcomer, and with one in every two. */
#define CALM_ROUNDS 4
#define RESTLESS_ROUNDS 8
#define RESTLESS_GAP_ROUNDS 2

static uint64_t rounds_since(const struct babel_iface *iface, uint64_t then_us)
{
    return (babel_now_us(iface->babel) - then_us) / CENTISECONDS(iface->params.round_cs);
}

void sparse_note_newcomer(struct babel_iface *iface)
{
    struct sparse *sparse = &iface->sparse;
    const uint64_t now_us = babel_now_us(iface->babel);

    if (!sparse->is_on || rounds_since(iface, sparse->newcomer_us) >= RESTLESS_GAP_ROUNDS)
        sparse->restless_since_us = now_us;
    sparse->newcomer_us = now_us;
    if (rounds_since(iface, sparse->restless_since_us) >= RESTLESS_ROUNDS)
        sparse->is_on = false;
}

void sparse_extend_promise(struct babel_iface *iface)
{
    const uint64_t until_us =
        babel_now_us(iface->babel) + CENTISECONDS(iface->params.round_cs) + peer_memory_us(iface);

    if (updates_are_sparse(&iface->params))
        iface->sparse.promised_until_us = MAX(iface->sparse.promised_until_us, until_us);
}

bool sparse_review(struct babel_iface *iface)
{
    struct sparse *sparse = &iface->sparse;
    const bool was_on = sparse->is_on;

    sparse->is_on = updates_are_sparse(&iface->params) &&
                    (was_on || rounds_since(iface, sparse->newcomer_us) >= CALM_ROUNDS);
    if (sparse->is_on)
        sparse_extend_promise(iface);
    return sparse->is_on && !was_on;
}
