#include "common/node/on_demand/border.h"

/* The burst of ICMP errors is enough for every packet of a full queue. */
#define ICMP_BURST 512
#define ICMP_PERIOD_US MILLISECONDS(10)
/*
 * If a flow never pauses, we forward it ourselves for this long, and then install its route anyway.
 */
#define LONGEST_DRAIN_US MILLISECONDS(100)

struct buffered_packet {
    struct queued_packet queued;
    enum packet_origin origin;
    struct ip_packet packet;
};

struct queue {
    struct hash_link link;
    struct addr destination;
    struct packet_queue packets;
    bool has_unresolved;     /* the kernel holds packets for it too */
    uint64_t drain_until_us; /* 0 until it has a route */
    uint64_t since_us;       /* when the first of this node's own packets came; 0 for none */
};

void send_buffer_init(struct send_buffer *send_buffer, struct cloud *cloud)
{
    *send_buffer =
        (struct send_buffer){ .cloud = cloud, .icmp_rate = { ICMP_PERIOD_US, ICMP_BURST } };
    hash_init(&send_buffer->queues, struct queue, link, destination,
              random_u64(cloud->node->host->random));
}

static void free_queue(void *item)
{
    struct queue *queue = item;

    packet_queue_clear(&queue->packets);
    dvmesh_free(queue);
}

void send_buffer_clear(struct send_buffer *send_buffer)
{
    send_buffer->dropped += send_buffer->totals.packets;
    hash_clear(&send_buffer->queues, free_queue);
    firewall_pass_clear(&send_buffer->firewall_pass);
}

static void send_unreachable(struct send_buffer *send_buffer, const struct ip_packet *packet,
                             enum packet_origin origin)
{
    struct node *node = send_buffer->cloud->node;
    struct prefix destination = prefix_of_host(&packet->destination);
    struct addr source =
        origin == FROM_SELF ? packet->source : cloud_source_for(send_buffer->cloud, &destination);
    uint8_t bytes[ICMP_ERROR_MAX_BYTES];
    struct ip_packet error;

    if (!ip_parse(bytes, ip_make_unreachable(packet, &source, bytes), &error) ||
        !ratelimit_take(&send_buffer->icmp_rate, node_now_us(node)))
        return;
    send_buffer->unreachables++;
    node->host->send_error(node->host, &error);
}

/* A compact build refuses only its own packets, and its stack would ignore the error. */
static void refuse(struct send_buffer *send_buffer, const struct ip_packet *packet,
                   enum packet_origin origin)
{
    send_buffer->dropped++;
    if (!DVMESH_COMPACT)
        send_unreachable(send_buffer, packet, origin);
}

static void send_on(struct send_buffer *send_buffer, const struct ip_packet *packet,
                    const struct route_target *route)
{
    struct host *host = send_buffer->cloud->node->host;

    if (host->send_buffered(host, packet, route))
        send_buffer->sent_on++;
    else
        send_buffer->dropped++;
}

static const struct route_target *installed_route(const struct cloud *cloud,
                                                  const struct addr *addr)
{
    const struct dest_table *dests = &cloud->node->dests;
    const struct dest *dest = dest_match(dests, addr);

    while (dest && !dest->installed[LAYER_CLOUD])
        dest = dest_parent(dests, dest);
    return dest && dest->installed[LAYER_CLOUD]->kind == TARGET_UNICAST
               ? dest->installed[LAYER_CLOUD]
               : NULL;
}

static struct queue *queue_for(struct send_buffer *send_buffer, const struct addr *destination)
{
    struct queue *queue = hash_find(&send_buffer->queues, destination);

    if (queue)
        return queue;
    queue = dvmesh_alloc(sizeof *queue);
    if (queue) {
        queue->destination = *destination;
        packet_queue_init(&queue->packets, sizeof(struct buffered_packet), &send_buffer->totals);
        hash_insert(&send_buffer->queues, queue);
    }
    return queue;
}

static void hold(struct send_buffer *send_buffer, const struct ip_packet *packet,
                 enum packet_origin origin)
{
    const struct cloud_settings *settings = send_buffer->cloud->settings;
    struct node *node = send_buffer->cloud->node;
    /* A quarter of the buffer is kept for our own packets. */
    size_t budget = origin == FROM_SELF ? settings->queue_bytes : settings->queue_bytes / 4 * 3;
    struct queue *queue = queue_for(send_buffer, &packet->destination);
    const bool is_long = queue && queue->packets.count >= settings->queue_packets;

