#include "common/node/limits.h"

#include <stdio.h>

#include "common/node/node.h"

#define KEYWORDS_BYTES 512
#define CATCH_UP_US SECONDS(5)

const struct config_option limit_options[] = {
    { LIMIT_OPTION("max-neighbours", "neighbours", LIMIT_NEIGHBOURS, 1, 1000000, 4096),
      HELP("The most neighbours, of all engines together.") },
    { LIMIT_OPTION("max-prefixes", "prefixes", LIMIT_PREFIXES, 1, MAX_PREFIXES, 1000000),
      HELP("The most prefixes, of all engines together.") },
#if !DVMESH_COMPACT
    { LIMIT_OPTION("max-clients", "clients", LIMIT_CLIENTS, 1, 65536, 256),
      HELP("The most clients of each control socket.") },
#endif
    { NULL },
};

static void log_refusal(struct node *node, const char *what, const struct config_option *limit,
                        uint32_t value)
{
    node_log_limited(node, LEVEL_WARNING, &node->limit_log, "no room for %s: '%s' is %u", what,
                     limit->name, value);
}

uint32_t node_limit(const struct node *node, enum limit limit)
{
    return node->settings->limits[limit];
}

void node_over_limit(struct node *node, enum limit limit, const char *what)
{
    node->refusals[limit]++;
    log_refusal(node, what, &limit_options[limit], node_limit(node, limit));
}

void node_lacked_memory(struct node *node, const char *what)
{
    node->memory_shortages++;
    node_log_limited(node, LEVEL_WARNING, &node->limit_log, "out of memory for %s", what);
    if (!DVMESH_COMPACT && node->phase == NODE_RUNNING)
        timer_within(&node->catch_up, CATCH_UP_US);
}

void node_no_room(struct node *node, enum limit limit, size_t count, const char *what)
{
    if (count < node_limit(node, limit))
        node_lacked_memory(node, what);
    else
        node_over_limit(node, limit, what);
}

void engine_lacked_memory(struct engine *engine, const char *what)
{
    node_lacked_memory(engine->node, what);
}

void *engine_cache_add(struct engine *engine, struct cache *cache, const void *key,
                       const char *what)
{
    void *item = cache_add(cache, key);

    if (!item)
        engine_lacked_memory(engine, what);
    return item;
}

void *engine_alloc(struct engine *engine, size_t size, const char *what)
{
    void *memory = dvmesh_alloc(size);

    if (!memory)
        engine_lacked_memory(engine, what);
    return memory;
}

bool engine_has_room(struct engine *engine, unsigned limit, size_t count, const char *what)
{
    if (count < engine->limits[limit])
        return true;
    engine->refusals[limit]++;
    log_refusal(engine->node, what, &engine->ops->limits[limit], engine->limits[limit]);
    return false;
}

void engine_no_room(struct engine *engine, unsigned limit, size_t count, const char *what)
{
    if (engine_has_room(engine, limit, count, what))
        engine_lacked_memory(engine, what);
}

void engine_over_share(struct engine *engine, unsigned limit, const char *what, uint32_t share)
{
    engine->refusals[limit]++;
    node_log_limited(engine->node, LEVEL_WARNING, &engine->node->limit_log,
                     "no room for %s: the limit is %u", what, share);
}

static void add_keyword(char list[KEYWORDS_BYTES], const char *keyword)
{
    const size_t used = strlen(list);

    snprintf(list + used, KEYWORDS_BYTES - used, "%s%s", used ? " " : "", keyword);
}

/* `refusals` is NULL for an engine that has never run. */
static void describe_table(const struct config_option *limits, const uint64_t *refusals,
                           char reached[KEYWORDS_BYTES], struct record_sink *sink)
{
    for (size_t i = 0; limits && limits[i].name; i++) {
        record_number(sink, limits[i].refusal_counter, refusals ? refusals[i] : 0);
        if (refusals && refusals[i])
            add_keyword(reached, limits[i].name);
    }
}

void describe_limits(const struct node *node, struct record_sink *sink)
{
    const struct node_settings *settings = node->settings;
    char reached[KEYWORDS_BYTES] = "";

    describe_table(limit_options, node->refusals, reached, sink);
    for (size_t i = 0; i < settings->engine_count; i++) {
        const struct engine *engine = node_engine(node, i);
        describe_table(settings->engines[i].ops->limits, engine ? engine->refusals : NULL, reached,
                       sink);
    }
    if (node->cloud.send_buffer.over_packet_limit)
        add_keyword(reached, cloud_keyword(settings, "queue-packets"));
    if (node->cloud.send_buffer.over_byte_limit)
        add_keyword(reached, cloud_keyword(settings, "queue-bytes"));
    record_text(sink, "limits_reached", reached[0] ? reached : NULL);
    record_number(sink, "out_of_memory", node->memory_shortages);
}
