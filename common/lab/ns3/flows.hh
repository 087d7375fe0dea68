// A plan's UDP flows, and what became of each packet.
#pragma once

#include <ns3/net-device-container.h>

#include <ostream>

#include "common/lab/ns3/json.hh"

// The devices must have their addresses.
void startFlows(const Json &plan, const ns3::NetDeviceContainer &devices);
// A line of JSON with the counts, and then the packets as dvmesh-sim's CSV.
void writeResults(std::ostream &out);
