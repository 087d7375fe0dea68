/*
 * QEMU's `virt` board. Its serial port stands in for the radio, and the emulator's semihosting for
 * a console and for flash memory.
 */
#pragma once

#include "dvmesh_lwip.h"

/* Marks the unused stack, so it must come first. */
void board_init(void);
/* Waits for a millisecond at most. */
void board_sleep(void);
uint64_t board_seed(void);
size_t board_stack_peak_bytes(void);

/* Splits the emulator's arguments into words, and returns how many there are. */
size_t board_read_arguments(const char **words, size_t most);
bool board_load_state(char *text, size_t size);
bool board_save_state(const char *text);

/* The heap, which only libdvmesh uses, has only what its budget leaves. */
size_t heap_peak_bytes(void);

extern struct dvmesh_frames radio;
void radio_init(void);
/* Passes on a frame if one has come. Returns whether more may follow at once. */
bool radio_poll(struct netif *netif);
