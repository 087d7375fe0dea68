/*
 * The part of the Linux host that only on-demand engines need. This header is all that the rest of
 * the host knows of this folder. A build with no such engine compiles only absent.c from it.
 */
#pragma once

#include "common/linux/netlink/link_watch.h"
#include "common/linux/socket/iface_socket.h"
#include "common/linux/sysctl/backup.h"

/* The parts of the host that it borrows. */
struct on_demand_context {
    struct node *node;
    struct loop *loop;
    struct route_writer *writer;
    struct link_watch *links;
    struct sysctls *sysctls;
};

struct on_demand_host {
    /* These four are for the interfaces of on-demand engines. */
    struct iface_socket *(*open_raw)(struct loop *, struct iface *, const struct transport *,
                                     struct error *);
    bool (*open_iface)(struct on_demand_host *, struct iface *, const struct transport *,
                       struct error *);
    void (*close_iface)(struct on_demand_host *, struct iface *);
    void (*note_unicast_sent)(struct on_demand_host *, const struct addr *destination);

    /*
     * Before and after node_start(), to remove what a daemon that crashed has left in the kernel.
     */
    void (*remove_old_rules)(struct on_demand_host *);
    void (*remove_old_devices)(struct on_demand_host *);
    /* Before root is given up. */
    void (*keep_files)(struct on_demand_host *);
    /* After node_destroy(). A TUN device that the node has not closed stays for the next daemon. */
    void (*destroy)(struct on_demand_host *);
};

/*
 * Sets `on_demand` and the on-demand operations in the node's host, or leaves them NULL in a build
 * that has none. Returns false if memory runs out.
 */
bool on_demand_host_attach(const struct on_demand_context *context);
