/* Connections to the control servers, made of memory. The linker puts them under libc and libev. */
#pragma once

#include "common/base/cursor.h"
#include "common/control/listener.h"

#define FAKE_SOCKETS 4

struct fake_socket {
    bool is_open, is_root;
    bool is_shut;         /* the client will say no more */
    bool is_reset;        /* reads and writes fail */
    struct cursor unread; /* by the server */
    size_t room;          /* how much more the client will take */
    /* Sees each whole line that the server sends. */
    void (*hear)(const char *line);
    char line[8192];
    size_t line_size;
};

extern struct fake_socket fake_sockets[FAKE_SOCKETS];

/* Does nothing while the server still has the socket open. */
void fake_connect(struct fake_socket *socket, struct listener *listener, bool is_root,
                  void (*hear)(const char *line));
/* Runs the watchers of sockets that are ready, until none is. */
void fake_sockets_serve(void);
