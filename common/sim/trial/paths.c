#include <stdlib.h>

#include "common/sim/trial/trial.h"

const char *const loss_names[] = {
    [LOSS_NONE] = "",
    [LOSS_NO_ROUTE] = "no_route",
    [LOSS_LINK_BROKEN] = "link_broken",
    [LOSS_LINK_LOSS] = "link_loss",
    [LOSS_COLLISION] = "collision",
    [LOSS_QUEUE_FULL] = "queue_full",
    [LOSS_TTL] = "ttl",
    [LOSS_UNDER_WAY] = "under_way",
};

void paths_extend(struct trial *trial, struct fate *fate, const struct sim_node *node)
{
    const struct path_key key = { fate->path, node };
    struct path *path = hash_find(&trial->paths, &key);

    if (!path) {
        path = sim_alloc(sizeof *path);
        path->key = key;
        hash_insert(&trial->paths, path);
    }
    fate->path = path;
    fate->loss = LOSS_NO_ROUTE;
    fate->last_seen_us = trial_now_us(trial);
}

/* A node that sends a packet again starts a second copy. The one that moved last is followed. */
static void frame_arrived(struct sim_observer *observer, const struct frame *frame)
{
    struct trial *trial = container_of(observer, struct trial, observer);
    struct fate *fate =
        frame_carries_flow(frame) ? flow_find_fate(trial, frame->bytes, frame->size) : NULL;
    const struct path *path = fate ? fate->path : NULL;

    while (path && path->key.node != frame->from->node)
        path = path->key.before;
    if (!path)
        return;
    fate->path = path;
    paths_extend(trial, fate, frame->to->to->node);
}

static void packet_fate(struct sim_observer *observer, const struct sim_node *node,
                        const uint8_t *bytes, size_t size, enum loss loss)
{
    struct trial *trial = container_of(observer, struct trial, observer);
    struct fate *fate = flow_find_fate(trial, bytes, size);

    if (fate && fate->path->key.node == node) {
        fate->loss = loss;
        fate->last_seen_us = trial_now_us(trial);
    }
}

void path_write(const struct path *path, FILE *file)
{
    const struct sim_node *nodes[2 * (UINT8_MAX + 1)]; /* there and back, until the TTL ends */
    size_t count = 0;

    for (; path && count < COUNT_OF(nodes); path = path->key.before)
        nodes[count++] = path->key.node;
    while (count--)
        fprintf(file, count ? "%u " : "%u", nodes[count]->number - 1);
}

void paths_begin(struct trial *trial)
{
    hash_init(&trial->paths, struct path, link, key, 0);
    trial->observer.frame_arrived = frame_arrived;
    trial->observer.packet_fate = packet_fate;
}

void paths_end(struct trial *trial)
{
    hash_clear(&trial->paths, free);
}
