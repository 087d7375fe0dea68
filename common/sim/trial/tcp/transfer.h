/* A plan's TCP flows, each of which sends as fast as lwIP's TCP lets it. */
#pragma once

#include "common/base/error.h"
#include "common/base/ip.h"

struct trial;

/* Only one trial at a time can have any. */
bool transfers_begin(struct trial *trial, struct error *error);
void transfers_receive(struct trial *trial, const struct ip_packet *packet);
void transfers_end(struct trial *trial);
