/*
 * The radio, at the other end of the serial port. Each message is in SLIP (RFC 1055), and has a
 * kind, a MAC address and perhaps a frame. dvmesh_lab/firmware/radio.py is that other end.
 */
#include "board.h"

/* A 16550. */
#define UART_DATA (*(volatile uint8_t *)0x10000000)
#define UART_FIFO_CONTROL (*(volatile uint8_t *)0x10000002)
#define UART_STATUS (*(volatile uint8_t *)0x10000005)
#define HAS_DATA 0x01
#define CAN_SEND 0x20
#define FIFO_OF_14 0xc1

#define END 0xc0
#define ESC 0xdb
#define ESC_END 0xdc
#define ESC_ESC 0xdd

/* The first two are what arrives, after the kind a byte with the signal in -dBm. */
enum kind { UNICAST, BROADCAST, SEND, ADD_PEER, REMOVE_PEER };
#define ARRIVAL_HEADER_BYTES (2 + DVMESH_MAC_BYTES)

static void put_byte(uint8_t byte)
{
    while (!(UART_STATUS & CAN_SEND))
        continue;
    UART_DATA = byte;
}

static void put_escaped(const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        if (bytes[i] == END || bytes[i] == ESC)
            put_byte(ESC);
        put_byte(bytes[i] == END ? ESC_END : bytes[i] == ESC ? ESC_ESC : bytes[i]);
    }
}

static bool put_message(enum kind kind, const uint8_t *mac, const uint8_t *bytes, size_t size)
{
    put_byte(kind);
    put_escaped(mac, DVMESH_MAC_BYTES);
    put_escaped(bytes, size);
    put_byte(END);
    return true;
}

static bool send_frame(const uint8_t *mac, const uint8_t *bytes, size_t size)
{
    return put_message(SEND, mac, bytes, size);
}

static bool add_peer(const uint8_t *mac)
{
    return put_message(ADD_PEER, mac, NULL, 0);
}

static void remove_peer(const uint8_t *mac)
{
    put_message(REMOVE_PEER, mac, NULL, 0);
}

struct dvmesh_frames radio = { send_frame, add_peer, remove_peer };

void radio_init(void)
{
    UART_FIFO_CONTROL = FIFO_OF_14;
}

bool radio_poll(struct netif *netif)
{
    static uint8_t message[ARRIVAL_HEADER_BYTES + DVMESH_FRAME_BYTES];
    static size_t size;
    static bool is_escaped;

    while (UART_STATUS & HAS_DATA) {
        const uint8_t byte = UART_DATA;
        if (byte == END) {
            if (size > ARRIVAL_HEADER_BYTES)
                dvmesh_frames_input(netif, message + 2, message[0] == BROADCAST,
                                    message + ARRIVAL_HEADER_BYTES, size - ARRIVAL_HEADER_BYTES,
                                    -message[1]);
            size = 0;
            return true;
        }
        if (byte != ESC && size < sizeof message)
            message[size++] = !is_escaped ? byte : byte == ESC_END ? END : ESC;
        is_escaped = byte == ESC;
    }
    return size;
}
