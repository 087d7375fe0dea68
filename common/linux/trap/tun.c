#include "common/linux/trap/tun.h"

#include <errno.h>
#include <fcntl.h>
#include <net/if.h>
#include <netinet/in.h>
#include <poll.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <linux/if_tun.h>

#include "common/base/text.h"
#include "common/linux/io/file.h"
#include "common/linux/netlink/netlink.h"
#include "common/linux/netlink/ownership.h"
#include "common/linux/sensors/membership.h"
#include "common/linux/sysctl/sysctl.h"

#define PACKETS_PER_TURN 256
#define DEVICE_QUEUE_PACKETS 4096

/* RTM_SETLINK gives the device our alias, and RTM_DELLINK deletes it. */
static bool request_on_device(uint16_t type, const char *name)
{
    const struct ifinfomsg header = { 0 };
    struct netlink_buffer buffer;
    struct nlmsghdr *message = netlink_begin(&buffer, type, 0, &header, sizeof header);
    struct error unused;
    struct mnl_socket *socket = netlink_open(NETLINK_ROUTE, NULL, &unused);

    mnl_attr_put_strz(message, IFLA_IFNAME, name);
    if (type == RTM_SETLINK)
        mnl_attr_put(message, IFLA_IFALIAS, strlen(TUN_ALIAS), TUN_ALIAS);

    bool ok = socket && netlink_request(socket, message, message->nlmsg_len, NULL, NULL) == 0;
    netlink_close(socket);
    return ok;
}

void tun_detach(struct tun *tun)
{
    if (tun->fd >= 0)
        ev_io_stop(tun->loop->ev, &tun->watcher);
    file_close(&tun->fd);
}

/*
 * Gets the name of the descriptor's device. It uses syscall(), because TUNGETIFF overflows the int
 * that musl's ioctl() takes.
 */
static bool find_attached(int fd, struct ifreq *device)
{
    return syscall(SYS_ioctl, fd, TUNGETIFF, device) == 0;
}

static void close_device(struct tun *tun)
{
    struct ifreq request = { 0 };

    if (tun->fd >= 0)
        ioctl(tun->fd, TUNSETPERSIST, false);
    /*
     * The kept descriptor is never closed, so it would keep the device alive. Deleting the device
     * also frees that descriptor for a new one.
     */
    if (tun->kept_fd >= 0 && find_attached(tun->kept_fd, &request))
        request_on_device(RTM_DELLINK, request.ifr_name);
    tun_detach(tun);
}

static void read_packets(struct ev_loop *ev, ev_io *watcher, int events)
{
    struct tun *tun = container_of(watcher, struct tun, watcher);
    static uint8_t bytes[UINT16_MAX]; /* so that only the pages that are reached use memory */

    for (int i = 0; i < PACKETS_PER_TURN; i++) {
        ssize_t size = read(tun->fd, bytes, sizeof bytes);
        if (size < 0 && errno != EAGAIN) { /* another program has deleted the device */
            close_device(tun);
            cloud_repair_soon(&tun->node->cloud);
        }
        if (size < 0)
            return;
        tun->receive(tun, cursor_over(bytes, (size_t)size));
    }
}

static int open_dev_net_tun(void)
{
    return open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC);
}

void tun_keep(struct tun *tun)
{
    tun->kept_fd = open_dev_net_tun();
}

/* Creates or attaches to the named device. Returns a descriptor, or -1. `kept_fd` may be -1. */
static int attach(int kept_fd, const char *name, bool may_exist, struct error *error)
{
    struct ifreq request = { .ifr_flags =
                                 (short)(IFF_TUN | IFF_NO_PI | (may_exist ? 0 : IFF_TUN_EXCL)) };
    int fd = kept_fd >= 0 ? fcntl(kept_fd, F_DUPFD_CLOEXEC, 0) : open_dev_net_tun();

    text_copy(request.ifr_name, sizeof request.ifr_name, name);
    if (fd < 0) {
        fail(error, "cannot open /dev/net/tun (%s): run 'modprobe tun', or enable CONFIG_TUN",
             strerror(errno));
    } else if (ioctl(fd, TUNSETIFF, &request) < 0) {
        fail(error, "cannot create the TUN device %s: %s", name,
             errno == EBUSY ? "the name is taken; choose another with the protocol's '-tun' option"
                            : strerror(errno));
        file_close(&fd);
    }
    return fd;
}

/* A TUN device has no carrier while no process has it open. */
static bool is_abandoned(const struct device *device)
{
    return device->info.is_trap && !(device->info.up && device->info.carrier);
}

static bool has_abandoned(const struct node *node, const char *name)
{
    list_for_each(device, &node->devices, struct device, link) {
        if (device->info.is_trap && strcmp(device->info.name, name) == 0)
            return true;
    }
    return false;
}

void tun_remove_abandoned(const struct node *node)
{
    struct error unused; /* attaching fails only if the device is in use after all */

    list_for_each(device, &node->devices, struct device, link) {
        int fd = is_abandoned(device) && device->info.index != node->cloud.trap_index
                     ? attach(-1, device->info.name, true, &unused)
                     : -1;
        if (fd >= 0)
            ioctl(fd, TUNSETPERSIST, false);
        file_close(&fd);
    }
}

