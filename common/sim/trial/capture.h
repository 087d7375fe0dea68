/* Frames in pcap's format, as Ethernet. Each is seen once, when it is handed to its device. */
#pragma once

#include <stdio.h>

#include "common/sim/frame.h"

void capture_begin(FILE *file);
void capture_frame(FILE *file, uint64_t now_us, const struct frame *frame);
