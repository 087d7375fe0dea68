#include "common/node/liveness.h"

#include "common/node/node.h"

#define KERNEL_HEAD_START_US MILLISECONDS(150)
#define PROBE_GAP_US MILLISECONDS(75)
#define MOST_TURNS 16
#define LEAST_PROBES 4
#define LEAST_PATIENCE_US MILLISECONDS(450)
#define MOST_PATIENCE_US SECONDS(20)
#define PATIENCE_PER_PROBE_US MILLISECONDS(100)
/* Waits are about exponential, so one in e^12 lasts this many times the mean. */
#define SLACKS_OF_PATIENCE 12
/* An answer later than this many times our patience ends a real outage, and teaches nothing. */
#define FALSE_ALARM_PATIENCES 3
/* The verdict may be wrong. At 70% loss each way, only one probe in eleven is answered. */
#define TUNNEL_RECOVERY_PROBES 64
#define TUNNEL_RETEST_PROBES 8
#define RETEST_GAP_US MILLISECONDS(250)

#define USES_OF_A_FLOW 3
#define END_OF_FLOW_US MILLISECONDS(350)

#define TUNNEL_TICK_US MILLISECONDS(100)
#define TUNNEL_TRUST_US MILLISECONDS(200)
#define TUNNEL_TRUST_PER_PEER_US MILLISECONDS(25)

static uint64_t now_us(const struct neighbour *neighbour)
{
    return engine_now_us(neighbour->iface->engine);
}

static bool is_tunnel(const struct iface *iface)
{
    return iface->device && iface->device->info.lacks_discovery;
}

static bool is_enabled(const struct iface *iface)
{
    return iface->engine->node->settings->routing.fast_failover && iface->engine->ops->probe;
}

uint64_t liveness_patience_us(const struct neighbour *neighbour)
{
    const struct liveness *link = &neighbour->liveness;
    uint64_t for_loss_us = neighbour_probes_needed(neighbour) * PATIENCE_PER_PROBE_US,
             for_slack_us = (uint64_t)link->slack_us * SLACKS_OF_PATIENCE;

    return MIN(2 * (uint64_t)link->answer_us +
                   MAX(LEAST_PATIENCE_US, MAX(for_loss_us, for_slack_us)),
               MOST_PATIENCE_US);
}

/* Returns false if the engine has no use for the link. */
static bool probe(struct neighbour *neighbour)
{
    struct engine *engine = neighbour->iface->engine;

    neighbour->liveness.probed_us = now_us(neighbour);
    neighbour->liveness.probes++;
    return engine->ops->probe(engine, neighbour);
}

static void set_state(struct neighbour *neighbour, enum link_state state)
{
    struct engine *engine = neighbour->iface->engine;
    const bool had_failed = neighbour->liveness.state == LINK_FAILED;

    neighbour->iface->doubted_count += (state == LINK_DOUBTED);
    neighbour->iface->doubted_count -= (neighbour->liveness.state == LINK_DOUBTED);
    neighbour->liveness.state = state;
    neighbour->liveness.probes = 0;
    if (had_failed != (state == LINK_FAILED))
        engine->ops->liveness_changed(engine, neighbour);
}

static void doubt(struct neighbour *neighbour, uint64_t first_probe_in_us)
{
    if (neighbour->liveness.state != LINK_TRUSTED)
        return;
    set_state(neighbour, LINK_DOUBTED);
    neighbour->liveness.doubted_us = now_us(neighbour);
    timer_in(&neighbour->liveness.timer, first_probe_in_us);
    if (is_tunnel(neighbour->iface))
        liveness_report_traffic(neighbour->iface);
}

/*
 * A flow that stops may have stopped because of a break, and this end would otherwise find out only
 * when its packets came back. So a flow's end raises one last doubt.
 */
static void trust(struct neighbour *neighbour)
{
    struct liveness *link = &neighbour->liveness;

    timer_at(&link->timer, link->uses >= USES_OF_A_FLOW ? link->used_us + END_OF_FLOW_US : NEVER);
    set_state(neighbour, LINK_TRUSTED);
}

