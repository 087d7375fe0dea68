/*
 * One client of babeld's control socket. A request is taken up only when the last answer has left,
 * and a dump is made only as fast as it is read. Events cannot wait, so a monitor that falls too
 * far behind is disconnected.
 */
#pragma once

#include "common/control/babeld/lines.h"
#include "common/control/babeld/server.h"

/* On success it takes over the descriptor. */
bool session_begin(struct babeld_server *server, int fd);
void sessions_publish(struct babeld_server *server, const struct event *event,
                      const struct line *line);
void sessions_end(struct babeld_server *server);
