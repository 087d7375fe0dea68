/* The parts that variants are made of. Each is in the file of its name. */
#pragma once

#include "aodv/variant.h"

extern const struct variant_ops thrift_part;
