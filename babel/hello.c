#include "babel/hello.h"

#include "babel/ext/delay.h"
#include "babel/outbox.h"
#include "babel/pacing.h"
#include "babel/resume.h"

/* Two satisfy two-out-of-three, and four give ETX its first full estimate. */
#define EARLY_HELLOS_WIRED 2
#define EARLY_HELLOS_RADIO 4
#define EARLY_HELLO_BURST 8
#define EARLY_HELLO_GAP_US MILLISECONDS(10)
#define GOODBYE_INTERVAL_CS 10
#define HAND_OVER_INTERVAL_CS 400

#define HELLO_AND_IHU_BYTES 48

static void add_hello(struct outbox *outbox, struct hello_tlv hello)
{
    outbox_make_room(outbox, HELLO_AND_IHU_BYTES);
    delay_stamp(outbox->iface, &hello);
    outbox_add(outbox, &(struct tlv){ TLV_HELLO, .hello = hello });
    outbox->has_hello = true;
}

static void add_multicast_hello(struct babel_iface *iface, uint16_t interval_cs)
{
    add_hello(&iface->outbox, (struct hello_tlv){ false, iface->hello_seqno++, interval_cs });
    iface->has_greeted = true;
    remember_iface(iface);
}

/* Timestamps can be echoed only in a packet that has a Hello. */
static void add_ihu(struct outbox *outbox, const struct babel_neighbour *neighbour)
{
    struct ihu_tlv ihu = { neighbour->rxcost, neighbour->iface->params.ihu_cs,
                           neighbour->shared->key.addr, neighbour->echo };

    ihu.echo.is_set &= outbox->has_hello;
    outbox_send(outbox, &(struct tlv){ TLV_IHU, .ihu = ihu });
}

void ihu_send(struct babel_neighbour *neighbour)
{
    const struct link_params *params = &neighbour->iface->params;
    const bool with_unicast_hello = params->unicast && !params->rfc6126_compatible;
    struct outbox *outbox = outbox_towards(neighbour);

    if (with_unicast_hello)
        add_hello(outbox, (struct hello_tlv){ true, neighbour->hello_seqno++ });
    add_ihu(outbox, neighbour);
    if (with_unicast_hello)
        outbox_flush(outbox);
}

/* On a crowded link the IHUs fill several packets, and each may need a Hello. */
static void ihu_send_after_hello(struct babel_neighbour *neighbour)
{
    struct babel_iface *iface = neighbour->iface;

    if (neighbour->echo.is_set && !iface->params.unicast && !iface->params.rfc6126_compatible) {
        outbox_make_room(&iface->outbox, HELLO_AND_IHU_BYTES);
        if (!iface->outbox.has_hello)
            add_multicast_hello(iface, 0);
    }
    ihu_send(neighbour);
}

/* RFC 8966 Appendix B: with each Hello while the link is new or lossy, else with every third. */
static bool needs_ihu(const struct babel_neighbour *neighbour)
{
    const struct babel_iface *iface = neighbour->iface;

    return iface->hellos_since_ihus == 0 || iface->early_hellos ||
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

    add_multicast_hello(iface, iface->params.hello_cs);
    iface->hellos_since_ihus = (uint8_t)((iface->hellos_since_ihus + 1) % HELLOS_PER_IHU);
    list_for_each(neighbour, &iface->shared->neighbours, struct neighbour, link) {
        if (needs_ihu(babel_neighbour_of(neighbour)))
            ihu_send_after_hello(babel_neighbour_of(neighbour));
    }
    timer_in(timer, jittered_period_us(iface, iface->params.hello_cs));
    if (iface->early_hellos && --iface->early_hellos)
        schedule_early_hello(iface);
    pacing_join_hello(iface, timer->deadline_us);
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
    timer_in(&iface->hello_timer, 0);
}

void hellos_hasten(struct babel_iface *iface)
{
    bool hastening = iface->early_hellos;

    iface->early_hellos = early_hellos_needed(iface);
    if (!hastening)
        schedule_early_hello(iface);
}

void hellos_ask_for_patience(struct babel_iface *iface)
{
    add_multicast_hello(iface, MAX(iface->params.hello_cs, HAND_OVER_INTERVAL_CS));
    outbox_flush_all(iface);
}

void hellos_say_goodbye(struct babel_iface *iface)
{
    add_multicast_hello(iface, GOODBYE_INTERVAL_CS);
    outbox_flush_all(iface);
}
