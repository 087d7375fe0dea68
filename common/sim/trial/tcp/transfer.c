/*
 * A process has only one lwIP, so both ends of every connection live in it, at one address, and
 * talk to one peer. Their segments cross the simulated network between the nodes' own addresses,
 * and come back in as if from that peer. The client's port tells the flows apart.
 */
#include <lwip/init.h>
#include <lwip/ip4.h>
#include <lwip/priv/tcp_priv.h>
#include <stdlib.h>

#include "common/base/cursor.h"
#include "common/sim/trial/trial.h"

#define MAX_TRANSFERS 1000
#define SERVER_PORT 5201
#define FIRST_CLIENT_PORT 10000
#define RECONNECT_US SECONDS(1)
#define MTU_BYTES 1500
#define TCP_CHECKSUM_AT 16

static const struct addr own_address = { FAMILY_IPV4, { 192, 0, 2, 1 } },
                         peer_address = { FAMILY_IPV4, { 192, 0, 2, 2 } };

struct transfer {
    struct flow *flow;
    struct tcp_pcb *client, *server; /* either may be NULL */
    struct timer timer;              /* until it connects, and then until it stops */
};

struct transfers {
    struct netif netif;
    struct tcp_pcb *listener;
    struct timer tick;
    uint32_t count;
    struct transfer at[MAX_TRANSFERS];
};

static struct transfer *transfer_at(struct transfers *transfers, uint16_t client_port)
{
    return &transfers->at[client_port - FIRST_CLIENT_PORT];
}

static ip_addr_t to_lwip(const struct addr *addr)
{
    return (ip_addr_t)IPADDR4_INIT_BYTES(addr->bytes[0], addr->bytes[1], addr->bytes[2],
                                         addr->bytes[3]);
}

/* Puts the segment behind a new IP header, and returns the size of both. */
static size_t wrap_segment(uint8_t *bytes, const uint8_t *segment, size_t size,
                           const struct addr *source, const struct addr *destination)
{
    const size_t header_bytes = ip_header_bytes(source->family);
    struct writer checksum = writer_over(bytes + header_bytes + TCP_CHECKSUM_AT, sizeof(uint16_t));
    uint16_t sum = (uint16_t)(size + IP_PROTOCOL_TCP);

    ip_put_header(bytes, header_bytes + size, IP_PROTOCOL_TCP, source, destination);
    memcpy(bytes + header_bytes, segment, size);
    memset(checksum.start, 0, sizeof(uint16_t));
    sum = checksum_add(sum, source->bytes, sizeof source->bytes);
    sum = checksum_add(sum, destination->bytes, sizeof destination->bytes);
    put_u16(&checksum, (uint16_t)~checksum_add(sum, bytes + header_bytes, size));
    return header_bytes + size;
}

static err_t send_segment(struct netif *netif, struct pbuf *buffer, const ip4_addr_t *next_hop)
{
    uint8_t segment[MTU_BYTES], bytes[IPV6_HEADER_BYTES + MTU_BYTES];
    const size_t size = pbuf_copy_partial(buffer, segment, sizeof segment, IPV4_HEADER_BYTES);
    const bool is_from_server = u16_at(segment, 0) == SERVER_PORT;
    const uint16_t client_port = u16_at(segment, is_from_server ? sizeof(uint16_t) : 0);
    const struct flow *flow = transfer_at(netif->state, client_port)->flow;
    const struct plan_flow *planned = flow->planned;
    struct sim_node *from = flow->trial->nodes[is_from_server ? planned->to : planned->from],
                    *to = flow->trial->nodes[is_from_server ? planned->from : planned->to];

    sim_send_packet(from, bytes,
                    wrap_segment(bytes, segment, size, sim_address(from, planned->family),
                                 sim_address(to, planned->family)));
    return ERR_OK;
}

void transfers_receive(struct trial *trial, const struct ip_packet *packet)
{
    const size_t size = packet->size - packet->header_size;
    struct pbuf *buffer = pbuf_alloc(PBUF_RAW, (uint16_t)(IPV4_HEADER_BYTES + size), PBUF_RAM);

    if (!buffer)
        sim_out_of_memory();
    wrap_segment(buffer->payload, packet->bytes + packet->header_size, size, &peer_address,
                 &own_address);
    ip4_input(buffer, &trial->transfers->netif);
}

static err_t fill(void *context, struct tcp_pcb *client, uint16_t acknowledged)
{
    static const uint8_t zeros[MTU_BYTES];

    while (tcp_sndbuf(client) >= tcp_mss(client) &&
           tcp_write(client, zeros, tcp_mss(client), TCP_WRITE_FLAG_COPY) == ERR_OK)
        continue;
    return ERR_OK;
}

static err_t connected(void *context, struct tcp_pcb *client, err_t error)
{
    return fill(context, client, 0);
}