static void note_use(struct neighbour *neighbour)
{
    struct liveness *link = &neighbour->liveness;

    if (now_us(neighbour) - link->used_us > END_OF_FLOW_US)
        link->uses = 0;
    link->uses = (uint8_t)MIN(link->uses + 1, USES_OF_A_FLOW);
    link->used_us = now_us(neighbour);
    if (link->state == LINK_TRUSTED)
        trust(neighbour);
}

/* Many doubts on one radio suggest congestion, which probes would feed. So they take turns. */
static uint64_t probe_gap_us(const struct iface *iface)
{
    return PROBE_GAP_US * (is_tunnel(iface) ? 1 : MIN(iface->doubted_count, MOST_TURNS));
}

/* Probes are counted as well as timed, since it may be we who have been held up. */
static void press_doubt(struct neighbour *neighbour)
{
    struct liveness *link = &neighbour->liveness;
    const bool is_overdue = link->probes >= LEAST_PROBES &&
                            now_us(neighbour) - link->doubted_us >= liveness_patience_us(neighbour);

    timer_in(&link->timer, probe_gap_us(neighbour->iface));
    /* On a tunnel, silence means nothing from a peer that has never answered. */
    if (is_overdue && (link->has_answered || !is_tunnel(neighbour->iface))) {
        neighbour->iface->engine->node->failed_links++;
        set_state(neighbour, LINK_FAILED);
    } else if (is_overdue || !probe(neighbour)) {
        link->confirmed_us = now_us(neighbour) + (is_overdue ? MOST_PATIENCE_US : 0);
        liveness_forgive(neighbour);
    }
}

/* With neighbour discovery, one probe sets the kernel asking, and its answer is as good. */
static void retest(struct neighbour *neighbour)
{
    if (probe(neighbour) && is_tunnel(neighbour->iface) &&
        neighbour->liveness.probes < TUNNEL_RECOVERY_PROBES)
        timer_in(&neighbour->liveness.timer, PROBE_GAP_US);
}

static void step(struct timer *timer)
{
    struct neighbour *neighbour = container_of(timer, struct neighbour, liveness.timer);
    struct liveness *link = &neighbour->liveness;

    if (link->state == LINK_TRUSTED) {
        link->uses = 0;
        doubt(neighbour, 0);
    } else if (link->state == LINK_DOUBTED) {
        press_doubt(neighbour);
    } else {
        retest(neighbour);
    }
}

void liveness_forgive(struct neighbour *neighbour)
{
    neighbour->liveness.uses = 0;
    trust(neighbour);
}

/* Quick to rise and slow to fall. */
static uint32_t follow(uint32_t estimate_us, uint64_t sample_us, unsigned rise, unsigned fall)
{
    sample_us = MIN(sample_us, MOST_PATIENCE_US);
    if (sample_us > estimate_us)
        return estimate_us + (uint32_t)(sample_us - estimate_us) / rise;
    return estimate_us - (uint32_t)(estimate_us - sample_us) / fall;
}

void liveness_answered(struct neighbour *neighbour, uint64_t round_trip_us)
{
    struct liveness *link = &neighbour->liveness;
    const uint64_t waited_us = now_us(neighbour) - link->doubted_us;

    if (round_trip_us)
        link->answer_us = follow(link->answer_us, round_trip_us, 1, 8);
    if (link->doubted_us && waited_us < FALSE_ALARM_PATIENCES * liveness_patience_us(neighbour))
        link->slack_us = follow(link->slack_us, waited_us - MIN(waited_us, link->answer_us), 2, 16);
    /* No doubt may come to measure it again, and our probes would seem slow for ever. */
    if (link->doubted_us && !round_trip_us)
        link->answer_us = follow(link->answer_us, MIN(waited_us, link->answer_us), 1, 16);
    link->doubted_us = 0;
    link->confirmed_us = now_us(neighbour);
    link->has_answered = true;
    trust(neighbour);
}

