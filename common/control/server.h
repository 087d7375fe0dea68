/* The daemon's end of the control socket. Answers are made only as fast as they are read. */
#pragma once

#include "common/control/feed.h"
#include "common/control/listener.h"
#include "common/control/operator.h"
#include "common/node/node.h"

struct control_server {
    struct ev_loop *ev;
    struct node *node;
    struct operator_desk *desk;
    struct listener listener;
    struct list clients;
    size_t client_count;
    struct feed feed;
};

bool control_server_open(struct control_server *server, struct ev_loop *ev, struct node *node,
                         struct operator_desk *desk, struct error *error);
void control_server_close(struct control_server *server);
