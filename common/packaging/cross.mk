# Builds for other processors, and for musl. These first install any missing Debian packages.
# sudo make check-cross    for each of arm64, armhf and s390x, as check-arm64 and so on do
# sudo make check-musl

TRIPLET_arm64 := aarch64-linux-gnu
TRIPLET_armhf := arm-linux-gnueabihf
TRIPLET_s390x := s390x-linux-gnu
ARCHES := arm64 armhf s390x

sysroot = $(abspath $(BUILD))/sysroot/$(1)
emulator = qemu-$(firstword $(subst -, ,$(TRIPLET_$(1)))) -L $(call sysroot,$(1))
for_arch = BUILD=$(BUILD)/$(1) CC='$(TRIPLET_$(1))-gcc --sysroot=$(call sysroot,$(1))' \
           AR=$(TRIPLET_$(1))-ar TCP=0 CFLAGS='$(CFLAGS) -Werror'

PORTABLE_TESTS := $(filter $(BUILD)/tests/unit/% $(BUILD)/tests/sim/%,$(TESTS))

.PHONY: check-cross $(ARCHES:%=cross-%) $(ARCHES:%=check-%) check-emulated check-musl

check-cross: $(ARCHES:%=check-%)

$(BUILD)/sysroot/%/.fetched: common/packaging/debian-packages
	common/packaging/fetch-sysroot $* $(@D)
	@touch $@

$(ARCHES:%=cross-%): cross-%: $(BUILD)/sysroot/%/.fetched
	@$(AS_ROOT) $*; $(SUBMAKE) -j$(JOBS) $(call for_arch,$*) programs

$(ARCHES:%=check-%): check-%: cross-%
	@$(AS_ROOT) qemu; \
	$(SUBMAKE) -j$(JOBS) $(call for_arch,$*) EMULATOR='$(call emulator,$*)' check-emulated

check-emulated: programs $(PORTABLE_TESTS)
	$(EMULATOR) $(BUILD)/dvmeshd --check -c babeld.conf.example
	@set -e; for test in $(PORTABLE_TESTS); do echo "== $$test"; $(EMULATOR) $$test; done

# Debian has no musl builds of our libraries, so this only compiles, against their headers. The rest
# of /usr/include is hidden, or glibc's headers would supply whatever musl lacks.
MUSL_BORROWS := linux asm-generic $(shell $(CC) -print-multiarch 2>/dev/null)/asm ev.h libmnl libnftnl \
                jansson.h jansson_config.h nettle blake2.h sys/capability.h microhttpd.h
MUSL_HEADERS := $(BUILD)/musl/include

check-musl:
	@$(AS_ROOT) musl; rm -rf $(MUSL_HEADERS); mkdir -p $(MUSL_HEADERS)/sys; \
	for name in $(MUSL_BORROWS); do \
	    case $$name in sys/*) into=sys ;; *) into= ;; esac; \
	    ln -s /usr/include/$$name $(MUSL_HEADERS)/$$into; \
	done; \
	$(SUBMAKE) -j$(JOBS) BUILD=$(BUILD)/musl CC=musl-gcc CPPFLAGS='-isystem $(MUSL_HEADERS)' \
	    CFLAGS='$(CFLAGS) -Werror' $(patsubst %.c,$(BUILD)/musl/obj/%.o,$(filter-out common/sim/trial/tcp/%,$(LIBRARY_SOURCES)) $(MAINS))
