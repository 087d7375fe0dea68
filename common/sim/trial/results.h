/* What came of a trial. */
#pragma once

#include "common/sim/trial/trial.h"

#define RESULTS_VERSION 1

json_t *results_summary(const struct trial *trial);
/* CSV, with a row for each packet that a flow was due to send. */
void results_write_packets(const struct trial *trial, FILE *file);
