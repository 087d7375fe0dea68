/*
 * Checks whether a firewall blocks the protocol. Where possible it sends a test packet: a multicast
 * with a hop limit of 0 passes the output and input rules like a real one, but never leaves the
 * host.
 */
#include <errno.h>
#include <net/if.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/ctl/doctor/doctor.h"
#include "common/ctl/doctor/tool.h"
#include "common/linux/netlink/ownership.h"
#include "common/linux/socket/pktinfo.h"
#include "common/linux/socket/socket.h"

#define ALL_HOSTS "224.0.0.1"
#define ALL_NODES "ff02::1"
#define DISCARD_PORT 9
#define ARRIVAL_POLLS 20
#define POLL_GAP_US 25000

struct test_packet {
    const char *device, *group;
    uint16_t port;
    int mark;
};

static bool keep_on_host(int fd, enum family family, unsigned index)
{
    const struct ip_mreqn device = { .imr_ifindex = (int)index };

    if (family == FAMILY_IPV6)
        return socket_set(fd, IPPROTO_IPV6, IPV6_MULTICAST_HOPS, 0);
    return socket_set(fd, IPPROTO_IP, IP_MULTICAST_TTL, 0) &&
           setsockopt(fd, IPPROTO_IP, IP_MULTICAST_IF, &device, sizeof device) == 0;
}

/*
 * Returns 0 if the packet was sent, EPERM if a rule dropped it, or another errno if the test
 * failed.
 */
static int try_sending(struct test_packet packet)
{
    const unsigned index = if_nametoindex(packet.device);
    union socket_address to;
    struct addr group;

    if (!addr_parse(packet.group, &group))
        return EINVAL;

    const socklen_t size = socket_address_from(&to, &group, packet.port, index);
    const int fd = socket(family_to_af(group.family), SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return errno;

    int outcome = EACCES;
    if (keep_on_host(fd, group.family, index) &&
        (!packet.mark || socket_set(fd, SOL_SOCKET, SO_MARK, packet.mark)))
        outcome = sendto(fd, "", 0, 0, &to.any, size) < 0 ? errno : 0;
    close(fd);
    return outcome;
}

static long long packets_received(const struct checkup *checkup)
{
    struct error error;
    const struct snapshot now = { .ifaces = control_ask("interfaces", &error) };
    const long long count =
        number_of(snapshot_iface(&now, iface_name(checkup)), "packets_received");

    json_decref(now.ifaces);
    return count;
}

static bool hears_neighbours(const struct checkup *checkup)
{
    records_for_each(neighbour, checkup->snapshot->neighbours) {
        if (has_text(neighbour, "interface", iface_name(checkup)) && flag_of(neighbour, "usable"))
            return true;
    }
    return false;
}

static bool await_arrival(const struct checkup *checkup, long long count_before)
{
    for (int i = 0; i < ARRIVAL_POLLS; i++) {
        if (packets_received(checkup) > count_before)
            return true;
        usleep(POLL_GAP_US);
    }
    return false;
}

static void check_port_by(struct checkup *checkup, const char *group, const char *family)
{
    struct test_packet packet = { iface_name(checkup), group,
                                  (uint16_t)number_of(checkup->iface, "port") };
    const long long count_before = packets_received(checkup);
    const int outcome = try_sending(packet);
    const bool has_arrived = outcome == 0 && await_arrival(checkup, count_before);

    if (has_arrived ||
        (hears_neighbours(checkup) && number_of(checkup->iface, "send_errors") == 0 && outcome))
        add_finding(checkup, GRADE_OK, "UDP port %u is open both ways%s", packet.port, family);
    else if (outcome == EPERM)
        add_finding(checkup, GRADE_PROBLEM, "a rule drops what we send to UDP port %u%s",
                    packet.port, family);
    else if (outcome)
        add_finding(checkup, GRADE_SKIPPED, "cannot send a test packet: %s", strerror(outcome));
    else
        add_finding(checkup, hears_neighbours(checkup) ? GRADE_WARNING : GRADE_PROBLEM,
                    "a rule drops what arrives for UDP port %u%s", packet.port, family);
    packet.port = DISCARD_PORT;
    packet.mark = (int)number_of(cloud_of(checkup), "mark");
    if (routes_on_demand(checkup) && try_sending(packet) == EPERM)
        add_finding(
            checkup, GRADE_PROBLEM,
            "a rule drops packets that have waited for a route: accept mark 0x%x on output%s",
            (unsigned)packet.mark, family);
}

void check_port(struct checkup *checkup)
{
    const char *group = text_of(checkup->iface, "group");

    /* A protocol without a port uses packet sockets, which no IP rule applies to. */
    if (!number_of(checkup->iface, "port"))
        return;
    /* A broadcast would leave the host, so the all-hosts group is used in its place. */
    if (!routes_on_demand(checkup) || text_of(checkup->iface, "ipv4")[0])
        check_port_by(checkup, strchr(group, ':') ? group : ALL_HOSTS, "");
    if (routes_on_demand(checkup) && cloud_has_ipv6(checkup) && text_of(checkup->iface, "ipv6")[0])
        check_port_by(checkup, ALL_NODES, " for IPv6");
}

/* A local packet never passes the forward hook, so read the ruleset instead of testing it. */
static void check_forward_rules(struct checkup *checkup, const char *tun)
{
    char *rules = tool_output((const char *[]){ "nft", "list", "ruleset", NULL });
    bool is_forward = false, drops_by_default = false, drops_tun = false;

    if (!rules) {
        add_finding(checkup, GRADE_SKIPPED, "forwarding to %s: that takes root and nft", tun);
        return;
    }

    bool is_ours = false, names_tun = false;
    for (char *rest = rules, *line; (line = strsep(&rest, "\n"));) {
        is_forward = strstr(line, " hook ") ? strstr(line, " hook forward ") != NULL : is_forward;
        if (strstr(line, "table ") == line)
            is_ours = strstr(line, " " NFT_TABLE_NAME " {");
        names_tun |= !is_ours && strstr(line, tun);
        drops_by_default |= is_forward && strstr(line, "policy drop");
        drops_tun |= !is_ours && is_forward && strstr(line, tun) && !strstr(line, "!=") &&
                     (strstr(line, " drop") || strstr(line, " reject"));
    }
    free(rules);
    if (drops_tun)
        add_finding(checkup, GRADE_PROBLEM, "a forward rule drops packets for %s", tun);
    else if (drops_by_default && !names_tun)
        add_finding(
            checkup, GRADE_WARNING,
            "a forward chain drops by default, and no rule names %s: relayed packets may start "
            "no search",
            tun);
}

void check_trap(struct checkup *checkup)
{
    const char *tun = text_of(cloud_of(checkup), "tun");

    if (!flag_of(cloud_of(checkup), "active"))
        return;
    /* The test uses IPv4, because IPv6 cannot send from a device that has no address. */
    if (try_sending((struct test_packet){ tun, ALL_HOSTS, DISCARD_PORT }) == EPERM)
        add_finding(checkup, GRADE_PROBLEM,
                    "a rule drops what leaves by %s, so no packet starts a search", tun);
    else
        add_finding(checkup, GRADE_OK, "our own packets can reach %s", tun);
    if (flag_of(cloud_of(checkup), "relays"))
        check_forward_rules(checkup, tun);
}
