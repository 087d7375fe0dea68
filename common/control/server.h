/* The daemon's end of the control socket. Answers are made only as fast as they are read. */
#pragma once

#include "common/control/listener.h"

#include "common/node/node.h"

#define MAX_CONTROL_CLIENTS 64

struct control_server {
    struct ev_loop *ev;
    struct node *node;
    struct listener listener;
    struct list clients;
    size_t client_count;
};

bool control_server_open(struct control_server *server, struct ev_loop *ev, struct node *node,
                         struct error *error);
void control_server_close(struct control_server *server);
