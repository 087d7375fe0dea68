/*
 * The rest of the interface, for an engine that finds routes when packets need them.
 *
 * The part of the mesh that such an engine routes is the cloud. The node catches packets that have
 * no route, keeps them in its send buffer, and knows what lies outside the cloud. A node that also
 * runs a proactive engine is a border.
 */
#pragma once

#include "common/base/ip.h"
#include "common/engine/cloud_options.h"
#include "common/engine/engine.h"

enum packet_origin { FROM_SELF, FROM_CLOUD, FROM_ELSEWHERE };

/* Where an address is, as seen from this node. */
enum address_place {
    PLACE_CLOUD,   /* reached through the cloud, if at all */
    PLACE_OWN,     /* one of ours */
    PLACE_SUBNET,  /* in a network behind us, which we answer for as a whole */
    PLACE_EXIT,    /* we have another route to it, and answer discoveries in its place */
    PLACE_PRIVATE, /* on a network of ours that is not offered to the cloud */
};

/* A packet with no route, as the node has classified it. */
struct route_need {
    struct addr source, destination;
    enum packet_origin origin;
    enum address_place place; /* of the destination */
    struct ip_ports ports;
    const struct ip_packet *packet; /* NULL for address_needed() */
};

enum packet_fate {
    PACKET_BUFFER, /* until engine_discovery_ended() */
    PACKET_DROP,
    PACKET_REFUSE, /* with an ICMP error */
    PACKET_TAKEN,  /* the engine has carried it on itself */
};

enum cloud_service {
    CLOUD_WAITING, /* not ready for traffic */
    CLOUD_LEAF,    /* for our own traffic only */
    CLOUD_RELAYING,
};

/* Data between two addresses has lately crossed one of the engine's interfaces. */
struct route_use {
    struct addr source, destination;
    uint64_t at_us;
    uint32_t arrived_on;     /* an ifindex, or 0 if the data was leaving */
    uint8_t from[MAC_BYTES]; /* zero on a link without addresses */
};

typedef void use_visitor(void *context, const struct route_use *use);

enum discovery_state { DISCOVERY_NONE, DISCOVERY_RUNNING, DISCOVERY_FAILED };

struct on_demand_ops {
    const struct config_option *cloud_options; /* made with CLOUD_OPTIONS() */
    /* An engine that forwards data itself has this one. Its offers are shown, but not installed. */
    bool (*find_next_hop)(struct engine *, const struct addr *, struct route_offer *);
    /*
     * If it also decides at each hop: where it relays what that neighbour sends, for the loop
     * check. It must call dest_changed() for the prefixes whose answer changes.
     */
    bool (*find_relay_hop)(struct engine *, const struct neighbour *from, const struct addr *,
                           struct route_offer *);
    /* Any other has these three. The first is for how long engine_read_use() remembers traffic. */
    uint64_t (*use_memory_us)(const void *settings);
    /* For a host that forwards packets itself. The context is the engine. */
    use_visitor *route_used;
    /*
     * route_needed() for our own packets that the kernel holds itself, since their socket is bound
     * to a device. If it returns true, engine_discovery_ended() must follow.
     */
    bool (*address_needed)(struct engine *, const struct route_need *);

    enum packet_fate (*route_needed)(struct engine *, const struct route_need *);
    /* Optional. engine_place_of() may have new answers. */
    void (*places_changed)(struct engine *);

    /* For a transport that overhears. */
    void (*datagram_overheard)(struct engine *, const struct datagram *);
    /* Optional. Follows engine_pass_firewall(), unless the firewall dropped the packet. */
    void (*passed_firewall)(struct engine *, const struct ip_packet *, uint64_t tag);

    /* Optional. Whether it carries multicast, which needs the next two. */
    bool (*carries_groups)(const void *settings);
    /* One of our programs has sent to a multicast address. IGMP reports come here too. */
    void (*group_packet)(struct engine *, const struct ip_packet *);
    void (*describe_groups)(const struct engine *, struct record_sink *);

    /* These two are optional. `dvmeshctl discover` starts a discovery even if there is a route. */
    bool (*discover)(struct engine *, const struct addr *, struct error *);
    enum discovery_state (*discovery_state)(const struct engine *, const struct addr *);
    void (*explain_discovery)(const struct engine *, const struct addr *, struct record_sink *);
};

static inline bool engine_forwards_data(const struct engine *engine)
{
    return engine->ops->on_demand && engine->ops->on_demand->find_next_hop;
}

void engine_set_service(struct engine *engine, enum cloud_service service);
bool engine_is_border(const struct engine *engine);
/* No neighbour answers. A border then asks the backbone to prefer any other border. */
void engine_set_isolated(struct engine *engine, bool is_isolated);
bool engine_is_isolated(const struct engine *engine);
/* Whether it is isolated, and has gone out of service because another border can serve. */
bool engine_yields_to_other_border(const struct engine *engine);

/* Sends or refuses the buffered packets. If `found`, the kernel must have the route by now. */
void engine_discovery_ended(struct engine *engine, const struct addr *destination, bool found);
/* Puts the packets that wait for the destination to route_needed() again. */
void engine_retry_buffered(struct engine *engine, const struct addr *destination);
/* Takes back a packet that route_needed() has let in, and puts it to route_needed() again. */
void engine_route_again(struct engine *engine, const struct ip_packet *packet);
/* For an engine that forwards data. The kernel takes the packet as if from the TUN device. */
void engine_hand_to_kernel(struct engine *engine, const struct ip_packet *packet);
/* Sends a packet that the engine carries itself through the forward chain, which lowers its TTL. */
void engine_pass_firewall(struct engine *engine, const struct ip_packet *packet, uint64_t tag);
/* Hands a packet that the engine has carried here to our programs, or to the kernel's routes. */
void engine_forward_or_deliver(struct engine *engine, const struct ip_packet *packet);

/* Visits what a kernel has forwarded. A host without one calls route_used() for each packet. */
void engine_read_use(struct engine *engine, use_visitor *visit, void *context);

bool engine_serves_family(const struct engine *engine, enum family family);
bool engine_serves_group(const struct engine *engine, const struct addr *group);
/* Whether it is in none of the cloud's prefixes, so that only a border or gateway would answer. */
bool engine_is_outside_cloud(const struct engine *engine, const struct addr *addr);
/* Whether the address is in the cloud or in a subnet of the link, or has been resolved there. */
bool iface_may_have_neighbour(const struct iface *iface, const struct addr *addr);
enum address_place engine_place_of(const struct engine *engine, const struct addr *addr);
/* What the cloud reaches at this node: its addresses, then its subnets, and then NULL. */
const struct prefix *engine_own_prefix(const struct engine *engine, size_t index);
/* For an address whose place is PLACE_SUBNET. */
const struct prefix *engine_subnet_of(const struct engine *engine, const struct addr *addr);
/* Whether a route to a whole subnet can be taken from the cloud without hiding an exit. */
bool engine_admits_subnet(const struct engine *engine, const struct prefix *prefix);
/* The originator address for a discovery: `source` if the cloud can reply to it, or else ours. */
struct addr engine_address_for(const struct engine *engine, const struct addr *source,
                               const struct addr *destination);
