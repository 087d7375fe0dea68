# Programs in which allocations can be made to fail: see scarcity.h.

OBJCOPY ?= objcopy
SCARCE_CALLS := malloc calloc realloc reallocarray fopen fdopen open_memstream if_nameindex mnl_socket_open2 \
                nftnl_chain_alloc nftnl_rule_alloc nftnl_set_alloc
SIM_OBJECTS := $(call objects,$(filter common/sim/%,$(SHARED_SOURCES)))
SCARCE_LINK := $(BUILD)/obj/tests/faults/scarcity.o $(BUILD)/libscarce.a

$(BUILD)/libscarce.a: $(BUILD)/libprograms.a
	$(OBJCOPY) $(foreach name,$(SCARCE_CALLS),--redefine-sym $(name)=scarce_$(name)) $< $@

# The simulator's own objects come first, so that those in the library are never used.
$(FAULT_TESTS): $(BUILD)/%: $(BUILD)/obj/%.o $(BUILD)/obj/tests/faults/supervisor.o $(SIM_OBJECTS) \
                            $(BUILD)/libtests.a $(SCARCE_LINK)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) $(call wrap,pool_alloc sim_boot node_create $(HOOKED)) $^ $(LIBS) -lcmocka -o $@

$(BUILD)/tests/faults/test_scarce_churn: HOOKED := churn_once churn_stop

$(BUILD)/tests/scarce_dvmeshd: $(BUILD)/obj/common/cmd/dvmeshd.o $(SCARCE_LINK)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) $(call wrap,pool_alloc) $^ $(LIBS) -o $@