void liveness_heard(struct neighbour *neighbour)
{
    struct liveness *link = &neighbour->liveness;

    neighbour->heard_us = now_us(neighbour);
    if (link->state != LINK_FAILED || now_us(neighbour) - link->probed_us < RETEST_GAP_US)
        return;
    link->probes = TUNNEL_RECOVERY_PROBES - TUNNEL_RETEST_PROBES;
    timer_within(&link->timer, 0);
}

void liveness_ask(struct neighbour *neighbour)
{
    if (neighbour->liveness.state == LINK_TRUSTED)
        probe(neighbour);
}

void liveness_introduce(struct neighbour *neighbour)
{
    if (is_tunnel(neighbour->iface) && is_enabled(neighbour->iface))
        doubt(neighbour, PROBE_GAP_US);
}

static struct neighbour *find_next_hop(const struct iface *iface, const struct addr *addr)
{
    if (addr->family == FAMILY_IPV4) {
        list_for_each(neighbour, &iface->neighbours, struct neighbour, link) {
            if (addr_equal(&neighbour->ipv4_next_hop, addr))
                return neighbour;
        }
    }
    return neighbour_find(iface, addr);
}

void liveness_report_kernel(struct iface *iface, const struct addr *addr, const uint8_t *mac,
                            enum kernel_probe news)
{
    struct neighbour *neighbour = iface && iface->up ? find_next_hop(iface, addr) : NULL;

    if (!neighbour)
        return;
    if (news == PROBE_ANSWERED && mac)
        memcpy(neighbour->mac, mac, MAC_BYTES);
    if (news != PROBE_BEGUN && iface->engine->ops->on_demand)
        iface->engine->ops->on_demand->link_probed(iface->engine, neighbour,
                                                   news == PROBE_ANSWERED);
    if (news == PROBE_ANSWERED) {
        liveness_answered(neighbour, 0);
    } else if (is_enabled(iface)) {
        note_use(neighbour);
        doubt(neighbour, news == PROBE_BEGUN ? KERNEL_HEAD_START_US : 0);
    }
}

/* With several peers, the device's counters cannot say who has answered, so each is asked. */
static void check_tunnel(struct timer *timer)
{
    struct iface *iface = container_of(timer, struct iface, traffic_check);
    struct host *host = iface->engine->node->host;
    const struct link_activity seen = host->read_activity(host, iface);
    const uint64_t trust_us =
        MAX(TUNNEL_TRUST_US, iface->neighbour_count * TUNNEL_TRUST_PER_PEER_US);

    if (seen.data_left)
        timer_in(timer, TUNNEL_TICK_US);
    list_for_each(neighbour, &iface->neighbours, struct neighbour, link) {
        struct liveness *link = &neighbour->liveness;
        if (seen.data_left)
            note_use(neighbour);
        if (seen.anything_came && iface->neighbour_count == 1 && link->state != LINK_FAILED) {
            link->confirmed_us = MAX(link->confirmed_us, now_us(neighbour));
            link->doubted_us = 0;
            trust(neighbour);
        }
        if (seen.data_left && now_us(neighbour) >= link->confirmed_us + trust_us)
            doubt(neighbour, 0);
        if (link->state == LINK_DOUBTED)
            timer_in(timer, TUNNEL_TICK_US);
    }
}

void liveness_report_traffic(struct iface *iface)
{
    if (is_enabled(iface))
        timer_within(&iface->traffic_check, TUNNEL_TICK_US);
}

void liveness_init(struct neighbour *neighbour)
{
    timer_init(&neighbour->liveness.timer, neighbour->iface->engine->timers, step);
}

void liveness_clear(struct neighbour *neighbour)
{
    timer_stop(&neighbour->liveness.timer);
    if (neighbour->liveness.state == LINK_DOUBTED)
        set_state(neighbour, LINK_TRUSTED);
}

void liveness_init_iface(struct iface *iface)
{
    timer_init(&iface->traffic_check, iface->engine->timers, check_tunnel);
}
