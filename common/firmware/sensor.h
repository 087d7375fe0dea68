/* A plain lwIP program, which knows nothing of the mesh. */
#pragma once

#include <lwip/ip_addr.h>
#include <stdbool.h>

#define SENSOR_REPORT_PORT 9000
#define SENSOR_ECHO_PORT 7

/* Writes the text of one report. */
typedef void sensor_reading(char *text, size_t size);

/* It reports to the server by UDP once a second, and echoes what comes by TCP. */
bool sensor_start(const ip_addr_t *server, sensor_reading *read);
