#include "common/linux/netlink/netlink.h"

#include <assert.h>
#include <errno.h>

#define READ_BYTES 32768
/* A handler may make a request, whose answer is read while the first buffer is still in use. */
#define MAX_NESTED_READS 8
#define RECEIVE_BUFFER_BYTES (1 << 20)

struct mnl_socket *netlink_open(int bus, const int *groups, struct error *error)
{
    struct mnl_socket *socket = mnl_socket_open2(bus, SOCK_NONBLOCK | SOCK_CLOEXEC);

    if (!socket || mnl_socket_bind(socket, 0, MNL_SOCKET_AUTOPID) < 0) {
        fail(error, "cannot open a netlink socket: %s", strerror(errno));
        netlink_close(socket);
        return NULL;
    }

    int fd = mnl_socket_get_fd(socket);
    socket_grow_receive_buffer(fd, RECEIVE_BUFFER_BYTES);
    socket_set(fd, SOL_NETLINK, NETLINK_CAP_ACK, true);
    socket_set(fd, SOL_NETLINK, NETLINK_EXT_ACK, true);
    /* Errors are ignored: a kernel that is too old to know a group has no such events either. */
    for (; groups && *groups; groups++)
        socket_set(fd, SOL_NETLINK, NETLINK_ADD_MEMBERSHIP, *groups);
    return socket;
}

void netlink_close(struct mnl_socket *socket)
{
    if (socket)
        mnl_socket_close(socket);
}

static enum netlink_status read_into(char *buffer, struct mnl_socket *socket,
                                     netlink_handler *handler, void *context)
{
    int left = (int)mnl_socket_recvfrom(socket, buffer, READ_BYTES);

    if (left < 0)
        return errno == EAGAIN ? NETLINK_EMPTY : NETLINK_DAMAGED;
    for (const struct nlmsghdr *message = (void *)buffer; mnl_nlmsg_ok(message, left);
         message = mnl_nlmsg_next(message, &left)) {
        if (message->nlmsg_type == NLMSG_DONE) {
            bool failed = mnl_nlmsg_get_payload_len(message) >= sizeof(int) &&
                          *(int *)mnl_nlmsg_get_payload(message) < 0;
            return failed ? NETLINK_DAMAGED : NETLINK_DONE;
        }
        if (handler)
            handler(message, context);
    }
    return NETLINK_MORE;
}

/* The buffers are static so that only the pages that messages reach use memory. */
enum netlink_status netlink_read(struct mnl_socket *socket, netlink_handler *handler, void *context)
{
    static alignas(struct nlmsghdr) char buffers[MAX_NESTED_READS][READ_BYTES];
    static size_t in_use;

    assert(in_use < MAX_NESTED_READS);
    const enum netlink_status status = read_into(buffers[in_use++], socket, handler, context);
    in_use--;
    return status;
}

void netlink_discard_waiting(struct mnl_socket *socket)
{
    /* One failed read only reports an overflow. Two in a row mean that the socket is broken. */
    for (int damaged = 0; damaged < 2;) {
        enum netlink_status status = netlink_read(socket, NULL, NULL);
        if (status == NETLINK_EMPTY)
            return;
        damaged = status == NETLINK_DAMAGED ? damaged + 1 : 0;
    }
}

struct nlmsghdr *netlink_begin(struct netlink_buffer *buffer, uint16_t type, uint16_t flags,
                               const void *header, size_t header_size)
{
    struct nlmsghdr *message = mnl_nlmsg_put_header(memset(buffer, 0, sizeof *buffer));

    message->nlmsg_type = type;
    message->nlmsg_flags = NLM_F_REQUEST | flags;
    memcpy(mnl_nlmsg_put_extra_header(message, header_size), header, header_size);
    return message;
}

struct request {
    netlink_handler *handler;
    void *context;
    int error;
};

static void take_answer(const struct nlmsghdr *message, void *context)
{
    struct request *request = context;

    if (message->nlmsg_type != NLMSG_ERROR && request->handler)
        request->handler(message, request->context);
    else if (message->nlmsg_type == NLMSG_ERROR && !request->error)
        request->error = -((const struct nlmsgerr *)mnl_nlmsg_get_payload(message))->error;
}

int netlink_request(struct mnl_socket *socket, const void *messages, size_t size,
                    netlink_handler *handler, void *context)
{
    struct request request = { handler, context };

    if (mnl_socket_sendto(socket, messages, size) < 0)
        return errno;

    enum netlink_status status;
    while ((status = netlink_read(socket, take_answer, &request)) == NETLINK_MORE)
        continue;
    return status == NETLINK_DAMAGED && !request.error ? EIO : request.error;
}

bool netlink_begin_dump(struct mnl_socket *socket, uint16_t type, size_t header_size)
{
    struct netlink_buffer buffer, zeroes = { 0 };
    struct nlmsghdr *request = netlink_begin(&buffer, type, NLM_F_DUMP, &zeroes, header_size);

    netlink_discard_waiting(socket);
    return mnl_socket_sendto(socket, request, request->nlmsg_len) >= 0;
}

struct dump {
    netlink_handler *handler;
    void *context;
    bool interrupted;
};

static void pass_on(const struct nlmsghdr *message, void *context)
{
    struct dump *dump = context;

    dump->interrupted |= (message->nlmsg_flags & NLM_F_DUMP_INTR) != 0;
    dump->handler(message, dump->context);
}

bool netlink_dump(struct mnl_socket *socket, uint16_t type, size_t header_size,
                  netlink_handler *handler, void *context)
{
    struct dump dump = { handler, context };
    enum netlink_status status =
        netlink_begin_dump(socket, type, header_size) ? NETLINK_MORE : NETLINK_DAMAGED;

    while (status == NETLINK_MORE)
        status = netlink_read(socket, pass_on, &dump);
    return status == NETLINK_DONE && !dump.interrupted;
}

const struct nlattr *netlink_find(const void *attributes, size_t size, uint16_t type)
{
    const char *end = (const char *)attributes + size;

    for (const struct nlattr *at = attributes; mnl_attr_ok(at, (int)(end - (const char *)at));
         at = mnl_attr_next(at)) {
        if (mnl_attr_get_type(at) == type)
            return at;
    }
    return NULL;
}

const struct nlattr *netlink_attribute(const struct nlmsghdr *message, size_t header_size,
                                       uint16_t type)
{
    size_t size = mnl_nlmsg_get_payload_len(message);

    if (size < MNL_ALIGN(header_size))
        return NULL;
    return netlink_find(mnl_nlmsg_get_payload_offset(message, header_size),
                        size - MNL_ALIGN(header_size), type);
}

const struct nlattr *netlink_find_within(const struct nlattr *nest, uint16_t type)
{
    return nest ? netlink_find(mnl_attr_get_payload(nest), mnl_attr_get_payload_len(nest), type)
                : NULL;
}

uint32_t netlink_u32(const struct nlattr *attribute, uint32_t fallback)
{
    return attribute && mnl_attr_get_payload_len(attribute) == sizeof(uint32_t)
               ? mnl_attr_get_u32(attribute)
               : fallback;
}

struct addr netlink_addr(const struct nlattr *attribute, enum family family)
{
    if (!attribute || !family || mnl_attr_get_payload_len(attribute) != family_bits(family) / 8)
        return (struct addr){ 0 };
    return addr_from_bytes(family, mnl_attr_get_payload(attribute));
}

void netlink_put_addr(struct nlmsghdr *message, uint16_t type, const struct addr *addr)
{
    mnl_attr_put(message, type, family_bits(addr->family) / 8, addr->bytes);
}
