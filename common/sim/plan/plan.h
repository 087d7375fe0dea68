/*
 * One trial with nothing left to chance: its nodes, links, flows and events. The simulator runs it,
 * and the lab plays the same plan on real kernels. docs/reference/scenarios.md has the keys that
 * describe it.
 */
#pragma once

#include "common/base/hash.h"
#include "common/base/random.h"
#include "common/sim/battery.h"
#include "common/sim/medium.h"
#include "common/sim/plan/catalogue.h"
#include "common/sim/plan/keys.h"

#define PLAN_VERSION 1
#define PLAN_MAX_LINKS 1000000
#define PLAN_MAX_FLOWS 100000
#define PLAN_MAX_GROUPS 256
#define PLAN_MAX_MEMBERS 1000
#define PLAN_MAX_EVENTS 10000000
#define PLAN_MAX_PACKETS 50000000
#define PLAN_MAX_CHANNELS 8
#define MOVEMENT_STEP_US MILLISECONDS(100)
#define NO_NODE UINT32_MAX
/* The channel number that stands for a wire. */
#define WIRE 0

#define ARRAY_OF(type)                                                                             \
    struct {                                                                                       \
        type *at;                                                                                  \
        uint32_t count;                                                                            \
    }
#define array_for_each(item, array, type)                                                          \
    for (type *item = (array).at; item && item < (array).at + (array).count; item++)
/* Returns the new item, which is zeroed. Older ones may move. */
#define array_add(array)                                                                           \
    ((array).at = array_grow((array).at, (array).count, sizeof *(array).at),                       \
     &(array).at[(array).count++])
void *array_grow(void *items, uint32_t count, size_t item_size);

struct point {
    double x, y; /* in metres */
};

static inline double distance_m(struct point a, struct point b)
{
    return hypot(a.x - b.x, a.y - b.y);
}

/* A node that is absent is out of everyone's range until its next waypoint. */
struct waypoint {
    uint64_t at_us;
    struct point place;
    bool is_absent;
};

struct plan_iface {
    char name[DEVICE_NAME_SIZE];
    uint8_t channel;
    char settings[64]; /* what follows its name in the daemon's language */
};

struct plan_node {
    const char *name;
    struct point place;
    ARRAY_OF(struct waypoint) track; /* empty unless the plan has mobility */
    struct addr address;
    /* The prefix of all nodes that its radios can ever reach; unset with no radio. */
    struct prefix cloud;
    uint32_t part;          /* its connected component at the start */
    uint32_t napping_flows; /* it sleeps while all of those do */
    bool is_on_mains;
    double charge; /* the share of its battery that it starts with */
    ARRAY_OF(struct plan_iface) ifaces;
    char *config; /* all lines but those for its interfaces */
};

struct plan_end {
    uint32_t node, iface;
    double loss, broadcast_loss; /* of what this end sends */
};

struct plan_link {
    struct plan_end ends[2];
    uint8_t channel;
    uint64_t delay_us;
    bool starts_cut;
    double bit_rate;   /* 0 for that of its medium */
    double signal_dbm; /* 0 if it follows from the distance */
};

/* A probe is a request that is repeated until it is answered. */
enum flow_kind { FLOW_CONSTANT, FLOW_REQUEST, FLOW_TCP, FLOW_MULTICAST, FLOW_PROBE };
extern const char *const flow_kind_names[];

struct plan_flow {
    enum flow_kind kind;
    uint32_t from, to, bytes; /* a multicast goes to one of the plan's groups */
    uint32_t packets;         /* the nth is due n intervals after the start */
    uint64_t start_us, stop_us, interval_us;
    uint64_t max_delay_us; /* only for the measures; 0 for no bound */
    enum family family;
};

struct plan_member {
    uint32_t node;
    uint64_t join_us, leave_us;
};

struct plan_group {
    struct addr address;
    ARRAY_OF(struct plan_member) members;
};

/* The first two happen to a link, and the rest to a node. */
enum action { ACTION_CUT, ACTION_MEND, ACTION_OFF, ACTION_ON, ACTION_SLEEP };
extern const char *const action_names[];

struct plan_event {
    uint64_t at_us;
    enum action action;
    uint32_t target;
    bool is_failure;
    bool is_scheduled; /* as opposed to movement and sleep */
    uint32_t serial;
};

/* What a link has unless it says otherwise. */
struct link_defaults {
    double loss, broadcast_loss;
    uint64_t delay_us;
};

struct plan {
    uint64_t seed, duration_us, warm_up_us;
    const struct engine_ops *const *engines;
    struct protocol protocol;
    struct prefix mesh;
    struct radio_model radio;
    struct signal_model signal;
    struct burst_model bursts;
    struct plan_link distant_link; /* the model of those between radios that are out of range */
    struct wire_model wire;
    struct power_model power;
    double battery_j; /* 0 for none */
    bool has_ipv6;    /* some flow needs it */

    ARRAY_OF(struct plan_node) nodes;
    ARRAY_OF(struct plan_link) links;
    ARRAY_OF(struct plan_flow) flows;
    ARRAY_OF(struct plan_group) groups;
    ARRAY_OF(struct plan_event) events; /* in order */
    uint32_t placed_count;              /* the first nodes, which make up a shape and can move */
    uint32_t unlisted_count;            /* the nodes that only a map's links name */
    json_t *skipped;                    /* how many entries of a map were of no use, by reason */
    json_t *notes;                      /* a list of the choices that the input left open */

    /* For the readers. */
    struct random random;
    json_t *node_numbers;
    struct hash links_by_ends;
    struct link_defaults radio_links, wire_links;
    ARRAY_OF(uint8_t) channels;
    struct point area;
    double range_m, sense_range_m;
    uint64_t packet_count;
};

/* How many nodes each of the flow's packets may be for. */
static inline uint32_t plan_receivers(const struct plan *plan, const struct plan_flow *flow)
{
    return flow->kind == FLOW_MULTICAST ? plan->groups.at[flow->to].members.count : 1;
}

/* What stands for an IPv4 prefix of the mesh in IPv6: 2001:db8::/96, followed by its bits. */
struct prefix plan_ipv6_prefix(struct prefix ipv4);

/* The description must outlive the plan. Whether or not this succeeds, plan_clear() undoes it. */
bool plan_read(struct plan *plan, json_t *description, uint64_t seed,
               const struct engine_ops *const *engines, struct error *error);
void plan_clear(struct plan *plan);
