/* Handles the packets that arrive, or are overheard (RFC 4728 8.1.4 and 8.1.5). */
#pragma once

#include "common/protocols/dsr/state.h"

void dsr_datagram_received(struct engine *engine, const struct datagram *datagram);
void dsr_datagram_overheard(struct engine *engine, const struct datagram *datagram);
