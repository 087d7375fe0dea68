#include "babel/send/window.h"

#include "babel/send/outbox.h"
#include "babel/send/pacing.h"
#include "babel/send/probe.h"

/* Two windows fit in a socket buffer of the default size. */
#define WINDOW_UPDATES 1024
/* Any neighbour can handle one window in this time, so a slower rate needs no Acknowledgment. */
#define WINDOW_PERIOD_US SECONDS(1)
#define RETRY_US MILLISECONDS(200)
#define MAX_ACK_WAIT_US SECONDS(2)
/* Timeouts in a row before we stop waiting for a neighbour. Fewer if it has never acknowledged. */
#define MAX_ACK_TIMEOUTS 3
#define MAX_FIRST_ACK_TIMEOUTS 1
/* With more neighbours, Acknowledgments would outnumber the packets of updates. */
#define MAX_NEIGHBOURS 16

static bool is_waiting(const struct window *window)
{
    return timer_is_armed(&window->timer);
}

static bool should_wait_for(const struct babel_neighbour *neighbour)
{
    return neighbour->ack_timeouts <
               (neighbour->has_acknowledged ? MAX_ACK_TIMEOUTS : MAX_FIRST_ACK_TIMEOUTS) &&
           !liveness_has_failed(neighbour->shared) &&
           (!neighbour->iface->params.unicast || neighbour->txcost != BABEL_INFINITY);
}

static bool any_ack_pending(const struct babel_iface *iface)
{
    for_each_neighbour(neighbour, iface) {
        if (neighbour->ack_pending)
            return true;
    }
    return false;
}

/* However slow one neighbour is, the others must get the whole table within its interval. */
static uint64_t deadline_us(const struct babel_iface *iface)
{
    const size_t windows = 1 + dest_count(iface->babel->engine.dests) / WINDOW_UPDATES;

    return iface->window.began_us +
           MIN(MAX_ACK_WAIT_US, CENTISECONDS(iface->params.update_cs) / windows);
}

static void arm_ack_timer(struct babel_iface *iface)
{
    timer_at(&iface->window.timer, MIN(babel_now_us(iface->babel) + RETRY_US, deadline_us(iface)));
}

static void end_wait(struct babel_iface *iface)
{
    timer_stop(&iface->window.timer);
    iface->window.began_us = babel_now_us(iface->babel);
    babel_pacing_resume(iface);
}

static void ask_again(struct timer *timer)
{
    struct babel_iface *iface = container_of(timer, struct babel_iface, window.timer);
    const bool is_over = babel_now_us(iface->babel) >= deadline_us(iface);

    for_each_neighbour(neighbour, iface) {
        if (!neighbour->ack_pending)
            continue;
        neighbour->ack_timeouts += is_over;
        neighbour->ack_pending = !is_over && should_wait_for(neighbour);
        if (neighbour->ack_pending)
            babel_probe_send(neighbour);
    }
    if (any_ack_pending(iface))
        arm_ack_timer(iface);
    else
        end_wait(iface);
}

/* Neighbours that timed out are asked too, so that we wait for them again once they answer. */
static void ask(struct babel_iface *iface)
{
    const struct tlv request = babel_probe_request(iface->babel);

    babel_expect_urgent_input(iface);
    babel_outbox_add_for_all(iface, &request);
    for_each_neighbour(neighbour, iface)
        neighbour->ack_pending = should_wait_for(neighbour);
    if (any_ack_pending(iface))
        arm_ack_timer(iface);
}

static void begin(struct babel_iface *iface)
{
    iface->window.updates = 0;
    iface->window.began_us = babel_now_us(iface->babel);
}

void babel_window_note_update(struct babel_iface *iface)
{
    struct window *window = &iface->window;
    const uint64_t now_us = babel_now_us(iface->babel);

    if (!is_waiting(window) && now_us >= window->began_us + WINDOW_PERIOD_US)
        begin(iface);
    if (++window->updates < WINDOW_UPDATES || is_waiting(window))
        return;
    begin(iface);
    if (iface->shared->neighbour_count <= MAX_NEIGHBOURS)
        ask(iface);
}

/* A dump may use only half the window, so that triggered updates need not wait. */
bool babel_window_is_open(const struct babel_iface *iface, bool for_triggered)
{
    return !is_waiting(&iface->window) ||
           iface->window.updates < (for_triggered ? WINDOW_UPDATES : WINDOW_UPDATES / 2);
}

void babel_window_acknowledged(struct babel_neighbour *neighbour, uint64_t round_trip_us)
{
    struct babel_iface *iface = neighbour->iface;
    const uint64_t waited_us = babel_now_us(iface->babel) - iface->window.began_us;

    neighbour->has_acknowledged = true;
    neighbour->ack_timeouts = 0;
    /* Round trips are in whole milliseconds. */
    if (!neighbour->ack_pending || round_trip_us > waited_us + MILLISECONDS(1))
        return;
    neighbour->ack_pending = false;
    if (!any_ack_pending(iface))
        end_wait(iface);
}

void babel_window_start(struct babel_iface *iface)
{
    timer_init(&iface->window.timer, iface->babel->engine.timers, ask_again);
}

void babel_window_stop(struct babel_iface *iface)
{
    timer_stop(&iface->window.timer);
}
