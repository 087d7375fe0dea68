#include "babel/send/backlog.h"

#include "babel/send/announce.h"
#include "babel/send/outbox.h"
#include "babel/send/pacing.h"

struct waiting_request {
    struct list link;
    struct request_tlv request;
};

static void remove_request(struct babel_iface *iface, struct waiting_request *waiting)
{
    iface->backlog_bytes -= sizeof *waiting;
    list_remove(&waiting->link);
    dvmesh_free(waiting);
}

void babel_backlog_add(struct babel_neighbour *from, const struct request_tlv *request)
{
    struct babel_iface *iface = from->iface;
    struct engine *engine = &iface->babel->engine;
    struct waiting_request *waiting;

    if (!engine_has_room(engine, LIMIT_BACKLOG, iface->backlog_bytes,
                         "a request on a congested link") ||
        !(waiting = engine_alloc(engine, sizeof *waiting, "a route request")))
        return;
    waiting->request = *request;
    iface->backlog_bytes += sizeof *waiting;
    list_append(&from->backlog, &waiting->link);
    babel_trigger_unicast(from);
}

bool babel_backlog_fill(struct babel_neighbour *neighbour)
{
    list_for_each_safe(waiting, &neighbour->backlog, struct waiting_request, link) {
        if (babel_outbox_is_full(&neighbour->outbox))
            return true;
        babel_announce_reply(&neighbour->outbox, &waiting->request);
        remove_request(neighbour->iface, waiting);
    }
    return false;
}

void babel_backlog_clear(struct babel_neighbour *neighbour)
{
    list_for_each_safe(waiting, &neighbour->backlog, struct waiting_request, link)
        remove_request(neighbour->iface, waiting);
}
