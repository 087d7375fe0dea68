# make ENGINES="babel aodv"    builds only those engines
# make VARIANTS=0              leaves out their variants

# The one list of engines. The first that is built is the default. Each has a folder of its name, at
# the top or in common/protocols, that defines NAME_engine and may have a NAME.mk. A folder that
# has a second engine adds it to MORE_ENGINES there.
ALL_ENGINES := babel aodv dsdv olsr dsr tree

ENGINES ?= $(ALL_ENGINES)
VARIANTS ?= 1

ifneq ($(or $(filter-out $(ALL_ENGINES),$(ENGINES)),$(if $(ENGINES),,none)),)
$(error ENGINES is "$(ENGINES)": expected one or more of $(ALL_ENGINES))
endif

engine_folders = $(wildcard $(1) $(1:%=common/protocols/%))
ENGINES_BUILT := $(filter $(ENGINES),$(ALL_ENGINES))
ENGINES_LEFT_OUT := $(filter-out $(ENGINES),$(ALL_ENGINES))
LEFT_OUT += $(addsuffix /%,$(call engine_folders,$(ENGINES_LEFT_OUT)))
include $(foreach name,$(ENGINES_BUILT),$(wildcard $(call engine_folders,$(name))/$(name).mk))

# The code that catches and buffers packets is needed only by an engine that routes on demand.
ON_DEMAND_FOLDERS := common/linux/trap common/node/on_demand
ifeq ($(shell grep -rl common/engine/packet.h $(call engine_folders,$(ENGINES_BUILT))),)
LEFT_OUT += $(filter-out %/absent.c,$(wildcard $(ON_DEMAND_FOLDERS:%=%/*.c)))
else
LEFT_OUT += $(ON_DEMAND_FOLDERS:%=%/absent.c)
LIBS += -lnftnl
endif

ENGINE_FLAGS := -D'ENGINES=$(foreach name,$(ENGINES_BUILT) $(MORE_ENGINES),ENGINE($(name)))' \
                -D'ENGINES_LEFT_OUT="$(ENGINES_LEFT_OUT)"'
$(BUILD)/obj/common/cmd/engines.o: LANGUAGE += $(ENGINE_FLAGS)
$(BUILD)/obj/common/cmd/engines.o: $(BUILD)/choices
