#include "aodv/multicast/jitter.h"

#include "aodv/output.h"

#define MAX_JITTERED 256

struct jittered {
    struct list link;
    struct multicast *multicast;
    struct timer timer;
    struct message message;
    uint8_t ttl;
    uint8_t bytes[]; /* what the message points to */
};

static void release(struct jittered *jittered)
{
    jittered->multicast->jittered_count--;
    timer_stop(&jittered->timer);
    list_remove(&jittered->link);
    dvmesh_free(jittered);
}

static void send_now(struct timer *timer)
{
    struct jittered *jittered = container_of(timer, struct jittered, timer);

    aodv_broadcast(jittered->multicast->variant.aodv, &jittered->message, jittered->ttl);
    release(jittered);
}

void aodv_broadcast_with_jitter(struct multicast *multicast, const struct message *message,
                                uint8_t ttl)
{
    struct aodv *aodv = multicast->variant.aodv;
    const bool is_data = message->type == AODV_GROUP_DATA;
    struct cursor tail = is_data ? message->carrier.packet : message->extensions;
    const size_t size = tail.left;
    struct jittered *jittered =
        multicast->jittered_count < MAX_JITTERED
            ? engine_alloc(&aodv->engine, sizeof *jittered + size, "a delayed broadcast")
            : NULL;

    if (!jittered) {
        aodv_broadcast(aodv, message, ttl);
        return;
    }
    *jittered = (struct jittered){ .multicast = multicast, .message = *message, .ttl = ttl };
    get_bytes(&tail, jittered->bytes, size);
    jittered->message.extensions = cursor_over(jittered->bytes, is_data ? 0 : size);
    if (is_data)
        jittered->message.carrier.packet = cursor_over(jittered->bytes, size);
    multicast->jittered_count++;
    list_append(&multicast->jittered, &jittered->link);
    timer_init(&jittered->timer, aodv->engine.timers, send_now);
    timer_in(&jittered->timer,
             random_between(aodv->engine.random, 0, MILLISECONDS(aodv->settings.max_jitter_ms)));
}

void aodv_jittered_clear(struct multicast *multicast)
{
    list_for_each_safe(jittered, &multicast->jittered, struct jittered, link)
        release(jittered);
}
