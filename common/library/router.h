/*
 * The compact node, which all files of the library share. It has one engine, one interface and no
 * kernel, so it replaces the parts of common/node that choose between engines and place routes.
 */
#pragma once

#include "common/library/dvmesh.h"
#include "common/node/node.h"

#define LINK_INDEX 1
#define LINK_NAME "mesh"
/* Added to the host's clock, since engines take a time near 0 for never. */
#define CLOCK_START_US SECONDS(1000)

struct dvmesh {
    struct node node;
    struct host host;
    struct dvmesh_config config;
    struct dvmesh_host stack;
    struct timers timers;
    struct random random;
    struct logger log;

    struct node_settings settings;
    struct engine_config engine_config;
    struct cloud_settings cloud_settings;
    struct engine *engine;
    struct transport transport;

    struct iface *iface;
    void *iface_settings;
    struct iface_liveness liveness;
    struct device device;
    struct device_address addresses[DVMESH_MAX_ADDRESSES];
    size_t address_count;
    const struct dvmesh_datagram *arriving; /* while the engine handles it */
};

static inline struct dvmesh *mesh_of(const struct node *node)
{
    return container_of(node, struct dvmesh, node);
}

static inline struct addr addr_from_host(const struct dvmesh_address *address)
{
    return addr_from_bytes(address->family, address->bytes);
}

static inline struct dvmesh_address addr_for_host(const struct addr *addr)
{
    struct dvmesh_address address;

    return *(struct dvmesh_address *)memcpy(&address, addr, sizeof address);
}

/* The clock stands still between two calls of this. */
static inline void read_clock(struct dvmesh *mesh)
{
    mesh->timers.now_us = CLOCK_START_US + mesh->stack.now_us(mesh->stack.context);
}

/* settings.c */
bool read_settings(struct dvmesh *mesh, struct error *error);

/* host.c */
void host_init(struct dvmesh *mesh);
struct dvmesh_hop hop_to(const struct dvmesh *mesh, const struct addr *addr);

/* routes.c */
void routes_init(struct dvmesh *mesh);
void routes_set_own(struct dvmesh *mesh, const struct addr *addr, bool is_own);
enum dvmesh_verdict routes_find(const struct dvmesh *mesh, const struct addr *destination,
                                struct addr *gateway);

/* link.c */
void link_init(struct dvmesh *mesh);
void link_close(struct dvmesh *mesh);

/* forwarding.c. It counts as use of the route. */
enum dvmesh_verdict forward(struct dvmesh *mesh, const struct addr *source,
                            const struct addr *destination, struct dvmesh_hop *hop);
