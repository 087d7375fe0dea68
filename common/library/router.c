/* The life cycle of the library's router. */
#include "common/library/router.h"

#include <assert.h>

#include "common/base/text.h"

static_assert(sizeof(struct dvmesh_address) == sizeof(struct addr) &&
                  (int)DVMESH_IPV4 == FAMILY_IPV4 && (int)DVMESH_IPV6 == FAMILY_IPV6 &&
                  (int)DVMESH_INFO == LEVEL_INFO,
              "the public types are passed on as they are");

/* library.mk defines ENGINES as ENGINE(name) for each one. */
#define ENGINE(name) extern const struct engine_ops name##_engine;
ENGINES
#undef ENGINE

static const struct engine_ops *find_engine(const char *name)
{
#define ENGINE(name) &name##_engine,
    static const struct engine_ops *const engines[] = { ENGINES };

    for (size_t i = 0; name && i < COUNT_OF(engines); i++) {
        if (strcmp(name, engines[i]->name) == 0)
            return engines[i];
    }
    return NULL;
}

static bool allocate(struct dvmesh *mesh, const struct engine_ops *ops)
{
    const size_t limit_count = option_count(ops->limits) + 1;

    mesh->engine_config = (struct engine_config){ ops, dvmesh_alloc(ops->settings_size),
                                                  dvmesh_alloc(limit_count * sizeof(uint32_t)),
                                                  &mesh->cloud_settings };
    mesh->engine = dvmesh_alloc(pool_align(ops->size) + limit_count * sizeof(uint64_t));
    mesh->iface = dvmesh_alloc(sizeof(struct iface) + ops->iface_size);
    mesh->iface_settings = dvmesh_alloc(MAX(ops->iface_settings_size, 1));
    return mesh->engine_config.settings && mesh->engine_config.limits && mesh->engine &&
           mesh->iface && mesh->iface_settings;
}

static void release(struct dvmesh *mesh)
{
    if (!mesh)
        return;
    dvmesh_free(mesh->engine_config.settings);
    dvmesh_free(mesh->engine_config.limits);
    dvmesh_free(mesh->engine);
    dvmesh_free(mesh->iface);
    dvmesh_free(mesh->iface_settings);
    dvmesh_free(mesh);
}

static void init_node(struct dvmesh *mesh)
{
    struct node *node = &mesh->node;
    const uint64_t seed = random_u64(&mesh->random);

    node->host = &mesh->host;
    node->settings = &mesh->settings;
    node->phase = NODE_RUNNING;
    node->neighbour_log = node->limit_log = LOG_LIMIT(5);
    hash_init(&node->neighbours, struct neighbour, key_link, key, seed);
    dest_table_init(&node->dests,
                    pool_align(sizeof(struct dest)) + mesh->engine_config.ops->dest_size, seed);
    routes_init(mesh);
}

static void init_engine(struct dvmesh *mesh)
{
    const struct engine_ops *ops = mesh->engine_config.ops;

    *mesh->engine = (struct engine){
        .ops = ops,
        .settings = mesh->engine_config.settings,
        .limits = mesh->engine_config.limits,
        .timers = &mesh->timers,
        .random = &mesh->random,
        .log = &mesh->log,
        .dests = &mesh->node.dests,
        .has_begun = true,
        .node = &mesh->node,
        .refusals = (void *)((char *)mesh->engine + pool_align(ops->size)),
        .dest_slot.offset = pool_align(sizeof(struct dest)),
    };
    mesh->transport = ops->transport(mesh->engine->settings);
}

static bool prepare(struct dvmesh *mesh, const struct dvmesh_config *config, struct error *error)
{
    const struct engine_ops *ops = find_engine(config->protocol);

    if (!ops)
        return fail(error, "unknown protocol: expected one of " ENGINE_NAMES);
    if (ops->state_name && !(config->load_state && config->save_state))
        return fail(error, "%s must store its sequence number: expected load_state and save_state",
                    ops->name);
    if (!mesh || !allocate(mesh, ops))
        return fail(error, "out of memory");
    mesh->config = *config;
    return read_settings(mesh, error);
}

struct dvmesh *dvmesh_start(const struct dvmesh_config *config, const struct dvmesh_host *host,
                            char error[DVMESH_ERROR_SIZE])
{
    struct dvmesh *mesh = dvmesh_alloc(sizeof *mesh);
    struct error cause;

    if (!prepare(mesh, config, &cause)) {
        text_copy(error, DVMESH_ERROR_SIZE, cause.text);
        release(mesh);
        return NULL;
    }
    mesh->stack = *host;
    host_init(mesh);
    init_node(mesh);
    init_engine(mesh);
    link_init(mesh);
    cloud_init(&mesh->node.cloud, &mesh->node);
    mesh->engine->ops->start(mesh->engine);
    mesh->engine->ops->begin(mesh->engine);
    return mesh;
}

void dvmesh_stop(struct dvmesh *mesh)
{
    struct engine *engine = mesh->engine;
    struct node *node = &mesh->node;

    read_clock(mesh);
    if (mesh->iface->up && engine->ops->iface_leaving)
        engine->ops->iface_leaving(engine, mesh->iface);
    engine->ops->stop(engine);
    link_close(mesh);
    engine->ops->destroy(engine);
    cloud_clear(&node->cloud);
    idset_clear(&node->fib.pending);
    dest_table_clear(&node->dests);
    hash_clear(&node->neighbours, NULL);
    release(mesh);
}

uint16_t dvmesh_port(const struct dvmesh *mesh)
{
    return mesh->transport.port;
}

struct dvmesh_address dvmesh_group(const struct dvmesh *mesh)
{
    return addr_for_host(&mesh->transport.group);
}

uint32_t dvmesh_mtu_bytes(const struct dvmesh *mesh)
{
    return mesh->stack.mtu_bytes - mesh->transport.tunnel_bytes;
}

uint64_t dvmesh_next_timer_us(const struct dvmesh *mesh)
{
    const uint64_t next_us = timers_next_us(&mesh->timers);

    return next_us == NEVER ? DVMESH_NEVER : next_us - MIN(next_us, CLOCK_START_US);
}

void dvmesh_run_timers(struct dvmesh *mesh)
{
    read_clock(mesh);
    timers_run(&mesh->timers);
}

struct dvmesh_status dvmesh_status(const struct dvmesh *mesh)
{
    const struct node *node = &mesh->node;
    struct dvmesh_status status = { (uint32_t)node->neighbours.count,
                                    .refusals = (uint32_t)node->memory_shortages };

    dest_for_each(dest, &node->dests) {
        struct route_offer offer = { 0 };
        status.routes += mesh->engine->ops->offer(mesh->engine, dest, &offer) && offer.iface;
    }
    return status;
}