    if (is_long ||
        send_buffer->totals.bytes + sizeof(struct buffered_packet) + packet->size > budget) {
        ++*(is_long ? &send_buffer->over_packet_limit : &send_buffer->over_byte_limit);
        node_log_limited(node, LEVEL_WARNING, &node->limit_log,
                         "%s: dropped a packet that waited for a route: see '%s'",
                         addr_text(&packet->destination).text,
                         cloud_keyword(node->settings, is_long ? "queue-packets" : "queue-bytes"));
        return;
    }

    struct buffered_packet *copy =
        queue ? packet_queue_add(&queue->packets, packet->bytes, packet->size, node_now_us(node))
              : NULL;
    if (!copy) {
        node_lacked_memory(node, "a packet that waits for a route");
        return;
    }
    if (origin == FROM_SELF && !queue->since_us && !queue->drain_until_us)
        queue->since_us = node_now_us(node);
    copy->origin = origin;
    copy->packet = *packet;
    copy->packet.bytes = copy->queued.bytes;
}

/*
 * A cloud carries no transit traffic: a packet from outside may enter only if its destination is
 * inside.
 */
static bool may_enter(const struct cloud *cloud, const struct ip_packet *packet,
                      enum packet_origin origin)
{
    const struct addr *destination = &packet->destination;

    if (origin == FROM_CLOUD)
        return true;
    if (origin == FROM_ELSEWHERE &&
        !prefix_list_contains(&cloud->settings->subnets, &packet->source))
        return cloud->active && prefix_list_contains(&cloud->prefixes, destination);
    return cloud->active &&
           (cloud_in_mesh(cloud, destination) || cloud_uses_gateway(cloud, destination->family));
}

static void ask_engine(struct send_buffer *send_buffer, const struct ip_packet *packet,
                       enum packet_origin origin)
{
    struct engine *engine = send_buffer->cloud->engine;
    const struct route_need need = { packet->source,
                                     packet->destination,
                                     origin,
                                     border_place_of(send_buffer->cloud, &packet->destination),
                                     ip_ports_of(packet),
                                     packet };
    const enum packet_fate fate = engine->ops->on_demand->route_needed(engine, &need);

    if (fate == PACKET_BUFFER)
        hold(send_buffer, packet, origin);
    else if (fate == PACKET_REFUSE)
        refuse(send_buffer, packet, origin);
    else
        ++*(fate == PACKET_TAKEN ? &send_buffer->sent_on : &send_buffer->dropped);
}

void send_buffer_trapped(struct send_buffer *send_buffer, const struct ip_packet *packet,
                         bool from_cloud)
{
    struct cloud *cloud = send_buffer->cloud;
    const struct addr *destination = &packet->destination;
    enum packet_origin origin = from_cloud ? FROM_CLOUD
                                : devices_have_address(cloud->node, &packet->source)
                                    ? FROM_SELF
                                    : FROM_ELSEWHERE;
    uint64_t tag;

    if (firewall_pass_claim(&send_buffer->firewall_pass, packet, node_now_us(cloud->node), &tag)) {
        cloud->engine->ops->on_demand->passed_firewall(cloud->engine, packet, tag);
        return;
    }
    /* Link-local IPv6, such as MLD and redirects, is never routed. */
    if (destination->family == FAMILY_IPV6 &&
        (addr_is_martian(&packet->source) || addr_is_martian(destination)))
        return;
    if (addr_is_multicast(destination) && !from_cloud && cloud_groups(cloud)->count)
        cloud->engine->ops->on_demand->group_packet(cloud->engine, packet);
    if (addr_is_martian(destination))
        return;
    send_buffer->trapped++;
    if (!may_enter(cloud, packet, origin)) {
        refuse(send_buffer, packet, origin);
        return;
    }

    /* The route was installed while the packet waited in the TUN device. */
    const struct route_target *route = installed_route(cloud, destination);
    if (route && !send_buffer_count(send_buffer, destination) &&
        (origin != FROM_CLOUD || cloud->service == CLOUD_RELAYING)) {
        send_on(send_buffer, packet, route);
        return;
    }
    ask_engine(send_buffer, packet, origin);
}

/*
 * Skips a destination that is a neighbour, since the packets that wait for its MAC may be for
 * others behind it.
 */
static void send_unresolved(struct node *node, const struct addr *destination,
                            const struct route_target *route)
{
    const struct iface *iface = engine_find_iface(node->cloud.engine, route->ifindex);

    if (iface && !neighbour_find(iface, destination))
        node->host->send_unresolved(node->host, destination, route);
}

