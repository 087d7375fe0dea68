# make fuzz    runs each target for FUZZ_SECONDS; `make fuzz-babel` runs one, and -j2 two at once
# A finding is left in build/fuzz/findings. To replay it: build/fuzz/fuzz_TARGET FILE

FUZZ_SECONDS ?= 1200
FUZZ_TARGETS := $(patsubst tests/fuzz/fuzz_%.c,%,$(wildcard tests/fuzz/fuzz_*.c))
FUZZ_HELPERS := $(filter-out tests/fuzz/fuzz_%,$(wildcard tests/fuzz/*.c)) tests/sim/story.c \
                tests/unit/testing.c
FUZZ_BUILD := $(BUILD)/fuzz
FUZZ_CFLAGS := -O1 -g1 -w $(SANITIZERS) -fsanitize=fuzzer-no-link

.PHONY: fuzzers fuzz check-fuzz

fuzzers:
	+@$(SUBMAKE) BUILD=$(FUZZ_BUILD) CC=clang CFLAGS='$(FUZZ_CFLAGS)' $(FUZZ_TARGETS:%=$(FUZZ_BUILD)/seeds/%)

# These three rules are for the make above, in which BUILD is the fuzzers' own.
$(BUILD)/libfuzzing.a: $(call objects,$(FUZZ_HELPERS))
	@rm -f $@
	$(AR) rcs $@ $^

$(BUILD)/fuzz_%: $(BUILD)/obj/tests/fuzz/fuzz_%.o $(BUILD)/libfuzzing.a $(BUILD)/libprograms.a
	$(CC) $(CFLAGS) -fsanitize=fuzzer $(LDFLAGS) $(call wrap,open fopen $(FAKED)) $^ $(LIBS) -lcmocka -o $@

$(BUILD)/seeds/%: $(BUILD)/fuzz_%
	@rm -rf $@; mkdir -p $@ $(BUILD)/corpus/$* $(BUILD)/findings
	$< --seeds $@

# Tracing every comparison would take a third of the time, and it helps only where bytes are read.
FUZZ_UNTRACED := $(filter-out %/decode.c %/sub_tlv.c %/resume.c aodv/wire/message.c %/dsdv/wire.c \
                              %/olsr/wire.c %/dsr/wire.c %/tree/wire.c %/status/message.c %/status/report.c \
                              common/config/%,$(SOURCES))
# New paths through these would show nothing about an input, and only swell the corpus.
FUZZ_UNCOVERED := $(filter common/sim/% tests/% common/base/timer.c common/base/hash.c,$(SOURCES))
ifneq ($(findstring fuzzer,$(CFLAGS)),)
$(call objects,$(FUZZ_UNTRACED)): override CFLAGS += -fno-sanitize-coverage=trace-cmp
$(call objects,$(FUZZ_UNCOVERED)): override CFLAGS += -fno-sanitize=fuzzer-no-link
endif

$(BUILD)/fuzz_control: FAKED := listener_open getsockopt read send close ev_io_start ev_io_stop

run_fuzzer = $(FUZZ_BUILD)/fuzz_$* -max_len=4096 -timeout=60 -print_final_stats=1 \
             -artifact_prefix=$(FUZZ_BUILD)/findings/$*-

fuzz: $(FUZZ_TARGETS:%=fuzz-%)

fuzz-%: fuzzers
	$(run_fuzzer) -max_total_time=$(FUZZ_SECONDS) $(FUZZ_BUILD)/corpus/$* $(FUZZ_BUILD)/seeds/$*

# The same inputs each time. Compared values include addresses, which would differ from run to run.
check-fuzz: $(FUZZ_TARGETS:%=check-fuzz-%)

check-fuzz-%: fuzzers
	@set -e; made=$(FUZZ_BUILD)/quick/$*; rm -rf $$made; mkdir -p $$made; \
	$(run_fuzzer) -seed=1 -runs=$(QUICK_RUNS) -use_cmp=0 -reload=0 $$made $(FUZZ_BUILD)/seeds/$* \
	    2>$$made.log || { tail -n 100 $$made.log; exit 1; }; \
	echo "fuzz_$*: $$(grep DONE $$made.log)"

QUICK_RUNS := 500
check-fuzz-config: QUICK_RUNS := 3000