static bool create_device(struct tun *tun, const char *name, struct error *error)
{
    struct ifreq request = { 0 };

    text_copy(request.ifr_name, sizeof request.ifr_name, name);
    tun->fd = attach(tun->kept_fd, name, has_abandoned(tun->node, name), error);
    if (tun->fd < 0)
        return false;
    /*
     * Make the device persistent. If a crash removed it, its routes would go too, and packets could
     * follow less specific routes into a loop.
     */
    if (request_on_device(RTM_SETLINK, name))
        ioctl(tun->fd, TUNSETPERSIST, true);

    const uint32_t index = if_nametoindex(name);
    if (index) {
        sysctl_write(&(struct sysctl){ "ipv4/conf", "rp_filter", index }, 0);
        sysctl_write(&(struct sysctl){ "ipv4/conf", "send_redirects", index }, 0);
    }
    request.ifr_qlen = DEVICE_QUEUE_PACKETS;
    ioctl(tun->ioctl_fd, SIOCSIFTXQLEN, &request);
    loop_watch(tun->loop, &tun->watcher, tun->fd, read_packets);
    return true;
}

/* Without a link-local address, the kernel sends no Neighbor Discovery on the device to wake us. */
static void configure_ipv6(const struct trap *trap, uint32_t index)
{
    sysctl_write(&(struct sysctl){ "ipv6/conf", "addr_gen_mode", index }, IN6_ADDR_GEN_MODE_NONE);
    sysctl_write(&(struct sysctl){ "ipv6/conf", "disable_ipv6", index }, !trap->takes_ipv6);
}

/* The address is a /32, since the device is point-to-point. Setting 0.0.0.0 removes it. */
static bool set_address(struct tun *tun, struct ifreq request, const struct addr *addr)
{
    struct sockaddr_in wanted = { .sin_family = AF_INET }, present = wanted;

    memcpy(&wanted.sin_addr, addr->bytes, sizeof wanted.sin_addr);
    if (ioctl(tun->ioctl_fd, SIOCGIFADDR, &request) == 0)
        memcpy(&present, &request.ifr_addr, sizeof present);
    memcpy(&request.ifr_addr, &wanted, sizeof wanted);
    return present.sin_addr.s_addr == wanted.sin_addr.s_addr ||
           ioctl(tun->ioctl_fd, SIOCSIFADDR, &request) == 0;
}

/* This can run repeatedly, since setting an unchanged value causes no netlink event. */
static bool configure_device(struct tun *tun, struct ifreq request, const struct trap *trap)
{
    const uint32_t index = (uint32_t)request.ifr_ifindex;

    request.ifr_mtu = (int)MIN(trap->mtu_bytes, UINT16_MAX);
    if (ioctl(tun->ioctl_fd, SIOCSIFMTU, &request) < 0 ||
        ioctl(tun->ioctl_fd, SIOCGIFFLAGS, &request) < 0)
        return false;
    configure_ipv6(trap, index);
    request.ifr_flags |= IFF_UP;
    return ioctl(tun->ioctl_fd, SIOCSIFFLAGS, &request) == 0 &&
           (!trap->address || set_address(tun, request, trap->address));
}

uint32_t tun_open(struct tun *tun, const struct trap *trap, int ioctl_fd, struct error *error)
{
    struct ifreq request = { 0 };

    tun->ioctl_fd = ioctl_fd;
    if (tun->fd >= 0 &&
        (!find_attached(tun->fd, &request) || strcmp(request.ifr_name, trap->name) != 0))
        close_device(tun);
    if (tun->fd < 0 && !create_device(tun, trap->name, error))
        return 0;
    text_copy(request.ifr_name, sizeof request.ifr_name, trap->name);
    if (ioctl(ioctl_fd, SIOCGIFINDEX, &request) == 0 && configure_device(tun, request, trap))
        return (uint32_t)request.ifr_ifindex;
    return fail(error, "cannot bring up the TUN device %s: %s", trap->name, strerror(errno));
}

static bool has_members(const char *device, const struct prefix_list *groups)
{
    FILE *in = fopen(MEMBERSHIPS_PATH, "re");
    struct membership entry = { 0 };
    bool found = false;

    if (!in)
        return false;
    while (!found && membership_read(in, &entry))
        found = strcmp(entry.device, device) == 0 && prefix_list_contains(groups, &entry.group);
    fclose(in);
    return found;
}

/*
 * Deleting a device ends its multicast memberships, without telling the programs that joined. So if
 * there are any, keep the device for the next daemon, down and with no address. Returns false if
 * there are none.
 */
static bool keep_device_for_members(struct tun *tun, const struct prefix_list *groups)
{
    struct ifreq request = { 0 };

    if (tun->fd < 0 || !find_attached(tun->fd, &request) || !has_members(request.ifr_name, groups))
        return false;
    set_address(tun, request, &(struct addr){ FAMILY_IPV4 });
    if (ioctl(tun->ioctl_fd, SIOCGIFFLAGS, &request) == 0) {
        request.ifr_flags &= ~IFF_UP;
        ioctl(tun->ioctl_fd, SIOCSIFFLAGS, &request);
    }
    return true;
}

void tun_close(struct tun *tun, const struct prefix_list *groups)
{
    if (!groups || !keep_device_for_members(tun, groups))
        close_device(tun);
    tun_detach(tun);
}

bool tun_has_packets(const struct tun *tun)
{
    return poll(&(struct pollfd){ .fd = tun->fd, .events = POLLIN }, 1, 0) > 0;
}

void tun_deliver(struct tun *tun, const struct ip_packet *packet)
{
    if (write(tun->fd, packet->bytes, packet->size) < 0)
        log_debug(tun->node->host->log, "cannot write to the TUN device: %s", strerror(errno));
}
