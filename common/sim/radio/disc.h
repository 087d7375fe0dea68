/*
 * The channel without a signal. A radio senses, and is disturbed by, exactly those that it has a
 * link from, and two frames that overlap at a receiver are both lost there.
 */
#pragma once

#include "common/base/util.h"

struct sim_radio;

void disc_begin_try(struct sim_radio *radio);
/* Returns whether the frame was acknowledged, or needs no acknowledgment. */
bool disc_end_try(struct sim_radio *radio);
