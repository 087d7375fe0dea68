// A plan's radios, movement and links, in ns-3's own models.
#pragma once

#include <ns3/net-device-container.h>
#include <ns3/node-container.h>

#include "common/lab/ns3/json.hh"

ns3::NetDeviceContainer installRadios(const Json &plan, const ns3::NodeContainer &nodes);
// By the plan's links and events.
bool isLinkedNow(uint32_t a, uint32_t b);
