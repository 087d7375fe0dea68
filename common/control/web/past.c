#include "common/control/web/past.h"

#include <stdio.h>
#include <stdlib.h>

#include "common/base/text.h"

#define SAMPLES 120
#define SAMPLE_GAP_US SECONDS(5)

struct series {
    struct hash_link link;
    uint32_t serial;
    uint64_t sampled_us;
    uint8_t count, qualities[SAMPLES];
};

static void extend(struct series *series, unsigned quality)
{
    if (series->count == SAMPLES)
        memmove(series->qualities, series->qualities + 1, --series->count);
    series->qualities[series->count++] = (uint8_t)quality;
}

static struct series *series_of(struct past *past, const struct neighbour *neighbour)
{
    struct series *series = hash_find(&past->series, &neighbour->serial);

    if (!series && (series = calloc(1, sizeof *series))) {
        series->serial = neighbour->serial;
        hash_insert(&past->series, series);
    }
    return series;
}

static void sample(struct timer *timer)
{
    struct past *past = container_of(timer, struct past, tick);
    const uint64_t now_us = node_now_us(past->node);

    timer_in(timer, SAMPLE_GAP_US);
    list_for_each(iface, &past->node->ifaces, struct iface, link) {
        list_for_each(neighbour, &iface->neighbours, struct neighbour, link) {
            struct series *series = series_of(past, neighbour);
            if (!series)
                continue;
            extend(series, neighbour_quality(neighbour));
            series->sampled_us = now_us;
        }
    }
    for (struct series *series = hash_next(&past->series, NULL), *next; series; series = next) {
        next = hash_next(&past->series, series);
        if (series->sampled_us != now_us) {
            hash_remove(&past->series, series);
            free(series);
        }
    }
}

static void keep_line(void *context, enum log_level level, const char *line)
{
    struct past *past = context;
    struct past_event *event = &past->events[past->event_count++ % PAST_EVENTS];

    *event = (struct past_event){ node_now_us(past->node), level };
    text_copy(event->text, sizeof event->text, line);
}

void past_begin(struct past *past, struct node *node)
{
    past->node = node;
    past->logger = (struct logger){ LEVEL_INFO, keep_line, past };
    hash_init(&past->series, struct series, link, serial, 0);
    timer_init(&past->tick, node->host->timers, sample);
    timer_in(&past->tick, SAMPLE_GAP_US);
}

void past_end(struct past *past)
{
    timer_stop(&past->tick);
    hash_clear(&past->series, free);
}

void past_describe_qualities(const struct past *past, struct record_sink *sink)
{
    for (const struct series *series = NULL; (series = hash_next(&past->series, series));) {
        char text[SAMPLES * sizeof "100"] = "";
        for (size_t i = 0, used = 0; i < series->count; i++)
            used += (size_t)snprintf(text + used, sizeof text - used, i ? " %u" : "%u",
                                     series->qualities[i]);
        record_number(sink, "handle", series->serial);
        record_text(sink, "qualities", text);
        sink->end(sink);
    }
}

void past_describe_events(const struct past *past, struct record_sink *sink)
{
    for (uint64_t i = past->event_count - MIN(past->event_count, PAST_EVENTS);
         i < past->event_count; i++) {
        const struct past_event *event = &past->events[i % PAST_EVENTS];
        record_number(sink, "age_ms", (node_now_us(past->node) - event->at_us) / MILLISECONDS(1));
        record_flag(sink, "is_trouble", event->level < LEVEL_INFO);
        record_text(sink, "text", event->text);
        sink->end(sink);
    }
}
