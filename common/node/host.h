/* What a router needs from the world. The daemon and the simulator each provide one host. */
#pragma once

#include "common/engine/packet.h"
#include "common/node/link/device.h"

enum target_kind {
    TARGET_UNICAST,
    TARGET_UNREACHABLE,
    TARGET_TRAP,  /* to the daemon, through its TUN device */
    TARGET_THROW, /* on to the next rule */
};

/* A forwarding entry, less its prefix. It is a hash key, so it has no padding. */
struct route_target {
    uint32_t table, metric, ifindex;
    /* Further next hops, which make it a multipath route. */
    uint32_t other_ifindexes[MAX_OTHER_HOPS];
    uint16_t other_count;
    struct addr other_gateways[MAX_OTHER_HOPS];
    struct addr gateway, preferred_source;
    uint8_t kind;
    uint8_t engine; /* whose route it is; the kernel is not told */
};

#define NO_ENGINE UINT8_MAX
/* The kernel stores an IPv6 metric of 0 as this. */
#define IPV6_DEFAULT_METRIC 1024

static inline uint32_t kernel_metric(enum family family, const struct route_target *target)
{
    return family == FAMILY_IPV6 && target->metric == 0 ? IPV6_DEFAULT_METRIC : target->metric;
}

static inline bool target_has_device(const struct route_target *target)
{
    return target->kind == TARGET_UNICAST || target->kind == TARGET_TRAP;
}

struct target_hop {
    uint32_t ifindex;
    const struct addr *gateway;
};

/* `index` is from 0 to `other_count`. */
static inline struct target_hop target_hop(const struct route_target *target, size_t index)
{
    return index == 0 ? (struct target_hop){ target->ifindex, &target->gateway }
                      : (struct target_hop){ target->other_ifindexes[index - 1],
                                             &target->other_gateways[index - 1] };
}

static inline bool target_has_hop(const struct route_target *target, struct target_hop hop)
{
    for (size_t i = 0; i <= target->other_count; i++) {
        const struct target_hop own = target_hop(target, i);
        if (own.ifindex == hop.ifindex && addr_equal(own.gateway, hop.gateway))
            return true;
    }
    return false;
}

/* The target must have fewer than MAX_OTHER_HOPS further next hops. */
static inline void target_add_hop(struct route_target *target, struct target_hop hop)
{
    target->other_ifindexes[target->other_count] = hop.ifindex;
    target->other_gateways[target->other_count++] = *hop.gateway;
}

/* Whether the kernel can hold only one of the two. */
static inline bool targets_collide(enum family family, const struct route_target *a,
                                   const struct route_target *b)
{
    return a->table == b->table && kernel_metric(family, a) == kernel_metric(family, b);
}

/* Whether the kernel would show the two as the same route. */
static inline bool targets_are_alike(enum family family, const struct route_target *a,
                                     const struct route_target *b)
{
    if (target_has_device(a) != target_has_device(b) || !targets_collide(family, a, b))
        return false;
    if (!target_has_device(a))
        return true;
    /* The order of next hops is ignored, since rewriting it would only move flows between paths. */
    for (size_t i = 0; i <= a->other_count; i++) {
        if (!target_has_hop(b, target_hop(a, i)))
            return false;
    }
    return a->other_count == b->other_count &&
           addr_equal(&a->preferred_source, &b->preferred_source);
}

struct route_change {
    struct prefix prefix;
    const struct route_target *from, *to; /* NULL for no route */
    struct prefix source;                 /* of length 0 for any */
    /* The host's answer. After an error, `from` is still in force. */
    int error;
    char detail[80];
};

/* The incoming interface of the host's own packets. */
#define POLICY_LOCAL_IIF "lo"

#define MAX_POLICY_RULES 24576

/* A rule that looks in one table. It is compared as bytes, so it has no padding. */
struct policy_rule {
    uint32_t priority, table;
    uint32_t mark; /* 0 for any */
    uint8_t family;
    bool skips_default;
    struct prefix source;       /* unset for any */
    char iif[DEVICE_NAME_SIZE]; /* empty for any */
};

/* The TUN device that traps packets with no route, and so brings them to the node. */
struct trap {
    const char *name;
    uint32_t mtu_bytes;
    uint32_t mark;          /* the firewall mark of buffered packets when they are sent on */
    uint64_t use_memory_us; /* 0 if the use of routes is not to be recorded */
    bool takes_ipv6;
    /* If not NULL, the IPv4 address that the device is to have, which may be unset. */
    const struct addr *address;
};

/*
 * Where the journal is kept. It outlives the process but not the boot, and logs its own failures.
 */
struct store {
    uint64_t boot; /* identifies this boot and network namespace */
    /* What the last process left. It stays valid until the first draft. */
    struct cursor (*read)(struct store *);
    /* Writes go to the draft from here on, and the old contents last until it is adopted. */
    bool (*begin_draft)(struct store *);
    bool (*write)(struct store *, uint64_t offset, struct cursor bytes);
    bool (*adopt_draft)(struct store *);
    void (*erase)(struct store *);
};

/* An entry of a WireGuard device: the prefix belongs to the peer that has that public key. */
struct allowed_ip {
    struct prefix prefix;
    uint8_t peer[32];
};

typedef void allowed_ip_visitor(void *context, const struct allowed_ip *ip);