static err_t received(void *context, struct tcp_pcb *server, struct pbuf *buffer, err_t error)
{
    struct transfer *transfer = context;

    transfer->flow->bytes_received += buffer->tot_len;
    tcp_recved(server, buffer->tot_len);
    pbuf_free(buffer);
    return ERR_OK;
}

static void server_failed(void *context, err_t error)
{
    ((struct transfer *)context)->server = NULL;
}

/* It connects again, as the lab's iperf3 does. */
static void client_failed(void *context, err_t error)
{
    struct transfer *transfer = context;

    transfer->client = NULL;
    timer_within(&transfer->timer, RECONNECT_US);
}

static err_t accepted(void *context, struct tcp_pcb *server, err_t error)
{
    struct transfer *transfer = transfer_at(context, server->remote_port);

    transfer->server = server;
    tcp_arg(server, transfer);
    tcp_recv(server, received);
    tcp_err(server, server_failed);
    return ERR_OK;
}

/* Both ends vanish without a word. */
static void disconnect(struct transfer *transfer)
{
    if (transfer->client)
        tcp_abandon(transfer->client, false);
    if (transfer->server)
        tcp_abandon(transfer->server, false);
    timer_stop(&transfer->timer);
}

static void start_or_stop(struct timer *timer)
{
    struct transfer *transfer = container_of(timer, struct transfer, timer);
    const struct trial *trial = transfer->flow->trial;
    const uint64_t stop_us = transfer->flow->planned->stop_us;
    const ip_addr_t own = to_lwip(&own_address), peer = to_lwip(&peer_address);

    disconnect(transfer);
    if (trial_now_us(trial) >= stop_us)
        return;
    timer_at(timer, SIM_START_US + stop_us);
    if (!(transfer->client = tcp_new()))
        sim_out_of_memory();
    tcp_arg(transfer->client, transfer);
    tcp_sent(transfer->client, fill);
    tcp_err(transfer->client, client_failed);
    tcp_bind(transfer->client, &own,
             (uint16_t)(FIRST_CLIENT_PORT + (transfer - trial->transfers->at)));
    tcp_connect(transfer->client, &peer, SERVER_PORT, connected);
}

static void tick(struct timer *timer)
{
    tcp_tmr();
    timer_in(timer, MILLISECONDS(TCP_TMR_INTERVAL));
}

static err_t set_up_netif(struct netif *netif)
{
    netif->output = send_segment;
    netif->flags = NETIF_FLAG_UP | NETIF_FLAG_LINK_UP;
    return ERR_OK;
}

static struct transfers *start_stack(struct trial *trial)
{
    struct transfers *transfers = sim_alloc(sizeof *transfers);
    const ip_addr_t own = to_lwip(&own_address);
    struct tcp_pcb *unbound;

    lwip_init();
    netif_add(&transfers->netif, ip_2_ip4(&own), NULL, NULL, transfers, set_up_netif, ip4_input);
    netif_set_default(&transfers->netif);
    transfers->netif.mtu = MTU_BYTES;
    if (!(unbound = tcp_new()) || tcp_bind(unbound, &own, SERVER_PORT) != ERR_OK ||
        !(transfers->listener = tcp_listen(unbound)))
        sim_out_of_memory();
    tcp_arg(transfers->listener, transfers);
    tcp_accept(transfers->listener, accepted);
    timer_init(&transfers->tick, &trial->sim->timers, tick);
    timer_in(&transfers->tick, 0);
    return transfers;
}

bool transfers_begin(struct trial *trial, struct error *error)
{
    for (struct flow *flow = trial->flows; flow < trial->flows + trial->plan->flows.count; flow++) {
        if (flow->planned->kind != FLOW_TCP)
            continue;
        if (!trial->transfers)
            trial->transfers = start_stack(trial);
        if (trial->transfers->count == MAX_TRANSFERS)
            return fail(error, "flows: there may be at most %d of kind tcp", MAX_TRANSFERS);
        if (flow->planned->family == FAMILY_IPV6)
            trial->transfers->netif.mtu = MTU_BYTES - (IPV6_HEADER_BYTES - IPV4_HEADER_BYTES);

        struct transfer *transfer = &trial->transfers->at[trial->transfers->count++];
        transfer->flow = flow;
        timer_init(&transfer->timer, &trial->sim->timers, start_or_stop);
        timer_in(&transfer->timer, flow->planned->start_us);
    }
    return true;
}

void transfers_end(struct trial *trial)
{
    struct transfers *transfers = trial->transfers;

    if (!transfers)
        return;
    for (uint32_t i = 0; i < transfers->count; i++)
        disconnect(&transfers->at[i]);
    tcp_close(transfers->listener);
    netif_remove(&transfers->netif);
    timer_stop(&transfers->tick);
    free(transfers);
}
