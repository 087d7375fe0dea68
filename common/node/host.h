/* What a router needs from the world. The daemon and the simulator each provide one host. */
#pragma once

#include "common/base/addr.h"
#include "common/base/error.h"
#include "common/base/log.h"
#include "common/base/random.h"
#include "common/base/timer.h"

struct iface;

/* The UDP socket that an engine wants on each of its interfaces. */
struct transport {
    uint16_t port;
    struct addr group; /* a multicast group, or the IPv4 broadcast address */
};

struct datagram {
    struct iface *iface;
    struct addr source, destination;
    uint16_t source_port;
    uint8_t hop_limit;
    const uint8_t *bytes;
    size_t size;
};

enum target_kind { TARGET_UNICAST, TARGET_UNREACHABLE };

/* A forwarding entry, less its prefix. It is a hash key, so it has no padding. */
struct route_target {
    uint32_t table, metric, ifindex;
    struct addr gateway, preferred_source;
    uint16_t kind;
};

struct route_change {
    struct prefix prefix;
    const struct route_target *from, *to; /* NULL for no route */
    /* The host's answer. After an error, `from` is still in force. */
    int error;
    char detail[80];
};

/* No operation calls back into the node, and pointers are borrowed for the call. */
struct host {
    struct timers *timers;
    struct random *random;
    struct logger *log;

    bool (*open_iface)(struct host *, struct iface *, const struct transport *, struct error *);
    void (*close_iface)(struct host *, struct iface *);
    bool (*send)(struct host *, const struct datagram *);
    /* More packets would only fill the queue that Hellos need. */
    bool (*is_congested)(struct host *, const struct iface *);

    /* Makes each change without a moment in which the prefix has neither route. */
    void (*change_routes)(struct host *, struct route_change *changes, size_t count);

    /* Short texts that outlive the process. The one named "" is babeld's state file. */
    bool (*load_state)(struct host *, const char *name, char *text, size_t size);
    bool (*save_state)(struct host *, const char *name, const char *text); /* NULL erases */
};
