#include "babel/show/notify.h"

#include "babel/show/describe.h"
#include "babel/table/route.h"

static void notify(const struct babel *babel, const struct dest *dest, struct babel_route *route,
                   enum change change)
{
    struct record_sink *sink = route_notify(&babel->engine, dest, change);

    route->was_notified = change != CHANGE_REMOVED;
    if (!DVMESH_COMPACT && sink)
        babel_describe_route(babel, dest, route, sink);
}

static void set_ownership(const struct babel *babel, const struct dest *dest,
                          struct babel_route *route, bool owns_entry)
{
    if (route->owns_entry == owns_entry)
        return;
    route->owns_entry = owns_entry;
    if (route->was_notified)
        notify(babel, dest, route, CHANGE_ALTERED);
}

void babel_notify_removed(const struct babel *babel, const struct dest *dest,
                          struct babel_route *route)
{
    set_ownership(babel, dest, route, false);
    if (route->was_notified)
        notify(babel, dest, route, CHANGE_REMOVED);
}

void babel_notify_route(const struct babel *babel, const struct dest *dest,
                        struct babel_route *route)
{
    if (!route->needs_notify)
        return;
    /* During the hold time the kernel has an unreachable route, which a finite route cannot own. */
    if (babel_dest_of(babel, dest)->hold_until_ds && route->metric != BABEL_INFINITY)
        route->owns_entry = false;
    if (route_is_filtered(route))
        babel_notify_removed(babel, dest, route);
    else
        notify(babel, dest, route, route->was_notified ? CHANGE_ALTERED : CHANGE_ADDED);
    route->needs_notify = false;
}

void babel_notify_routes(const struct babel *babel, const struct dest *dest)
{
    for_each_route(route, babel_dest_of(babel, dest))
        babel_notify_route(babel, dest, route);
}

void babel_notify_installed(const struct babel *babel, const struct dest *dest)
{
    const struct babel_dest *state = babel_dest_of(babel, dest);
    struct babel_route *selected = selected_route(state);

    for_each_route(route, state) {
        if (route != selected && (!state->hold_until_ds || route->metric != BABEL_INFINITY))
            set_ownership(babel, dest, route, false);
    }
    if (selected)
        set_ownership(babel, dest, selected, dest_follows(&babel->engine, dest));
}
