/*
 * A routing protocol's socket, of either kind. Each interface has its own, so that a flooded or
 * stalled link cannot hold up the others.
 */
#pragma once

#include "common/linux/io/loop.h"
#include "common/node/node.h"

/* Large, because other implementations send their whole table in one burst. */
#define IFACE_SOCKET_BUFFER_BYTES (4 << 20)
#define MAX_PACKET_BYTES 65535

struct iface_socket {
    ev_io watcher;
    /* For UDP; see read_and_pause(). */
    struct timer pause;
    uint64_t stream_until_us;
    struct loop *loop;
    struct iface *iface;
    int data_fd; /* a second socket, which keeps data out of the queued bytes; or -1 */
    uint16_t port;
    bool (*send)(const struct iface_socket *, const struct datagram *); /* sets errno */
    int unresolved_bytes; /* sent bytes that wait for ARP or Neighbor Discovery */
    struct log_limit log_limit;
};

void iface_socket_close(struct iface_socket *self); /* which may be NULL */
bool iface_socket_send(struct iface_socket *self, const struct datagram *datagram);
/* The bytes of ours that wait in the device's queue, with the kernel's own overhead. */
int iface_socket_queued_bytes(struct iface_socket *self);
