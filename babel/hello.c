#include "babel/hello.h"

#include "babel/outbox.h"
#include "babel/pacing.h"

/* Two satisfy two-out-of-three, and four give ETX its first full estimate. */
#define EARLY_HELLOS_WIRED 2
#define EARLY_HELLOS_RADIO 4
#define EARLY_HELLO_BURST 8
#define EARLY_HELLO_GAP_US MILLISECONDS(10)
#define GOODBYE_INTERVAL_CS 10

static void add_hello(struct babel_iface *iface, uint16_t interval_cs)
{
    struct tlv tlv = { TLV_HELLO,
                       .hello = { .seqno = iface->hello_seqno++, .interval_cs = interval_cs } };

    /* The Hello jumps the queue, but updates must not overtake older ones along with it. */
    if (iface->backlog_bytes)
        outbox_flush(&iface->outbox);
    outbox_add(&iface->outbox, &tlv);
    iface->outbox.has_hello = true;
}

void ihu_send(struct babel_neighbour *neighbour)
{
    const struct link_params *params = &neighbour->iface->params;
    struct tlv ihu = { TLV_IHU,
                       .ihu = { neighbour->rxcost, params->ihu_cs, neighbour->shared->key.addr } };

    outbox_send(outbox_towards(neighbour), &ihu);
    if (params->unicast_hellos) {
        struct tlv hello = { TLV_HELLO,
                             .hello = { .unicast = true, .seqno = neighbour->hello_seqno++ } };
        outbox_add(&neighbour->outbox, &hello);
        outbox_flush(&neighbour->outbox);
    }
}

/* RFC 8966 Appendix B: with each Hello while the link is new or lossy, else with every third. */
static bool needs_ihu(const struct babel_neighbour *neighbour)
{
    const struct babel_iface *iface = neighbour->iface;

    /* Across the wrap the gap is shorter than three, which is allowed. */
    return iface->hello_seqno % HELLOS_PER_IHU == 0 || iface->early_hellos ||
           neighbour->cost == BABEL_INFINITY ||
           reception_etx(neighbour->multicast.history) != ETX_ONE ||
           (iface->params.link_quality && neighbour->txcost > MAX(iface->params.rxcost, ETX_ONE));
}

static void schedule_early_hello(struct babel_iface *iface)
{
    uint64_t soon_us = babel_now_us(iface->babel) + EARLY_HELLO_GAP_US;

    if (ratelimit_take(&iface->early_hello_rate, soon_us))
        timer_by(&iface->hello_timer, soon_us + urgent_jitter_us(iface));
    else
        iface->early_hellos = 0;
}

static void send_hello(struct timer *timer)
{
    struct babel_iface *iface = container_of(timer, struct babel_iface, hello_timer);

    add_hello(iface, iface->params.hello_cs);
    list_for_each(neighbour, &iface->shared->neighbours, struct neighbour, link) {
        if (needs_ihu(babel_neighbour_of(neighbour)))
            ihu_send(babel_neighbour_of(neighbour));
    }
    timer_in(timer, jittered_period_us(iface, iface->params.hello_cs));
    if (iface->early_hellos && --iface->early_hellos)
        schedule_early_hello(iface);
    /* A dump that could not wait for the next Hello shares this one's packet. */
    dump_if_due_before(iface, timer->deadline_us);
    outbox_flush_all(iface);
}

static uint8_t early_hellos_needed(const struct babel_iface *iface)
{
    return iface->params.link_quality ? EARLY_HELLOS_RADIO : EARLY_HELLOS_WIRED;
}

void hellos_start(struct babel_iface *iface)
{
    struct engine *engine = &iface->babel->engine;

    /* A jump in the number is how neighbours learn that we have started afresh. */
    iface->hello_seqno = (uint16_t)random_u64(engine->random);
    iface->early_hellos = early_hellos_needed(iface);
    iface->early_hello_rate = (struct ratelimit){
        .period_us = CENTISECONDS(iface->params.hello_cs),
        .burst = EARLY_HELLO_BURST,
    };
    timer_init(&iface->hello_timer, engine->timers, send_hello);
    send_hello(&iface->hello_timer);
}

void hellos_hasten(struct babel_iface *iface)
{
    bool hastening = iface->early_hellos;

    iface->early_hellos = early_hellos_needed(iface);
    if (!hastening)
        schedule_early_hello(iface);
}

void hellos_say_goodbye(struct babel_iface *iface)
{
    add_hello(iface, GOODBYE_INTERVAL_CS);
    outbox_flush_all(iface);
}
