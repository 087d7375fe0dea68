/* The packets that one node sends, to be played again. */
#pragma once

#include "tests/sim/story.h"

struct recording {
    struct datagram datagram;
    uint8_t bytes[1500];
};

extern struct recording tape[];
extern size_t tape_length;

/* Wipes the tape, and records the named node until the medium's tap is changed. */
void tape_record(struct sim *net, const char *name);
size_t tape_largest_bytes(void);
