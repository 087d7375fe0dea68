#include "sensor.h"

#include <lwip/tcp.h>
#include <lwip/timeouts.h>
#include <lwip/udp.h>
#include <string.h>

#define REPORT_GAP_MS 1000
#define REPORT_BYTES 128

static struct udp_pcb *reporter;
static sensor_reading *read_sensor;

static void report(void *context)
{
    struct pbuf *text = pbuf_alloc(PBUF_TRANSPORT, REPORT_BYTES, PBUF_RAM);

    sys_timeout(REPORT_GAP_MS, report, context);
    if (!text)
        return;
    read_sensor(text->payload, text->len);
    pbuf_realloc(text, (uint16_t)strlen(text->payload));
    udp_sendto(reporter, text, context, SENSOR_REPORT_PORT);
    pbuf_free(text);
}

/* lwIP offers refused data again. */
static err_t echo(void *context, struct tcp_pcb *connection, struct pbuf *data, err_t error)
{
    if (!data)
        return tcp_close(connection);

    struct pbuf *whole = pbuf_clone(PBUF_RAW, PBUF_RAM, data);
    const bool is_taken =
        whole && tcp_write(connection, whole->payload, whole->len, TCP_WRITE_FLAG_COPY) == ERR_OK;
    if (whole)
        pbuf_free(whole);
    if (!is_taken)
        return ERR_MEM;
    tcp_recved(connection, data->tot_len);
    pbuf_free(data);
    return ERR_OK;
}

static err_t accept_client(void *context, struct tcp_pcb *connection, err_t error)
{
    if (connection)
        tcp_recv(connection, echo);
    return error;
}

bool sensor_start(const ip_addr_t *server, sensor_reading *read)
{
    static ip_addr_t destination;
    struct tcp_pcb *listener = tcp_new_ip_type(IPADDR_TYPE_ANY);

    reporter = udp_new_ip_type(IPADDR_TYPE_ANY);
    if (!reporter || !listener || tcp_bind(listener, IP_ANY_TYPE, SENSOR_ECHO_PORT) != ERR_OK ||
        !(listener = tcp_listen(listener)))
        return false;
    tcp_accept(listener, accept_client);
    destination = *server;
    read_sensor = read;
    sys_timeout(REPORT_GAP_MS, report, &destination);
    return true;
}
