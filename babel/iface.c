#include "babel/iface.h"

#include "babel/ext/auth.h"
#include "babel/ext/peers.h"
#include "babel/input/neighbour.h"
#include "babel/journal.h"
#include "babel/send/announce.h"
#include "babel/send/hello.h"
#include "babel/send/outbox.h"
#include "babel/send/pacing.h"
#include "babel/send/summary.h"
#include "babel/table/hold.h"
#include "common/base/ip.h"

#define GOODBYE_COPIES 2

const char *babel_iface_obstacle(const struct engine *engine, const struct iface *iface)
{
    if (iface->mtu_bytes < IPV6_LEAST_MTU_BYTES)
        return "its MTU is under 1280, the least that IPv6 needs";
    return addr_is_set(&iface->link_local) ? NULL : "it has no IPv6 link-local address";
}

/* Returns whether anything has changed that affects what we send. */
static bool apply_settings(struct babel_iface *iface)
{
    struct babel *babel = iface->babel;
    const struct babel_iface_settings *given = iface->shared->settings;
    const struct link_params before = iface->params;
    const size_t keys_before = iface->auth.keys.count;
    bool changed = babel_peers_configure(iface);

    babel_auth_configure(iface);
    iface->shared->sets_allowed_ips = given->sets_allowed_ips;
    iface->params = babel_link_params(babel->settings, iface->shared, iface->peers.count);
    /* A packet that is read late would count as the link's delay. */
    iface->shared->input_may_wait_us =
        iface->params.timestamps ? 0 : MAX(iface->shared->input_may_wait_us, 1);
    babel->longest_hold_us = MAX(babel->longest_hold_us, babel_hold_time_us(iface));
    return changed || iface->auth.keys.count != keys_before ||
           memcmp(&before, &iface->params, sizeof before) != 0;
}

void babel_iface_up(struct engine *engine, struct iface *shared)
{
    struct babel *babel = babel_of(engine);
    struct babel_iface *iface = babel_iface_of(shared);

    iface->babel = babel;
    iface->shared = shared;
    babel_auth_start(iface);
    apply_settings(iface);
    list_append(&babel->ifaces, &iface->link);
    babel->iface_count++;
    babel_outbox_init(&iface->outbox, iface, &babel->settings->group);
    babel_pacing_start(iface);
    babel_summary_start(iface);

    /* Retract everything, since neighbours may still have routes from our previous run. */
    babel_announce_wildcard_retraction(&iface->outbox);
    babel_outbox_add(&iface->outbox,
                     &(struct tlv){ TLV_ROUTE_REQUEST, .request.prefix = { { 0 } } });
    babel_hellos_start(iface);
    babel_dump_soon(iface);
}

static void readvertise(struct babel_iface *iface)
{
    for_each_neighbour(neighbour, iface)
        babel_neighbour_update_cost(neighbour);
    babel_hellos_send_early(iface);
    babel_summary_update_mode(iface);
    babel_announce_everything(iface);
}

void babel_iface_changed(struct engine *engine, struct iface *shared)
{
    apply_settings(babel_iface_of(shared));
    readvertise(babel_iface_of(shared));
}

void babel_forwarding_changed(struct engine *engine, struct iface *shared, enum family family)
{
    babel_announce_everything(babel_iface_of(shared));
}

void babel_drain_changed(struct engine *engine, struct iface *shared)
{
    struct babel_iface *iface = babel_iface_of(shared);

    iface->drained_us = babel_now_us(iface->babel);
    for_each_neighbour(neighbour, iface)
        babel_neighbour_update_cost(neighbour);
    idset_for_each(id, &iface->announced)
        babel_trigger_update(iface, id, PRIORITY_URGENT);
}

void babel_iface_reconfigured(struct engine *engine, struct iface *shared)
{
    /* Flush first: the waiting packets have left room for the old keys' MACs only. */
    babel_outbox_flush_all(babel_iface_of(shared));
    if (apply_settings(babel_iface_of(shared)))
        readvertise(babel_iface_of(shared));
}

void babel_iface_leaving(struct engine *engine, struct iface *shared)
{
    struct babel_iface *iface = babel_iface_of(shared);

    babel_outbox_flush_all(iface);
    for (int i = 0; i < GOODBYE_COPIES; i++) {
        babel_announce_wildcard_retraction(&iface->outbox);
        babel_hello_send_last(iface, GOODBYE_INTERVAL_CS);
    }
}

void babel_iface_down(struct engine *engine, struct iface *shared)
{
    struct babel_iface *iface = babel_iface_of(shared);

    babel_journal_remove_iface(iface);
    list_remove(&iface->link);
    iface->babel->iface_count--;
    timer_stop(&iface->hello_timer);
    timer_stop(&iface->extra_hello_timer);
    babel_pacing_stop(iface);
    babel_summary_stop(iface);
    babel_outbox_discard(&iface->outbox);
    idset_clear(&iface->announced);
    babel_auth_stop(iface);
    babel_peers_clear(iface);
}
