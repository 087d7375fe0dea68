# sudo make test-wifi    tests/wifi, on emulated radios in a virtual machine; see docs/internals/wifi.md

GUEST_MAINS := $(wildcard common/lab/guest/dvmesh-*.c)
GUEST_PROGRAMS := $(GUEST_MAINS:common/lab/guest/%.c=$(BUILD)/%)

.PHONY: check-wifi check-wifi-backend check-wifi-short test-wifi bench-wifi
all: $(GUEST_PROGRAMS) $(BUILD)/dvmesh-guest

$(BUILD)/dvmesh-medium: $(call objects,$(filter-out $(GUEST_MAINS),$(wildcard common/lab/guest/*.c))) \
                        $(BUILD)/libprograms.a
$(GUEST_PROGRAMS): $(BUILD)/%: $(BUILD)/obj/common/lab/guest/%.o
	$(CC) $(CFLAGS) $(HARDENED_LINK) $(LEAN_LINK) $(LDFLAGS) $^ $(LIBS) -o $@

$(BUILD)/dvmesh-guest: $(BUILD)/dvmesh-lab
	sed 's/-m dvmesh_lab/&.wifi/' $< >$@
	@chmod +x $@

check-wifi: all
	PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 $(BUILD)/dvmesh-guest $(PYTHON) $(PYTEST) --tb=short tests/wifi $(WIFI_FLAGS)

check-wifi-backend: all
	$(LAB) $(PYTEST) tests/wifi_backend

# For `make test`. The guest runs this machine's programs, so it needs x86-64.
check-wifi-short: WIFI_FLAGS = -k 'a_line or silent_break or pi_guide or two_fast_hops'
check-wifi-short: $(if $(filter x86_64,$(shell uname -m)),check-wifi check-wifi-backend)

test-wifi: need-root
	@$(AS_ROOT) peers lab wifi; $(SUBMAKE) -j$(JOBS) all; $(SUBMAKE) check-wifi check-wifi-backend

bench-wifi: need-root
	@$(AS_ROOT) wifi; $(SUBMAKE) -j$(JOBS) all; \
	$(BUILD)/dvmesh-guest --timeout 7200 env $(LAB) -m bench.wifi $(WIFI_FLAGS)
