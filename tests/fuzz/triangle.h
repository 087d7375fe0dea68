/* The scene of a router with two real neighbours, which inputs may pose as. */
#pragma once

#include "tests/fuzz/script.h"

/* A target defines these two. The subject is the node "a1". */
void triangle_configure(struct sim *net, uint16_t options);
void triangle_check_packet(void *context, const struct sim_port *from, const struct datagram *sent);

void triangle_play(struct cursor input);
/* For each value of the options that is below `option_count`. */
void triangle_make_seeds(uint16_t option_count);
