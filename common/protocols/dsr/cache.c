#include "common/protocols/dsr/cache.h"

#define INIT_STABILITY_US SECONDS(25)
#define STABILITY_INCR_FACTOR 4
#define MIN_LIFETIME_US SECONDS(1)
#define USE_EXTENDS_US SECONDS(120)
/* A broken link is remembered for this long, or packets on their way would bring it back. */
#define HOLD_DOWN_US SECONDS(2)

struct cached_node {
    struct hash_link hash_link;
    struct list link;
    uint32_t number;
    struct list link_ends;
    uint64_t stability_us;

    /* Its place in the tree. */
    bool is_reached;
    uint8_t hops;
    struct cached_node *parent, *next_in_queue;
    uint64_t route_expires_us;
};

struct link_end {
    struct list link;
    struct cached_node *near, *far;
    struct cached_link *cached;
};

struct cached_link {
    struct hash_link hash_link;
    uint64_t key;
    struct dsr *dsr;
    struct link_end ends[2];
    const struct cached_node *external; /* the end that is outside the DSR network, or NULL */
    bool is_broken;
    uint64_t expires_us, used_us;
    struct timer timer; /* may fire early, so that prolonging a link is cheap */
};

static uint64_t link_key(uint32_t a, uint32_t b)
{
    return (uint64_t)MIN(a, b) << 32 | MAX(a, b);
}

static struct cached_link *find_link(const struct dsr *dsr, uint32_t a, uint32_t b)
{
    return hash_find(&dsr->cache.links, &(uint64_t){ link_key(a, b) });
}

static uint64_t timeout_us(const struct dsr *dsr)
{
    return MILLISECONDS(settings_of(dsr)->route_cache_timeout_ms);
}

void dsr_cache_changed(struct dsr *dsr)
{
    dsr->cache.tree_is_stale = true;
    timer_within(&dsr->review, 0);
}

static struct cached_node *claim_node(struct dsr *dsr, uint32_t number)
{
    struct cached_node *node = hash_find(&dsr->cache.nodes, &number);

    if (node || !(node = engine_alloc(&dsr->engine, sizeof *node, "a node of the route cache")))
        return node;
    node->number = number;
    node->stability_us = INIT_STABILITY_US;
    list_init(&node->link_ends);
    list_append(&dsr->cache.all_nodes, &node->link);
    hash_insert(&dsr->cache.nodes, node);
    return node;
}

static void release_node(struct dsr *dsr, struct cached_node *node)
{
    if (!node || !list_is_empty(&node->link_ends))
        return;
    list_remove(&node->link);
    hash_remove(&dsr->cache.nodes, node);
    dvmesh_free(node);
}

static void free_link(void *item)
{
    struct cached_link *link = item;

    timer_stop(&link->timer);
    for (size_t i = 0; i < COUNT_OF(link->ends); i++) {
        list_remove(&link->ends[i].link);
        release_node(link->dsr, link->ends[i].near);
    }
    dvmesh_free(link);
}

static void expire(struct timer *timer)
{
    struct cached_link *link = container_of(timer, struct cached_link, timer);

    if (link->expires_us > dsr_now_us(link->dsr)) {
        timer_at(timer, link->expires_us);
        return;
    }
    dsr_cache_changed(link->dsr);
    hash_remove(&link->dsr->cache.links, link);
    free_link(link);
}

/* A new link is broken, until it is learnt. */
static struct cached_link *claim_link(struct dsr *dsr, uint32_t a, uint32_t b)
{
    struct cached_link *link = find_link(dsr, a, b);

    if (link || a == b ||
        !engine_has_room(&dsr->engine, LIMIT_LINKS, dsr->cache.links.count, "a link"))
        return link;

    struct cached_node *first = claim_node(dsr, a), *second = claim_node(dsr, b);
    link = first && second ? engine_alloc(&dsr->engine, sizeof *link, "a link") : NULL;
    if (!link) {
        release_node(dsr, first);
        release_node(dsr, second);
        return NULL;
    }
    *link = (struct cached_link){ .key = link_key(a, b), .dsr = dsr, .is_broken = true };
    link->ends[0] = (struct link_end){ .near = first, .far = second, .cached = link };
    link->ends[1] = (struct link_end){ .near = second, .far = first, .cached = link };
    list_append(&first->link_ends, &link->ends[0].link);
    list_append(&second->link_ends, &link->ends[1].link);
    timer_init(&link->timer, dsr->engine.timers, expire);
    hash_insert(&dsr->cache.links, link);
    return link;
}

static void keep_for(struct cached_link *link, uint64_t lifetime_us)
{
    struct dsr *dsr = link->dsr;

    if (!settings_of(dsr)->has_link_maxlife || lifetime_us > timeout_us(dsr))
        lifetime_us = timeout_us(dsr);
    link->expires_us = MAX(link->expires_us, dsr_now_us(dsr) + lifetime_us);
    timer_by(&link->timer, link->expires_us);
}

/* `external` is one of the two ends, or 0. */
static void learn_link(struct dsr *dsr, uint32_t a, uint32_t b, uint32_t external,
                       bool was_traversed)
{
    struct cached_link *link = claim_link(dsr, a, b);

    if (!link || (link->is_broken && link->expires_us && !was_traversed))
        return;

    const struct cached_node *first = link->ends[0].near, *second = link->ends[1].near,
                             *outside = !external                   ? NULL
                                        : first->number == external ? first
                                                                    : second;
    if (link->is_broken || link->external != outside) {
        link->used_us = dsr_now_us(dsr);
        dsr_cache_changed(dsr);
    }
    link->is_broken = false;
    link->external = outside;
    keep_for(link, MAX(MIN(first->stability_us, second->stability_us), MIN_LIFETIME_US));
}

