# make ns3    dvmesh-ns3, for the lab's ns3 backend. It needs g++ and libns3-dev.

NS3_SOURCES := $(wildcard common/lab/ns3/*.cc)
NS3_HEADERS := $(wildcard common/lab/ns3/*.hh)
NS3_MODULES := aodv core dsdv dsr internet mobility network olsr propagation traffic-control wifi

.PHONY: ns3
ns3: $(BUILD)/dvmesh-ns3

$(BUILD)/obj/%.o: %.cc $(NS3_HEADERS)
	@mkdir -p $(@D)
	$(CXX) -std=c++17 -Wall -Werror -I. -c $< -o $@

$(BUILD)/dvmesh-ns3: $(NS3_SOURCES:%.cc=$(BUILD)/obj/%.o)
	$(CXX) $^ $(NS3_MODULES:%=-lns3-%) -ljansson -o $@
