/* The web page and /metrics. With WEB=0, absent.c stands in for the rest of this folder. */
#pragma once

#include <ev.h>

#include "common/control/web/settings.h"
#include "common/node/node.h"

struct web_server;

bool web_is_available(struct error *error);
struct web_server *web_open(struct ev_loop *ev, struct node *node,
                            const struct web_settings *settings, struct error *error);
/* Returns false if it would have to listen elsewhere. */
bool web_reconfigure(struct web_server *server, const struct web_settings *settings);
/* What is logged there becomes the page's recent events. */
struct logger *web_logger(struct web_server *server);
/* It takes NULL. */
void web_close(struct web_server *server);
