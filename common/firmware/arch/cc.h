/* What lwIP asks of a platform. */
#pragma once

#include <stdlib.h>

#define LWIP_RAND() ((uint32_t)rand())
