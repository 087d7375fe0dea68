#include "aodv/sweep.h"

/* More searches than this for one port are a sweep. */
#define MOST_FOR_PORT 16

static size_t bucket_of(const struct addr *sender, uint16_t protocol, uint16_t port)
{
    const uint64_t sum = checksum_add(0, sender->bytes, sizeof sender->bytes);

    return mix_bits(sum << 32 | (uint64_t)protocol << 16 | port) % SWEEP_BUCKETS;
}

static void count(uint8_t *bucket)
{
    if (*bucket <= MOST_FOR_PORT)
        ++*bucket;
}

void sweep_take_census(const struct aodv *aodv, struct sweep_census *census)
{
    *census = (struct sweep_census){ 0 };
    list_for_each(search, &aodv->running_searches, struct search, link) {
        const struct ip_ports ports = search->ports;
        if (!ports.protocol)
            continue;
        count(&census->by_source[bucket_of(&search->requester, ports.protocol, ports.source)]);
        count(&census->by_destination[bucket_of(&search->requester, ports.protocol,
                                                ports.destination)]);
    }
}

static unsigned swept_ports(const struct sweep_census *census, const struct addr *sender,
                            struct ip_ports ports)
{
    if (!ports.protocol)
        return 0;
    return (census->by_source[bucket_of(sender, ports.protocol, ports.source)] > MOST_FOR_PORT) +
           (census->by_destination[bucket_of(sender, ports.protocol, ports.destination)] >
            MOST_FOR_PORT);
}

/* A program that needs the address tries it again, and many sweeps do not. */
unsigned sweep_rank(const struct sweep_census *census, const struct search *search)
{
    const unsigned ports = swept_ports(census, &search->requester, search->ports);

    return ports ? 2 * ports - search->is_wanted_again : 0;
}

void sweep_note_packet(struct search *search, const struct route_need *need)
{
    const struct ip_ports ports = need->ports;
    struct sweep_census census;

    search->is_wanted_again = true;
    if (!addr_equal(&search->requester, &need->source) || ip_ports_equal(ports, search->ports))
        return;
    sweep_take_census(search->aodv, &census);
    if (swept_ports(&census, &need->source, ports) <=
        swept_ports(&census, &need->source, search->ports))
        search->ports = ports;
}
