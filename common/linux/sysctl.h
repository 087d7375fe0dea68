/* The one owner of the kernel settings that we change. It puts each back as it found it. */
#pragma once

#include "common/base/error.h"
#include "common/base/list.h"

struct sysctls {
    struct list saved;
    bool hands_off; /* skip-kernel-setup */
};

void sysctls_init(struct sysctls *sysctls, bool hands_off);
/* Turns the host into a router. */
bool sysctls_set_global(struct sysctls *sysctls, struct error *error);
bool sysctls_set_device(struct sysctls *sysctls, uint32_t ifindex, struct error *error);
/* A relay sends packets back out of the device that they came in on, and must not redirect. */
bool sysctls_stop_redirects(struct sysctls *sysctls, uint32_t ifindex, struct error *error);
/* Has the kernel notice within a second that a neighbour which it sends to is gone. */
bool sysctls_probe_quickly(struct sysctls *sysctls, uint32_t ifindex, struct error *error);
void sysctls_restore_device(struct sysctls *sysctls, uint32_t ifindex);
void sysctls_restore_all(struct sysctls *sysctls);