void send_buffer_unresolved(struct send_buffer *send_buffer, const struct addr *source,
                            const struct addr *destination)
{
    struct cloud *cloud = send_buffer->cloud;
    const struct route_target *route = installed_route(cloud, destination);
    const struct ip_packet unseen = { .source = *source, .destination = *destination };
    const struct route_need need = { *source, *destination, FROM_SELF,
                                     border_place_of(cloud, destination) };

    if (route) {
        send_unresolved(cloud->node, destination, route);
    } else if (may_enter(cloud, &unseen, FROM_SELF) &&
               cloud->engine->ops->on_demand->address_needed(cloud->engine, &need)) {
        struct queue *queue = queue_for(send_buffer, destination);
        if (queue)
            queue->has_unresolved = true;
        else
            node_lacked_memory(cloud->node, "a packet that waits for a route");
    }
}

static void count_discovery(struct send_buffer *send_buffer, struct queue *queue)
{
    if (!queue->since_us)
        return;
    send_buffer->discoveries++;
    send_buffer->discovery_us += node_now_us(send_buffer->cloud->node) - queue->since_us;
    queue->since_us = 0;
}

static void drain(struct send_buffer *send_buffer, struct queue *queue,
                  const struct route_target *route)
{
    count_discovery(send_buffer, queue);
    if (queue->has_unresolved && route)
        send_unresolved(send_buffer->cloud->node, &queue->destination, route);
    for (struct buffered_packet *copy; (copy = packet_queue_pop(&queue->packets));
         dvmesh_free(copy))
        send_on(send_buffer, &copy->packet, route);
}

/* Returns whether the installation of the route may still be put off. */
static bool drain_ahead(struct send_buffer *send_buffer, struct queue *queue,
                        const struct route_target *route)
{
    const uint64_t now_us = node_now_us(send_buffer->cloud->node);

    if (!queue->drain_until_us)
        queue->drain_until_us = now_us + LONGEST_DRAIN_US;
    drain(send_buffer, queue, route);
    return now_us < queue->drain_until_us;
}

/* The longest prefix for which the engine offers anything. */
static const struct dest *governing_dest(const struct node *node, const struct addr *addr)
{
    const struct dest *dest = dest_match(&node->dests, addr);
    struct route_target unused;

    while (dest && !offered_target(node, dest, LAYER_CLOUD, &unused))
        dest = dest_parent(&node->dests, dest);
    return dest;
}

bool send_buffer_drain_before_route(struct send_buffer *send_buffer, const struct dest *dest,
                                    const struct route_target *route)
{
    struct node *node = send_buffer->cloud->node;
    struct queue *queue = NULL;
    bool may_wait = false;

    if (route->kind != TARGET_UNICAST)
        return true;
    if (prefix_is_host(&dest->prefix)) {
        queue = hash_find(&send_buffer->queues, &dest->prefix.addr);
        may_wait = queue && drain_ahead(send_buffer, queue, route);
    } else {
        while ((queue = hash_next(&send_buffer->queues, queue))) {
            if (prefix_contains(&dest->prefix, &queue->destination) &&
                governing_dest(node, &queue->destination) == dest)
                may_wait |= drain_ahead(send_buffer, queue, route);
        }
    }
    /* A route that replaces another is not put off, since the old one could loop. */
    return !may_wait || installed_route(send_buffer->cloud, &dest->prefix.addr) ||
           !node->host->trap_is_busy(node->host);
}

void send_buffer_retry(struct send_buffer *send_buffer, const struct addr *destination)
{
    struct queue *queue = hash_find(&send_buffer->queues, destination);

    if (!queue)
        return;
    hash_remove(&send_buffer->queues, queue);
    count_discovery(send_buffer, queue);
    for (struct buffered_packet *copy; (copy = packet_queue_pop(&queue->packets));
         dvmesh_free(copy))
        ask_engine(send_buffer, &copy->packet, copy->origin);
    free_queue(queue);
}

void send_buffer_finish(struct send_buffer *send_buffer, const struct addr *destination, bool found)
{
    struct queue *queue = hash_find(&send_buffer->queues, destination);

    if (!queue)
        return;

    hash_remove(&send_buffer->queues, queue);
    if (found)
        drain(send_buffer, queue, installed_route(send_buffer->cloud, destination));
    for (struct buffered_packet *copy; (copy = packet_queue_pop(&queue->packets));
         dvmesh_free(copy)) {
        /*
         * A source in the cloud gets the engine's route error instead of ICMP, and can try again.
         */
        if (copy->origin == FROM_CLOUD)
            send_buffer->dropped++;
        else
            refuse(send_buffer, &copy->packet, copy->origin);
    }
    free_queue(queue);
}

size_t send_buffer_count(const struct send_buffer *send_buffer, const struct addr *destination)
{
    const struct queue *queue = hash_find(&send_buffer->queues, destination);

    return queue ? queue->packets.count : 0;
}
