/* A simulated kernel's reassembly of IPv4 fragments (RFC 791). */
#pragma once

#include "common/base/cache.h"
#include "common/base/ip.h"

struct reassembly {
    struct cache packets;
};

void reassembly_init(struct reassembly *reassembly, struct timers *timers);
void reassembly_clear(struct reassembly *reassembly);
/* Returns whether the fragment completes a packet. `whole` lasts for the present event. */
bool reassembly_add(struct reassembly *reassembly, const struct ip_packet *fragment,
                    struct ip_packet *whole);
