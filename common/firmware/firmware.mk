# make firmware              build/firmware/PROTOCOL.elf for rv32imc, for aodv, babel and tree
# sudo make firmware-demo    runs one in QEMU among real daemons; FIRMWARE_FLAGS=--help says more

FIRMWARE := $(BUILD)/firmware
FIRMWARE_CROSS ?= riscv64-unknown-elf-
FIRMWARE_PROTOCOLS := aodv babel tree
# Debian's source package is fetched, unless this names a copy of lwIP 2.1.
LWIP_SOURCE ?= $(FIRMWARE)/lwip
PICOLIBC ?= /usr/lib/picolibc/riscv64-unknown-elf

# The budgets of RAM, less 1 KiB for the static data of the host and of the small frames.
HEAP_KIB_aodv := 23
HEAP_KIB_babel := 47
HEAP_KIB_tree := 23

FIRMWARE_CPU := -march=rv32imc -mabi=ilp32 -msave-restore
FIRMWARE_CC := $(FIRMWARE_CROSS)gcc --specs=picolibc.specs $(FIRMWARE_CPU)
FIRMWARE_INCLUDES := -Icommon/firmware -Icommon/lwip -Icommon/library -isystem $(LWIP_SOURCE)/src/include
FIRMWARE_CFLAGS := -std=c11 -D_GNU_SOURCE -Oz -g -ffunction-sections -fdata-sections $(FIRMWARE_INCLUDES)
# The linter takes lwIP's headers from liblwip-dev, so that it needs no download.
FIRMWARE_TIDY_FLAGS = --target=riscv32 -isystem $(PICOLIBC)/include -Icommon/firmware $(LWIP_HOST_FLAGS) \
                      -DPROTOCOL='"aodv"' -DHEAP_BYTES=1024
# The board's RAM, of which the first part stands in for flash. The stack is twice its budget.
FIRMWARE_LINK := --oslib=semihost --crt0=hosted -Wl,--gc-sections $(addprefix -Xlinker --defsym=,\
    __flash=0x80000000 __flash_size=0x100000 __ram=0x80100000 __ram_size=0x32000 __stack_size=8192)

LWIP_PARTS := $(addprefix core/,def inet_chksum init ip mem memp netif pbuf tcp tcp_in tcp_out timeouts udp \
    $(addprefix ipv4/,etharp icmp ip4 ip4_addr ip4_frag) \
    $(addprefix ipv6/,ethip6 icmp6 ip6 ip6_addr ip6_frag mld6 nd6)) netif/ethernet
FIRMWARE_SHARED := $(LWIP_PARTS:%=$(FIRMWARE)/stack/%.o) $(patsubst %.c,$(FIRMWARE)/obj/%.o,\
    $(wildcard common/lwip/*.c) $(addprefix common/firmware/,board.c radio.c sensor.c))
FIRMWARE_HEADERS := $(wildcard common/firmware/*.h common/firmware/*/*.h common/lwip/*.h) \
                    common/library/dvmesh.h common/firmware/firmware.mk | $(LWIP_SOURCE)/src

$(FIRMWARE)/lwip/src:
	common/firmware/fetch-lwip $(@D)

$(FIRMWARE)/stack/%.o: $(FIRMWARE_HEADERS)
	@mkdir -p $(@D)
	$(FIRMWARE_CC) $(FIRMWARE_CFLAGS) -c $(LWIP_SOURCE)/src/$*.c -o $@

$(FIRMWARE)/obj/%.o: %.c $(FIRMWARE_HEADERS)
	@mkdir -p $(@D)
	$(FIRMWARE_CC) $(FIRMWARE_CFLAGS) $(WARNINGS) $(CPPFLAGS) -c $< -o $@

$(FIRMWARE)/%/libdvmesh.a: always
	+@$(SUBMAKE) ENGINES=$* CROSS=$(FIRMWARE_CROSS) LIBRARY_BUILD=$(@D) \
	    LIBRARY_CFLAGS='-isystem $(PICOLIBC)/include $(FIRMWARE_CPU) -Werror=frame-larger-than=$(MAX_FRAME_BYTES)' $@

$(FIRMWARE)/%.elf: common/firmware/main.c common/firmware/heap.c $(FIRMWARE_SHARED) $(FIRMWARE)/%/libdvmesh.a
	$(FIRMWARE_CC) $(FIRMWARE_CFLAGS) $(WARNINGS) $(CPPFLAGS) -DPROTOCOL='"$*"' \
	    -DHEAP_BYTES='$(HEAP_KIB_$*) * 1024' $(FIRMWARE_LINK) -Wl,-Map=$(@:.elf=.map) $^ -lm -o $@

.PHONY: firmware firmware-demo
firmware: $(FIRMWARE_PROTOCOLS:%=$(FIRMWARE)/%.elf)

firmware-demo: need-root
	@$(AS_ROOT) firmware; $(SUBMAKE) -j$(JOBS) programs firmware; \
	$(LAB) -m dvmesh_lab.firmware.demo $(FIRMWARE_FLAGS)
