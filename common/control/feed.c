#include "common/control/feed.h"

static void add_field(struct record_sink *sink, const struct field *field)
{
    struct record_sink *json = &container_of(sink, struct feed, sink)->json.sink;

    json->field(json, field);
}

static void end_event(struct record_sink *sink)
{
    struct feed *feed = container_of(sink, struct feed, sink);

    feed->json.sink.end(&feed->json.sink);
    feed->publish(feed, feed->json.failed ? NULL : feed->line.bytes, line_queue_size(&feed->line));
    line_queue_clear(&feed->line);
}

static struct record_sink *begin_event(struct observer *observer, const struct event *event)
{
    static const char *const changes[] = { "added", "changed", "removed" };
    static const char *const subjects[] = { "interface", "neighbour", "route", "route" };
    struct feed *feed = container_of(observer, struct feed, observer);

    feed->json = json_sink_into(&feed->line);
    record_text(&feed->sink, "event", changes[event->change]);
    record_text(&feed->sink, "subject", subjects[event->subject]);
    return &feed->sink;
}

void feed_subscribe(struct feed *feed, struct node *node)
{
    if (feed->subscriber_count++)
        return;
    feed->sink = (struct record_sink){ add_field, end_event };
    feed->observer.begin = begin_event;
    observer_join(node, &feed->observer);
}

void feed_unsubscribe(struct feed *feed)
{
    if (--feed->subscriber_count == 0)
        observer_leave(&feed->observer);
}
