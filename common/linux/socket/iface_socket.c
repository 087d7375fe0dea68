#include "common/linux/socket/iface_socket.h"

#include <errno.h>
#include <linux/sockios.h>
#include <stdlib.h>
#include <sys/ioctl.h>

#include "common/linux/io/file.h"

bool iface_socket_send(struct iface_socket *self, const struct datagram *datagram)
{
    const struct iface *iface = self->iface;

    if (self->send(self, datagram))
        return true;

    const char *cause = strerror(errno);
    if (iface->carrier)
        log_limited(iface->engine->log, LEVEL_WARNING, &self->log_limit, self->loop->timers.now_us,
                    "%s: cannot send to %s: %s", iface->name,
                    addr_text(&datagram->destination).text, cause);
    return false;
}

/* The kernel charges a packet to its socket until the driver has finished with it. */
int iface_socket_queued_bytes(struct iface_socket *self)
{
    int bytes = 0;

    ioctl(self->watcher.fd, SIOCOUTQ, &bytes);
    self->unresolved_bytes = MIN(self->unresolved_bytes, bytes);
    return bytes - self->unresolved_bytes;
}

void iface_socket_close(struct iface_socket *self)
{
    if (!self)
        return;
    if (self->pause.queue)
        timer_stop(&self->pause);
    ev_io_stop(self->loop->ev, &self->watcher);
    file_close(&self->data_fd);
    file_close(&self->watcher.fd);
    free(self);
}
