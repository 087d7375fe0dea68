/* Whole lines on their way to a socket. All zeroes is an empty queue. */
#pragma once

#include "common/base/util.h"

struct line_queue {
    char *bytes;
    size_t start, end, capacity;
};

static inline size_t line_queue_size(const struct line_queue *queue)
{
    return queue->end - queue->start;
}

bool line_queue_add(struct line_queue *queue, const char *lines, size_t size);
bool line_queue_move(struct line_queue *to, struct line_queue *from);
void line_queue_clear(struct line_queue *queue);
/* Returns how many bytes it has moved to the buffer. */
size_t line_queue_take(struct line_queue *queue, char *buffer, size_t room);

/* Sends what the socket takes. Returns false if the connection has failed. */
bool line_queue_send(struct line_queue *queue, int fd);
/* Before giving up on a reader: sends the rest of the line that it has half of, and no more. */
void line_queue_end_line(struct line_queue *queue, int fd);
/* Has the kernel queue little, so that a reader who falls behind is noticed. */
void line_queue_prepare_socket(int fd);