void dsr_cache_learn(struct dsr *dsr, const struct dsr_path *path, size_t from, size_t traversed_to)
{
    for (size_t i = from; i + 1 < path->count; i++) {
        const uint32_t a = path->nodes[i], b = path->nodes[i + 1];
        const uint32_t external = i == 0 && path->first_is_external                ? a
                                  : i + 2 == path->count && path->last_is_external ? b
                                                                                   : 0;
        learn_link(dsr, a, b, external, i < traversed_to);
    }
}

void dsr_cache_break_link(struct dsr *dsr, uint32_t a, uint32_t b)
{
    struct cached_link *link = claim_link(dsr, a, b);

    if (!link)
        return;
    if (!link->is_broken) {
        link->ends[0].near->stability_us /= 2;
        link->ends[1].near->stability_us /= 2;
        dsr_cache_changed(dsr);
    }
    link->is_broken = true;
    link->expires_us = dsr_now_us(dsr) + HOLD_DOWN_US;
    timer_at(&link->timer, link->expires_us);
}

/* Of two routes that are equally short, the one that lasts longer wins. */
static bool improves(const struct cached_node *node, const struct cached_node *parent,
                     const struct cached_link *link)
{
    return !node->is_reached || parent->hops + 1 < node->hops ||
           (parent->hops + 1 == node->hops &&
            MIN(parent->route_expires_us, link->expires_us) > node->route_expires_us);
}

static void attach(struct cached_node *node, struct cached_node *parent,
                   const struct cached_link *link)
{
    node->is_reached = true;
    node->parent = parent;
    node->hops = parent ? (uint8_t)(parent->hops + 1) : 0;
    node->route_expires_us = parent ? MIN(parent->route_expires_us, link->expires_us) : NEVER;
}

/* A breadth-first search from our interfaces, over the links inside the DSR network. */
static void build_tree(struct dsr *dsr)
{
    struct cached_node *first = NULL, **end = &first;

    dsr->cache.tree_is_stale = false;
    list_for_each(node, &dsr->cache.all_nodes, struct cached_node, link) {
        node->is_reached = false;
        node->next_in_queue = NULL;
    }
    list_for_each(iface, &dsr->ifaces, struct dsr_iface, link) {
        struct cached_node *root =
            hash_find(&dsr->cache.nodes, &(uint32_t){ iface_number(iface->shared) });
        if (!root || root->is_reached || !iface_works(iface->shared))
            continue;
        attach(root, NULL, NULL);
        *end = root;
        end = &root->next_in_queue;
    }
    /* A path also needs room for the packet's source and for an external destination. */
    for (struct cached_node *node = first; node && node->hops < DSR_MAX_NODES - 3;
         node = node->next_in_queue) {
        list_for_each(way, &node->link_ends, struct link_end, link) {
            if (way->cached->is_broken || way->cached->external ||
                !improves(way->far, node, way->cached))
                continue;
            if (!way->far->is_reached) {
                *end = way->far;
                end = &way->far->next_in_queue;
            }
            attach(way->far, node, way->cached);
        }
    }
}

/* The nearest other node that has a link to the destination outside. */
static const struct cached_node *find_exit(const struct cached_node *destination)
{
    const struct cached_node *best = NULL;

    list_for_each(way, &destination->link_ends, struct link_end, link) {
        if (!way->cached->is_broken && way->cached->external == destination &&
            way->far->is_reached && way->far->hops && (!best || way->far->hops < best->hops))
            best = way->far;
    }
    return best;
}

bool dsr_cache_find(struct dsr *dsr, uint32_t destination, struct dsr_path *route)
{
    const struct cached_node *node = hash_find(&dsr->cache.nodes, &destination);

    if (node && dsr->cache.tree_is_stale)
        build_tree(dsr);
    route->first_is_external = false;
    route->last_is_external = node && !node->is_reached;
    if (route->last_is_external)
        node = find_exit(node);
    if (!node || !node->hops)
        return false;
    route->count = (uint8_t)(node->hops + 1);
    for (; node; node = node->parent)
        route->nodes[node->hops] = node->number;
    return path_extend_to(route, destination);
}

void dsr_cache_use(struct dsr *dsr, const struct dsr_path *route)
{
    for (size_t i = 0; i + 1 < route->count; i++) {
        struct cached_link *link = find_link(dsr, route->nodes[i], route->nodes[i + 1]);
        const uint64_t gain_us = (dsr_now_us(dsr) - link->used_us) * STABILITY_INCR_FACTOR;
        for (size_t side = 0; side < COUNT_OF(link->ends); side++) {
            struct cached_node *node = link->ends[side].near;
            node->stability_us = MIN(node->stability_us + gain_us, timeout_us(dsr));
        }
        link->used_us = dsr_now_us(dsr);
        keep_for(link, USE_EXTENDS_US);
    }
}

uint64_t dsr_cache_expiry_us(const struct dsr *dsr, const struct dsr_path *route)
{
    uint64_t first_us = NEVER;

    for (size_t i = 0; i + 1 < route->count; i++)
        first_us = MIN(first_us, find_link(dsr, route->nodes[i], route->nodes[i + 1])->expires_us);
    return first_us;
}

void dsr_cache_init(struct dsr *dsr)
{
    hash_init(&dsr->cache.nodes, struct cached_node, hash_link, number,
              random_u64(dsr->engine.random));
    hash_init(&dsr->cache.links, struct cached_link, hash_link, key,
              random_u64(dsr->engine.random));
    list_init(&dsr->cache.all_nodes);
}

void dsr_cache_clear(struct dsr *dsr)
{
    hash_clear(&dsr->cache.links, free_link);
    hash_clear(&dsr->cache.nodes, NULL);
}
