#include "common/base/timer.h"

static bool fires_before(const struct timer *a, const struct timer *b)
{
    return a->deadline_us != b->deadline_us ? a->deadline_us < b->deadline_us
                                            : a->serial < b->serial;
}

static struct timer *meld(struct timer *a, struct timer *b)
{
    if (!a || !b)
        return a ? a : b;

    struct timer *parent = fires_before(a, b) ? a : b;
    struct timer *child = parent == a ? b : a;
    child->prev = parent;
    child->next = parent->child;
    if (child->next)
        child->next->prev = child;
    parent->child = child;
    return parent;
}

/* Pairs siblings from the left, then folds the pairs from the right. */
static struct timer *meld_siblings(struct timer *first)
{
    struct timer *pairs = NULL, *root = NULL;

    while (first) {
        struct timer *second = first->next;
        struct timer *rest = second ? second->next : NULL;
        struct timer *pair = meld(first, second);
        pair->next = pairs;
        pairs = pair;
        first = rest;
    }
    while (pairs) {
        struct timer *rest = pairs->next;
        root = meld(root, pairs);
        pairs = rest;
    }
    return root;
}

void timer_init(struct timer *timer, struct timers *queue, void (*fire)(struct timer *))
{
    *timer = (struct timer){ .queue = queue, .fire = fire, .deadline_us = NEVER };
}

void timer_stop(struct timer *timer)
{
    struct timers *queue = timer->queue;

    if (!timer_is_armed(timer))
        return;
    if (timer == queue->root) {
        queue->root = NULL;
    } else {
        *(timer->prev->child == timer ? &timer->prev->child : &timer->prev->next) = timer->next;
        if (timer->next)
            timer->next->prev = timer->prev;
    }
    queue->root = meld(queue->root, meld_siblings(timer->child));
    timer_init(timer, queue, timer->fire);
}

void timer_at(struct timer *timer, uint64_t deadline_us)
{
    struct timers *queue = timer->queue;

    timer_stop(timer);
    if (deadline_us == NEVER)
        return;
    timer->deadline_us = MAX(deadline_us, queue->now_us);
    timer->serial = queue->serial++;
    queue->root = meld(queue->root, timer);
}

void timer_in(struct timer *timer, uint64_t delay_us)
{
    timer_at(timer, timer->queue->now_us + delay_us);
}

void timer_by(struct timer *timer, uint64_t deadline_us)
{
    if (deadline_us < timer->deadline_us)
        timer_at(timer, deadline_us);
}

void timer_within(struct timer *timer, uint64_t delay_us)
{
    timer_by(timer, timer->queue->now_us + delay_us);
}

uint64_t timers_next_us(const struct timers *queue)
{
    return queue->root ? queue->root->deadline_us : NEVER;
}

void timers_run(struct timers *queue)
{
    const uint64_t first_new = queue->serial;

    while (queue->root && queue->root->deadline_us <= queue->now_us &&
           queue->root->serial < first_new) {
        struct timer *timer = queue->root;
        timer_stop(timer);
        timer->fire(timer);
    }
}
