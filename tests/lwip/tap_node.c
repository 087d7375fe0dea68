/*
 * The firmware's sensor as a Linux process, on Debian's lwIP with its threads. A thread of its own
 * also echoes UDP, through lwIP's sockets. Its TAP device is its standard input.
 *
 *     tap_node PROTOCOL NUMBER IPV4 IPV6 SERVER [KEYWORD VALUE]...
 */
#include <dvmesh_lwip.h>
#include <lwip/etharp.h>
#include <lwip/ethip6.h>
#include <lwip/sockets.h>
#include <lwip/tcpip.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>
#include <unistd.h>

#include "common/firmware/sensor.h"

#define FIXED_ARGUMENTS 6
#define MAX_OPTIONS 8
#define MTU_BYTES 1500
#define FRAME_BYTES (SIZEOF_ETH_HDR + MTU_BYTES)

static struct netif netif;
static long blocks;
static volatile sig_atomic_t is_stopping;

void *dvmesh_alloc(size_t size)
{
    blocks++;
    return calloc(1, size);
}

void *dvmesh_realloc(void *memory, size_t size)
{
    blocks += !memory;
    return realloc(memory, size);
}

void dvmesh_free(void *memory)
{
    blocks -= memory != NULL;
    free(memory);
}

static bool load_state(char *text, size_t size)
{
    FILE *file = fopen("state", "r");

    if (!file)
        return false;
    text[fread(text, 1, size - 1, file)] = '\0';
    return fclose(file) == 0;
}

static bool save_state(const char *text)
{
    FILE *file = fopen("state", "w");

    if (!file)
        return false;
    fputs(text, file);
    return fclose(file) == 0;
}

static void write_log_line(enum dvmesh_log_level level, const char *line)
{
    fprintf(stderr, "%s\n", line);
}

static void read_health(char *text, size_t size)
{
    snprintf(text, size, "routes=%u", dvmesh_lwip_status().routes);
}

static err_t send_frame(struct netif *to, struct pbuf *frame)
{
    uint8_t bytes[FRAME_BYTES];
    const size_t size = pbuf_copy_partial(frame, bytes, sizeof bytes, 0);

    return write(STDIN_FILENO, bytes, size) < 0 ? ERR_IF : ERR_OK;
}

static err_t init_netif(struct netif *added)
{
    added->hwaddr_len = ETH_HWADDR_LEN;
    added->mtu = MTU_BYTES;
    added->flags = NETIF_FLAG_BROADCAST | NETIF_FLAG_ETHARP | NETIF_FLAG_ETHERNET | NETIF_FLAG_MLD6;
    added->output = etharp_output;
    added->output_ip6 = ethip6_output;
    added->linkoutput = send_frame;
    return ERR_OK;
}

static void add_netif(const char *number, const char *ipv4_text, const char *ipv6_text)
{
    const ip4_addr_t ipv4 = { ipaddr_addr(ipv4_text) }, netmask = { ipaddr_addr("255.255.255.0") };
    ip6_addr_t ipv6;

    ip6addr_aton(ipv6_text, &ipv6);
    netif_add(&netif, &ipv4, &netmask, IP4_ADDR_ANY4, NULL, init_netif, tcpip_input);
    netif.hwaddr[0] = 2;
    netif.hwaddr[ETH_HWADDR_LEN - 1] = (uint8_t)strtoul(number, NULL, 10);
    netif_create_ip6_linklocal_address(&netif, true);
    netif_add_ip6_address(&netif, &ipv6, NULL);
    /* Debian's lwIP is built without route hooks. */
    netif_set_default(&netif);
    netif_set_link_up(&netif);
    netif_set_up(&netif);
}

static void echo_datagrams(void *context)
{
    const struct sockaddr_in6 own = { .sin6_family = AF_INET6,
                                      .sin6_port = lwip_htons(SENSOR_ECHO_PORT) };
    const int fd = lwip_socket(AF_INET6, SOCK_DGRAM, 0);

    if (lwip_bind(fd, (const struct sockaddr *)&own, sizeof own) != 0)
        abort();
    for (;;) {
        uint8_t bytes[MTU_BYTES];
        struct sockaddr_storage from;
        socklen_t length = sizeof from;
        const ssize_t size =
            lwip_recvfrom(fd, bytes, sizeof bytes, 0, (struct sockaddr *)&from, &length);
        if (size >= 0)
            lwip_sendto(fd, bytes, (size_t)size, 0, (struct sockaddr *)&from, length);
    }
}

static void start(int count, char **words)
{
    struct dvmesh_option options[MAX_OPTIONS + 1] = { 0 };
    struct dvmesh_config config = { words[1], options, .load_state = load_state,
                                    .save_state = save_state, .log = write_log_line };
    char error[DVMESH_ERROR_SIZE] = "the sensor cannot start";
    ip_addr_t server;

    for (int i = FIXED_ARGUMENTS; i < count; i += 2)
        options[(i - FIXED_ARGUMENTS) / 2] = (struct dvmesh_option){ words[i], words[i + 1] };
    add_netif(words[2], words[3], words[4]);
    if (getrandom(&config.seed, sizeof config.seed, 0) < 0 || !ipaddr_aton(words[5], &server) ||
        !dvmesh_lwip_start(&netif, &config, error) || !sensor_start(&server, read_health)) {
        fprintf(stderr, "%s\n", error);
        _exit(EXIT_FAILURE);
    }
}

static void note_signal(int number)
{
    is_stopping = true;
}

int main(int count, char **words)
{
    uint8_t bytes[FRAME_BYTES];

    if (count < FIXED_ARGUMENTS || count > FIXED_ARGUMENTS + 2 * MAX_OPTIONS)
        return EXIT_FAILURE;
    sigaction(SIGTERM, &(struct sigaction){ .sa_handler = note_signal }, NULL);
    tcpip_init(NULL, NULL);
    LOCK_TCPIP_CORE();
    start(count, words);
    UNLOCK_TCPIP_CORE();
    sys_thread_new("echo", echo_datagrams, NULL, 0, 0);
    while (!is_stopping) {
        const ssize_t size = read(STDIN_FILENO, bytes, sizeof bytes);
        LOCK_TCPIP_CORE();
        struct pbuf *frame = size > 0 ? pbuf_alloc(PBUF_RAW, (uint16_t)size, PBUF_RAM) : NULL;
        if (frame) {
            pbuf_take(frame, bytes, (uint16_t)size);
            dvmesh_lwip_input(&netif, frame, 0);
        }
        UNLOCK_TCPIP_CORE();
    }
    LOCK_TCPIP_CORE();
    dvmesh_lwip_stop();
    fprintf(stderr, "stopped with %ld blocks of memory in use\n", blocks);
    _exit(blocks ? EXIT_FAILURE : EXIT_SUCCESS);
}
