#include "common/sim/settling.h"

#define TICK_US (SETTLING_WINDOW_US / SETTLING_TICKS)

static void drop_first_tick(struct settling *settling)
{
    uint64_t *changes = &settling->by_tick[settling->first_tick++ % SETTLING_TICKS];

    settling->recent -= *changes;
    *changes = 0;
}

static void note_changes(struct settling *settling, uint64_t count, uint64_t now_us)
{
    const uint64_t tick = now_us / TICK_US;

    while (settling->recent && settling->first_tick + SETTLING_TICKS <= tick)
        drop_first_tick(settling);
    if (!settling->recent)
        settling->first_tick = tick;
    if (tick * TICK_US < settling->excess_us)
        return;
    settling->by_tick[tick % SETTLING_TICKS] += count;
    settling->recent += count;
    while (settling->recent * 100 > settling->routes * SETTLING_PERCENT) {
        drop_first_tick(settling);
        settling->excess_us = settling->first_tick * TICK_US;
    }
}

void settling_note_gain(struct settling *settling, uint64_t now_us)
{
    settling->routes++;
    settling->gains++;
    settling->gain_or_loss_us = now_us;
    note_changes(settling, 1, now_us);
}

void settling_note_losses(struct settling *settling, uint64_t count, uint64_t now_us)
{
    if (!count)
        return;
    settling->routes -= count;
    settling->losses += count;
    settling->gain_or_loss_us = now_us;
    note_changes(settling, count, now_us);
}

void settling_note_next_hop(struct settling *settling, uint64_t now_us)
{
    settling->next_hop_changes++;
    note_changes(settling, 1, now_us);
}

static uint64_t if_it_lasted(const struct settling *settling, uint64_t since_us, uint64_t now_us)
{
    return settling->routes && since_us + SETTLING_WINDOW_US <= now_us ? since_us : NEVER;
}

uint64_t settled_since_us(const struct settling *settling, uint64_t now_us)
{
    return if_it_lasted(settling, MAX(settling->excess_us, settling->gain_or_loss_us), now_us);
}

uint64_t nearly_settled_since_us(const struct settling *settling, uint64_t now_us)
{
    return if_it_lasted(settling, settling->excess_us, now_us);
}
