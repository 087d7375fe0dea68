# make          the programs, in build/
# make ENGINES=babel VARIANTS=0 WEB=0    smaller ones; see common/cmd/engines.mk
# make check    the unit and simulator tests, which need no root and no Python
# make install | uninstall | deb    see common/packaging/install.mk
# make library | firmware    for microcontrollers; see common/library/ and common/firmware/
# make fuzz     the fuzzers, which need clang; see tests/fuzz/fuzz.mk
# sudo make test | test-wifi | demo | bench    these first install any missing Debian packages

BUILD ?= build
# A build that leaves out an engine is meant for a router with little flash.
OPTIMISATION = $(if $(ENGINES_LEFT_OUT),-Oz -flto=auto,-O2)
CFLAGS ?= $(OPTIMISATION) -g -D_FORTIFY_SOURCE=2
PACKED_LINK := -Wl,-z,pack-relative-relocs,-z,noseparate-code $(if $(findstring clang,$(CC)),,-flto-partition=one)
LDFLAGS ?= $(if $(ENGINES_LEFT_OUT),$(PACKED_LINK))
PYTHON ?= /usr/bin/python3
JOBS ?= $(shell nproc)
SEEDS ?= 10000
# Tests in namespaces spend most of their time waiting.
TESTS_AT_ONCE ?= 6

WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wstrict-prototypes -Wmissing-prototypes \
            -Wvla -Wno-sign-conversion -Wno-unused-parameter -Wno-missing-field-initializers
LANGUAGE := -std=c11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -I.
# CFLAGS and LDFLAGS come later on the command line, so a distribution's own choices win.
HARDENING := -fPIE -fstack-protector-strong -fstack-clash-protection -Wformat -Werror=format-security
HARDENED_LINK := -pie -Wl,-z,relro,-z,now,-z,noexecstack
# For routers with little flash. Nothing here unwinds a stack, and -g still lets a debugger do so.
LEAN := -ffunction-sections -fdata-sections -fno-asynchronous-unwind-tables -fno-unwind-tables -fno-plt
LEAN_LINK := $(LEAN) -Wl,--gc-sections
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
LIBS := -Wl,--as-needed -lev -lmnl -ljansson -lnettle -lb2 -lcap -lm -ldl

.DEFAULT_GOAL := all
include common/cmd/engines.mk common/control/web/web.mk common/control/walk/walk.mk common/sim/trial/tcp/tcp.mk

