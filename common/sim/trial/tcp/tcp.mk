# make TCP=0    leaves TCP flows out of the simulator, which then needs no lwIP.

# A build that leaves out an engine is meant for a router.
TCP ?= $(if $(ENGINES_LEFT_OUT),0,1)
ifeq ($(TCP),0)
LEFT_OUT += common/sim/trial/tcp/transfer.c
else
LEFT_OUT += common/sim/trial/tcp/absent.c
LWIP_FLAGS := $(patsubst -I%,-isystem %,$(shell pkg-config --silence-errors --cflags lwip))
LIBS += -llwip
endif
$(BUILD)/obj/common/sim/trial/tcp/transfer.o: LANGUAGE += $(LWIP_FLAGS)
