#include "common/sim/groups.h"

#include <assert.h>

#include "common/sim/sim.h"

#define IGMP_BYTES 8

/* RFC 2236 */
enum { IGMP_REPORT = 0x16, IGMP_LEAVE };

static void send_igmp(struct sim_node *node, uint8_t type, const struct addr *group)
{
    uint8_t bytes[IPV4_HEADER_BYTES + IGMP_BYTES] = { [IPV4_HEADER_BYTES] = type };
    struct ip_packet packet;

    memcpy(bytes + sizeof bytes - sizeof(uint32_t), group->bytes, sizeof(uint32_t));
    ip_put_header(bytes, sizeof bytes, IPV4_PROTOCOL_IGMP, &node->ipv4, group);
    if (node->node && ip_parse(bytes, sizeof bytes, &packet))
        sim_trap(node, &packet, false);
}

static struct addr *find(const struct sim_groups *groups, const struct addr *group)
{
    for (size_t i = 0; i < groups->count; i++) {
        if (addr_equal(&groups->joined[i], group))
            return &groups->joined[i];
    }
    return NULL;
}

bool sim_is_member(const struct sim_node *node, const struct addr *group)
{
    return find(&node->groups, group);
}

void sim_join_group(struct sim_node *node, const struct addr *group)
{
    struct sim_groups *groups = &node->groups;

    if (find(groups, group))
        return;
    assert(groups->count < SIM_MAX_GROUPS);
    if (!groups->joined)
        groups->joined = sim_alloc(SIM_MAX_GROUPS * sizeof *groups->joined);
    groups->joined[groups->count++] = *group;
    send_igmp(node, IGMP_REPORT, group);
}

void sim_leave_group(struct sim_node *node, const struct addr *group)
{
    struct addr *place = find(&node->groups, group);

    if (!place)
        return;
    send_igmp(node, IGMP_LEAVE, group);
    *place = node->groups.joined[--node->groups.count];
}

void sim_answer_query(struct sim_node *node)
{
    for (size_t i = 0; i < node->groups.count; i++)
        send_igmp(node, IGMP_REPORT, &node->groups.joined[i]);
}
