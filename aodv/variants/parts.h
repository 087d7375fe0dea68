/* The parts that variants are made of. Each is in the file of its name. */
#pragma once

#include "aodv/variant.h"

extern const struct variant_ops multipath_part, backup_part, bypass_part, reverse_part, energy_part,
    thrift_part, gateway_part, uu_part, meter_part, qos_part, etx_part;
