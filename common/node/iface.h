/* A configured interface. It outlives its device, which may come and go. */
#pragma once

#include "common/base/error.h"
#include "common/base/log.h"
#include "common/base/timer.h"
#include "common/node/device.h"

#define MAX_IFACES 4096

struct iface_config;

struct iface_counters {
    uint64_t packets_sent, bytes_sent, send_errors, packets_received, bytes_received;
};

struct iface {
    struct list link;
    const char *name;
    struct engine *engine;
    const void *settings; /* the engine's, for this interface */
    struct device *device;

    bool up;
    char obstacle[128]; /* why it is not */
    /* The device as the engine last saw it. */
    uint32_t index, mtu_bytes;
    bool carrier;
    struct addr link_local, ipv4;

    struct list neighbours;
    struct iface_counters counters;
    struct timer retry;
    struct log_limit log_limit;
    void *host_state;
    max_align_t state[]; /* the engine's; zeroed each time it comes up */
};

bool iface_has_address(const struct iface *iface, const struct addr *addr);

/* For the node itself. */
bool iface_create(struct node *node, const struct iface_config *config);
void iface_destroy(struct iface *iface);
void iface_attach(struct node *node, struct device *device);
void iface_detach(struct iface *iface);
/* Brings the interface, which may be NULL, into line with its device. */
void iface_review(struct iface *iface);