C_FILES := $(sort $(shell find aodv babel common tests -name '*.[ch]'))
SOURCES := $(filter %.c,$(C_FILES))
MAINS := $(wildcard common/cmd/dvmesh*.c)
TEST_MAINS := $(wildcard tests/*/test_*.c)
TEST_HELPERS := $(filter-out $(TEST_MAINS) tests/fuzz/% tests/faults/% tests/bench/% tests/lwip/%,$(filter tests/%,$(SOURCES)))
SHARED_SOURCES := $(filter-out $(MAINS) $(LEFT_OUT) common/lab/% common/packaging/% common/library/% common/lwip/% \
                               common/firmware/% tests/%,$(SOURCES))

PROGRAMS := $(MAINS:common/cmd/%.c=$(BUILD)/%)
TESTS := $(TEST_MAINS:%.c=$(BUILD)/%)
FAULT_TESTS := $(filter $(BUILD)/tests/faults/%,$(TESTS))
objects = $(1:%.c=$(BUILD)/obj/%.o)
wrap = $(1:%=-Wl,--wrap=%)

LAB := PYTHONPATH=common/lab:tests PYTHONDONTWRITEBYTECODE=1 DVMESH_BUILD=$(abspath $(BUILD)) $(PYTHON)
PYTEST := -m pytest -q -rs -p no:cacheprovider
SUBMAKE := $(MAKE) --silent --no-print-directory
SANITIZED := BUILD=$(BUILD)/sanitized CFLAGS='-O1 -g1 -Werror $(SANITIZERS)'

.PHONY: check-c check-cli check-beside check-strict check-small lint-structure check-sanitized netns-programs
.PHONY: all programs check check-netns lint format test test-field test-seeds soak demo bench clean need-root
.SECONDARY:
.DELETE_ON_ERROR:

all: programs $(BUILD)/dvmesh-lab man

programs: $(PROGRAMS)

$(BUILD)/dvmesh-lab: common/lab/dvmesh-lab.in Makefile
	@mkdir -p $(@D)
	sed 's|@LAB@|$(abspath common/lab)|; s|@PROGRAMS@|$(abspath $(BUILD))|; s|@PYTHON@|$(PYTHON)|' $< >$@
	@chmod +x $@

$(BUILD)/obj/%.o: %.c Makefile $(BUILD)/optimisation
	@mkdir -p $(@D)
	$(CC) $(LANGUAGE) $(WARNINGS) $(HARDENING) $(LEAN) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c $< -o $@

# These files change only when their text does, so that what depends on them is then made again.
$(BUILD)/choices: TEXT = $(ENGINES_BUILT) VARIANTS=$(VARIANTS) WEB=$(WEB) WALK=$(WALK) TCP=$(TCP)
$(BUILD)/optimisation: TEXT = $(OPTIMISATION)
.PHONY: always
$(BUILD)/choices $(BUILD)/optimisation: always
	@mkdir -p $(@D); echo '$(TEXT)' | cmp -s - $@ || echo '$(TEXT)' >$@

$(BUILD)/libprograms.a: $(call objects,$(SHARED_SOURCES)) $(BUILD)/choices
	@rm -f $@
	$(AR) rcs $@ $(filter %.o,$^)

$(BUILD)/libtests.a: $(call objects,$(TEST_HELPERS))
	@rm -f $@
	$(AR) rcs $@ $^

$(PROGRAMS): $(BUILD)/%: $(BUILD)/obj/common/cmd/%.o $(BUILD)/libprograms.a
	$(CC) $(CFLAGS) $(HARDENED_LINK) $(LEAN_LINK) $(LDFLAGS) $(WRAPPED) $^ $(LIBS) -o $@

# See common/cmd/sim_memory.h.
$(BUILD)/dvmesh-sim: WRAPPED := $(call wrap,malloc calloc realloc reallocarray strdup)

$(filter-out $(FAULT_TESTS),$(TESTS)): $(BUILD)/%: $(BUILD)/obj/%.o $(BUILD)/libtests.a $(BUILD)/libprograms.a
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) $(SABOTAGE) $^ $(LIBS) -lcmocka -o $@

# The linker swaps in a broken rule, so that the protocol code needs no switch for it.
$(BUILD)/tests/sim/test_babel_sabotage: SABOTAGE := -Wl,--wrap=babel_source_is_feasible
$(BUILD)/tests/sim/test_aodv_sabotage: SABOTAGE := -Wl,--wrap=aodv_update_is_fresher
$(BUILD)/tests/sim/test_tree_churn: SABOTAGE := -Wl,--wrap=tree_distance_is_feasible
# Likewise a kernel with nl80211.
$(BUILD)/tests/unit/test_radios: SABOTAGE := $(call wrap,netlink_request netlink_dump device_find device_report)

NS3_PEER := tests/netns/ns3_peer.cc
NS3_LIBS := $(addprefix -lns3-,aodv core fd-net-device internet internet-apps network olsr)

$(BUILD)/tests/ns3_peer: $(NS3_PEER)
	@mkdir -p $(@D)
	$(CXX) -std=c++17 -Wall -Werror $< $(NS3_LIBS) -o $@

# The soak's daemon.
$(BUILD)/tests/counting_dvmeshd: $(call objects,common/cmd/dvmeshd.c tests/bench/live_heap.c) $(BUILD)/libprograms.a
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) $(call wrap,pool_alloc pool_free pool_clear) $^ $(LIBS) -o $@

include tests/faults/faults.mk tests/fuzz/fuzz.mk common/lab/guest/guest.mk common/lab/ns3/ns3.mk \
        $(wildcard common/packaging/*.mk) common/library/library.mk common/firmware/firmware.mk \
        tests/lwip/lwip.mk

check:
	+@$(SUBMAKE) $(if $(filter -j%,$(MAKEFLAGS)),,-j$(JOBS)) --output-sync check-c

# The slowest start first, so that all cores finish together.
SLOW_TESTS := $(filter %_stability,$(TESTS)) $(filter %_churn,$(TESTS))
check-c: $(addprefix run-,$(SLOW_TESTS) $(TESTS))

.PHONY: $(TESTS:%=run-%)
$(TESTS:%=run-%): run-%: %
	@$< >$<.log 2>&1 && echo "passed $<" || { cat $<.log; echo "FAILED $<"; exit 1; }

check-cli: all
	$(LAB) $(PYTEST) tests/cli

netns-programs: all ns3 firmware $(addprefix $(BUILD)/tests/,ns3_peer scarce_dvmeshd tap_node)

check-netns: need-root netns-programs
	$(LAB) $(PYTEST) -n $(TESTS_AT_ONCE) tests/netns

test-seeds: $(filter %_churn,$(TESTS))
	@set -e; for test in $^; do SEEDS=$(SEEDS) $$test; done

# The analyser spends its time in large hash tables.
HUGE_PAGES := GLIBC_TUNABLES=glibc.malloc.hugetlb=1
tidy = printf '%s\n' $(1) | $(HUGE_PAGES) xargs -P $(JOBS) -I{} clang-tidy --quiet {} -- $(LANGUAGE) $(2) 2>&1 | \
       awk '/ warnings? generated/ { next } { print; failed = 1 } END { exit failed }'

lint:
	clang-format --dry-run -Werror $(C_FILES) $(NS3_PEER) $(NS3_SOURCES) $(NS3_HEADERS)
	$(call tidy,$(filter-out common/library/% common/firmware/%,$(SOURCES)),$(ENGINE_FLAGS) $(LWIP_HOST_FLAGS))
	$(call tidy,$(filter common/library/%,$(SOURCES)),$(filter-out -D'DVMESH_API%,$(LIBRARY_DEFINES)))
	$(call tidy,$(filter common/firmware/%,$(SOURCES)),$(FIRMWARE_TIDY_FLAGS))
	clang-tidy --quiet --checks='-clang-analyzer-*' $(NS3_PEER) $(NS3_SOURCES) -- -std=c++17 -I.
	$(PYTHON) -m flake8 common/lab tests
	$(PYTHON) -m mypy --strict --cache-dir $(BUILD)/mypy common/lab tests/bench tests/lint

# It reads the object files of a whole build.
lint-structure: $(BUILD)/libprograms.a
	$(PYTHON) tests/lint/structure.py . $(BUILD)/obj $(ENGINES_BUILT)

format:
	clang-format -i $(C_FILES) $(NS3_PEER) $(NS3_SOURCES) $(NS3_HEADERS)

# What sudo builds goes back to the user, so that a plain make still works afterwards.
AS_ROOT = trap '[ -z "$$SUDO_UID" ] || [ ! -d $(BUILD) ] || chown -R "$$SUDO_UID:$$SUDO_GID" $(BUILD)' EXIT; \
          set -e; common/packaging/install-missing build tcp demo

# The tests in namespaces mostly wait, so everything else runs beside them.
test: need-root
	@$(AS_ROOT) peers lab test wifi firmware deb; \
	$(SUBMAKE) -j$(JOBS) $(SANITIZED) netns-programs; \
	nice env --default-signal=INT $(SUBMAKE) -j$(JOBS) --output-sync check-beside \
	    >$(BUILD)/beside.log 2>&1 & beside=$$!; \
	echo "== in namespaces, under ASan and UBSan"; \
	status=0; $(SUBMAKE) $(SANITIZED) check-netns || status=1; \
	wait $$beside || status=1; cat $(BUILD)/beside.log; exit $$status

check-beside: lint check-strict check-small check-sanitized check-fuzz

check-strict:
	+@$(SUBMAKE) BUILD=$(BUILD)/strict CFLAGS='$(CFLAGS) -g0 -Werror' all lint-structure \
	    $(BUILD)/strict/tests/counting_dvmeshd check-wifi-short

# Builds that leave things out link and route, and the smallest stays small.
MAX_SMALL_BYTES := 307200
check-small:
	+@$(SUBMAKE) BUILD=$(BUILD)/small CPPFLAGS=-Werror ENGINES=aodv VARIANTS=0 WEB=0 check-delivery
	+@$(SUBMAKE) BUILD=$(BUILD)/small CPPFLAGS=-Werror ENGINES=babel VARIANTS=0 WEB=0 check-delivery
	@strip -o $(BUILD)/small/stripped $(BUILD)/small/dvmeshd; bytes=$$(stat -c %s $(BUILD)/small/stripped); \
	echo "The smallest daemon has $$bytes bytes."; [ $$bytes -lt $(MAX_SMALL_BYTES) ]
	@$(BUILD)/small/dvmeshd --check -C 'interface a protocol aodv' 2>&1 | grep -q 'built without: aodv'

.PHONY: check-delivery
check-delivery: programs
	@$(BUILD)/dvmesh-sim --topology line:3 | grep -qx 'delivery  *1'

check-sanitized:
	+@$(SUBMAKE) $(SANITIZED) check-cli check-c

test-field: need-root
	@$(AS_ROOT) peers lab test; $(SUBMAKE) -j$(JOBS) all $(BUILD)/tests/scarce_dvmeshd; \
	FIELD=full $(LAB) $(PYTEST) -n $(TESTS_AT_ONCE) tests/netns -k 'test_f0 or test_f1 or test_f2 or shortages'

soak: need-root
	@$(AS_ROOT); $(SUBMAKE) -j$(JOBS) all $(BUILD)/tests/counting_dvmeshd; \
	$(LAB) -m bench.soak $(SOAK_FLAGS)

demo: need-root
	@$(AS_ROOT); $(SUBMAKE) -j$(JOBS) all; $(LAB) -m dvmesh_lab.demo

bench: need-root
	@$(AS_ROOT) peers lab bench; $(SUBMAKE) -j$(JOBS) all; $(LAB) -m bench.suite $(BENCH_FLAGS)

need-root:
	@[ "$$(id -u)" = 0 ] || { echo "This makes network namespaces, so it needs root: use sudo." >&2; exit 1; }

clean:
	rm -rf $(BUILD)

-include $(SOURCES:%.c=$(BUILD)/obj/%.d)
