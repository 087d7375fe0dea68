/* Stands in for the parts of the node that the library leaves out. */
#include "common/library/router.h"
#include "common/node/link/describe.h"
#include "common/node/link/throughput.h"

/* Nothing is shown, and nothing is remembered for people. */

struct record_sink *observer_begin(struct node *node, enum change change, enum subject subject,
                                   const struct dest *dest)
{
    return NULL;
}

struct record_sink *route_notify(const struct engine *engine, const struct dest *dest,
                                 enum change change)
{
    return NULL;
}

struct named_text named_addr(const struct iface *iface, const struct addr *addr)
{
    struct named_text named;

    memcpy(named.text, addr_text(addr).text, sizeof(struct addr_text));
    return named;
}

struct named_text named_destination(const struct engine *engine, const struct addr *addr)
{
    return named_addr(NULL, addr);
}

void history_note_down(struct history *history, const struct history_subject *subject,
                       const char *cause)
{
}

void history_note_up(struct history *history, const struct history_subject *subject,
                     const char *cause)
{
}

void dest_report_error(struct dest *dest, const struct neighbour *from)
{
}

void peers_note_neighbour(const struct neighbour *neighbour)
{
}

void peers_note_break(const struct neighbour *neighbour)
{
}

/* Each start is cold. */

bool journal_is_kept(const struct engine *engine)
{
    return false;
}

void journal_flush(struct node *node)
{
}

/* There is no kernel, no filter and no second engine. */

bool dest_is_refused(const struct engine *engine, const struct dest *dest)
{
    return false;
}

uint16_t dest_crossing_metric(const struct engine *engine, const struct dest *dest)
{
    return METRIC_INFINITY;
}

bool engine_can_route_v4_via_v6(const struct engine *engine)
{
    return true;
}

bool engine_can_route_by_source(const struct engine *engine, enum family family)
{
    return false;
}

const struct filter_action *filter_apply(const struct filters *filters, enum filter_list list,
                                         const struct filter_subject *subject)
{
    static const struct filter_action allow;

    return &allow;
}

bool firewall_pass_claim(struct firewall_pass *pass, const struct ip_packet *packet,
                         uint64_t now_us, uint64_t *tag)
{
    return false;
}

void firewall_pass_clear(struct firewall_pass *pass)
{
}

/* The link's queue and speed are unknown, so no budget of airtime runs out. */

bool engine_is_congested(const struct engine *engine, const struct iface *iface)
{
    return false;
}

bool engine_has_unsent(const struct engine *engine, const struct iface *iface)
{
    return false;
}

bool iface_queue_is_filling(const struct iface *iface)
{
    return false;
}

void throughput_init(struct neighbour *neighbour)
{
}

void throughput_clear(struct neighbour *neighbour)
{
}

void neighbour_measure_throughput(struct neighbour *neighbour, uint32_t given_kbits)
{
}

uint16_t neighbour_airtime_penalty(const struct neighbour *neighbour)
{
    return 0;
}

void airtime_set_probing(struct iface *iface, bool is_probing)
{
}

void airtime_note_sent(const struct datagram *datagram)
{
}

void airtime_charge(struct iface *iface, enum airtime_budget budget)
{
}

void airtime_excuse_wait(struct iface *iface)
{
}

uint64_t airtime_free_at_us(const struct iface *iface, enum airtime_budget budget)
{
    return 0;
}

uint64_t airtime_backlog_us(const struct iface *iface)
{
    return 0;
}

uint64_t airtime_last_stall_us(const struct iface *iface)
{
    return 0;
}

bool airtime_is_being_spent(const struct iface *iface)
{
    return false;
}

bool airtime_was_contended(const struct iface *iface)
{
    return false;
}

bool airtime_was_contended_by(const struct iface *iface, uint64_t at_us)
{
    return false;
}

bool airtime_was_busy(const struct iface *iface)
{
    return false;
}

bool airtime_is_often_contended(const struct iface *iface)
{
    return false;
}
