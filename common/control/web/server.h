/* What the web server's parts share. */
#pragma once

#include "common/control/web/http.h"
#include "common/control/web/past.h"
#include "common/control/web/web.h"

struct web_server {
    struct ev_loop *ev;
    struct node *node;
    struct web_settings settings;
    struct http http;
    struct MHD_Daemon *daemon;
    ev_io watcher;
    ev_timer alarm;
    struct list paused_streams;
    struct timer pause;
    struct ratelimit searches, guesses;
    struct past past;
};

/* One request. */
struct visit {
    struct web_server *server;
    struct MHD_Connection *connection;
};

/* Or NULL. */
static inline const char *visit_value(const struct visit *visit, enum MHD_ValueKind kind,
                                      const char *name)
{
    return visit->server->http.lookup_connection_value(visit->connection, kind, name);
}

/* server.c. Whether a connection should be closed once it has its answer. */
bool web_is_crowded(const struct web_server *server);

/* lookup.c. A record with "reach" and "can_search", then routes, then sentences with "text". */
void lookup_describe(const struct node *node, const struct addr *addr, struct record_sink *sink);

/* site.c */
enum MHD_Result site_answer(const struct visit *visit, const char *method, const char *path);

/* guard.c. With a status of 0, there is no objection. */
struct objection {
    unsigned status;
    const char *text;
};
struct objection guard_reading(const struct visit *visit, bool is_front_page);
struct objection guard_searching(const struct visit *visit);

/* stream.c. The command is one of the control socket's, and so is the form of the answer. */
struct MHD_Response *stream_command(const struct visit *visit, char *command, bool may_act,
                                    const char *const *only_fields);
void streams_resume(struct web_server *server);
