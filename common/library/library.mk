# make library          libdvmesh for this machine, and libdvmesh-lwip, which needs liblwip-dev
# make install-library  with their headers and pkg-config files, under DESTDIR and PREFIX
# make library ENGINES=aodv CROSS=riscv64-unknown-elf- LIBRARY_CFLAGS='-march=rv32imc ...'

CROSS ?=
LIBRARY_CC ?= $(CROSS)gcc
LIBRARY_CFLAGS ?= -fPIC
LIBRARY_BUILD ?= $(BUILD)/library
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include

LIBRARY_ENGINES := $(filter aodv babel tree,$(ENGINES_BUILT))
LIBRARY_NODE := engine_calls limits rib/dest rib/placement settings/cloud \
                $(addprefix link/,data_watch device liveness neighbour probe_queue probe_timeout) \
                $(addprefix on_demand/,engine_calls groups send_buffer)
NOT_IN_LIBRARY += common/base/memory.c common/base/addr_text.c
LIBRARY_SOURCES := $(LIBRARY_NODE:%=common/node/%.c) $(filter-out $(NOT_IN_LIBRARY),$(filter \
    common/library/% common/base/% $(addsuffix /%,$(call engine_folders,$(LIBRARY_ENGINES))),$(SOURCES)))
LIBRARY_OBJECTS := $(LIBRARY_SOURCES:%.c=$(LIBRARY_BUILD)/obj/%.o)
LIBRARY_DEFINES := -DDVMESH_COMPACT=1 -DNDEBUG -D'ENGINE_NAMES="$(LIBRARY_ENGINES)"' \
                   -D'ENGINES=$(foreach name,$(LIBRARY_ENGINES),ENGINE($(name)))' \
                   -D'DVMESH_API=__attribute__((externally_visible))'
# On a microcontroller uint32_t is a long of the same size, which %u prints just as well.
LIBRARY_WARNINGS := $(WARNINGS) $(if $(CROSS),-Wno-format)
# No function may take more stack than this.
MAX_FRAME_BYTES := 1024
LIBRARY_FLAGS = -Oz -ffunction-sections -fdata-sections -fno-asynchronous-unwind-tables \
                -fconserve-stack -Wframe-larger-than=$(MAX_FRAME_BYTES) $(CPPFLAGS) $(LIBRARY_CFLAGS) -g0

$(LIBRARY_BUILD)/choices: TEXT = $(LIBRARY_ENGINES) $(CROSS) $(LIBRARY_CFLAGS)
$(LIBRARY_BUILD)/choices: always
	@mkdir -p $(@D); echo '$(TEXT)' | cmp -s - $@ || echo '$(TEXT)' >$@

$(LIBRARY_OBJECTS): $(LIBRARY_BUILD)/obj/%.o: %.c common/library/library.mk $(LIBRARY_BUILD)/choices
	@mkdir -p $(@D)
	$(LIBRARY_CC) $(LANGUAGE) $(LIBRARY_WARNINGS) $(LIBRARY_DEFINES) $(LIBRARY_FLAGS) -flto -MMD -MP -c $< -o $@

# It is optimised as one program, which drops what is not used and hides all names but dvmesh.h's.
$(LIBRARY_BUILD)/dvmesh.o: $(LIBRARY_OBJECTS)
	$(LIBRARY_CC) $(LIBRARY_FLAGS) -fwhole-program -c -x lto $^ -o $@

$(LIBRARY_BUILD)/libdvmesh.a: $(LIBRARY_BUILD)/dvmesh.o
	@rm -f $@
	$(CROSS)ar rcs $@ $^

LWIP_HOST_FLAGS = -Icommon/library -Icommon/lwip \
                  $(patsubst -I%,-isystem %,$(shell pkg-config --cflags lwip))

$(LIBRARY_BUILD)/lwip/%.o: common/lwip/%.c $(wildcard common/lwip/*.h) common/library/dvmesh.h
	@mkdir -p $(@D)
	$(LIBRARY_CC) $(LANGUAGE) $(WARNINGS) $(LWIP_HOST_FLAGS) $(LIBRARY_FLAGS) -c $< -o $@

$(LIBRARY_BUILD)/libdvmesh-lwip.a: $(patsubst common/%.c,$(LIBRARY_BUILD)/%.o,$(wildcard common/lwip/*.c))
	@rm -f $@
	$(AR) rcs $@ $^

$(LIBRARY_BUILD)/%.pc: common/library/%.pc.in always
	@mkdir -p $(@D)
	sed 's|@VERSION@|$(VERSION)|; s|@LIBDIR@|$(LIBDIR)|; s|@INCLUDEDIR@|$(INCLUDEDIR)|' $< >$@

# A cross build makes no host for lwIP, since that must be compiled with the project's lwipopts.h.
LIBRARIES := dvmesh $(if $(CROSS),,dvmesh-lwip)

define library_files
$(foreach name,$(LIBRARIES),\
    $(call $(1),644,$(LIBRARY_BUILD)/lib$(name).a,$(LIBDIR)/lib$(name).a)\
    $(call $(1),644,$(LIBRARY_BUILD)/$(name).pc,$(LIBDIR)/pkgconfig/$(name).pc))
$(foreach file,common/library/dvmesh.h common/lwip/dvmesh_lwip.h,\
    $(call $(1),644,$(file),$(INCLUDEDIR)/$(notdir $(file))))
endef

.PHONY: library install-library
library: $(LIBRARIES:%=$(LIBRARY_BUILD)/lib%.a)

install-library: library $(LIBRARIES:%=$(LIBRARY_BUILD)/%.pc)
	$(call library_files,put)

-include $(LIBRARY_OBJECTS:.o=.d)
