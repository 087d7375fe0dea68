/*
 * Firmware for rv32imc: a sensor that is a router of the mesh. The emulator's arguments are
 *
 *     MAC ADDRESS NETMASK SERVER [KEYWORD VALUE]...
 */
#include <inttypes.h>
#include <lwip/init.h>
#include <lwip/timeouts.h>
#include <netif/ethernet.h>
#include <stdio.h>
#include <stdlib.h>

#include "board.h"
#include "sensor.h"

#define FIXED_ARGUMENTS 4
#define MAX_OPTIONS 8

static struct netif netif;

static _Noreturn void give_up(const char *reason)
{
    puts(reason);
    exit(EXIT_FAILURE);
}

static void write_log_line(enum dvmesh_log_level level, const char *line)
{
    puts(line);
}

static void read_health(char *text, size_t size)
{
    const struct dvmesh_status status = dvmesh_lwip_status();

    snprintf(text, size,
             "neighbours=%" PRIu32 " routes=%" PRIu32 " refusals=%" PRIu32 " heap=%zu stack=%zu",
             status.neighbours, status.routes, status.refusals, heap_peak_bytes(),
             board_stack_peak_bytes());
}

static void add_netif(const char *mac, const char *address_text, const char *netmask_text)
{
    ip4_addr_t address, netmask;

    if (!ip4addr_aton(address_text, &address) || !ip4addr_aton(netmask_text, &netmask))
        give_up("expected an IPv4 address and a netmask");
    netif_add(&netif, &address, &netmask, IP4_ADDR_ANY4, &radio, dvmesh_frames_netif_init,
              ethernet_input);
    for (size_t i = 0; i < DVMESH_MAC_BYTES; i++) {
        char *end;
        netif.hwaddr[i] = (uint8_t)strtoul(mac, &end, 16);
        mac = end + (*end == ':');
    }
    netif_create_ip6_linklocal_address(&netif, true);
    netif_set_link_up(&netif);
    netif_set_up(&netif);
}

static void start(void)
{
    static const char *words[FIXED_ARGUMENTS + 2 * MAX_OPTIONS];
    static struct dvmesh_option options[MAX_OPTIONS + 1];
    static char error[DVMESH_ERROR_SIZE];
    const size_t count = board_read_arguments(words, sizeof words / sizeof *words);
    ip_addr_t server;

    if (count < FIXED_ARGUMENTS || !ipaddr_aton(words[3], &server))
        give_up("expected MAC ADDRESS NETMASK SERVER [KEYWORD VALUE]...");
    for (size_t i = FIXED_ARGUMENTS; i < count; i += 2)
        options[(i - FIXED_ARGUMENTS) / 2] = (struct dvmesh_option){ words[i], words[i + 1] };
    lwip_init();
    add_netif(words[0], words[1], words[2]);

    const struct dvmesh_config config = {
        .protocol = PROTOCOL,
        .options = options,
        .seed = board_seed(),
        .frame_bytes = DVMESH_FRAME_BYTES - DVMESH_FRAME_HEADER_BYTES,
        .load_state = board_load_state,
        .save_state = board_save_state,
        .log = write_log_line,
    };
    if (!dvmesh_lwip_start(&netif, &config, error))
        give_up(error);
    if (!sensor_start(&server, read_health))
        give_up("the sensor cannot start");
}

int main(void)
{
    board_init();
    radio_init();
    start();
    for (;;) {
        sys_check_timeouts();
        if (!radio_poll(&netif))
            board_sleep();
    }
}