/* No operation calls back into the node, and pointers are borrowed for the call. */
struct host {
    struct timers *timers;
    struct random *random;
    struct logger *log;
    struct store *store;  /* may be NULL */
    bool lacks_v4_via_v6; /* the kernel cannot send ICMP errors from a link with no IPv4 address */
    bool keeps_history;

    void (*read_name)(struct host *, char *name, size_t size);

    bool (*open_iface)(struct host *, struct iface *, const struct transport *, struct error *);
    void (*close_iface)(struct host *, struct iface *);
    bool (*send)(struct host *, const struct datagram *);
    /* More packets would only fill the queue that Hellos need. */
    bool (*is_congested)(struct host *, const struct iface *);
    /* A packet that we have sent has yet to leave the device. */
    bool (*has_unsent)(struct host *, const struct iface *);

    /* Optional. The packets to watch for, or a neighbour's MAC, have changed: see data_watch.h. */
    void (*watch_data)(struct host *, struct iface *);
    /* From the kernel's neighbour table. It sends nothing. */
    bool (*find_mac)(struct host *, const struct iface *, const struct addr *, uint8_t *mac);
    struct link_load (*read_load)(struct host *, const struct iface *);
    struct station (*read_station)(struct host *, const struct iface *, const uint8_t *mac);
    int (*read_uplink_signal)(struct host *, const char *device);
    bool (*draw_secret)(struct host *, void *bytes, size_t size);

    /* Makes each change without a moment in which the prefix has neither route. */
    void (*change_routes)(struct host *, struct route_change *changes, size_t count);

    /* Asks the host to report every other program's route again, soon. */
    void (*recheck_routes)(struct host *);
    /* Optional. The same for every device and address. */
    void (*recheck_devices)(struct host *);
    /* Optional. Makes the kernel ignore the device's routes while it has no carrier. */
    void (*ignore_linkdown)(struct host *, enum family family, uint32_t ifindex);
    /*
     * Optional. Removes tracked flows without NAT from connection tracking, so that the NAT rules
     * see them again.
     */
    void (*forget_untranslated_flows)(struct host *, enum family family);

    /* Asks the kernel how it would route our own packet. Returns false if it has no route. */
    bool (*look_up)(struct host *, const struct addr *, struct route_target *);

    /*
     * Optional. Pings `target` by that device and gateway, which may be unset, whatever the routes
     * say. The reply goes to uplink_check_report_reply().
     */
    void (*send_echo)(struct host *, uint32_t ifindex, const struct addr *gateway,
                      const struct addr *target, uint16_t id);

    /* Optional. Both return an errno, or 0. */
    int (*read_allowed_ips)(struct host *, uint32_t ifindex, allowed_ip_visitor *, void *context);
    int (*set_allowed_ip)(struct host *, uint32_t ifindex, const struct allowed_ip *,
                          bool is_allowed);

    /* For status/status.h. What arrives on an interface of the mesh goes to status_receive(). */
    bool (*open_status)(struct host *, struct error *);
    void (*close_status)(struct host *);
    void (*send_status)(struct host *,
                        const struct datagram *); /* routed, if it has no interface */
    /*
     * The source address of our packets to there, which may be unset. With `sends`, a packet also
     * goes to a closed port there.
     */
    struct addr (*find_source)(struct host *, const struct addr *, bool sends);

    /* This group is needed only with an on-demand engine. */
    struct on_demand_host *on_demand; /* private to the host */
    bool (*set_rules)(struct host *, const struct policy_rule *rules, size_t count, struct error *);
    /* Returns the device's index, or 0. Calling it again mends or updates the device. */
    uint32_t (*open_trap)(struct host *, const struct trap *, struct error *);
    void (*close_trap)(struct host *);
    /* Packets are in the trap, or are coming into it one right after another. */
    bool (*trap_is_busy)(struct host *);
    /*
     * Sends to the route's first next hop, even before the kernel has the route. With NULL, the
     * kernel routes it.
     */
    bool (*send_buffered)(struct host *, const struct ip_packet *, const struct route_target *);
    /* Optional. Hides trapped packets from NAT, which would otherwise end their flows. */
    void (*guard_nat)(struct host *);
    /*
     * Releases the packets that the kernel holds for ARP or neighbour discovery. Needed only if the
     * host calls send_buffer_unresolved().
     */
    void (*send_unresolved)(struct host *, const struct addr *, const struct route_target *);
    void (*send_error)(struct host *, const struct ip_packet *);
    /*
     * Injects the packet through the TUN device. The kernel delivers it locally, or forwards it
     * back to us.
     */
    void (*deliver)(struct host *, const struct ip_packet *);
    void (*read_use)(struct host *, use_visitor *visit, void *context);
    /* Optional. The engine forwards packets for the prefix itself, and now by another hop. */
    void (*note_next_hop_change)(struct host *, const struct prefix *);
    int (*read_battery)(struct host *); /* a percentage, or NO_BATTERY */
    /* Whether what the transport's `overhears` asks for can be expected to arrive. */
    bool (*can_overhear)(struct host *, const struct iface *);

    /* State files. The one named "" is babeld's. */
    bool (*load_state)(struct host *, const char *name, char *text, size_t size);
    bool (*save_state)(struct host *, const char *name, const char *text);
};
