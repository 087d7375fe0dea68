#include "babel/backlog.h"

#include <stdlib.h>

#include "babel/output.h"

#define RETRY_US MILLISECONDS(5)

struct waiting_packet {
    struct list link;
    struct addr destination;
    size_t size;
    uint8_t bytes[];
};

static void remove_packet(struct babel_iface *iface, struct waiting_packet *packet)
{
    iface->backlog_bytes -= packet->size;
    list_remove(&packet->link);
    free(packet);
}

static void drain(struct timer *timer)
{
    struct babel_iface *iface = container_of(timer, struct babel_iface, backlog_timer);
    struct engine *engine = &iface->babel->engine;

    list_for_each_safe(packet, &iface->backlog, struct waiting_packet, link) {
        if (engine_is_congested(engine, iface->shared)) {
            timer_in(timer, RETRY_US);
            return;
        }
        packet_send(iface, &packet->destination, cursor_over(packet->bytes, packet->size), false);
        remove_packet(iface, packet);
    }
}

void backlog_init(struct babel_iface *iface)
{
    list_init(&iface->backlog);
    timer_init(&iface->backlog_timer, iface->babel->engine.timers, drain);
}

void backlog_clear(struct babel_iface *iface)
{
    timer_stop(&iface->backlog_timer);
    list_for_each_safe(packet, &iface->backlog, struct waiting_packet, link)
        remove_packet(iface, packet);
}

bool backlog_is_needed(const struct babel_iface *iface)
{
    return iface->backlog_bytes || engine_is_congested(&iface->babel->engine, iface->shared);
}

void backlog_add(struct babel_iface *iface, const struct addr *destination, struct cursor bytes)
{
    struct waiting_packet *packet =
        babel_has_room(iface->babel, LIMIT_BACKLOG, iface->backlog_bytes)
            ? malloc(sizeof *packet + bytes.left)
            : NULL;

    if (!packet) {
        node_no_room(iface->babel->engine.node, LIMIT_BACKLOG, iface->backlog_bytes,
                     "a packet on a congested link");
        iface->shared->counters.send_errors++;
        return;
    }
    packet->destination = *destination;
    packet->size = bytes.left;
    memcpy(packet->bytes, bytes.at, bytes.left);
    iface->backlog_bytes += bytes.left;
    list_append(&iface->backlog, &packet->link);
    timer_within(&iface->backlog_timer, RETRY_US);
}
