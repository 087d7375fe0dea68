#include "common/control/line_queue.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#define SOCKET_BUFFER_BYTES (64 << 10)

bool line_queue_add(struct line_queue *queue, const char *lines, size_t size)
{
    if (size > queue->capacity - queue->end) {
        size_t waiting = line_queue_size(queue), capacity = (waiting + size) * 3 / 2;
        char *bytes = malloc(capacity);
        if (!bytes)
            return false;
        if (waiting)
            memcpy(bytes, queue->bytes + queue->start, waiting);
        free(queue->bytes);
        *queue = (struct line_queue){ bytes, 0, waiting, capacity };
    }
    memcpy(queue->bytes + queue->end, lines, size);
    queue->end += size;
    return true;
}

bool line_queue_move(struct line_queue *to, struct line_queue *from)
{
    bool ok = !from->bytes || line_queue_add(to, from->bytes + from->start, line_queue_size(from));

    line_queue_clear(from);
    return ok;
}

void line_queue_clear(struct line_queue *queue)
{
    free(queue->bytes);
    *queue = (struct line_queue){ 0 };
}

static void consume(struct line_queue *queue, size_t size)
{
    queue->start += size;
    if (queue->start == queue->end)
        line_queue_clear(queue);
}

size_t line_queue_take(struct line_queue *queue, char *buffer, size_t room)
{
    const size_t size = MIN(room, line_queue_size(queue));

    if (size)
        memcpy(buffer, queue->bytes + queue->start, size);
    consume(queue, size);
    return size;
}

bool line_queue_send(struct line_queue *queue, int fd)
{
    if (!queue->bytes)
        return true;

    ssize_t sent = send(fd, queue->bytes + queue->start, line_queue_size(queue), MSG_NOSIGNAL);
    if (sent < 0)
        return errno == EAGAIN;
    consume(queue, (size_t)sent);
    return true;
}

static void set_socket_buffer(int fd, int bytes)
{
    setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &bytes, sizeof bytes);
}

void line_queue_prepare_socket(int fd)
{
    set_socket_buffer(fd, SOCKET_BUFFER_BYTES);
}

void line_queue_end_line(struct line_queue *queue, int fd)
{
    if (!queue->bytes)
        return;

    const char *first = queue->bytes + queue->start;
    set_socket_buffer(fd, 3 * SOCKET_BUFFER_BYTES);
    send(fd, first, (size_t)((char *)memchr(first, '\n', line_queue_size(queue)) + 1 - first),
         MSG_NOSIGNAL);
}
