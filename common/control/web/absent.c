#include "common/control/web/web.h"

bool web_is_available(struct error *error)
{
    return fail(error, "this daemon was built with WEB=0");
}

struct web_server *web_open(struct ev_loop *ev, struct node *node,
                            const struct web_settings *settings, struct error *error)
{
    web_is_available(error);
    return NULL;
}

bool web_reconfigure(struct web_server *server, const struct web_settings *settings)
{
    return false;
}

struct logger *web_logger(struct web_server *server)
{
    return NULL;
}

void web_close(struct web_server *server)
{
}
