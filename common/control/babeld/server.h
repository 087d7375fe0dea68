/* babeld's control socket: where it listens, and who is connected. */
#pragma once

#include "common/control/babeld/settings.h"
#include "common/control/flat_record.h"
#include "common/control/listener.h"
#include "common/control/operator.h"
#include "common/node/node.h"

struct babeld_server {
    struct listener listener;
    struct local_socket where;
    struct node *node;
    struct operator_desk *desk;

    struct list sessions;
    size_t session_count, monitor_count;
    struct observer observer;
    struct event event; /* that the record is about */
    struct flat_record record;
    struct log_limit log_limit;
};

/* Does nothing if `where` names no place. Whether or not it succeeds, closing undoes it. */
bool babeld_server_open(struct babeld_server *server, struct ev_loop *ev, struct node *node,
                        const struct local_socket *where, struct operator_desk *desk,
                        struct error *error);
void babeld_server_close(struct babeld_server *server);
bool babeld_server_is_at(const struct babeld_server *server, const struct local_socket *where);

/* The node does the work of telling only while there is a monitor. */
void babeld_server_count_monitor(struct babeld_server *server, bool has_come);
